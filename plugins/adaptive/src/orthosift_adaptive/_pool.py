"""The pool: the full-dimensional samples that every step of the search shares."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from orthosift.plugin import Flags, Floats, Ints, Rows, Values

_FIRST = 48  # rows of a first fit; each further one has twice as many, and starts from the last
_EPSILON = float(np.finfo(float).eps)
_CONSTANT = 4 * _EPSILON  # an output whose spread is under this share of its size is rounding noise around a constant
_ESTIMATED = 5.0  # times the rounding level: what the errors at held-out rows then are, at the most
_SOLVED = 2e-13  # of the spread: about the least that sums of hundreds of basis functions can be trusted to


@dataclass(frozen=True)
class Pool:
    """Samples of f.

    Attributes
    ----------
    x, y
        Shapes (n, d) and (n, m).
    weights
        The inputs' density over the sampling density.
    independent
        Which points are drawn without regard to the others, and so can test a fit to them.
    """

    x: Floats
    y: Values
    weights: Floats
    independent: Flags

    @classmethod
    def of(cls, x: Floats, y: Values, weights: Floats) -> Pool:
        """Return rows that are all independent."""
        return cls(x, y, weights, np.ones(len(x), bool))

    @classmethod
    def empty(cls, dimension: int) -> Pool:
        return cls(np.empty((0, dimension)), np.empty((0, 1)), np.empty(0), np.empty(0, bool))

    @classmethod
    def joined(cls, pools: Iterable[Pool], dimension: int) -> Pool:
        """Return all their rows. A pool without a row does not know the number of outputs."""
        if not (filled := [pool for pool in pools if len(pool)]):
            return cls.empty(dimension)
        return cls(*(np.concatenate([getattr(pool, each.name) for pool in filled]) for each in fields(cls)))

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: slice | Ints | Flags) -> Pool:
        return Pool(self.x[rows], self.y[rows], self.weights[rows], self.independent[rows])

    def __add__(self, other: Pool) -> Pool:
        return Pool.joined([self, other], self.x.shape[1])

    def rows(self) -> Rows:
        """Return what a learner gets, which it cannot change."""
        views = self.x.view(), self.y.view(), self.weights.view()
        for view in views:
            view.flags.writeable = False
        return Rows(*views)

    def rows_without(self, fold: Ints) -> Rows:
        """Return the `rows` but for those at the positions `fold`."""
        return self[np.delete(np.arange(len(self)), fold)].rows()

    def with_values(self, y: Values) -> Pool:
        return replace(self, y=y)

    def distinct(self) -> tuple[Pool, Floats]:
        """Average the rows that repeat a point, since a fit must not be tested on a point that it has seen.

        Also return each output's RMS scatter about those averages.
        """
        _, first, where, counts = np.unique(self.x, axis=0, return_index=True, return_inverse=True, return_counts=True)
        if len(first) == len(self):
            return self, np.zeros(self.y.shape[1])
        where, sums = where.ravel(), np.zeros((len(first), self.y.shape[1]), self.y.dtype)
        np.add.at(sums, where, self.y - self.y[first[where]])
        means = self.y[first] + sums / counts[:, None]
        merged = Pool(self.x[first], means, np.bincount(where, self.weights) / counts, self.independent[first])
        return merged[np.argsort(first)], self.rms(self.y - means[where])

    def finite(self) -> Pool:
        """Return the rows at which f did not fail."""
        return self[np.asarray(np.isfinite(self.y).all(axis=1))]

    @cached_property
    def shares(self) -> Floats:
        """The weights, scaled to add up to 1."""
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def centre(self) -> Values:
        """Each output's mean; exact for a constant."""
        return np.asarray(self.y[0] + self.mean(self.y - self.y[0]))

    @cached_property
    def spread(self) -> Floats:
        """Each output's standard deviation, or 0 if it is constant."""
        spread = self.rms(self.y - self.centre)
        return np.where(spread > _CONSTANT * np.abs(self.centre), spread, 0)

    @cached_property
    def rounding(self) -> Floats:
        """The error, over the spread, under which each output has nothing more to give."""
        return np.maximum(_SOLVED, self.relative(_CONSTANT * np.abs(self.centre)))

    @property
    def least_error(self) -> Floats:
        """The error, over the spread, that is as small as an estimate can get."""
        return _ESTIMATED * self.rounding

    def mean(self, values: Values) -> Values:
        """Return the weighted mean of each column, without BLAS, whose rounding depends on its threads."""
        return np.asarray(np.einsum("i,ij->j", self.shares, values))

    def rms(self, values: Values) -> Floats:
        """Return the weighted root mean square of each column, where the squares would overflow too."""
        sizes = np.abs(values)
        top = sizes.max(axis=0)
        return np.asarray(top * np.sqrt(self.mean((sizes / np.where(top > 0, top, 1)) ** 2)))

    def relative(self, sizes: Floats) -> Floats:
        """Return `sizes` over each output's spread; 0 for a constant output."""
        return np.asarray(np.divide(sizes, self.spread, out=np.zeros_like(sizes), where=self.spread > 0))


def prefixes(known: int, size: int) -> list[int]:
    """Return the numbers of rows that lead, by doubling, from a fit to `known` rows to one to `size`."""
    return [size >> k for k in range(32, 0, -1) if size >> k >= max(_FIRST, 2 * known)]
