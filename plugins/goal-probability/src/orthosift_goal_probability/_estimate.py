"""The probability of an event under a fit, how far the fit's draws disagree on it, and where a run would tell most."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri

from orthosift.plugin import Floats, Ints
from orthosift_kernels import one_blas_thread
from orthosift_statistics import tail_sample
from orthosift_study import Problem
from orthosift_surrogate import Surrogate, most_telling

_POINTS, _PROBES = 1500, 300  # at which the draws are taken: from the tail's sample, and in all directions
_DRAWS = 300
_SHORTLIST = 400  # points among which a batch is chosen
_PROBE_SHARE = 1.0  # of the probability is what the probes together stand for, when a batch is chosen
_FARTHEST = 1e-9  # where the fit never passes the limit, its values this rare are looked at
_BELIED = 2.0  # times too large or too small a spread for that share: normal draws are seldom off by as much
_EVEN = 0.4  # share of the draws on the other side, from which it says little about their spread
_SHUNNED = 4  # power of the chance of success in a stake: failed runs never lower the doubt that draws points there
_PROMISING = 0.5  # chance of success from which a point may be chosen
_NOISE_DOUBT = 2.0  # over the root of the runs: the relative error of the noise's size in its tail
_NORMAL_95 = 1.96


@dataclass(frozen=True)
class Event:
    """That f is above one limit or below another."""

    above: float | None
    below: float | None
    problem: Problem

    @property
    def limits(self) -> list[float]:
        return [limit for limit in (self.above, self.below) if limit is not None]

    def margin(self, y: Floats) -> Floats:
        """Return by how much the values pass the limit: positive ones are in the event."""
        low, high = self.problem.output_range or (-math.inf, math.inf)
        over = -math.inf if self.above is None else y - self.above
        under = -math.inf if self.below is None else self.below - y
        can_pass = (self.above is not None and self.above < high) or (self.below is not None and self.below > low)
        return np.asarray(np.maximum(over, under) if can_pass else np.minimum(np.maximum(over, under), 0))


@dataclass(frozen=True)
class Estimate:
    """Weighted points around the limit, with the fit's margin at each, and the draws' in shape (draws, points).

    The last `_PROBES` points look for regions that the fit has missed, and do not count in any probability.
    `pending` has the same draws' margins at the points that are being run, and `success` each point's chance
    that a run there gives a value.
    """

    probability: float
    sampling_error: float
    x: Floats
    weights: Floats
    margins: Floats
    drawn: Floats
    pending: Floats
    success: Floats

    @classmethod
    def of(
        cls, surrogate: Surrogate, event: Event, pending: Floats, is_random: bool, rtol: float, rng: np.random.Generator
    ) -> Estimate:
        """Return the estimate. If f `is_random`, its noise is one more input."""

        def placed(z: Floats) -> tuple[Floats, Floats, Floats]:
            """Return the points with these normal scores, and the fit's values and the scatter there."""
            x = problem.from_normal(z[:, : problem.basis.dimension])
            values = surrogate.predict(x)
            return (
                x,
                values[:, 0],
                (surrogate.scatter(x, values, z[:, -1:]) if is_random else np.zeros_like(values))[:, 0],
            )

        def margin(z: Floats) -> Floats:
            _, values, scatter = placed(z)
            return event.margin(values + scatter)

        problem, dimension = event.problem, event.problem.basis.dimension + is_random
        with one_blas_thread():
            sample = tail_sample(margin, dimension, level=0, rtol=rtol, rng=rng)
        probability = sample.probability(0)
        level = 0 if probability > _FARTHEST else sample.level(_FARTHEST)
        inside = sample.values >= min(level, sample.values.max())
        depth = max(np.average(np.abs(sample.values - level)[inside], weights=sample.weights[inside] + 1e-300), 1e-300)
        chances = (
            np.sqrt(sample.weights) / (1 + (np.minimum(np.abs(sample.values - level) / depth, 1e50)) ** 3) + 1e-300
        )
        chances /= chances.sum()
        chosen, counts = np.unique(rng.choice(len(chances), _POINTS, p=chances), return_counts=True)
        directions = rng.standard_normal((_PROBES, dimension))
        radius = np.average(np.linalg.norm(sample.z[inside], axis=1), weights=sample.weights[inside] + 1e-300)
        probes = directions * radius / np.linalg.norm(directions, axis=1, keepdims=True)
        x, centre, scatter = placed(np.concatenate([sample.z[chosen], probes]))
        weights = sample.weights[chosen] * counts / (_POINTS * chances[chosen])
        weights = np.append(weights, np.full(_PROBES, _PROBE_SHARE * max(probability, _FARTHEST) / _PROBES))
        error = sample.error(0) if probability else 0.0
        values = surrogate.draws(np.concatenate([x, pending]), _DRAWS, rng)[:, :, 0]
        if is_random:
            values[:, : len(x)] += scatter * rng.lognormal(0, _NOISE_DOUBT / np.sqrt(len(surrogate.rows)), (_DRAWS, 1))
        drawn = event.margin(values)
        return cls(
            probability,
            error,
            x,
            weights,
            event.margin(centre + scatter),
            drawn[:, : len(x)],
            drawn[:, len(x) :],
            surrogate.success(x),
        )

    def interval(self) -> tuple[float, float]:
        """Return the 95% interval: the draws' probabilities, widened by the sampling error."""
        counted = slice(-_PROBES)
        weights, own = self.weights[counted], self.margins[counted] > 0
        drawn = (self.drawn[:, counted] > 0) @ weights
        if not self.probability or not own.any():
            if not np.ptp(self.margins):  # a constant fit knows nothing of the tails
                return 0.0, 1.0
            return 0.0, min(1.0, max(float(np.quantile(drawn, 0.975)), 2 * self.probability, _FARTHEST))
        ratios = np.quantile(drawn, [0.025, 0.975]) / (own @ weights)
        down, up = np.maximum(np.log(np.maximum(ratios, 1e-300)) * [-1, 1], 0)
        least = (down + up) / 4  # rough draws all pass the limit more often than their mean does, or all less often
        down, up = np.hypot(np.maximum([down, up], least), _NORMAL_95 * self.sampling_error)
        return self.probability * math.exp(-down), min(1.0, self.probability * math.exp(up))

    def next_points(self, count: int, taken: Floats) -> Floats:
        """Return points that each remove the most doubt about the sides of the others, given those before.

        None is among the points `taken`, as long as there are others.
        """
        deviations = self._as_normal()
        short = np.argsort(-self._stakes(deviations.std(axis=0), slice(None)), kind="stable")
        short = short[np.sort(np.unique(self.x[short], axis=0, return_index=True)[1])][: max(_SHORTLIST, 4 * count)]
        old, waiting = {point.tobytes() for point in taken}, self.pending.shape[1]
        is_open = np.pad([point.tobytes() not in old for point in self.x[short]], (0, waiting))
        drawn = np.hstack([deviations[:, short], self.pending])

        def stakes(spread: Floats) -> Floats:
            return np.pad(self._stakes(spread[: len(short)], short), (0, waiting))

        is_open[: len(short)] &= self.success[short] >= min(_PROMISING, np.median(self.success[short]))
        with one_blas_thread():
            return self.x[short[most_telling(drawn - drawn.mean(axis=0), stakes, count, is_open, waiting)]]

    def _as_normal(self) -> Floats:
        """Return the draws, scaled where their spread belies the share of them that is on the other side of the limit.

        Beside a high jump, one draw in a hundred makes a vast spread, although the side is hardly in doubt.
        """
        others = np.count_nonzero((self.drawn > 0) != (self.margins > 0), axis=0)
        scores = -ndtri(np.clip(others / _DRAWS, 0.5 / _DRAWS, _EVEN))
        distances = np.abs(self.margins)
        factors = distances / scores / np.maximum(self.drawn.std(axis=0), 1e-12 * distances + 1e-300)
        is_belied = (others < _EVEN * _DRAWS) & (factors < 1 / _BELIED) | (others > 1) & (factors > _BELIED)
        return np.asarray(self.drawn * np.where(is_belied, factors, 1))

    def _stakes(self, spread: Floats, rows: slice | Ints) -> Floats:
        """Return the weight that some points may have on the wrong side, beside the largest."""
        spread = np.maximum(spread, 1e-12 * np.abs(self.margins).max() + 1e-300)
        logs = np.log(self.weights[rows] + 1e-300) + _SHUNNED * np.log(self.success[rows] + 1e-300)
        logs += log_ndtr(-np.abs(self.margins[rows]) / spread)
        return np.asarray(np.exp(logs - logs.max()))
