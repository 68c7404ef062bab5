"""How the columns of a table depend on each other, beyond chance and beyond the correlation that was stated.

All tests but that of linear ties work on ranks, so the inputs' own distributions, grids and tilts do not matter. Sobol'
points have a few badly filled pairs of columns when the inputs are many, and a table may have the same without blame.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy.stats import rankdata

from orthosift.plugin import Flags, Floats

from ._gaps import empty_balls, empty_side
from ._marginals import Marginal
from ._sobol_flaws import flaw_depths

_LEAST_ROWS = 10
_FALSE_ALARMS = 1e-4  # of random tables, for each test over all pairs
_CORRELATED = 0.3  # a correlation that is off by less does little harm
_COMMON = 10  # rows must differ from a column's commonest value, or a coincidence of rare values is a correlation
_TIED = 0.02  # a combination of standardised columns with less variance than this is as good as constant
_FUNCTION = 0.85  # Chatterjee's coefficient: a normal pair has this at a correlation of 0.99
_PAIRS = 12  # that get a closer look
_ALL_AT_ONCE = 6  # up to so many inputs are also searched together for an empty part
_EMPTY = 0.02  # of the probability lies well inside an empty part, for that to count
_FLAW_CORRELATIONS = {2: 1.0, 3: 0.6, 4: 0.3}  # what a flaw of Sobol' points adds at most, by its depth
_EXACTLY_TIED = 1e-6  # takes the place of _TIED where such flaws can tie columns


class Dependence:
    """Sorts the dependent columns of `x`, (n, d), by cause. `stated` is the correlation of the normal scores, if any.

    Attributes
    ----------
    tied
        The inputs of which one follows from the others.
    around_gap
        Those in whose joint range a part is empty.
    correlated
        For each other pair that is not as stated: its inputs, the correlation found and the one stated.
    """

    def __init__(self, x: Floats, marginals: list[Marginal], stated: Floats | None, rng: np.random.Generator) -> None:
        self.tied: list[int] = []
        self.around_gap: list[int] = []
        self.correlated: list[tuple[int, int, float, float]] = []
        varying = np.flatnonzero(np.ptp(x, axis=0) > 0)
        if len(varying) < 2 or len(x) < _LEAST_ROWS:
            return
        self._marginals = [marginals[j] for j in varying]
        self._x, self._ranks = x[:, varying], _unit_ranks(x[:, varying])
        self._flaws = flaw_depths(*x.shape)[np.ix_(varying, varying)]
        self._stated = np.eye(len(varying)) if stated is None else stated[np.ix_(varying, varying)]
        self._expected = _as_stated(self._x, None if stated is None else self._stated, rng)
        self._expected_ranks = _unit_ranks(self._expected)

        found, off = self._correlations()
        pairs = self._curious_pairs()
        tied = self._linear_ties() | {j for pair in pairs if self._is_function(pair) for j in pair}
        tied |= {int(j) for j in np.argwhere(off & (1 - np.abs(found) < _TIED / 2)).ravel()}
        around_gap = self._gaps([pair for pair in pairs if not tied.intersection(pair)], tied, off)
        self.tied, self.around_gap = varying[sorted(tied)].tolist(), varying[sorted(around_gap)].tolist()
        for i, j in sorted(np.argwhere(np.triu(off)).tolist(), key=lambda pair: -abs(found[tuple(pair)])):
            if not tied & {i, j} and not {i, j} <= around_gap:
                self.correlated.append((varying[i], varying[j], found[i, j], self._stated[i, j]))

    def _correlations(self) -> tuple[Floats, Flags]:
        """Return the correlations of the normal scores, and which of them are not as stated."""
        found = _correlation(_scores(self._ranks))
        flaws = sum(size * (self._flaws == depth) for depth, size in _FLAW_CORRELATIONS.items())
        # Equal values weaken a correlation, so the measure is what the stated one gives with these columns.
        expected = np.where(self._stated == 0, 0, _correlation(_scores(self._expected_ranks)))
        independent = np.array([marginal.independent for marginal in self._marginals])
        chance = np.sqrt(2 * np.log(found.size / _FALSE_ALARMS) / (np.maximum.outer(independent, independent) - 3))
        fisher = np.arctanh(np.clip([found, expected], -1 + 1e-12, 1 - 1e-12))
        off = (np.abs(found - expected) > _CORRELATED + flaws) & (np.abs(fisher[0] - fisher[1]) > chance)
        common = np.array([len(column) - np.unique(column, return_counts=True)[1].max() for column in self._x.T])
        return found, off & (np.minimum.outer(common, common) >= min(_COMMON, len(self._x) // 3))

    def _linear_ties(self) -> set[int]:
        """Return the columns of a sum that is constant, or of such a product of powers."""
        rows, columns = self._x.shape
        if rows < 2 * columns + _LEAST_ROWS:  # with fewer rows, chance makes columns dependent
            return set()
        most = _TIED if self._flaws.min() > 2 else _EXACTLY_TIED
        tied = _constant_mixtures(self._x, self._expected, most)
        positive = np.flatnonzero(self._x.min(axis=0) > 0)
        if not tied and len(positive) > 1:
            logarithms = np.log(self._x[:, positive]), np.log(self._expected[:, positive])
            tied = {int(positive[j]) for j in _constant_mixtures(*logarithms, most)}
        return tied

    def _curious_pairs(self) -> list[tuple[int, int]]:
        """Return the pairs whose waves of low frequency are the most correlated."""
        columns = self._x.shape[1]
        if columns * (columns - 1) // 2 <= _PAIRS:
            return list(combinations(range(columns), 2))
        excess = _wave_correlations(self._ranks) * (self._flaws > 3)
        first, second = np.triu_indices(columns, 1)
        return [(int(first[k]), int(second[k])) for k in np.argsort(-excess[first, second])[:_PAIRS]]

    def _is_function(self, pair: tuple[int, int]) -> bool:
        """Return whether one of two columns is a function of the other, and should not be."""
        if min(self._marginals[j].levels for j in pair) <= 2 and len(self._x) < 5 * _LEAST_ROWS:
            return False
        found, expected = _chatterjee(self._ranks[:, pair]), _chatterjee(self._expected_ranks[:, pair])
        return bool(self._flaws[pair] > 3) and found > _FUNCTION and 1 - found < (1 - expected) / 4

    def _gaps(self, pairs: list[tuple[int, int]], tied: set[int], off: Flags) -> set[int]:
        """Return the inputs around an empty part that a mere correlation does not explain."""
        free = [j for j in range(self._x.shape[1]) if j not in tied]
        shares = np.column_stack([marginal.shares for marginal in self._marginals])
        sides = empty_side(shares[:, free], _reordered(shares, self._expected_ranks)[:, free])
        found = {free[j] for j in sides}
        for pair in pairs:
            is_correlation = off[pair] and not any(self._marginals[j].is_off() for j in pair)
            if not is_correlation and self._has_hole(pair):
                found.update(pair)
        if not found and not off[np.ix_(free, free)].any() and 2 < len(free) <= _ALL_AT_ONCE and self._has_hole(free):
            found.update(free)
        return found

    def _has_hole(self, columns: Sequence[int]) -> bool:
        independent = max(self._marginals[j].independent for j in columns)
        # A flaw's empty cells have 2^-depth of the probability each, and with those of further flaws join in eights.
        flaw = 2.0 ** (3 - self._flaws[np.ix_(columns, columns)].min())
        return empty_balls(self._ranks[:, columns], self._expected_ranks[:, columns], independent, flaw) >= _EMPTY


def _scores(ranks: Floats) -> Floats:
    from scipy.special import ndtri

    return np.asarray(ndtri(ranks))


def _correlation(x: Floats) -> Floats:
    centred = x - x.mean(axis=0)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), np.finfo(centred.dtype).tiny)
    return np.asarray(centred.T @ centred)


def _as_stated(x: Floats, stated: Floats | None, rng: np.random.Generator) -> Floats:
    """Return a longer table with the same values in each column, and no dependence but the stated one."""
    normal = rng.standard_normal((len(x) * -(-1000 // len(x)), x.shape[1]))
    if stated is not None:
        variances, axes = np.linalg.eigh(stated)
        normal = normal @ (axes * np.sqrt(np.maximum(variances, 0))).T
    return _reordered(x, (normal.argsort(axis=0).argsort(axis=0) + 0.5) / len(normal))


def _reordered(x: Floats, ranks: Floats) -> Floats:
    """Return the values of each column of `x` that have the given ranks."""
    return np.take_along_axis(np.sort(x, axis=0), (ranks * len(x)).astype(int), axis=0)


def _constant_mixtures(x: Floats, expected: Floats, most: float) -> set[int]:
    """Return the columns in the combinations whose variance is under `most`, and far under that in `expected`."""
    origin, unit = x[0], np.maximum(np.ptp(x, axis=0), np.finfo(float).tiny)
    x, expected = (x - origin) / unit, (expected - origin) / unit
    variances, mixtures = np.linalg.eigh(_correlation(x))
    mixtures = mixtures[:, variances < most]
    weights = mixtures / np.maximum(x.std(axis=0), _TIED**4)[:, None]
    # Quantiles, since one row that is extreme in two heavy-tailed columns makes them look tied.
    found, usual = (np.ptp(np.quantile(each @ weights, [0.05, 0.95], axis=0), axis=0) for each in (x, expected))
    shares = (mixtures[:, found < usual / 3] ** 2).sum(axis=1)
    return set(np.flatnonzero(shares > 0.05 * shares.max()).tolist())


def _wave_correlations(ranks: Floats) -> Floats:
    """Return, for each pair of columns, the sum of the squared correlations between their first cosines."""
    rows, columns = ranks.shape
    waves = 4 if columns <= 100 else 2  # the work grows with the square of both
    cosines = np.cos(np.pi * np.arange(1, waves + 1, dtype=np.float32) * ranks.astype(np.float32)[:, :, None])
    squares = _correlation(cosines.reshape(rows, -1)) ** 2
    return np.asarray(squares.reshape(columns, waves, columns, waves).sum(axis=(1, 3)))


def _chatterjee(pair: Floats) -> float:
    """Return Chatterjee's coefficient, in the direction that gives more: 0 if independent, and 1 for a function."""
    coefficients = []
    for first, second in (pair.T, pair.T[::-1]):
        between_any = 4 * np.mean((second - second.mean()) * (_unit_ranks(second) - 0.5))  # Gini's mean difference
        between_next = np.abs(np.diff(second[np.argsort(first, kind="stable")])).mean()
        coefficients.append(1 - between_next / between_any)
    return float(max(coefficients))


def _unit_ranks(x: Floats) -> Floats:
    """Return the ranks along the first axis, scaled to lie between 0 and 1."""
    return np.asarray((rankdata(x, axis=0) - 0.5) / len(x))
