"""Partial derivatives as further rows of the least-squares matrix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Flags, Floats, Ints, Values

from ._columns import _NORMS, Columns, products
from ._domain import Domain
from ._tables import Tables


@dataclass(frozen=True)
class Partials:
    """For each partial derivative: its point's position, its input, and the factor on its row of the matrix."""

    points: Ints
    inputs: Ints
    scale: Floats

    def __len__(self) -> int:
        return len(self.points)


class ColumnsWithPartials(Columns):
    """Columns that have the terms' values at the points, and then their `partials`. They are always formed in full."""

    def __init__(
        self,
        domain: Domain,
        terms: Ints,
        x: Floats,
        scale: Floats,
        partials: Partials,
        earlier: Columns | None = None,
        tables: Tables | None = None,
    ) -> None:
        super().__init__(domain, terms, x, scale, earlier, tables)
        self._partials = partials

    @property
    def is_even(self) -> bool:
        return False

    def measure(self, data: Floats) -> tuple[Floats, Values]:
        with np.errstate(over="ignore", invalid="ignore"):
            norms = (np.abs(self._matrix) ** 2).sum(axis=1)
            sums = self.adjoint(data) if len(data) else np.empty((0, len(norms)))
        is_finite = norms < _NORMS[1]
        return np.where(is_finite, np.maximum(norms, _NORMS[0]), _NORMS[1]), np.where(is_finite, sums, 0)

    def apply(self, coefficients: Values) -> Floats:
        return np.asarray(self.unpack(coefficients) @ self.dense()[0])

    def adjoint(self, data: Floats) -> Values:
        sums = (data @ self._matrix.T).conj() * self._gain
        return np.asarray(np.where(self.paired, sums, sums.real))

    @cached_property
    def _matrix(self) -> Values:
        return self._products(np.ones(len(self.terms), bool))

    def _products(self, wanted: Flags) -> Values:
        terms, partials, count = self.terms[wanted], self._partials, len(self._x)
        rows, inputs = np.nonzero(terms)
        others = terms[rows]
        others[np.arange(len(rows)), inputs] = 0
        values = products(self.domain, np.concatenate([terms, others]), self._x, np.ones(count), self._tables)
        matrix = np.zeros((len(terms), count + len(partials)), values.dtype)
        with np.errstate(over="ignore", invalid="ignore"):
            matrix[:, :count] = values[: len(terms)] * self._scale
            for j in np.intersect1d(inputs, partials.inputs):
                own, observed = np.flatnonzero(inputs == j), np.flatnonzero(partials.inputs == j)
                (k, where), points = np.unique(terms[rows[own], j], return_inverse=True), partials.points[observed]
                slopes = self.domain.basis.factors[j].derivatives(k, self._x[points, j]).T * partials.scale[observed]
                matrix[np.ix_(rows[own], count + observed)] = values[np.ix_(len(terms) + own, points)] * slopes[where]
        return matrix
