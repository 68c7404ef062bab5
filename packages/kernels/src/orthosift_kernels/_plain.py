"""The kernels in plain NumPy, for jobs that take less time than loading Numba does.

They make the same operations in the same order as the compiled ones, so the two agree to the bit, and no result
depends on which of them ran. That is why a complex number is a pair of real ones here, along the first axis: NumPy
fuses its own complex products. And sums run along slow axes only, where NumPy adds in order.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from orthosift.plugin import Floats, Ints

from ._layout import BUNDLE, CHUNK, LANES
from ._tables import Tables
from ._tree import Forest

_CALL = 2**11  # numbers that NumPy works through in the time that a call of it takes
_BLOCKS = 16  # of points in a batch: a chunk of the matrix stays in the second cache
_TABLE = 2**20  # numbers in a batch's table, unless it has only one block


class PlainKernels:
    """The products of a `Matrix`. `seeds` returns those of the points from a start to a stop."""

    def __init__(self, tables: Tables, forest: Forest, derivatives: bool) -> None:
        self._tables, self._forest, self._derivatives = tables, forest, derivatives
        rows = len(tables.degrees) + len(tables.inputs) * len(tables.steps)
        self._table_size = tables.width * (1 + derivatives) * rows
        self._size = LANES * max(1, min(_BLOCKS, _TABLE // (LANES * self._table_size)))

    def work(self, count: int, projections: int) -> float:
        """Return about the numbers that a product at `count` points works through, at a nanosecond each."""
        forest, width = self._forest, self._tables.width
        passes = len(forest.terms) * 2 * (width * forest.depth + projections)  # each over one chunk
        calls = 2 * passes + 4 * width**2 * len(self._tables.steps) + len(forest.trees) + 30
        return count * (passes * CHUNK + 4 * width * self._table_size) + _CALL * calls * math.ceil(count / self._size)

    def apply(self, seeds: Callable[[int, int], Floats], packed: Floats, out: Floats) -> None:
        """Write the sums with the `packed` coefficients to `out`, of shape (trees, projections, parts, points)."""
        for points, table in self._batches(seeds, 0, out.shape[-1]):
            for own, (first, stop) in zip(out[..., points], pairwise(self._forest.trees), strict=True):
                own[:] = _sums(table, self._paths[:, first:stop], packed[first:stop]).reshape(own.shape)

    def adjoint(self, seeds: Callable[[int, int], Floats], start: int, stop: int, data: Floats, out: Floats) -> None:
        """Add the sums of `data`, (projections, parts, points), from `start` to `stop`, to `out`, as if packed."""
        for points, table in self._batches(seeds, start, stop):
            _add_dots(table, self._paths, data[..., points].reshape(out.shape[1], table.shape[-1]), out)

    def _batches(self, seeds: Callable[[int, int], Floats], start: int, stop: int) -> Iterator[tuple[slice, Floats]]:
        for first in range(start, stop, self._size):
            last = min(first + self._size, stop)
            yield slice(first, last), _table(self._tables, seeds(first, last), self._derivatives)

    @cached_property
    def _paths(self) -> Ints:
        return _slot_paths(self._forest)


def _sums(table: Floats, paths: Ints, packed: Floats) -> Floats:
    """Return one tree's sums, in shape (projections, points)."""
    sums = np.zeros((packed.shape[1], table.shape[-1]))
    for chunk, coefficients in enumerate(packed):
        rows = _rows(table, paths[:, chunk])
        for total, weights in zip(sums, coefficients, strict=True):
            terms = rows * weights[:, None]
            terms[0] += total
            even, odd = terms.reshape(CHUNK // 2, 2, -1).sum(axis=0)
            total[:] = even + odd
    return sums


def _add_dots(table: Floats, paths: Ints, data: Floats, out: Floats) -> None:
    """Add the dot products of each row of `data` with each row of the matrix to `out`."""
    count = table.shape[-1]
    terms = np.zeros((count + -count % LANES, CHUNK))
    for chunk, totals in enumerate(out):
        columns = np.ascontiguousarray(_rows(table, paths[:, chunk]).T)
        for total, values in zip(totals, data, strict=True):
            np.multiply(columns, values[:, None], out=terms[:count])
            dots = terms.reshape(-1, LANES // BUNDLE, BUNDLE, CHUNK).sum(axis=1)
            while dots.shape[1] > 1:
                dots = dots[:, ::2] + dots[:, 1::2]
            dots[0, 0] += total
            total[:] = dots[:, 0].sum(axis=0)


def _table(tables: Tables, seeds: Floats, derivatives: bool) -> Floats:
    """Return the table at the points of the `seeds`, in shape (width, rows, points)."""
    width, count = tables.width, len(seeds)
    halves = np.ascontiguousarray(seeds.reshape(count, 1 + derivatives, tables.columns, width).transpose(3, 1, 2, 0))
    table = np.zeros((width, 1 + derivatives, len(tables.degrees), count))
    table[0, 0, 0] = 1
    for first_step in set(tables.inputs[:, 2].tolist()):
        inputs = tables.inputs[tables.inputs[:, 2] == first_step]
        if first_step < 0:
            for first, stop, _, column in inputs:
                table[:, :, first:stop] = halves[:, :, column : column + stop - first]
            continue
        rows = np.concatenate([np.arange(first, stop) for first, stop in inputs[:, :2]])
        owners, degrees = np.repeat(np.arange(len(inputs)), inputs[:, 1] - inputs[:, 0]), tables.degrees[rows]
        steps = tables.steps[first_step : first_step + np.abs(degrees).max()]
        table[:, :, rows] = _recur(steps, halves[:, :, inputs[:, 3]])[:, :, np.abs(degrees), owners]
        table[1:, :, rows[degrees < 0]] *= -1
    return table.reshape(width, -1, count)


def _slot_paths(forest: Forest) -> Ints:
    """Return the rows of the table whose product is each slot's term, in shape (depth, chunks, slots).

    A short path is filled up with the row of ones. An empty slot starts with -1.
    """
    depths, rows, slots = forest.products.T[:3]
    slots = slots + forest.terms.shape[1] * np.repeat(np.arange(len(forest.terms)), np.diff(forest.chunks))
    lasts = np.flatnonzero(np.diff(slots, append=-1))
    paths = np.zeros((forest.depth, forest.terms.size), np.int64)
    paths[0] = -1
    for depth, path in enumerate(paths):
        latest = np.maximum.accumulate(np.where(depths == depth, np.arange(len(depths)), 0))
        path[slots[lasts]] = np.where(depths[lasts] >= depth, rows[latest[lasts]], 0)
    return paths.reshape(forest.depth, *forest.terms.shape)


def _recur(steps: Floats, seeds: Floats) -> Floats:
    """Return all degrees of inputs that share a recurrence, in shape (width, halves, degrees, inputs, points)."""
    found = np.zeros((*seeds.shape[:2], len(steps) + 2, *seeds.shape[2:]))  # from the degree -1 on
    values, slopes, has_slopes = found[:, 0], found[:, -1], seeds.shape[1] == 2
    values[0, 1] = 1
    for k, (a, b, c) in enumerate(steps.tolist()):
        linear = a * seeds[:, 0]
        linear[0] += b
        values[:, k + 2] = _times(linear, values[:, k + 1]) - c * values[:, k]
        if has_slopes:
            slopes[:, k + 2] = _times(linear, slopes[:, k + 1]) + (a * values[:, k + 1] - c * slopes[:, k])
    if has_slopes:
        slopes[:] = _times(slopes, seeds[:, 1, None])
    return found[:, :, 1:]


def _rows(table: Floats, paths: Ints) -> Floats:
    """Return one chunk of the matrix, in shape (CHUNK, points)."""
    values = table.take(paths[0], axis=1)
    for rows in paths[1:]:
        if rows.any():
            values = _times(values, table.take(rows, axis=1))
    values[:, paths[0] < 0] = 0
    return np.reshape(values.swapaxes(0, 1), (CHUNK, -1))


def _times(a: Floats, b: Floats) -> Floats:
    return a * b if len(a) == 1 else np.stack([a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]])
