"""The values of one input's functions, from which the columns are multiplied together."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Factor, Floats, Ints, Values

from ._domain import Domain

MANY_INPUTS = 50  # from here on, tables are quicker and smaller than the kernels, which take few points at a time
_KEPT = 2**24  # entries that stay from one request to the next: 128 MiB
_AHEAD = 2**19  # entries that may be computed before they are asked for, since a call costs more than a few functions
_FIRST_INDICES = 12  # that are computed ahead


def table(factor: Factor, k: Ints, x: Floats) -> Values:
    """Return a factor's functions `k` at `x`, in shape (len(k), len(x))."""
    recurrence = factor.recurrence(max(1, int(np.abs(k).max())))
    with np.errstate(over="ignore", invalid="ignore"):  # far in a tail. The search drops such terms
        return (factor if recurrence is None else recurrence).values(k, x).T


class Tables:
    """Computes functions of one input at the points `x` as they are asked for, and keeps them.

    Attributes
    ----------
    values
        Shape (functions, points). Row 0 is the constant.
    """

    def __init__(self, domain: Domain, x: Floats) -> None:
        self._domain, self._x = domain, x
        self.values: Values = np.ones((1, len(x)), complex if domain.basis.is_complex else float)
        self._codes = np.zeros(1, np.int64)  # of each row: index * inputs + input

    def layout(self, indices: Ints) -> Ints:
        """Return the rows of `values` whose product is each function, in shape (most inputs, len(indices))."""
        rows, inputs = np.nonzero(indices)
        codes = indices[rows, inputs].astype(np.int64) * indices.shape[1] + inputs
        found = self._find(codes)
        if (self._codes[found] != codes).any():
            self._extend(np.unique(codes))
            found = self._find(codes)
        depth = np.arange(len(rows)) - np.searchsorted(rows, rows)
        layout = np.zeros((depth.max(initial=0) + 1, len(indices)), np.intp)
        layout[depth, rows] = found
        return layout

    def _find(self, codes: Ints) -> Ints:
        """Return the row of each code, or any row for one that is missing."""
        order = np.argsort(self._codes)
        return order.take(np.searchsorted(self._codes[order], codes), mode="clip")

    def _extend(self, wanted: Ints) -> None:
        dimension = self._domain.basis.dimension
        if self.values.size > _KEPT:
            self.values, self._codes = self.values[:1].copy(), self._codes[:1]
        if len(self._codes) == 1 and _FIRST_INDICES * self._x.size <= _AHEAD:
            inputs, entries = self._domain.axes(np.full(dimension, _FIRST_INDICES))
            wanted = np.union1d(wanted, entries * dimension + inputs)
        entries, inputs = np.divmod(np.setdiff1d(wanted, self._codes), dimension)
        values = np.empty((len(self._codes) + len(entries), len(self._x)), self.values.dtype)
        values[: len(self._codes)] = self.values
        for j in np.unique(inputs):
            here = np.flatnonzero(inputs == j)
            values[len(self._codes) + here] = table(self._domain.basis.factors[j], entries[here], self._x[:, j])
        self.values, self._codes = values, np.concatenate([self._codes, entries * dimension + inputs])
