"""Indices as a tree of shared prefixes, so that a term costs about one multiplication."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats, Ints, Values

from ._layout import CHUNK


@dataclass(frozen=True)
class Forest:
    """One or more trees, each a sum over some terms, walked depth first in chunks that start afresh at the root.

    Attributes
    ----------
    products
        One row (depth, table row, slot, source, target) for each multiplication: the prefix of that depth times that
        row of the table is the next deeper prefix. The last one with a slot is the term in that place of the chunk.
        Source and target say where the two prefixes are kept: in a term's slot, or after the slots, by depth. So each
        product is written once.
    chunks, trees
        Where each chunk starts among the products, and each tree among the chunks; then the end.
    terms
        The term in each slot of each chunk. An empty slot has -1.
    depth
        The longest path.
    """

    products: Ints
    chunks: Ints
    trees: Ints
    terms: Ints
    depth: int

    def pack(self, coefficients: Values, parts: int) -> Floats:
        """Lay out (projections, terms) as real weights of the matrix's rows: (chunks, projections * parts, CHUNK).

        The parts give the real and, if there are two, the imaginary part of each projection's sum.
        """
        slots = coefficients[:, self.terms].swapaxes(0, 1)  # an empty slot meets a row of zeros
        packed = np.empty((len(self.terms), len(coefficients), parts, self.terms.shape[1], self._width))
        packed[:, :, 0, :, 0] = slots.real
        if parts == 2:
            packed[:, :, 1, :, 0] = slots.imag
        if self._width == 2:
            packed[:, :, 0, :, 1] = -slots.imag
            packed[:, :, 1:, :, 1] = slots.real[:, :, None]
        return packed.reshape(len(packed), len(coefficients) * parts, CHUNK)

    def unpack(self, packed: Floats, parts: int, count: int) -> Values:
        """Return the transpose of `pack` applied to `packed`, in shape (projections, count), for a single tree."""
        sums = packed if self._width == 1 else packed.view(np.complex128).conj()
        if parts == 2:
            sums = sums[:, ::2] + 1j * sums[:, 1::2]
        out = np.empty((sums.shape[1], count), sums.dtype)
        for row, found in zip(out, sums.swapaxes(0, 1), strict=True):
            row[self.terms.ravel()[:count]] = found.ravel()[:count]
        return out

    @property
    def _width(self) -> int:
        return int(CHUNK // self.terms.shape[1])


def grow(paths: Ints, terms: Ints, width: int) -> Forest:
    """Return the tree of the `terms` with these `paths`, for a basis whose values take `width` real numbers."""
    size, (count, depth) = CHUNK // width, paths.shape
    order = _sorted(paths)
    paths = paths.take(order, axis=0)
    fresh = np.ones(paths.shape, bool)
    np.not_equal(paths[1:], paths[:-1], out=fresh[1:])
    fresh[::size] = True
    for level in range(1, depth):
        fresh[:, level] |= fresh[:, level - 1]
    present = paths != 0
    present[:, 0] = True  # the constant is the root times the table's row of ones
    fresh[:, :-1] |= ~present[:, 1:]  # every term makes its own last product, even if it is listed twice
    fresh[:, -1] = True
    flat = np.flatnonzero(fresh & present)
    owners = flat // depth
    products = np.empty((len(flat), 5), np.int32)
    products[:, 0], products[:, 1], products[:, 2] = flat - owners * depth, paths.ravel()[flat], owners & (size - 1)
    is_term = np.append(owners[1:] != owners[:-1], True)[: len(flat)]
    products[:, 4] = np.where(is_term, products[:, 2], size + 1 + products[:, 0])
    products[:, 3] = _sources(products[:, 0], products[:, 4], size)
    chunks = np.searchsorted(owners, np.arange(0, count + size, size)).astype(np.int64)
    slots = np.append(terms[order], np.full(-count % size, -1)).reshape(-1, size)
    return Forest(products, chunks, np.array([0, len(slots)], np.int64), slots, depth)


def _sources(depths: Ints, targets: Ints, root: int) -> Ints:
    """Return for each product the target of the last one before it that is a level higher up."""
    sources, parents = np.full(len(depths), root, np.int32), np.flatnonzero(depths == 0)
    for depth in range(1, depths.max(initial=0) + 1):
        children = np.flatnonzero(depths == depth)
        sources[children] = targets[parents[np.searchsorted(parents, children) - 1]]
        parents = children
    return sources


def join(trees: Sequence[Forest]) -> Forest:
    """Return single trees as one forest."""
    lengths = np.concatenate([[0], *(np.diff(tree.chunks) for tree in trees)])
    return Forest(
        np.concatenate([tree.products for tree in trees]),
        np.cumsum(lengths, dtype=np.int64),
        np.cumsum([0, *(len(tree.terms) for tree in trees)], dtype=np.int64),
        np.concatenate([tree.terms for tree in trees]),
        max(tree.depth for tree in trees),
    )


def _sorted(paths: Ints) -> Ints:
    """Return the lexicographic order of the rows, with as many columns in one key as fit."""
    bits = int(paths.max(initial=1)).bit_length()
    keys = []
    for first in range(0, paths.shape[1], 63 // bits):
        columns = paths[:, first : first + 63 // bits]
        keys.append(columns @ (1 << bits * np.arange(columns.shape[1], dtype=np.int64)[::-1]))
    return np.argsort(keys[0]) if len(keys) == 1 else np.lexsort(keys[::-1])
