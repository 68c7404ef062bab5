"""Where the points of a small chart lie. The template draws them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ._figures import ERROR, UNITS, written

_HEADROOM = 1.1  # above the largest value, so that a constant figure does not lie on the frame


@dataclass(frozen=True)
class Point:
    """A value at a commit. x and y run from 0 to 1, from the left and from the bottom."""

    revision: int
    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Chart:
    """The points of one figure, and the values at the bottom and at the top of its axis."""

    points: list[Point]
    bottom: str
    top: str


def chart(values: Mapping[int, float], revisions: Sequence[int], unit: str) -> Chart:
    """Space the revisions evenly. Errors get whole decades of a logarithmic axis, and other figures one from zero."""
    least, most = min(values.values()), max(values.values())
    if unit == UNITS[ERROR] and least > 0:
        low, high = math.floor(math.log10(least)), math.floor(math.log10(most)) + 1
        bottom, top = 10.0**low, 10.0**high
        heights = {revision: (math.log10(value) - low) / (high - low) for revision, value in values.items()}
    else:
        bottom, top = min(least, 0), _HEADROOM * most if most > 0 else 1
        heights = {revision: (value - bottom) / (top - bottom) for revision, value in values.items()}
    points = [
        Point(revision, (place + 0.5) / len(revisions), heights[revision], written(values[revision], unit))
        for place, revision in enumerate(revisions)
        if revision in values
    ]
    return Chart(points, written(bottom, unit), written(top, unit))
