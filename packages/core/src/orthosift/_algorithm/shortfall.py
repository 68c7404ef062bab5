"""Whether the search space or the sparsity limits a result's error."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats
from .step import Detected

_SIGNIFICANT = 6  # times the squared error over a step's nodes: aliasing seldom makes a squared coefficient so large
_DECISIVE = 0.2  # of the squared error. The steps see only the nearest of the terms that a sparsity cuts off.


def is_cut_short(steps: Sequence[Detected], errors: Floats, output: int) -> bool:
    """Return whether the candidates that the steps dropped hold much of an output's RMS error.

    If they do not, the error lies outside the search space, and more terms would not help.
    """
    lost = 0.0
    for step in steps:
        squares = (step.dropped_sizes[:, output] / errors[output]) ** 2
        if len(step.group.inputs) > 1:  # what earlier steps have lost aliases into this one's candidates
            squares = squares[squares * step.nodes > _SIGNIFICANT]
        lost = max(lost, float(np.sum(squares)))
    return lost > _DECISIVE
