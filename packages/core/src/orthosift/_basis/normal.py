"""The normal distribution function for arrays, which NumPy lacks."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from .._arrays import Floats

_FARTHEST = 9  # past it, float64 cannot tell the probability from 1
_STEPS = 1024  # in a unit of the table: interpolating its logarithm is then good to 1e-7 of a tail's probability


@cache
def _table() -> Floats:
    return np.array([math.log(math.erfc(step / _STEPS / math.sqrt(2)) / 2) for step in range(_FARTHEST * _STEPS + 2)])


def normal_probability(z: Floats) -> Floats:
    """Return the probability that a standard normal number lies below each `z`."""
    table, position = _table(), np.minimum(np.abs(z), _FARTHEST) * _STEPS
    cell = position.astype(np.int64)
    tail = np.exp(table[cell] + (position - cell) * (table[cell + 1] - table[cell]))
    return np.asarray(np.where(z < 0, tail, 1 - tail))
