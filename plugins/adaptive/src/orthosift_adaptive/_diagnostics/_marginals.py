"""One column of a table beside the distribution that was stated for its input."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from orthosift import Basis, Expansion
from orthosift.plugin import Factor, Floats

_QUANTILES = (np.arange(400) + 0.5) / 400
_UNCOVERED = 0.2  # of an input's probability may lie beyond the rows, as it does for a grid of five midpoints
_CHANCE = 12  # over the rows: random ones leave more than this uncovered once in 10,000 tables
_SKEWED = 0.3  # Kuiper's distance: normal values on their own range have 0.37 from the uniform distribution
_UNLIKELY = 2.7  # over the root of the rows: random ones are further by that distance once in 40,000 columns
_NOTICEABLE = 1.8  # and further than this once in 25
_FINE = 9  # levels make a grid fine
_FELT = 1e-3  # of the standard deviation: a smaller term at the highest degree leaves little to fear from the next
_JOINT_MOVES = 0.05  # of the rows at most leave the base point in several inputs, in a table of sweeps


class Marginal:
    """A column, a random `sample` of it, its input's factor, and the least and the greatest index that a term may have.

    Attributes
    ----------
    levels
        The number of different values in the sample.
    independent
        About how many of the sample's values were drawn on their own. Saltelli's design, for one, repeats each.
    shares
        For each value of the sample, the stated probability of a smaller one, with half that of an equal one.
    """

    def __init__(self, factor: Factor, column: Floats, sample: Floats, reach: Sequence[float]) -> None:
        self._factor, self._column, self._reach = factor, column, reach
        self._discrete = factor.discrete
        if factor.periodic:
            low, high = factor.support
            sample = np.where((low <= sample) & (sample <= high), sample, low + (sample - low) % (high - low))
        self._stated = np.sort(factor.from_uniform(_QUANTILES))
        self._values, self._counts = np.unique(sample, return_counts=True)
        self.levels = len(self._values)
        is_repeated = not self._discrete and 2 * _FINE < self.levels < len(sample) / 2
        self.independent = self.levels // 2 if is_repeated else len(sample)
        self.shares = np.mean(_cumulative(self._stated, sample), axis=0)

    def part_spanned(self, name: str) -> str | None:
        """Return words for the part of the input's distribution that the rows span, if they miss much of it."""
        if labels := self._factor.labels:
            missed = ~np.isin(self._stated, self._column)
            absent = ", ".join(labels[int(position)] for position in np.unique(self._stated[missed]))
            words, allowed = f"no row has {absent}", 0.0
        else:
            low, high = self._column.min(), self._column.max()
            if self._factor.periodic or (low == high and not self._discrete):
                return None
            missed = (self._stated < low) | (self._stated > high)
            words, allowed = f"{low:.6g} to {high:.6g}", _UNCOVERED
        if missed.mean() <= max(allowed, _CHANCE / len(self._column)):
            return None
        return f"{1 - missed.mean():.0%} of {name} ({words})"

    def has_few_levels(self, expansion: Expansion, position: int) -> bool:
        """Return whether the column has too few different values to show what happens between them."""
        rows, (least, greatest) = len(self._column), self._reach
        top = (self.levels - 1) // 2 if least < 0 else self.levels - 1  # the highest index that they can tell
        if self.levels >= _FINE or 2 * self.levels > rows or top >= greatest or not self._factor.ordered:
            return False
        if self._discrete and np.mean(~np.isin(self._stated, self._values)) <= max(_UNCOVERED, _CHANCE / rows):
            return False
        if self.levels <= 2:  # not even a bend would show
            return True
        coefficients = expansion.coefficients.reshape(len(expansion.indices), -1)
        highest = coefficients[np.abs(expansion.indices[:, position]) >= top]
        return bool((np.abs(highest) > _FELT * np.ravel(expansion.lenient().std)).any())

    def is_skewed(self) -> bool:
        """Return whether the values are spread so unlike the stated distribution that statistics would suffer."""
        return self._distance() > max(_SKEWED, _UNLIKELY / np.sqrt(self.independent))

    def is_off(self) -> bool:
        """Return whether they are spread noticeably unlike it."""
        return self._distance() > _NOTICEABLE / math.sqrt(self.independent)

    def _distance(self) -> float:
        """Return Kuiper's distance from whatever lies between the stated distribution and the sampling density.

        Points that were tilted towards the latter are as good as any. Equal values get the benefit of their step.
        """
        if not self._factor.ordered:
            return 0.0
        tilted = np.sort(self._factor.sample(_QUANTILES)[0])
        allowed = np.array([*_cumulative(self._stated, self._values), *_cumulative(tilted, self._values)])
        up_to = np.cumsum(self._counts) / self._counts.sum()
        below = up_to - self._counts / self._counts.sum()
        return float((below - allowed.max(axis=0)).max(initial=0) + (allowed.min(axis=0) - up_to).max(initial=0))

    def crowding(self) -> str:
        """Return words for where the rows crowd: in their densest half, or at one value if that says more."""
        values = np.repeat(self._values, self._counts)
        low, high = values[: len(values) - len(values) // 2], values[len(values) // 2 :]
        shares = _cumulative(self._stated, high)[1] - _cumulative(self._stated, low)[0]
        i = np.argmin(shares)
        piled = self._counts.max() / len(values)
        if not self._discrete and piled > 0.5 - shares[i]:
            return f"{piled:.0%} of the rows lie at {self._values[self._counts.argmax()]:.4g}"
        where = f"at {low[i]:.4g}" if low[i] == high[i] else f"from {low[i]:.4g} to {high[i]:.4g}"
        return f"half of the rows lie {where}, instead of {shares[i]:.0%}"


def _cumulative(quantiles: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the probabilities of lying below each value, and of lying at or below it."""
    count = len(quantiles)
    return np.searchsorted(quantiles, values) / count, np.searchsorted(quantiles, values, "right") / count


def swept_inputs(x: Floats, basis: Basis) -> list[int]:
    """Return the inputs that leave a base point one at a time, if the table is made of such sweeps."""
    moved = np.zeros(x.shape, bool)
    for j, factor in enumerate(basis.factors):
        values, counts = np.unique(x[:, j], return_counts=True)
        # Rare switches are mostly on one at a time by their nature.
        moved[:, j] = (x[:, j] != values[counts.argmax()]) & (not factor.discrete)
    swept = np.flatnonzero(moved.any(axis=0))
    return swept.tolist() if len(swept) > 1 and np.mean(moved.sum(axis=1) > 1) <= _JOINT_MOVES else []
