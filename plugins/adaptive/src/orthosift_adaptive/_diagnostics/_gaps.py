"""Empty parts of the inputs' joint range, where a table without hidden dependence would have rows."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats

_MISSED = 13.0  # rows are expected in a part before its being empty is no chance: e^-13 is 2e-6
_SMALL = 0.02  # of the probability: a smaller hole is bridged by any fit
_SMALL_SIDE = 0.04  # and a smaller corner is reached by it
_CENTRES = 300
_SHIFTED = 2.5  # standard errors by which a column's mean shows that it is pushed to one side


def empty_balls(rows: Floats, expected: Floats, independent: int, allowed: float) -> float:
    """Return the share of the `expected` points around which a ball without `rows` should have had many of them.

    Both are ranks, in shape (n, k). `independent` is the number of rows that were drawn on their own. A ball
    with a probability up to `allowed` does not count.
    """
    from scipy.spatial import KDTree

    centres = expected[:_CENTRES]
    radii = KDTree(rows).query(centres)[0] * (1 - 1e-9)
    inside = KDTree(expected).query_ball_point(centres, radii, return_length=True) * (radii > 0)
    return float(np.mean(inside / len(expected) > max(allowed, _SMALL, _MISSED / independent)))


def empty_side(rows: Floats, expected: Floats) -> list[int]:
    """Return the inputs of a plane beyond which no row lies, as under a limit on a sum.

    Both tables hold probabilities under the stated distributions. The plane faces the way that the columns' means are
    pushed. These are the same in both tables, so that choice cannot make one look emptier than the other.
    """
    shifts = 0.5 - rows.mean(axis=0)
    pushed = np.flatnonzero(np.abs(shifts) > _SHIFTED / np.sqrt(12 * len(rows)))
    if len(pushed) < 2:
        return []
    reached = (rows[:, pushed] @ shifts[pushed]).max()
    beyond = np.mean(expected[:, pushed] @ shifts[pushed] > reached + 1e-9)
    return pushed.tolist() if beyond > max(_SMALL_SIDE, _MISSED / len(rows)) else []
