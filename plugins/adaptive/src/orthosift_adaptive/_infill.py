"""New points beside old ones: those of the design that the old ones leave the most room for."""

from __future__ import annotations

import numpy as np
from scipy.stats import rankdata

from orthosift.plugin import Floats, Ints

_CANDIDATES, _MOST_CANDIDATES = 16, 4096  # for each old point, and in all
_CHOSEN = 8  # candidates for each one that is chosen. With fewer, the last choices would be leftovers
_MOST_OLD = 4096  # points that are looked at
_MOST_ENTRIES = 2**18  # of the candidates' coordinates
_LENGTH = 0.3  # of the kernels, as a share of an input's probability


def candidate_count(old: Floats) -> int:
    """Return how many of the design's first points are candidates beside the points `old`."""
    return min(_CANDIDATES * len(old), _MOST_CANDIDATES, max(64, _MOST_ENTRIES // old.shape[1]))


def infill(old: Floats, candidates: Floats) -> Ints:
    """Return the positions of some `candidates` in order, so that with `old` every prefix spreads as they all do.

    This is kernel herding (Chen, Welling and Smola 2010). The kernel is a sum over the inputs plus a product, so
    it sees both a gap in one input's range and an empty corner. No value of f enters, so a rerun makes the same choice.
    """
    old = old[:: -(-len(old) // _MOST_OLD)]
    places = rankdata(candidates, axis=0) / len(candidates)
    old_places = np.column_stack(
        [
            np.interp(column, np.sort(own), np.sort(place))
            for column, own, place in zip(old.T, candidates.T, places.T, strict=True)
        ]
    )
    wanted = np.mean([_likeness(places, place) for place in places[:512]], axis=0)
    present = np.sum([_likeness(places, place) for place in old_places], axis=0)
    chosen: list[int] = []
    for count in range(len(old), len(old) + len(candidates) // _CHOSEN):
        need = wanted - present / (count + 1)
        need[chosen] = -np.inf
        chosen.append(int(need.argmax()))
        present += _likeness(places, places[chosen[-1]])
    return np.array(chosen, np.int64)


def _likeness(places: Floats, place: Floats) -> Floats:
    distances = np.abs(places - place) / _LENGTH
    each = np.maximum(1 - distances, 0).mean(axis=1)
    return np.asarray(each + np.exp(-(distances**2).sum(axis=1) / (2 * np.sqrt(places.shape[1]))))
