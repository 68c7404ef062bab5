"""What the values alone say: which stand so far apart that they need a closer look."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Flags, Floats

_MOST = 0.45  # of the rows can be strays: the others must be the clear majority
_FEW, _FEW_SHARE = 4, 0.05  # more wild values than both of these are f's own, unless they are all the same
_GAP = 2.5  # a suspect is this many times as far from the median as the next value
_UNLIKELY = 4.0  # times the tail index, for the gap's logarithm: a power-law tail leaves such a gap one time in 50
_TAIL = 12  # values from which a tail index is estimated
_RANGE_OVER_DECILES = 2.0  # as for a few hundred normal values


def suspects(values: Floats) -> list[Flags]:
    """Return groups of rows whose values stand apart. A group comes before those that it contains."""
    groups = _beyond_gaps(values) + _beyond_gaps(-values)
    sizes = values * np.sign(np.median(values))
    positive = sizes > 0
    if positive.mean() > 1 - _MOST:
        logarithms = np.log(sizes[positive])
        for among_positive in _beyond_gaps(logarithms) + _beyond_gaps(-logarithms):
            groups.append(positive.copy())
            groups[-1][positive] = among_positive
    if np.mean(values == np.round(values)) <= _MOST:  # among counts, 0 and -1 are nothing special
        groups += [values == 0, values == -1]
    few = max(_FEW, _FEW_SHARE * len(values))
    distinct = {g.tobytes(): g for g in groups if g.any() and (g.sum() <= few or np.ptp(values[g]) == 0)}
    return sorted(distinct.values(), key=lambda group: -int(group.sum()))


def _beyond_gaps(values: Floats) -> list[Flags]:
    """Return the rows above each gap that is too wide for the tail of the values below it."""
    falling = np.sort(values)[::-1]
    counts = np.arange(1, int(_MOST * len(values)) + 1)
    medians = falling[(counts + len(values)) // 2]  # of the values below each gap
    above, below = falling[counts - 1] - medians, falling[counts] - medians
    return [
        values >= falling[i]
        for i in np.flatnonzero((above / _GAP > below) & (below > 0))
        if np.log(above[i]) - np.log(below[i]) > _UNLIKELY * tail_index(falling[i + 1 :] - medians[i])
    ]


def usual_range(values: Floats) -> float:
    """Return about the range of the values, whatever a few wild ones among them may be."""
    return _RANGE_OVER_DECILES * float(np.ptp(np.quantile(values, [0.1, 0.9])))


def tail_index(sizes: Floats) -> float:
    """Return Hill's estimate from the largest `sizes`: about 0.2 for a normal tail, and 1 for that of 1/x.

    Under a power law, the logarithm of the largest size over the next is exponential with this mean.
    """
    count = min(_TAIL, len(sizes) // 5)
    top = np.sort(sizes)[-count - 1 :]
    if not count or top[0] <= 0:
        return np.inf
    return float(np.mean(np.log(top[1:]) - np.log(top[0])))
