"""Values and exact gradients of an expansion."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import ConjugatePairs, Floats, Ints, Values

from ._dense import DenseTable, dense_matrix, product
from ._matrix import Matrix
from ._seeds import Seeder
from ._tables import Tables, tabulate
from ._tree import grow, join


class CompiledEvaluator:
    """Sums the terms, with coefficients of shape (s, m), along their prefix tree, or densely if the job is small.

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
        self._table = DenseTable(self._tables)

    def values(self, x: Floats) -> Values:
        out: Values = np.empty((len(x), len(self._coefficients)), self._dtype)
        self._fill(out, out.T[None], x, self._for_values)
        return out

    def gradient(self, x: Floats) -> Values:
        out: Values = np.empty((len(x), len(self._coefficients), self._basis.dimension), self._dtype)
        self._fill(out, out.T, x, self._for_gradient)
        return out

    def _fill(self, out: Values, view: Values, x: Floats, sums: _Sums) -> None:
        unknown = []

        def seeds(start: int, stop: int) -> Floats:
            points = x[start:stop]
            if np.count_nonzero(missing := np.isnan(points)):  # a factor need not cope with NaN
                unknown.append(start + np.flatnonzero(missing.any(axis=1)))
                points = np.where(missing, self._basis.from_uniform(np.full((1, x.shape[1]), 0.5)), points)
            return self._seeder(points, sums.derivatives)

        if not len(x):
            return
        if self._table.is_small(len(x), sums.products):
            given = seeds(0, len(x))
            with np.errstate(over="ignore", invalid="ignore"):  # as silent as the kernels
                sums.apply_densely(self._table(given, sums.derivatives), view)
        else:
            matrix, packed = sums.compiled
            matrix.apply(seeds, packed, view)
        for rows in unknown:
            out[rows] = np.nan if self._parts == 1 else complex(np.nan, np.nan)

    @cached_property
    def _for_values(self) -> _Sums:
        return _Sums(self._tables, [(self._paths, np.arange(len(self._paths)))], self._coefficients, self._parts, False)

    @cached_property
    def _for_gradient(self) -> _Sums:
        owners, sums = self._tables.owners[self._paths], []
        for j in range(self._basis.dimension):
            terms, levels = np.nonzero(owners == j)
            paths = self._paths[terms]
            paths[np.arange(len(terms)), levels] += len(self._tables.degrees)
            sums.append((paths, terms))
        return _Sums(self._tables, sums, self._coefficients, self._parts, True)


@dataclass(frozen=True)
class _Sums:
    """Several sums over one table. Each has its paths, and the terms whose coefficients go with them."""

    tables: Tables
    sums: list[tuple[Ints, Ints]]
    coefficients: Values
    parts: int
    derivatives: bool

    @cached_property
    def products(self) -> int:
        """The multiplications at one point, if nothing is shared."""
        return sum(paths.size + len(terms) * len(self.coefficients) for paths, terms in self.sums)

    @cached_property
    def compiled(self) -> tuple[Matrix, Floats]:
        forest = join([grow(paths, terms, self.tables.width) for paths, terms in self.sums])
        return Matrix(self.tables, forest, self.derivatives), forest.pack(self.coefficients, self.parts)

    def apply_densely(self, table: Values, out: Values) -> None:
        """Write the sums to `out`, a view of shape (sums, outputs, points)."""
        for own, (paths, terms) in zip(out, self.sums, strict=True):
            total = product(self.coefficients.take(terms, axis=1), dense_matrix(table, paths))
            own[:] = total.real if self.parts == 1 else total
