"""Values that are far from any good design are drawn in, so that a penalty or a steep wall does not spoil the fit."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Floats
from orthosift_study import Runs

from ._criteria import Criteria, usual_sizes


@dataclass(frozen=True)
class Taming:
    """Each output stays as it is from `low` to `high`. Beyond, it grows as the arcsinh on the scale `width`."""

    low: Floats
    high: Floats
    width: Floats

    @classmethod
    def none(cls, outputs: int) -> Taming:
        return cls(np.full(outputs, -np.inf), np.full(outputs, np.inf), np.ones(outputs))

    @classmethod
    def of(cls, y: Floats, criteria: Criteria, poor: float, wild: float) -> Taming:
        """Draw in an objective that is `poor` usual sizes worse than its median, and other outputs from `wild` on.

        Good values of the objective, and those near a limit, always stay as they are.
        """
        middle, sign = np.median(y, axis=0), criteria.signs[0]
        width = usual_sizes(np.vstack([np.abs(y - middle), np.zeros(len(middle))]))
        width[0] = usual_sizes(sign * y[:, :1])[0]
        reach = np.append(poor, np.full(len(middle) - 1, wild)) * width
        low, high = middle - reach, middle + reach
        np.minimum.at(low, criteria.columns[1:], criteria.limits[1:] - width[criteria.columns[1:]])
        np.maximum.at(high, criteria.columns[1:], criteria.limits[1:] + width[criteria.columns[1:]])
        (low if sign > 0 else high)[0] = -sign * np.inf
        return cls(low, high, width)

    def runs(self, runs: Runs) -> Runs:
        """Return the runs with their values, and any gradients, tamed."""
        inner = np.clip(runs.y, self.low, self.high)
        beyond = (runs.y - inner) / self.width
        gradients = None if runs.gradients is None else runs.gradients / np.hypot(1, beyond)[:, :, None]
        return replace(runs, y=inner + self.width * np.arcsinh(beyond), gradients=gradients)

    def inverse(self, tamed: Floats) -> Floats:
        inner = np.clip(tamed, self.low, self.high)
        return np.asarray(inner + self.width * np.sinh(np.clip((tamed - inner) / self.width, -700, 700)))
