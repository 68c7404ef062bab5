"""The least-squares problem of one step on given nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import ConjugatePairs, Flags, Floats, Step, Values, least_squares
from orthosift_kernels import ProductOperator, one_blas_thread

from ._goal import Goal, Test

_CONDITION = 30  # a test's residual is driven this far under the error allowed: worse nodes than that should fail it
_NOISE = 10  # of the largest entry of the last gradient: about what LSQR has left in a coefficient that is zero
_FEW, _SMALL = 130, 2**19  # candidates, and entries of the matrix, up to which a direct solve is quicker
_SLACK = 1e3  # tolerances: how much of a residual that no coefficients fit may be left to explain ...
_FINE = 1e-3  # ... but at most this share of it
_ALIASING = 0.1  # of the aliasing in the coefficients: what a step that only ranks them may leave unsolved


class System:
    """The candidates at the nodes, with rows scaled so that the columns have about length 1.

    If every candidate's conjugate is one too, real data need one term of each pair, and the real part of their sum: a
    quarter of the work. Complex data are then solved as two real rows.
    """

    def __init__(self, step: Step, nodes: Floats, weights: Floats) -> None:
        self._roots = np.sqrt(weights / len(nodes))
        self._complex = step.basis.is_complex
        self._folded = self._complex and bool((step.partners >= 0).all())
        self._pairs = ConjugatePairs(step.partners if self._folded else np.arange(len(step.candidates)))
        self._step, self._columns = step, self._pairs.scales
        self._kept = step.sparsity and math.ceil(step.sparsity / (1 + self._folded))  # columns that the step hands on
        self._constant = np.flatnonzero(~step.candidates.any(axis=1))
        self._nodes, self._indices = nodes, step.candidates[self._pairs.kept]

    @cached_property
    def _matrix(self) -> ProductOperator:
        return ProductOperator(self._step.basis, self._indices, self._nodes)

    def solve(self, values: Values, iterations: int, tolerance: float, test: Test) -> tuple[Values, bool]:
        """Return the coefficients for `values` in which NaN marks a gap, and whether the nodes passed the `test`.

        The test's random series are further rows of the same solve, so they share its passes over the matrix.
        """
        if self._folded and np.iscomplexobj(values):
            parts = np.where(np.isnan(values), np.nan, [values.real, values.imag]).reshape(-1, values.shape[1])
            self._kept = self._step.sparsity  # each part may have a pair for every term
            solved, passed = self.solve(parts, iterations, tolerance, test)
            real, imaginary = np.split(solved, 2)
            return np.asarray(real + 1j * imaginary), passed
        present = ~np.isnan(values)
        roots, data = self._row_scales(present), np.where(present, values, 0)
        scale = np.abs(data).max(axis=1, keepdims=True)  # sums of the user's units may overflow
        data /= np.where(scale > 0, scale, 1)
        # The tolerance is relative, so a large mean would hide the terms beside it.
        mean = _mean(data, roots**2) if len(self._constant) else np.zeros_like(scale)
        data -= mean
        data *= roots
        truth = self._random_series(len(test.present))
        is_plain = present.all() and iterations >= test.iterations and not self._step.final
        if is_plain and (found := self._by_gram(data)) is not None:
            passed, sizes = True, np.abs(found)
            found[sizes < tolerance * sizes.max(axis=1, keepdims=True)] = 0
        else:
            found, passed = self._by_lsqr(present, data, iterations, tolerance, test, truth)
            self._drop_noise(found, self._operator(present), data, tolerance)
        coefficients = self._pairs.from_scaled(found) if self._folded else found
        coefficients[:, self._constant] += mean
        return np.asarray(coefficients * scale), passed

    def _random_series(self, rows: int) -> Values:
        truth = self._step.rng.standard_normal((rows, len(self._pairs.kept)))
        return truth + 1j * self._step.rng.standard_normal(truth.shape) * self._pairs.paired if self._complex else truth

    def _by_gram(self, data: Values) -> Values | None:
        """Solve the normal equations if they are few and well conditioned: LSQR's time would all go into Python."""
        if len(self._step.candidates) > _FEW or len(self._step.candidates) * data.shape[1] > _SMALL:
            return None
        columns = self._step.basis.values(self._indices, self._nodes).T * self._columns[:, None] * self._roots
        if self._folded:  # the real and the imaginary part of a coefficient are two unknowns
            columns = np.vstack([columns.real, -columns.imag[self._pairs.paired]])
        with one_blas_thread():
            gram = columns @ columns.conj().T
            spectrum = np.linalg.eigvalsh(gram)
            if spectrum[0] * _CONDITION**2 <= spectrum[-1]:
                return None
            unknowns = np.linalg.solve(gram.T, columns.conj() @ data.T).T
        if not self._folded:
            return np.asarray(unknowns)
        found = unknowns[:, : len(self._indices)].astype(complex)
        found.imag[:, self._pairs.paired] = unknowns[:, len(self._indices) :]
        return found

    def _by_lsqr(
        self, present: Flags, data: Values, iterations: int, tolerance: float, test: Test, truth: Values
    ) -> tuple[Values, bool]:
        rows, optimality = len(data), max(tolerance, min(_SLACK * tolerance, _FINE))
        ranks_only = present.all() and not self._step.final
        if ranks_only:  # each coefficient carries a share of the residual as aliasing, and need not be much more exact
            optimality = max(tolerance, _ALIASING * math.sqrt(len(self._step.candidates) / data.shape[1]))
        goal = Goal(truth, test, iterations, self._cut if ranks_only else None)
        found = least_squares(
            self._operator(np.vstack([present, test.present])),
            np.vstack([data, self._operator(test.present).apply(truth)]) if len(truth) else data,
            iterations=max(iterations, test.iterations),
            tolerance=np.repeat([[tolerance], [test.error / _CONDITION]], [rows, len(truth)], axis=0),
            optimality=np.repeat([[optimality], [0]], [rows, len(truth)], axis=0),
            until=goal,
        )
        return found[:rows], bool(goal.recovered(found).all())

    def _drop_noise(self, found: Values, operator: _Scaled, data: Values, tolerance: float) -> None:
        """Zero the coefficients that are only LSQR's remaining error, unless the sparsity cuts them off anyway."""
        sizes = np.abs(found)
        ceiling = _NOISE * tolerance * sizes.max(axis=1, keepdims=True)
        if (self._cut(found) < ceiling[:, 0]).any():
            noise = _NOISE * np.abs(operator.adjoint(data - operator.apply(found))).max(axis=1, keepdims=True)
            found[sizes < np.minimum(noise, ceiling)] = 0

    def _cut(self, found: Values) -> Floats:
        """Return, for each row, about the size of the largest coefficient that the step's sparsity cuts off."""
        if (kept := self._kept) is None or kept >= found.shape[1]:
            return np.zeros(len(found))
        sizes = np.abs(found) / self._columns
        sizes[:, np.searchsorted(self._pairs.kept, self._constant)] = 0  # without the mean it says nothing
        return np.asarray(np.partition(sizes, -kept - 1, axis=1)[:, -kept - 1])

    def _operator(self, present: Flags) -> _Scaled:
        return _Scaled(self._matrix, self._row_scales(present), self._columns, self._folded)

    def _row_scales(self, present: Flags) -> Floats:
        if present.all():
            return self._roots[None]
        shares = np.maximum(present.sum(axis=1, keepdims=True), 1) / present.shape[1]
        return np.asarray(self._roots * present / np.sqrt(shares))


@dataclass(frozen=True)
class _Scaled:
    """The matrix with scaled columns, and with rows scaled for each projection: by zero at its gaps."""

    matrix: ProductOperator
    roots: Floats
    columns: Floats
    real: bool

    def apply(self, coefficients: Values) -> Values:
        data = self.matrix.apply(coefficients * self.columns, real=self.real)
        data *= self.roots
        return data

    def adjoint(self, data: Values) -> Values:
        return self.matrix.adjoint(data * self.roots) * self.columns


def _mean(data: Values, weights: Floats) -> Values:
    total = weights.sum(axis=1, keepdims=True)
    return np.asarray((data * weights).sum(axis=1, keepdims=True) / np.where(total > 0, total, 1))
