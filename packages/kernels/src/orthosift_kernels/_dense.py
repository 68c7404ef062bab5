"""The whole matrix in NumPy, for jobs that are too small to be worth loading Numba.

It rounds differently from the kernels. So a job's size alone decides between the two, and a call always gives the same
bits. For the same reason the sums avoid BLAS, whose rounding depends on its threads.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from orthosift.plugin import Floats, Ints, Values

from ._tables import Tables

_SMALL = 2**20  # multiplications: about a millisecond in NumPy, where loading Numba takes a second
_STEP_COST = 2**13  # of NumPy's calls for one step of the recurrences, in multiplications


class DenseTable:
    """Fills the table, with one step of the recurrences for all inputs at a time."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._given = [each for each in tables.used if each.recurrence is None]
        inputs = tables.inputs[tables.inputs[:, 2] >= 0]
        self._first_steps, self._columns = inputs[:, 2], inputs[:, 3]
        self._rows = np.flatnonzero(np.isin(tables.owners, tables.owners[inputs[:, 0]]))
        self._owners = np.searchsorted(inputs[:, 0], self._rows, side="right") - 1
        self._degrees = np.abs(tables.degrees[self._rows])
        self._top = int(self._degrees.max(initial=0))
        self._mirrored = self._rows[tables.degrees[self._rows] < 0]

    def is_small(self, points: int, products: int) -> bool:
        """Return whether NumPy should do a job that takes this many products at each point, beside the table."""
        a_point = self._tables.width**2 * (products + self._top * len(self._columns))
        return points * a_point + _STEP_COST * self._top <= _SMALL

    def __call__(self, seeds: Floats, derivatives: bool = False) -> Values:
        """Return the table at the points of the `seeds`, in shape (rows, points)."""
        tables, count, halves = self._tables, len(seeds), 1 + derivatives
        given = seeds.view(tables.dtype).reshape(count, halves, tables.columns).transpose(1, 2, 0)
        table = np.ones((halves, len(tables.degrees), count), tables.dtype)
        for each in self._given:
            table[:, each.rows] = given[:, each.columns]
        table[:, self._rows] = self._recur(given[:, self._columns])[:, self._degrees, self._owners]
        if len(self._mirrored):
            table[:, self._mirrored] = table[:, self._mirrored].conj()
        return table.reshape(halves * len(tables.degrees), count)

    def _recur(self, seeds: Values) -> Values:
        """Return every degree, in shape (halves, degrees, inputs, points). Past an input's last they mean nothing."""
        a, b, c = self._steps
        linear = a * seeds[0] + b
        found = np.zeros((len(seeds), self._top + 2, *seeds.shape[1:]), seeds.dtype)  # from the degree -1 on
        found[0, 1] = 1
        _continue(found[0], linear, c)
        if len(seeds) == 2:  # the derivatives follow the same recurrence, with one more term
            found[1, 2:] = a * found[0, 1:-1] * seeds[1]
            _continue(found[1], linear, c)
        return found[:, 1:]

    @cached_property
    def _steps(self) -> Floats:
        """The recurrences' a, b and c, in shape (3, degrees, inputs, 1)."""
        steps = self._tables.steps.take(np.arange(self._top)[:, None] + self._first_steps, axis=0, mode="clip")
        return np.ascontiguousarray(steps.transpose(2, 0, 1))[..., None]


def _continue(rows: Values, linear: Values, c: Floats) -> None:
    """Add to each row, from the third on, what the recurrence makes of the two before it."""
    before, now = rows[:2]
    for row, first, second in zip(rows[2:], linear, c, strict=True):
        row += first * now - second * before
        before, now = now, row


def dense_matrix(table: Values, paths: Ints) -> Values:
    """Return the product of the table's rows along each path, in shape (paths, points)."""
    matrix = table.take(paths[:, 0], axis=0)
    for rows in paths.T[1:]:
        matrix *= table.take(rows, axis=0)
    return matrix


def product(left: Values, right: Values) -> Values:
    """Return ``left @ right``, without BLAS."""
    return np.asarray(np.einsum("ij,jk->ik", left, right))
