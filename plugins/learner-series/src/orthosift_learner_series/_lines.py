"""Coordinate lines: one entry of an index takes every value. Unlike a margin, they cross any gap in the spectrum."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Ints, Values
from orthosift_kernels import ProductOperator
from orthosift_terms import MANY_INPUTS, Domain, Large, Tables, products, table

_WORK = 1e9  # multiplications in one scan of the lines
_AXIS_WORK = 1e7  # function values in one scan of the axes
_MOST_POINTS = 2**12  # that the lines use: they look for large terms, and the margin finds the small ones
_MOST_DEGREE = 2**12  # of a scan along an axis. The margin grows past it
_MOST_ENTRIES = 2**25  # in the tables of all inputs
_ROWS_AT_ONCE = 256  # of a table are squared at a time, so that there is no second table
_UNSEEN_DEGREE = 16  # up to here, interactions are sought in an input whose main effect reaches that far


class Lines:
    """Scans residuals at the points `x`, and keeps the inputs' tables from one scan to the next."""

    def __init__(self, domain: Domain, x: Floats, tables: Tables) -> None:
        self._domain, self._x = domain, x
        self._tables = tables if len(x) <= _MOST_POINTS else None
        self._tops = np.zeros(domain.basis.dimension, np.int64)
        self._kind = np.complex64 if domain.basis.is_complex else np.float32
        self._inputs, self._entries = domain.axes(self._tops)  # of the table's rows
        self._table: Values = np.empty((0, min(len(x), _MOST_POINTS)), self._kind)

    def scan(self, large: Large, residual: Floats, count: int) -> Ints:
        """Return indices that stand out in the weighted `residual`: up to `count` on the axes, and as many off them.

        The lines run through the origin, the `large` terms, and the lowest terms of each input.
        """
        reached, interacting = large.degrees(), large.degrees(min_order=2)
        far = min(len(self._x) // 2, int(_AXIS_WORK / self._x.size), _MOST_DEGREE)
        tops = np.minimum(2 * reached, 2 * interacting + _UNSEEN_DEGREE) + 6
        with np.errstate(over="ignore", invalid="ignore"):  # high degrees of unbounded inputs overflow, and score 0
            on_axes = self._scan_axes(np.clip(2 * reached + 6, far, len(self._x)), residual, count)
            self._tabulate(np.minimum(tops, max(2, _MOST_ENTRIES // (2 * len(tops) * self._table.shape[1]))))
            return np.concatenate([on_axes, self._scan_lines(large.terms, residual[:, -_MOST_POINTS:], count)])

    def _scan_axes(self, tops: Ints, residual: Floats, count: int) -> Ints:
        if len(tops) >= MANY_INPUTS:
            return self._scan_each_axis(tops, _unit(residual), count)
        indices = self._domain.new_terms(self._domain.on_axes(tops), self._domain.origin())
        sums = ProductOperator(self._domain.basis, indices, self._x).adjoint(_unit(residual))
        return indices[_outstanding((np.abs(sums) ** 2).sum(axis=0), count)]

    def _scan_each_axis(self, tops: Ints, residual: Floats, count: int) -> Ints:
        inputs, entries = self._domain.axes(tops)
        scores = np.zeros(len(inputs))
        for j in np.unique(inputs):
            values = table(self._domain.basis.factors[j], entries[inputs == j], self._x[:, j])
            scores[inputs == j] = _squares(values @ residual.T).sum(axis=1)
        found = _outstanding(scores, count)
        return self._domain.placed(inputs[found], entries[found])

    def _tabulate(self, tops: Ints) -> None:
        if (tops > self._tops).any():
            self._tops = np.maximum(self._tops, tops + tops // 4)
            self._inputs, self._entries = self._domain.axes(self._tops)
            x = self._x[-_MOST_POINTS:]
            self._table = np.empty((len(self._inputs), len(x)), self._kind)
            for j in np.unique(self._inputs):
                rows = self._inputs == j
                self._table[rows] = table(self._domain.basis.factors[j], self._entries[rows], x[:, j])

    def _scan_lines(self, large: Ints, residual: Floats, count: int) -> Ints:
        """Correlate the residual with each foot times each function of one more input."""
        cost = max(self._table.size, 1) * len(residual) * (4 if self._domain.basis.is_complex else 1)
        feet = _feet(self._domain, large, max(4, min(int(_WORK / cost), residual.shape[1])))
        if not len(feet) or not len(self._table):
            return feet[:0]
        residual = _unit(residual).astype(np.float32)
        x = self._x[-_MOST_POINTS:]
        left = products(self._domain, feet, x, np.ones(len(x)), self._tables).astype(self._kind)
        sums = (residual[:, None] * left).reshape(-1, residual.shape[1]) @ self._table.T
        energy = _squares(sums).reshape(len(residual), len(feet), -1).sum(axis=0)
        density = (residual**2).sum(axis=0)
        chance = np.outer(_square_sums(left, density), _square_sums(self._table, density)) + 1e-30
        is_free = feet[:, self._inputs] == 0
        foot, axis = np.divmod(_outstanding((energy / chance * is_free).ravel(), count), len(self._table))
        return np.asarray(feet[foot] + self._domain.placed(self._inputs[axis], self._entries[axis]))


def _feet(domain: Domain, large: Ints, count: int) -> Ints:
    """Return the indices from which lines start: terms, and terms with one entry set to zero."""
    large = large[:count]
    rows, inputs = np.nonzero(large)
    below = large[rows]
    below[np.arange(len(rows)), inputs] = 0
    order = np.argsort(np.concatenate([np.arange(len(large)), rows]), kind="stable")
    derived = np.concatenate([large, below])[order]
    lowest = [domain.on_axes(np.full(domain.basis.dimension, top))[: count // 2] for top in (1, 2)]
    feet = np.concatenate([lowest[0], derived[: count // 2], lowest[1], derived[count // 2 :]])
    return domain.new_terms(feet, domain.origin())[:count]


def _outstanding(scores: Floats, count: int) -> Ints:
    """Return the positions of up to `count` squared normal scores that chance would seldom give, the largest first."""
    found = np.flatnonzero(np.isfinite(scores) & (scores > 2 * np.log(max(len(scores), 3)) - 2))
    return found[np.argsort(-scores[found], kind="stable")[:count]]


def _unit(residual: Floats) -> Floats:
    return residual / max(float(np.linalg.norm(residual)), 1e-300)


def _square_sums(rows: Values, weights: Floats) -> Floats:
    return np.concatenate([_squares(rows[i : i + _ROWS_AT_ONCE]) @ weights for i in range(0, len(rows), _ROWS_AT_ONCE)])


def _squares(values: Values) -> Floats:
    return np.asarray(values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2)
