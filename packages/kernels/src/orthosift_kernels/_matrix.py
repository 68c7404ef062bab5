"""The matrix of points and terms, which never exists whole: its products, in batches of points and on threads."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from orthosift.plugin import Floats, Values, side_by_side

from ._layout import CHUNK, LANES
from ._tables import Tables
from ._threads import WORK_A_THREAD, thread_count
from ._tree import Forest

Seeds: TypeAlias = Callable[[int, int], Floats]
"""Returns the seeds of the points from a start to a stop."""

_BATCH_SEEDS = 2**17  # numbers in a batch's seeds: they stay in the second cache
_BATCH_WORK = 2e9  # multiplications in one call of a kernel: a tenth of a second, so that Ctrl-C is heard
_TASKS_A_THREAD = 4  # evens out threads that run at different speeds
_SLABS = 16  # the most partial sums of an adjoint; more threads than that share out the terms
_SLAB_NUMBERS = 2**19  # in all partial sums together: adding them up stays cheap
_PRODUCT_COST = 3  # of a product in the tree or a step of a recurrence, in multiplications of a sum
_SEED_COST = 100  # likewise of a seed, which NumPy makes


class Matrix:
    """The functions of a forest at any points. With `derivatives`, the forest may use the table's second half."""

    def __init__(self, tables: Tables, forest: Forest, derivatives: bool = False) -> None:
        self.forest, width, rows = forest, tables.width, len(tables.degrees)
        self._table = tables.inputs, tables.steps, tables.degrees, width, rows * derivatives
        self._rows = width * (rows * (1 + derivatives) + forest.depth + 1) + CHUNK
        self._seeds = max(1, width * tables.columns * (1 + derivatives))
        self._cost = _PRODUCT_COST * width**2 * (len(forest.products) + tables.length) + _SEED_COST * self._seeds

    def apply(self, seeds: Seeds, packed: Floats, out: Values) -> None:
        """Write the sums with the `packed` coefficients to `out`, a view of shape (trees, projections, points)."""
        forest, parts, count, cost = self.forest, _parts(out), out.shape[-1], self._cost + packed.size
        kernel = _compiled().apply_kernel()

        def batch(start: int) -> None:
            stop = min(start + size, count)
            tree = forest.products, forest.chunks, forest.trees
            kernel(seeds(start, stop), *self._table, *tree, packed, self._memory(packed), parts[..., start:stop])

        threads = thread_count(count * cost)
        size = self._batch(cost, count if threads == 1 else count / (threads * _TASKS_A_THREAD))
        side_by_side(batch, range(0, count, size), threads)

    def adjoint(self, seeds: Seeds, data: Values) -> Floats:
        """Return the sums of `data`, (projections, points), times each row of the matrix, laid out as if packed."""
        forest, parts = self.forest, _parts(data)
        shape = len(forest.terms), parts.shape[0] * parts.shape[1], CHUNK
        count, cost = data.shape[1], self._cost + math.prod(shape)
        threads, size = thread_count(count * cost), self._batch(cost, count)
        # The slabs of points fix the order of the additions, so they must not depend on the threads.
        wanted = min(_SLABS, count * cost / WORK_A_THREAD, _SLAB_NUMBERS / math.prod(shape))
        slab = _whole_blocks(count / 2 ** int(math.log2(max(1, wanted))))
        sums = np.zeros((-(-count // slab), *shape))
        kernel = _compiled().adjoint_kernel()
        shares = min(len(forest.terms), -(-threads // len(sums)))
        cuts = [len(forest.terms) * share // shares for share in range(shares + 1)]

        def add(task: tuple[int, int, int]) -> None:
            start, first, last = task
            i = start // slab
            stop, out = min(start + size, slab * (i + 1), count), sums[i, first:last]
            tree = forest.products, forest.chunks[first : last + 1]
            kernel(seeds(start, stop), *self._table, *tree, parts[..., start:stop], self._memory(out), out)

        for offset in range(0, slab, size):  # each round takes the next batch of every slab
            tasks = [(start, *share) for start in range(offset, count, slab) for share in pairwise(cuts)]
            side_by_side(add, tasks, threads)
        return sums[0] if len(sums) == 1 else np.asarray(sums.sum(axis=0))

    def _batch(self, cost: float, most: float) -> int:
        return _whole_blocks(min(most, _BATCH_SEEDS / self._seeds, _BATCH_WORK / cost))

    def _memory(self, packed: Floats) -> Floats:
        return np.empty((self._rows + packed.shape[1] + 1) * LANES)  # one spare row lets the kernel align the rest


def _compiled() -> ModuleType:
    from . import _kernels  # importing Numba takes longer than starting all the rest

    return _kernels


def _whole_blocks(points: float) -> int:
    return LANES * max(1, math.ceil(points / LANES))


def _parts(values: Values) -> Any:
    """View (..., points) as real numbers of shape (..., 1 or 2 parts, points)."""
    return values[..., None].view(np.float64).swapaxes(-1, -2)
