"""The part of the moments that lies beyond the reach of a heavy-tailed input.

Along each such tail, f is continued as a power of the input, whose exponent is read off the outer part of the reach.
What the power adds to the mean goes into the terms without that input. What it adds to the variance becomes a new
term, for a function that lives in the tail alone and is therefore orthogonal to all others. So the exact statistics of
the completed series are those of the whole distributions, shares included.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import ExactStatistics, Flags, Floats, Ints, Series, Statistics, Values, norms

# Ranges of the normal score over which f is averaged. A series oscillates near the end of the reach: smooth, wide
# windows cancel that.
_STARTS, _WIDTH = np.array([3.0, 3.5, 4.0]), 2.0
_EXPONENTS = np.linspace(0, 16, 641)  # between which the exponent is interpolated
_TREND = 6  # the doubt about an exponent: so many times its change from one pair of windows to the next
_ERRATIC = 0.15  # an exponent that changes by more belongs to no power
_FAINT = 0.01  # of the standard deviation: a tail with less in the last window is left alone
_NOISE = 0.15  # of the error estimate: the series' own error may put this much into a window
_UNKNOWN = 0.1  # the error estimate that is assumed where there is none
_ALIGNED = 0.5  # the least cosine between the windows' averages if f grows in one direction
_RIM, _DOMINANT = 5.0, 0.3  # a tail that has this share of the variance past this score must be followed, or refused
_RIM_MEAN = 0.001  # the same for the mean, as a share of it
_SLOW = 0.1  # a moment diverges if the farther half of the decades past the reach holds this share of what it lacks
_MOST_DOUBT = 0.1  # of a moment: with more, it is refused
_UNSAMPLED = 0.01  # of a moment: under a correlation, a tail that holds more is refused, since sampling misses it


class Tail:
    """One heavy tail of the input `j`, with the distance r from its median as a share of the reach."""

    def __init__(self, series: Series, j: int, sign: int, degree: int, rest: tuple[Floats, Floats]) -> None:
        factor = series.basis.factors[j]
        self.j, self.name = j, f"{'upper' if sign > 0 else 'lower'} tail of {series.basis.names[j]!r}, {factor!r}"
        median = factor.from_uniform(np.array([0.5]))
        x, weights = factor.quadrature(degree)
        order = np.argsort(-sign * x)[: np.sum(sign * (x - median) > 0)]
        x, weights = x[order], weights[order]
        beyond = sign * (rest[0] - x[0]) > 0
        ranks = rest[1][beyond].clip(0).sum() + np.cumsum(weights) - weights / 2
        z = -np.array([NormalDist().inv_cdf(rank) for rank in ranks.clip(1e-300, 0.5)])
        # As functions, the windows have the norm 1, and the same size as the series' error at every score.
        windows = np.sin(np.pi * np.clip((z - _STARTS[:, None]) / _WIDTH, 0, 1)) ** 2 * np.exp(z**2 / 4)
        windows *= weights / np.sqrt(windows**2 @ weights)[:, None]
        k = np.arange(degree + 1)
        rises = factor.values(k, x) - factor.values(k, median)
        self.functionals = windows @ rises
        # A few functionals whose squares add up to the mean square past the rim.
        _, sizes, directions = np.linalg.svd((np.sqrt(weights)[:, None] * rises)[z > _RIM], full_matrices=False)
        self.rim = (sizes[:, None] * directions)[sizes > _DOMINANT]
        r, rest_r = (x - median) / (x[0] - median), (rest[0] - median) / (x[0] - median)
        self._windows, self._reach, self._rest = windows, (r, weights), (rest_r[rest_r > 0], rest[1][rest_r > 0])

    def exponents(self, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the powers of r that grow as the windows' averages, (3, m), do: at the end, and if the trend holds."""
        growth = np.diff(np.log(self._windows @ self._reach[0][:, None] ** _EXPONENTS), axis=0)
        seen = np.diff(np.log(sizes), axis=0)
        inner, outer = (np.interp(seen[i], growth[i], _EXPONENTS) for i in (0, 1))
        return outer, outer + _TREND * (outer - inner)

    def moments(self, exponents: Floats, order: int) -> tuple[Floats, Floats]:
        """Return a moment within the reach, and what it lacks, for powers whose average in the last window is 1."""
        unit = (self._windows[-1] @ self._reach[0][:, None] ** exponents) ** order
        (r, weights), (far, rest) = self._reach, self._rest
        within = weights @ r[:, None] ** (order * exponents)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.exp(np.log(far)[:, None] * order * exponents + np.log(np.abs(rest))[:, None])
            farther, past = parts[far > np.sqrt(far.max())].sum(axis=0), parts[far > 1].sum(axis=0)
            return within / unit, np.where(farther < _SLOW * past, np.sign(rest) @ parts, np.inf) / unit


@dataclass(frozen=True)
class Continuation:
    """What a `tail` adds to each output's mean and RMS, (m,), for an average of 1 in the last window."""

    tail: Tail
    mean: Floats
    rms: Floats


class HeavyTails:
    """The continuations of a series along its inputs' tails, and the moments that they leave in doubt.

    Attributes
    ----------
    likely, other
        The continuations with the exponents at the end of the reach, and with those that follow their trend.
    refusals
        The reason, if the "mean" or the "variance" cannot be given.
    """

    def __init__(self, series: Series, degrees: Ints, error: Floats | float | None, correlated: bool) -> None:
        self.likely: list[Continuation] = []
        self.other: list[Continuation] = []
        self.refusals: dict[str, str] = {}
        self._cut, self._correlated = ExactStatistics(series), correlated
        self._least = np.maximum(_FAINT, _NOISE * np.minimum(_UNKNOWN if error is None else error, 1)) * self._cut.std
        for j, factor in enumerate(series.basis.factors):
            if series.used[:, j].any() and (rest := factor.heavy_tails) is not None:
                median, ends = factor.from_uniform(np.array([0.5])), factor.support
                for sign, end in zip((-1, 1), ends, strict=True):
                    if np.isinf(end) and (sign * (rest[0] - median) > 0).any():
                        self._follow(series, Tail(series, j, sign, int(degrees[j]), rest))

    def _follow(self, series: Series, tail: Tail) -> None:
        others, averages = _along(series, tail.j, tail.functionals)
        sizes = np.array([norms(each) for each in averages])
        felt = (sizes[-1] > self._least) & (self._least > 0) & sizes.all(axis=0)
        sizes = np.where(felt, sizes, 1)
        directions = averages / sizes[:, None]
        felt &= (directions[-1] * directions[-2].conj()).sum(axis=0).real > _ALIGNED
        exponents, added = tail.exponents(sizes), []
        felt &= np.abs(exponents[1] - exponents[0]) < _TREND * _ERRATIC
        rim = norms(_along(series, tail.j, tail.rim)[1].reshape(-1, series.outputs))
        lost = ~felt & (rim > np.sqrt(_DOMINANT) * self._cut.std) & (self._cut.std > 0)
        if not (felt | lost).any():
            return
        mean_lost = lost & (rim * np.sqrt(NormalDist().cdf(-_RIM)) > _RIM_MEAN * np.abs(self._cut.mean))
        mean_part = np.abs(averages[-1][~others.any(axis=1)].sum(axis=0))
        for order, amount, whole in ((1, mean_part, np.abs(self._cut.mean)), (2, sizes[-1], self._cut.std)):
            (within, lacking), (_, other) = (tail.moments(each.clip(0), order) for each in exponents)
            # As shares of the moment. A mean may be 0, so its scale includes what this side adds within the reach.
            scale = np.where(felt, whole + (amount * within if order == 1 else 0), 0)
            share = np.divide(amount, scale, out=np.zeros_like(scale), where=scale > 0) ** order
            diverges = np.isinf(lacking)
            lacking = np.where(diverges, 0, lacking)
            other = np.minimum(other, within + 2 * lacking)
            doubtful = share * np.abs(other - lacking) > _MOST_DOUBT * (1 + share * lacking)
            refused = (mean_lost if order == 1 else lost) | (felt & (diverges | doubtful))
            if self._correlated:
                refused |= share * lacking > _UNSAMPLED
            if refused.any():
                moment = "mean" if order == 1 else "variance"
                self.refusals.setdefault(moment, refusal(tail.name, moment, refused))
            added.append(np.where(felt & ~refused, [lacking, other], 0))
        if felt.any():
            for found, mean, square in zip((self.likely, self.other), *added, strict=True):
                found.append(Continuation(tail, mean, np.sqrt(np.maximum(square, 0))))


def refusal(tail: str, moment: str, outputs: Flags | None = None) -> str:
    which = f" of output {outputs.argmax()}" if outputs is not None and len(outputs) > 1 else ""
    return (
        f"The {moment}{which} hangs on the heavy {tail}: it does not exist, or too much of it lies beyond what "
        "can be measured. Use quantiles, take the logarithm of the output, or truncate the distribution."
    )


def _along(series: Series, j: int, functionals: Floats) -> tuple[Ints, Values]:
    """Apply linear functionals, (f, degrees), along input j. Return the other inputs' indices, and shape (f, t, m)."""
    rows = np.flatnonzero(series.used[:, j])
    others = series.indices[rows]
    others[:, j] = 0
    others, where = np.unique(others, axis=0, return_inverse=True)
    sums = np.zeros((len(functionals), len(others), series.outputs), series.columns.dtype)
    for total, functional in zip(sums, functionals, strict=True):
        np.add.at(total, where.ravel(), functional[series.indices[rows, j], None] * series.columns[rows])
    return others, sums


def completed(series: Series, continuations: list[Continuation]) -> Series:
    """Return a series with the statistics of the continued one. It serves nothing else: new terms have no functions.

    The outputs may be those of several draws, one draw after another.
    """
    for j in dict.fromkeys(each.tail.j for each in continuations):
        sides = [each for each in continuations if each.tail.j == j]
        others, averages = _along(series, j, np.array([each.tail.functionals[-1] for each in sides]))
        indices, columns = [series.indices], [series.columns]
        for side, (each, average) in enumerate(zip(sides, averages, strict=True)):
            indices += [others, others - (side + 1) * (np.arange(others.shape[1]) == j)]
            columns += [average * np.resize(part, series.outputs) for part in (each.mean, each.rms)]
        distinct, where = np.unique(np.concatenate(indices), axis=0, return_inverse=True)
        sums = np.zeros((len(distinct), series.outputs), series.columns.dtype)
        np.add.at(sums, where.ravel(), np.concatenate(columns))
        series = replace(series, indices=distinct, columns=sums)
    return series


class Guarded:
    """The `Statistics` of another object, but for those that rest on a refused moment."""

    def __init__(self, statistics: Statistics, refusals: dict[str, str]) -> None:
        self._statistics, self._refusals = statistics, refusals

    def __getattr__(self, name: str) -> object:
        if reason := self._refusals.get("mean" if name == "mean" else "variance"):
            raise ArgumentError(reason)
        return getattr(self._statistics, name)
