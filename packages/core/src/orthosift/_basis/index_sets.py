"""Set operations on index sets, which are integer arrays with one index a row."""

from __future__ import annotations

from itertools import count

import numpy as np

from .._arrays import Floats, Ints

_ROWS = 2**14  # rows widened to 64 bits at a time, so that the copy stays in the cache


def _keys(indices: Ints, attempt: int) -> Ints:
    """Hash each row to 64 bits. Callers compare the rows themselves, and try again after a collision."""
    weights = np.random.default_rng(attempt).integers(-(2**63), 2**63, indices.shape[1]) | 1
    keys = np.empty(len(indices), np.int64)
    for start in range(0, len(indices), _ROWS):
        keys[start : start + _ROWS] = indices[start : start + _ROWS].astype(np.int64, copy=False) @ weights
    return keys


def _ascending(keys: Ints) -> Ints:
    """Return `argsort` of hashes. Sorting them with their positions in the low bits is several times faster."""
    low = (1 << len(keys).bit_length()) - 1
    nearly = np.sort((keys & ~low) | np.arange(len(keys))) & low
    # A stable sort is quick on what is nearly sorted.
    return np.asarray(nearly[np.argsort(keys[nearly], kind="stable")])


def locate(indices: Ints, among: Ints) -> Ints:
    """Return the row of `among` that equals each row of `indices`, or -1 where none does.

    Examples
    --------
    >>> locate(np.array([[1, 2], [5, 5]]), np.array([[0, 0], [1, 2]]))
    array([ 1, -1])
    """
    found = np.full(len(indices), -1)
    for attempt in count() if len(among) else ():
        wanted, keys = _keys(indices, attempt), _keys(among, attempt)
        order, asked = _ascending(keys), _ascending(wanted)  # sorted queries walk the table in order
        found[asked] = order[np.minimum(np.searchsorted(keys[order], wanted[asked]), len(keys) - 1)]
        hit = keys[found] == wanted
        if (among.take(found[hit], axis=0) == (indices if hit.all() else indices[hit])).all():
            return np.where(hit, found, -1)
    return found


def largest_terms(sizes: Floats, limit: int | None, partners: Ints | None = None) -> Ints:
    """Return the positions of at most `limit` of the largest positive `sizes`, in ascending order.

    With `partners`, the position of each term's conjugate, a pair stays or goes whole, and counts as two.

    Examples
    --------
    >>> largest_terms(np.array([3.0, 1.0, 3.0, 2.0, 2.0]), 3, partners=np.array([2, 1, 0, 4, 3]))
    array([0, 1, 2])
    """
    present = np.flatnonzero(sizes > 0 if partners is None else (sizes > 0) & (partners >= np.arange(len(sizes))))
    if limit is not None:
        cost = np.ones(len(present), np.int8) if partners is None else np.int8(1) + (partners[present] != present)
        if cost.sum() > limit:
            present = _within(present, sizes[present], cost, limit)
    chosen = np.zeros(len(sizes), bool)
    chosen[present] = True
    if partners is not None:
        chosen[partners[present]] = True
    return np.flatnonzero(chosen)


def _within(positions: Ints, sizes: Floats, cost: Ints, limit: int) -> Ints:
    places = np.concatenate([sizes, sizes[cost == 2]])
    places.partition(cut := len(places) - limit - 1)
    top, tied = np.flatnonzero(sizes > places[cut]), np.flatnonzero(sizes == places[cut])
    top = np.append(top, tied[cost[top].sum() + np.cumsum(cost[tied]) <= limit])
    if cost[top].sum() < limit:  # one place is left, which no pair can fill
        is_free = cost == 1
        is_free[top] = False
        if len(singles := np.flatnonzero(is_free)):
            top = np.append(top, singles[np.argmax(sizes[singles])])
    return positions[top]
