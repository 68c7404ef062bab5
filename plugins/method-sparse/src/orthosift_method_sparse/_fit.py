"""Least squares for some of the candidates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats, Ints, Values, restarted_least_squares

from ._problem import Problem, squares

ROUNDING = 2e-13  # of a projection's largest value: sums of thousands of terms of high degree are no more exact

_FLOOR = 1e-3 * ROUNDING  # a residual that is not worth lowering
_ROUGH = 0.1  # the tolerance of a refit: its error is then small beside the residual
_ITERATIONS = 40  # of a refit; it is repeated for as long as the residual falls quickly
_FEW = 320  # terms up to which the normal equations are quicker than LSQR
_RIDGE = 1e-5  # on their diagonal of ones: a direction that the nodes hardly see is solved only while that pays
_QUICK = 0.5  # of the residual's square: a correction that leaves less is followed by another


@dataclass(frozen=True)
class Fit:
    """Some rows of the candidates, their unknowns (projections, terms), and the residual (projections, data)."""

    rows: Ints
    coefficients: Values
    residual: Values
    variances: Floats  # of a coefficient, for each projection: the residual's square over its degrees of freedom


def refit(problem: Problem, rows: Ints, start: Fit | None = None, patience: int = 1) -> Fit:
    """Return the least-squares fit by these `rows`, which ascend. `patience` multiplies the passes of LSQR."""
    coefficients, residual = np.zeros((len(problem.data), len(rows)), problem.data.dtype), problem.data
    if start is not None:
        _, here, there = np.intersect1d(rows, start.rows, assume_unique=True, return_indices=True)
        coefficients[:, here] = start.coefficients[:, there]
    if 0 < len(rows) <= _FEW and (columns := problem.columns(rows)) is not None:
        coefficients, residual = _by_gram(columns, problem.data, coefficients)
    elif len(rows):
        coefficients, residual = restarted_least_squares(
            problem.operator(rows),
            problem.data,
            iterations=patience * _ITERATIONS,
            tolerance=_ROUGH,
            start=None if start is None else coefficients,
            floor=_FLOOR,
        )
    return Fit(rows, coefficients, residual, squares(residual).sum(axis=1) / max(problem.nodes - len(rows), 1))


def carried(problem: Problem, earlier: Problem | None, fit: Fit | None) -> Fit | None:
    """Return the `fit` to the `earlier` nodes as it stands on those of `problem`, if the unknowns are the same."""
    if earlier is None or fit is None:
        return None
    if earlier.coordinates is not problem.coordinates or not np.array_equal(earlier.live, problem.live):
        return None
    units = (earlier.peaks / problem.peaks)[:, None] * (problem.norms / earlier.norms)[fit.rows]
    coefficients = fit.coefficients * units
    residual = problem.data - problem.operator(fit.rows).apply(coefficients) if len(fit.rows) else problem.data
    return Fit(fit.rows, coefficients, residual, fit.variances)


def _by_gram(columns: Values, data: Values, coefficients: Values) -> tuple[Values, Values]:
    """Correct the `coefficients` by the normal equations, for as long as the residual falls quickly."""
    from scipy.linalg import cho_factor, cho_solve

    conjugates = columns.conj()
    factor = cho_factor(conjugates @ columns.T + _RIDGE * np.eye(len(columns)), check_finite=False)
    residual = data - coefficients @ columns
    while True:
        before = squares(residual).sum(axis=1)
        coefficients = coefficients + cho_solve(factor, conjugates @ residual.T, check_finite=False).T
        residual = data - coefficients @ columns
        after = squares(residual).sum(axis=1)
        if not ((after < _QUICK * before) & (after > _FLOOR**2)).any():
            return coefficients, residual
