"""The probability of an event under a fit, how far the fit's draws disagree on it, and where a run would tell most."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats
from orthosift_statistics import tail_sample

_POINTS, _PROBES = 1500, 300  # at which the draws are taken: from the tail's sample, and in all directions
_DRAWS = 300
_SHORTLIST = 400  # points among which a batch is chosen
_PROBE_SHARE = 1.0  # of the probability is what the probes together stand for, when a batch is chosen
_FARTHEST = 1e-9  # where the fit never passes the limit, its values this rare are looked at
_NORMAL_95 = 1.96


@dataclass(frozen=True)
class Event:
    """That f is above one limit or below another. `from_normal` maps independent normal numbers to the inputs."""

    above: float | None
    below: float | None
    from_normal: Callable[[Floats], Floats]
    dimension: int
    output_range: tuple[float, float] | None

    def margin(self, y: Floats) -> Floats:
        """Return by how much the values pass the limit: positive ones are in the event."""
        low, high = self.output_range or (-math.inf, math.inf)
        over = -math.inf if self.above is None else y - self.above
        under = -math.inf if self.below is None else self.below - y
        can_pass = (self.above is not None and self.above < high) or (self.below is not None and self.below > low)
        return np.asarray(np.maximum(over, under) if can_pass else np.minimum(np.maximum(over, under), 0))


@dataclass(frozen=True)
class Doubt:
    """Weighted points around the limit, with the fit's margin at each, and the draws' in shape (draws, points).

    The last `_PROBES` points look for regions that the fit has missed, and do not count in any probability.
    """

    probability: float
    sampling_error: float
    x: Floats
    weights: Floats
    margins: Floats
    drawn: Floats

    @classmethod
    def of(
        cls,
        predict: Callable[[Floats], Floats],
        draws: Callable[[Floats, int, np.random.Generator], Floats],
        event: Event,
        rtol: float,
        rng: np.random.Generator,
    ) -> Doubt:
        def margin(z: Floats) -> Floats:
            return event.margin(predict(event.from_normal(z)))

        sample = tail_sample(margin, event.dimension, level=0, rtol=rtol, rng=rng)
        probability = sample.probability(0)
        level = 0 if probability > _FARTHEST else sample.level(_FARTHEST)
        inside = sample.values >= min(level, sample.values.max())
        depth = max(np.average(np.abs(sample.values - level)[inside], weights=sample.weights[inside] + 1e-300), 1e-300)
        chances = (
            np.sqrt(sample.weights) / (1 + (np.minimum(np.abs(sample.values - level) / depth, 1e50)) ** 3) + 1e-300
        )
        chances /= chances.sum()
        chosen, counts = np.unique(rng.choice(len(chances), _POINTS, p=chances), return_counts=True)
        directions = rng.standard_normal((_PROBES, event.dimension))
        radius = np.average(np.linalg.norm(sample.z[inside], axis=1), weights=sample.weights[inside] + 1e-300)
        probes = directions * radius / np.linalg.norm(directions, axis=1, keepdims=True)
        x = event.from_normal(np.concatenate([sample.z[chosen], probes]))
        weights = sample.weights[chosen] * counts / (_POINTS * chances[chosen])
        weights = np.append(weights, np.full(_PROBES, _PROBE_SHARE * max(probability, _FARTHEST) / _PROBES))
        error = sample.error(0) if probability else 0.0
        return cls(probability, error, x, weights, event.margin(predict(x)), event.margin(draws(x, _DRAWS, rng)))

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

    def most_telling(self, count: int, taken: Floats) -> Floats:
        """Return points that each remove the most doubt about the sides of the others, given those before.

        None is among the points `taken`, as long as there are others.
        """
        from scipy.special import log_ndtr

        def stakes(deviations: Floats, rows: slice | np.ndarray) -> Floats:
            """Return the weight that each point may have on the wrong side, beside the largest."""
            spread = np.maximum(deviations.std(axis=0), 1e-12 * np.abs(self.margins).max() + 1e-300)
            logs = np.log(self.weights[rows] + 1e-300) + log_ndtr(-np.abs(self.margins[rows]) / spread)
            return np.asarray(np.exp(logs - logs.max()))

        deviations = self.drawn - self.drawn.mean(axis=0)
        short = np.argsort(-stakes(deviations, slice(None)), kind="stable")[: max(_SHORTLIST, 4 * count)]
        x, deviations = self.x[short], deviations[:, short]
        old = {point.tobytes() for point in taken}
        is_open, chosen = np.array([point.tobytes() not in old for point in x]), []
        for _ in range(count):
            units = deviations / np.maximum(np.linalg.norm(deviations, axis=0), 1e-300)
            best = int(np.argmax(is_open * (1 + (units.T @ units) ** 2 @ stakes(deviations, short))))
            chosen.append(best)
            is_open &= (x != x[best]).any(axis=1)
            deviations = deviations - np.outer(units[:, best], units[:, best] @ deviations)
        return x[chosen]
