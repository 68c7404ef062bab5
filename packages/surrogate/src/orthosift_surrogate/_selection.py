"""The choice of a batch: the points whose values would remove the most uncertainty where it matters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from orthosift.plugin import Flags, Floats, Ints


def most_telling(
    deviations: Floats, stakes: Callable[[Floats], Floats], count: int, is_open: Flags, pending: int = 0
) -> Ints:
    """Return the positions of `count` points, each the best one given those before it.

    Parameters
    ----------
    deviations
        Shape (draws, points): draws of one output less their mean. The last `pending` points are being run already.
    stakes
        Maps each point's standard deviation to what is lost by not knowing its value. A point removes from each stake
        the share of that variance which it explains.
    count
    is_open
        Which points may be chosen. Others are taken only once there is none left.
    pending
    """
    is_open, chosen, size = is_open.copy(), [], deviations.shape[1]
    for step in range(-pending, count):
        lengths = np.linalg.norm(deviations, axis=0)
        units = deviations / np.maximum(lengths, 1e-300)
        best = size + step
        if step >= 0:
            at_stake = stakes(lengths / np.sqrt(len(deviations)))
            gains = (units.T @ units) ** 2 @ (at_stake / (at_stake.max() or 1))
            chosen.append(best := int(np.argmax(is_open * (1 + gains))))
        is_open[best] = False
        deviations = deviations - np.outer(units[:, best], units[:, best] @ deviations)
    return np.array(chosen, np.int64)
