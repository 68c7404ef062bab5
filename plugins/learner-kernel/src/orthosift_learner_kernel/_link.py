"""The learnt transform of the values: a shifted logarithm, which ranges from the identity to log y and beyond."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats

_LEAST_BEND = 1e-5  # as good as the identity, and keeps the formulas from dividing by 0
_TRUSTED = 0.25  # of the transformed range: further beyond the rows, the inverse goes on as a straight line


@dataclass(frozen=True)
class Link:
    """Maps values v in [-1, 1] to log(1 + bend v) / bend, with bend = tanh(`setting`)."""

    setting: float

    @cached_property
    def bend(self) -> float:
        bend = float(np.tanh(self.setting))
        return bend if abs(bend) > _LEAST_BEND else _LEAST_BEND

    def __call__(self, v: Floats) -> Floats:
        return np.log1p(self.bend * v) / self.bend

    def inverse(self, t: Floats) -> Floats:
        ends = self.bend * self(np.array([-1.0, 1.0]))
        limit = ends.max() + _TRUSTED * np.ptp(ends)
        exponent = self.bend * t
        beyond = np.maximum(exponent - limit, 0)
        return np.asarray((np.expm1(exponent - beyond) + np.exp(limit) * beyond) / self.bend)

    def log_jacobian(self, v: Floats) -> float:
        """Return the sum of the logarithms of the transform's slopes at `v`."""
        return -float(np.log1p(self.bend * v).sum())

    def derivatives(self, v: Floats) -> tuple[Floats, float]:
        """Return the derivatives, by the setting, of the transformed values and of `log_jacobian`."""
        ratio, chain = v / (1 + self.bend * v), 1 - self.bend**2
        return (ratio - self(v)) / self.bend * chain, -float(ratio.sum()) * chain
