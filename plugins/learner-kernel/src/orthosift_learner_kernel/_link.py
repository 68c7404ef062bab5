"""The learnt transform of the values: a shifted logarithm, which ranges from the identity to log y and beyond."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from orthosift.plugin import Floats, Link

from ._data import Data

_LEAST_BEND = 1e-5  # as good as the identity, and keeps the formulas from dividing by 0
_TRUSTED = 0.25  # of the transformed range: further beyond the rows, the inverse goes on as a straight line


@lru_cache(maxsize=64)
def link_of(setting: float) -> Link:
    """Return the link that maps values v in [-1, 1] to log(1 + bend v) / bend, with bend = tanh(`setting`)."""
    pole = -1 / _bend(setting)
    link = Link(pole, math.inf, 0) if pole < 0 else Link(-math.inf, pole, 0)
    return link.trusted(np.array([-1.0, 1.0]), _TRUSTED)


def link_derivatives(setting: float, data: Data) -> tuple[Floats, float]:
    """Return the derivatives, by the setting, of the transformed observations and of their Jacobian's logarithm."""
    if not data.takes_link:
        return np.zeros(len(data)), 0.0
    bend, n = _bend(setting), data.rows
    slopes, chain = 1 / (1 + bend * data.levels), 1 - bend**2
    ratios = data.levels * slopes
    of_values = (ratios[:n] - link_of(setting)(data.values)) / bend
    changes = np.append(of_values - of_values.mean(), -data.partials * (ratios * slopes)[n:])
    return changes * chain, -float(ratios.sum()) * chain


def _bend(setting: float) -> float:
    bend = math.tanh(setting)
    return bend if abs(bend) > _LEAST_BEND else _LEAST_BEND
