"""Weighted points in the far tail of a cheap function of independent standard normal numbers.

Subset simulation (Au and Beck 2001) walks out to the tail and finds its regions, but is slow to get precise. So its
last points only place a mixture of normal densities, from which importance sampling draws. Where no such mixture fits,
a larger subset simulation is the answer.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Floats, Seed, generator, positive_number, whole_number

SMALLEST = 1e-13  # the search ends here: uniform numbers in float64 resolve little more
_SCOUTS = 5000  # points a level of the first subset simulation: enough to find a region with 1% of the probability
_CHAIN = 10  # steps of a Markov chain, and so the factor by which each level is less likely
_ACCEPTANCE = 0.44  # the share of accepted steps to which their length is tuned
_REDUNDANCY = 3.5  # a chain's points repeat each other, which multiplies a level's variance by about this
_REGIONS = 16  # the most densities in the mixture
_LEAST_VARIANCE = 0.7  # of the mixture in any direction: at 0.5 the weights' variance would be infinite
_WIDE_SHARE = 0.1  # of the points come from one wide density, which finds regions that the chains have missed
_BATCH = 10_000
_MOST_BATCHES = 30
_REFITS = 2  # batches that only improve the mixture
_DISAGREEMENT = 3  # the factor below the subset simulation at which importance sampling has missed something
_ENTRIES = 2**23  # numbers in the points of one level, or of all batches


@dataclass(frozen=True, eq=False)
class TailSample:
    """Weighted points: the weights of those in an event add up to its probability.

    Attributes
    ----------
    z
        Shape (n, d): the standard normal numbers.
    values, weights
        Shape (n,).
    """

    z: Floats
    values: Floats
    weights: Floats
    _redundancy: float = 1

    def probability(self, level: float) -> float:
        """Return the probability of a value above `level`."""
        return min(float(self.weights[self.values > level].sum()), 1.0)

    def error(self, level: float) -> float:
        """Return about the relative standard error of `probability`; infinity if no point lies above `level`."""
        weights = self.weights[self.values > level]
        if not weights.sum() > 0:
            return math.inf
        return math.sqrt(self._redundancy * np.sum((weights / weights.sum()) ** 2))

    def level(self, probability: float) -> float:
        """Return the value that is exceeded with this probability."""
        order = np.argsort(-self.values, kind="stable")
        reached = np.searchsorted(np.cumsum(self.weights[order]), probability)
        return float(self.values[order[min(int(reached), len(order) - 1)]])


def tail_sample(
    g: Callable[[Floats], Floats],
    dimension: int,
    *,
    level: float | None = None,
    probability: float | None = None,
    rtol: float = 0.015,
    rng: Seed = 0,
) -> TailSample:
    """Return weighted points that gather on both sides of the place where `g` passes a high level.

    Parameters
    ----------
    g
        A cheap function from independent standard normal numbers, (n, d), to values, (n,). It gets about 5,000 points
        for each factor of 10 in the probability, and then 30,000 or more. `Basis.from_normal` and
        `Copula.from_normal` turn the numbers into inputs. For a lower tail, negate the values.
    dimension
    level, probability
        Give one: the level, or the probability with which it is exceeded. Below 1e-13 no point may lie above it.
    rtol
        The relative standard error at which to stop.
    rng

    Examples
    --------
    >>> sample = tail_sample(lambda z: np.abs(z[:, 0]), 3, level=5)
    >>> abs(sample.probability(5) / 5.733e-7 - 1) < 0.05
    True
    """
    if (level is None) == (probability is None):
        raise ArgumentError("Give either a level or a probability.")
    d, rtol, source = whole_number("dimension", dimension), positive_number("rtol", rtol), generator(rng)
    goal = math.inf if level is None else level, SMALLEST if probability is None else max(probability, SMALLEST)

    def threshold(sample: TailSample) -> float:
        # Just below the level, so that a value which is taken with some probability counts as reached.
        return goal[0] if probability is None else float(np.nextafter(sample.level(probability), -math.inf))

    scouts = _subset_simulation(g, d, _SCOUTS, *goal, source)
    if not (rough := scouts.probability(threshold(scouts))):
        return scouts
    sample, guides = scouts, []
    batches: list[tuple[Floats, Floats, Floats]] = []
    for batch in range(min(_MOST_BATCHES, max(_REFITS + 2, _ENTRIES // (_BATCH * d)))):
        if batch <= _REFITS:
            guides.append((sample, threshold(sample)))
            mixture, batches = _Mixture(*_pooled(guides), source), []
        z, weights = mixture.draw(_BATCH, source)
        batches.append((z, g(z), weights))
        z, values, weights = map(np.concatenate, zip(*batches, strict=True))
        sample = TailSample(z, values, weights / len(z))
        if batch >= _REFITS and sample.error(threshold(sample)) <= rtol:
            break
    if sample.error(threshold(sample)) <= 2 * rtol and _DISAGREEMENT * sample.probability(threshold(scouts)) > rough:
        return sample
    count = min(_SCOUTS * (scouts.error(threshold(scouts)) / (2 * rtol)) ** 2, _ENTRIES / d / 4)
    return _subset_simulation(g, d, max(int(count), _SCOUTS), *goal, source)


def _pooled(guides: list[tuple[TailSample, float]]) -> tuple[Floats, Floats, float]:
    """Return the points beyond each sample's level, weights that add up to 1, and how many independent ones they equal.

    Each sample counts by its precision, but not in proportion: a noisy one may be noisy since it has met a new region.
    """
    useful = [(sample, sample.values > level, sample.error(level)) for sample, level in guides]
    useful = [each for each in useful if math.isfinite(each[2])]
    weights = np.concatenate([s.weights[inside] / s.weights[inside].sum() / error for s, inside, error in useful])
    z = np.concatenate([sample.z[inside] for sample, inside, _ in useful])
    return z, weights / weights.sum(), max(_SCOUTS / _CHAIN / 2, sum(error**-2 for _, _, error in useful))


def _subset_simulation(
    g: Callable[[Floats], Floats], d: int, count: int, level: float, least: float, rng: np.random.Generator
) -> TailSample:
    """Raise a threshold, which a tenth of the points pass, until it reaches `level` or the probability `least`."""
    z = rng.standard_normal((count, d))
    values, mass, step, strata = g(z), 1.0, 0.6, []
    while mass / _CHAIN > least:
        threshold = np.partition(values, -(count // _CHAIN) - 1)[-(count // _CHAIN) - 1]
        if threshold == values.max():  # a plateau: go on from all of it
            threshold = values[values < threshold].max(initial=-math.inf)
        above = values > threshold
        if threshold >= level or above.all() or not above.any():
            break
        strata.append((z[~above], values[~above], np.full(np.sum(~above), mass / len(z))))
        mass *= above.mean()
        seeds = np.resize(rng.permutation(np.flatnonzero(above)), count // _CHAIN)
        chains = [(z[seeds], values[seeds])]
        for _ in range(_CHAIN):
            # This proposal keeps the normal distribution, so only the threshold can refuse it.
            here, own = chains[-1]
            there = math.sqrt(1 - step**2) * here + step * rng.standard_normal(here.shape)
            accepted = (proposed := g(there)) > threshold
            chains.append((np.where(accepted[:, None], there, here), np.where(accepted, proposed, own)))
            step = min(1.0, step * math.exp(accepted.mean() - _ACCEPTANCE))
        z, values = map(np.concatenate, zip(*chains[1:], strict=True))
    strata.append((z, values, np.full(len(z), mass / len(z))))
    z, values, weights = map(np.concatenate, zip(*strata, strict=True))
    return TailSample(z, values, weights, max(1, 2 * _REDUNDANCY * (len(strata) - 1)))


class _Mixture:
    """Normal densities with one covariance around the weighted points `z`, and a wide one around the origin."""

    def __init__(self, z: Floats, weights: Floats, effective: float, rng: np.random.Generator) -> None:
        d = z.shape[1]
        # A centre from fewer points than there are inputs is mostly noise.
        centres = z[rng.choice(len(z), int(np.clip(effective / d, 1, _REGIONS)), p=weights)]
        for _ in range(_CHAIN):
            closeness = z @ centres.T - np.sum(centres**2, axis=1) / 2
            parts = np.exp(closeness - closeness.max(axis=1, keepdims=True))
            parts *= (weights / parts.sum(axis=1))[:, None]
            parts = parts[:, parts.sum(axis=0) > 0]
            shares = parts.sum(axis=0)
            centres = parts.T @ z / shares[:, None]
        variances, axes = np.linalg.eigh((z.T * weights) @ z - (centres.T * shares) @ centres)
        noise = math.sqrt(d / effective)  # variances within the Marchenko-Pastur range do not differ from 1
        plain = (variances > max(1 - noise, 0) ** 2 - 1e-9) & (variances < (1 + noise) ** 2)
        self._spreads = np.sqrt(np.where(plain, 1, np.maximum(variances, _LEAST_VARIANCE)))
        self._axes, self._centres = axes, centres @ axes / self._spreads
        self._shares = shares / shares.sum()
        self._width = math.sqrt(max(1, weights @ np.sum(z**2, axis=1) / d))

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return points, and the normal density over the mixture's at each."""
        noise, wide = rng.standard_normal((count, len(self._axes))), round(_WIDE_SHARE * count)
        z = ((noise + rng.choice(self._centres, count, p=self._shares)) * self._spreads) @ self._axes.T
        z[:wide] = self._width * noise[:wide]
        white, squares = z @ self._axes / self._spreads, np.sum(z**2, axis=1)
        near = white @ self._centres.T - np.sum(self._centres**2, axis=1) / 2 + np.log(self._shares)
        narrow = np.logaddexp.reduce(near, axis=1) - np.sum(white**2, axis=1) / 2 - np.log(self._spreads).sum()
        broad = -squares / (2 * self._width**2) - len(self._axes) * math.log(self._width)
        density = np.logaddexp(narrow + math.log1p(-_WIDE_SHARE), broad + math.log(_WIDE_SHARE))
        return z, np.exp(-squares / 2 - density)
