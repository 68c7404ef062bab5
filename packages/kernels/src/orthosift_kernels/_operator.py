"""The operator for any product basis and any nodes."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, Basis
from orthosift.plugin import Floats, Values

from ._dense import DenseTable, dense_matrix, product
from ._matrix import Matrix
from ._seeds import Seeder
from ._tables import tabulate
from ._tree import grow

_KEPT_SEEDS = 2**22  # numbers kept between calls, unless the nodes themselves are more: 32 MiB


class ProductOperator:
    """The matrix ``sqrt(weights)[:, None] * basis.values(indices, nodes)``, which is stored only if it is small.

    Memory grows with the nodes plus the indices. All projections share one pass, large calls run on several threads,
    and the result does not depend on how many. Several threads may use one operator at once.

    Parameters
    ----------
    basis
    indices
        Integers of shape (s, d), in any order.
    nodes
        Shape (n, d), in the user's units.
    weights
        Shape (n,), none of them negative. By default all are 1.

    Attributes
    ----------
    nodes, weights
        Copies of the arguments.

    Examples
    --------
    >>> import orthosift as osf
    >>> operator = ProductOperator(osf.basis("chebyshev", 2), [[0, 0], [1, 1]], [[1.0, 0.5], [0.5, -0.5]])
    >>> operator.apply([[3.0, 1.0]])
    array([[4. , 2.5]])
    >>> operator.adjoint([[1.0, 1.0]])
    array([[2. , 0.5]])
    """

    def __init__(self, basis: Basis, indices: ArrayLike, nodes: ArrayLike, weights: ArrayLike | None = None) -> None:
        indices, d = np.asarray(indices), basis.dimension
        self.nodes: Floats = np.array(nodes, np.float64)
        if indices.dtype.kind not in "iu" or indices.shape[1:] != (d,) or self.nodes.shape[1:] != (d,):
            raise ArgumentError(
                f"For {d} inputs, give integer indices of shape (s, {d}) and nodes of shape (n, {d}), "
                f"not {indices.dtype} of shape {indices.shape} and shape {self.nodes.shape}."
            )
        self.weights: Floats = np.ones(len(self.nodes)) if weights is None else np.array(weights, np.float64)
        if self.weights.shape != (len(self.nodes),) or not (self.weights >= 0).all():
            raise ArgumentError(f"Give one weight of at least 0 for each of the {len(self.nodes)} nodes.")
        self._roots = None if (self.weights == 1).all() else np.sqrt(self.weights)
        self._count = len(indices)
        self._tables, paths = tabulate(basis, indices)
        self._paths, self._seeder = paths, Seeder(self._tables)
        keep = 0 < len(self.nodes) * self._tables.columns <= max(_KEPT_SEEDS, self.nodes.size)
        self._kept = self._seeder(self.nodes) if keep else None
        self._table = DenseTable(self._tables)

    def apply(self, coefficients: ArrayLike, *, real: bool = False) -> Values:
        """Map shape (projections, indices) to (projections, nodes).

        With `real`, return the real part only, for half the work. `adjoint` of real data is the adjoint of that too.
        """
        rows = _rows("coefficients", coefficients, self._count)
        parts = 1 if real or (self._tables.width == 1 and rows.dtype.kind == "f") else 2
        out = np.empty((len(rows), len(self.nodes)), np.float64 if parts == 1 else np.complex128)
        if not out.size:
            return out
        if self._is_small(len(rows)):
            sums = product(rows, self._dense)
            out[:] = sums.real if parts == 1 else sums
        else:
            self._matrix.apply(self._seeds, self._matrix.forest.pack(rows, parts), out[None])
        if self._roots is not None:
            out *= self._roots
        return out

    def adjoint(self, data: ArrayLike) -> Values:
        """Map shape (projections, nodes) to (projections, indices), by the conjugate transpose."""
        rows = _rows("data", data, len(self.nodes))
        if not rows.size or not self._count:
            return np.zeros((len(rows), self._count), np.result_type(rows, self._tables.dtype))
        rows = np.require(rows, requirements="W") if self._roots is None else rows * self._roots
        if self._is_small(len(rows)):
            return product(rows.conj(), self._dense.T).conj()
        sums = self._matrix.adjoint(self._seeds, rows)
        return self._matrix.forest.unpack(sums, 1 + (rows.dtype.kind == "c"), self._count)

    def _is_small(self, projections: int) -> bool:
        return self._table.is_small(len(self.nodes), self._paths.size + self._count * projections)

    @cached_property
    def _dense(self) -> Values:
        with np.errstate(over="ignore", invalid="ignore"):  # as silent as the kernels
            return dense_matrix(self._table(self._seeds(0, len(self.nodes))), self._paths)

    @cached_property
    def _matrix(self) -> Matrix:
        return Matrix(self._tables, grow(self._paths, np.arange(self._count), self._tables.width))

    def _seeds(self, start: int, stop: int) -> Floats:
        return self._seeder(self.nodes[start:stop]) if self._kept is None else self._kept[start:stop]


def _rows(name: str, given: ArrayLike, length: int) -> Values:
    rows = np.asarray(given)
    if rows.shape[1:] != (length,) or rows.dtype.kind not in "biufc":
        raise ArgumentError(f"Give the {name} as numbers in shape (projections, {length}), not shape {rows.shape}.")
    return rows.astype(np.complex128 if rows.dtype.kind == "c" else np.float64, copy=False)
