"""The predictor within an expansion: a sum of terms, with its values and gradients."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Flags, Floats, Ints, Values
from .._basis.product import Basis
from .._plugins import registry
from .._plugins.protocols import Evaluator

_BLOCK = 2**18  # entries of the matrix of points and terms that exist at one time


@dataclass(frozen=True, eq=False)
class Series:
    """Checked terms: `indices` of shape (s, d), and `columns` of coefficients, (s, m)."""

    basis: Basis
    indices: Ints
    columns: Values
    real: bool

    @property
    def outputs(self) -> int:
        return int(self.columns.shape[1])

    @cached_property
    def used(self) -> Flags:
        """Shape (s, d): the inputs on which each term depends."""
        return np.asarray(self.indices != 0)

    @cached_property
    def constant(self) -> Flags:
        """Shape (s,): which term is the constant."""
        return np.asarray(~self.used.any(axis=1))

    @cached_property
    def evaluator(self) -> Evaluator:
        """Gives values, (n, m), and gradients, (n, m, d), at checked points."""
        terms = {"basis": self.basis, "indices": self.indices, "coefficients": self.columns, "real": self.real}
        found: Evaluator | None = registry.hooks().orthosift_evaluator(**terms)
        return found or PlainEvaluator(self.basis, self.indices, self.columns, self.real)


@dataclass(frozen=True)
class PlainEvaluator:
    """Multiplies blocks of the dense matrix by the coefficients, (s, m), where no plugin offers a faster way."""

    basis: Basis
    indices: Ints
    coefficients: Values
    real: bool

    def values(self, x: Floats) -> Values:
        out = np.zeros((len(x), self.coefficients.shape[1]), float if self.real else complex)
        for rows in self._blocks(len(x)):
            out[rows] = self._sum(self.basis.values(self.indices, x[rows]), self.coefficients)
        return out

    def gradient(self, x: Floats) -> Values:
        out = np.zeros((len(x), self.coefficients.shape[1], self.basis.dimension), float if self.real else complex)
        for j, factor in enumerate(self.basis.factors):
            used = np.flatnonzero(self.indices[:, j])
            distinct, where = np.unique(self.indices[used, j], return_inverse=True)
            others = self.indices[used]
            others[:, j] = 0
            for rows in self._blocks(len(x) if len(used) else 0):
                matrix = self.basis.values(others, x[rows]) * factor.derivatives(distinct, x[rows, j])[:, where]
                out[rows, :, j] = self._sum(matrix, self.coefficients[used])
        return out

    def _sum(self, matrix: Values, coefficients: Values) -> Values:
        total = matrix @ coefficients
        return total.real if self.real else total

    def _blocks(self, count: int) -> Iterator[slice]:
        rows = max(1, _BLOCK // max(1, len(self.indices)))
        return (slice(start, start + rows) for start in range(0, count, rows))
