"""Values and exact gradients of an expansion."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import ConjugatePairs, Floats, Ints, Values

from ._matrix import Matrix
from ._seeds import Seeder
from ._tables import tabulate
from ._tree import grow, join


class CompiledEvaluator:
    """Sums the terms, with coefficients of shape (s, m), along their prefix tree.

    The derivative by an input is such a sum too: of the terms that use the input, with its rows of the table
    replaced by their derivatives. So the gradient is one tree an input, and costs a product for each non-zero entry.
    """

    def __init__(self, basis: Basis, indices: Ints, coefficients: Values, real: bool) -> None:
        if real and basis.is_complex:
            pairs = ConjugatePairs(basis.partners(indices))
            indices, coefficients = indices[pairs.kept], pairs.fold(coefficients.T).T
        self._basis, self._coefficients = basis, coefficients.T
        self._dtype: type = np.float64 if real else np.complex128
        self._parts = 1 if real else 2
        self._tables, self._paths = tabulate(basis, indices)
        self._seeder = Seeder(self._tables, lines=True)

    def values(self, x: Floats) -> Values:
        out: Values = np.empty((len(x), len(self._coefficients)), self._dtype)
        self._fill(out, out.T[None], x, *self._for_values, derivatives=False)
        return out

    def gradient(self, x: Floats) -> Values:
        out: Values = np.empty((len(x), len(self._coefficients), self._basis.dimension), self._dtype)
        self._fill(out, out.T, x, *self._for_gradient, derivatives=True)
        return out

    def _fill(self, out: Values, view: Values, x: Floats, matrix: Matrix, packed: Floats, derivatives: bool) -> None:
        unknown = []

        def seeds(start: int, stop: int) -> Floats:
            points = x[start:stop]
            if np.count_nonzero(missing := np.isnan(points)):  # a factor need not cope with NaN
                unknown.append(start + np.flatnonzero(missing.any(axis=1)))
                points = np.where(missing, self._basis.from_uniform(np.full((1, x.shape[1]), 0.5)), points)
            return self._seeder(points, derivatives)

        matrix.apply(seeds, packed, view)
        for rows in unknown:
            out[rows] = np.nan if self._parts == 1 else complex(np.nan, np.nan)

    @cached_property
    def _for_values(self) -> tuple[Matrix, Floats]:
        tree = grow(self._paths, np.arange(len(self._paths)), self._tables.width)
        return Matrix(self._tables, tree), tree.pack(self._coefficients, self._parts)

    @cached_property
    def _for_gradient(self) -> tuple[Matrix, Floats]:
        owners, trees = self._tables.owners[self._paths], []
        for j in range(self._basis.dimension):
            terms, levels = np.nonzero(owners == j)
            paths = self._paths[terms]
            paths[np.arange(len(terms)), levels] += len(self._tables.degrees)
            trees.append(grow(paths, terms, self._tables.width))
        forest = join(trees)
        return Matrix(self._tables, forest, derivatives=True), forest.pack(self._coefficients, self._parts)
