"""Sampling densities that are constant on equal cells of the unit interval."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Ints


def invert_histogram(heights: Floats, u: Floats, rows: Ints | int = 0) -> tuple[Floats, Ints]:
    """Map uniform numbers to numbers in [0, 1] that follow a histogram, and return those with their cells.

    Passed on to `Factor.sample`, they tilt its density. Dividing its weights by the cells' heights keeps them exact.

    Parameters
    ----------
    heights : (cells,) or (histograms, cells) array
        Each histogram has the mean 1.
    u : (n,) array
    rows : (n,) array, optional
        The histogram for each number.

    Examples
    --------
    >>> invert_histogram(np.array([0.5, 1.5]), np.array([0.125, 0.625]))
    (array([0.25, 0.75]), array([0, 1]))
    """
    cells = heights.shape[-1]
    # Each histogram has mass 1, so laid end to end they are inverted in one call.
    ends = np.append(0, heights.cumsum()) / cells
    moved = np.clip(np.interp(rows + u, ends, np.arange(len(ends)) / cells) - rows, 0, 1)
    return moved, np.minimum(moved * cells, cells - 1).astype(np.int64)
