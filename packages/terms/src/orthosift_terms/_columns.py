"""The weighted least-squares matrix of some terms at some points: in full, or as products that never form it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Flags, Floats, Ints, Values, locate
from orthosift_kernels import ProductOperator

from ._domain import Domain
from ._tables import MANY_INPUTS, Tables, table

_BLOCK = 2**15  # entries built at a time, so that they stay in the cache
_SMALL = 2**22  # entries up to which one pass in NumPy is quicker than preparing the kernels
_PART = 2**25  # entries of the matrix whose tables exist at one time
_NORMS = (1e-30, 1e100)  # beyond these, a column has vanished or overflowed


def products(domain: Domain, indices: Ints, x: Floats, scale: Floats, tables: Tables | None = None) -> Values:
    """Return the functions `indices` at `x`, each point times its `scale`, in shape (len(indices), len(x))."""
    out = np.empty((len(indices), len(x)), complex if domain.basis.is_complex else float)
    for rows, block in _blocks(tables or Tables(domain, x), indices, scale):
        out[rows] = block
    return out


def _blocks(tables: Tables, indices: Ints, scale: Floats) -> Iterator[tuple[slice, Values]]:
    layout, step = tables.layout(indices), max(1, _BLOCK // max(1, len(scale)))
    for start in range(0, len(indices), step):
        rows = slice(start, start + step)
        block = tables.values[layout[0, rows]]
        with np.errstate(over="ignore", invalid="ignore"):
            block *= scale
            for level in layout[1:, rows]:
                if level.any():
                    block *= tables.values[level]
        yield rows, block


class _Squared(Factor):
    """The squared sizes of a factor's functions. They are no basis, but the kernels can sum their products."""

    name = "squared"

    def __init__(self, inner: Factor) -> None:
        self._inner = inner

    @property
    def is_complex(self) -> bool:
        return False

    def values(self, k: Ints, x: Floats) -> Floats:
        return np.asarray(np.abs(table(self._inner, k, x).T) ** 2)

    def from_uniform(self, u: Floats) -> Floats:
        return self._inner.from_uniform(u)


class Columns:
    """Maps coefficients of shape (m, terms) to real values of shape (m, points), each point times its `scale`.

    What the `earlier` columns, at the same points, have computed for the same terms is not computed again.
    `tables` may be shared by columns at the same points. If they `are_unit`, large ones are not measured.
    """

    def __init__(
        self,
        domain: Domain,
        terms: Ints,
        x: Floats,
        scale: Floats,
        earlier: Columns | None = None,
        tables: Tables | None = None,
        are_unit: bool = False,
    ) -> None:
        self._are_unit = are_unit
        self.domain, self.terms, self._x, self._scale = domain, terms, x, scale
        self.paired = domain.paired(terms)
        self.unknowns = 1.0 + self.paired
        self._gain = np.sqrt(self.unknowns)
        self._dense: tuple[Floats, Floats] | None = None
        self._earlier, self._tables = earlier, tables

    def norms(self) -> Floats:
        """Return each term's weighted mean square at the points. It is near 1 if they follow the inputs' measure."""
        return self.measure(np.empty((0, len(self._x))))[0]

    def measure(self, data: Floats) -> tuple[Floats, Values]:
        """Return the `norms` and the `adjoint` of `data`."""
        with np.errstate(over="ignore", invalid="ignore"):
            if len(self.terms) * len(self._x) <= _SMALL:
                norms, sums = self._measure_directly(data)
            elif self.domain.basis.dimension >= MANY_INPUTS:
                norms, sums = self._measure_in_parts(data)
            else:
                norms = np.ones(len(self.terms)) if self._are_unit else self._norms_by_kernels()
                sums = self.adjoint(data) if len(data) else np.empty((0, len(norms)))
        is_finite = norms < _NORMS[1]
        return np.where(is_finite, np.maximum(norms, _NORMS[0]), _NORMS[1]), np.where(is_finite, sums, 0)

    def _norms_by_kernels(self) -> Floats:
        squares = Basis([_Squared(factor) for factor in self.domain.basis.factors])
        return np.asarray(ProductOperator(squares, self.terms, self._x).adjoint(self._scale[None] ** 2)[0])

    def _measure_in_parts(self, data: Floats) -> tuple[Floats, Values]:
        step = max(1, _PART // len(self.terms))
        if step >= len(self._x):
            return self._measure_directly(data)
        parts = [
            Columns(self.domain, self.terms, self._x[rows], self._scale[rows])._measure_directly(data[:, rows])
            for rows in (slice(start, start + step) for start in range(0, len(self._x), step))
        ]
        return np.sum([norms for norms, _ in parts], axis=0), np.sum([sums for _, sums in parts], axis=0)

    def _measure_directly(self, data: Floats) -> tuple[Floats, Values]:
        tables = self._tables or Tables(self.domain, self._x)
        norms, sums = np.empty(len(self.terms)), np.empty((len(data), len(self.terms)), tables.values.dtype)
        for rows, block in _blocks(tables, self.terms, self._scale):
            parts = block.view(np.float64)
            norms[rows], sums[:, rows] = np.einsum("ij,ij->i", parts, parts), (data @ block.T).conj()
        return norms, np.where(self.paired, sums, sums.real) * self._gain

    @property
    def is_even(self) -> bool:
        """Whether all points weigh the same, as they do for functions that are bounded whatever their degree."""
        return bool(np.ptp(self._scale) <= 1e-9 * self._scale[0])

    def dense(self) -> tuple[Floats, Floats]:
        """Return the transposed real matrix, and its Gram matrix. Each term has a row, then each pair a second."""
        if self._dense is not None:
            return self._dense
        earlier, self._earlier = self._earlier, None
        if earlier is None or earlier._dense is None:
            matrix = self._rows(np.ones(len(self.terms), bool))
            self._dense = matrix, matrix @ matrix.T
        else:
            self._dense = self._updated(earlier)
        return self._dense

    def _products(self, wanted: Flags) -> Values:
        return products(self.domain, self.terms[wanted], self._x, self._scale, self._tables)

    def _rows(self, wanted: Flags) -> Floats:
        rows = self._products(wanted)
        if not self.domain.basis.is_complex:
            return rows
        rows *= self._gain[wanted, None]
        return np.concatenate([rows.real, -rows.imag[self.paired[wanted]]])

    def _updated(self, earlier: Columns) -> tuple[Floats, Floats]:
        old_matrix, old_gram = earlier.dense()
        found = locate(self.terms, earlier.terms)
        second = len(earlier.terms) + np.cumsum(earlier.paired) - 1
        source, new = np.concatenate([found, second[found[self.paired]]]), self.spread(found < 0)
        matrix, gram = old_matrix.take(source, axis=0), old_gram.take(source, axis=0).take(source, axis=1)
        matrix[new] = rows = self._rows(found < 0)
        gram[new] = block = rows @ matrix.T
        gram[:, new] = block.T
        return matrix, gram

    def spread(self, per_term: Values) -> Values:
        """Return a number of each term for each row of the dense matrix."""
        return np.concatenate([per_term, per_term[self.paired]])

    def mean(self, per_row: Floats) -> Floats:
        """Return the mean, for each term, of a number for each row of the dense matrix."""
        total = per_row[: len(self.terms)].copy()
        total[self.paired] += per_row[len(self.terms) :]
        return total / self.unknowns

    def pack(self, unknowns: Floats) -> Values:
        """Turn real numbers, one for each row of the dense matrix, into coefficients."""
        if not self.domain.basis.is_complex:
            return unknowns
        coefficients = unknowns[:, : len(self.terms)].astype(complex)
        coefficients.imag[:, self.paired] = unknowns[:, len(self.terms) :]
        return coefficients

    def unpack(self, coefficients: Values) -> Floats:
        """Undo `pack`."""
        return np.concatenate([coefficients.real, coefficients.imag[:, self.paired]], axis=1)

    def apply(self, coefficients: Values) -> Floats:
        return np.asarray(self._operator.apply(coefficients * self._gain, real=True) * self._scale)

    def adjoint(self, data: Floats) -> Values:
        sums = self._operator.adjoint(data * self._scale) * self._gain
        return np.asarray(np.where(self.paired, sums, sums.real))

    @cached_property
    def _operator(self) -> ProductOperator:
        self._earlier = None
        return ProductOperator(self.domain.basis, self.terms, self._x)
