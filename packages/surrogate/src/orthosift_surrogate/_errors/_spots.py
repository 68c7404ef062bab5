"""Further errors near single points, such as rows that were set aside but may be real."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Draws, Floats
from orthosift_statistics import coordinates


def with_spots(draws: Draws, x: Floats, misses: Floats) -> Draws:
    """Return the draws of an expansion that may be off by the `misses`, (n, m), near the points `x`."""
    sizes = np.abs(misses) / np.maximum(draws.scale, 1e-150 * np.abs(misses).max())
    maps = []
    for j, own in enumerate(draws.maps):
        spots = coordinates(own, x, np.zeros(len(x)))
        spots[:, -1] = sizes[:, j] if len(draws.maps) > 1 else sizes.max(axis=1)
        maps.append(replace(own, spots=np.vstack([own.spots, spots])))
    return replace(draws, maps=tuple(maps))
