"""The candidates of a step: what the search space admits of one input, or of two groups' product."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats, Ints
from .._basis.product import Basis
from .._basis.spaces import BUDGET, SearchSpace, pairs
from .._errors import LimitError
from .._limits import Limits

_BYTES_A_CANDIDATE = 96  # beside its entries: positions, hashes, the partner and a coefficient


@dataclass(frozen=True)
class Group:
    """Some inputs, by ascending position, and an index set for them. `energies` may say how much of f each has.

    Candidates that are pairs hold at least as many of f's terms as the larger of their two sets: `least_terms`.
    """

    inputs: tuple[int, ...]
    indices: Ints
    energies: Floats = field(default_factory=lambda: np.empty(0))
    least_terms: int = 1


def axes(space: SearchSpace, basis: Basis, limits: Limits) -> list[Group]:
    """Return the projection of the search space onto each input."""
    reach = space.reach(basis)
    count = sum(high - low + 1 for low, high in reach)
    what = f"Listing the {count:,} indices along the axes of {space!r}"
    limits.require(what, memory=count * _BYTES_A_CANDIDATE, remedy="Shrink the search space")
    if max(max(-low, high) for low, high in reach) >= 2**31:
        raise LimitError(f"{space!r} passes the limit of 2^31 on an index. Shrink the search space.")
    return [Group((j,), np.arange(low, high + 1, dtype=np.int32)[:, None]) for j, (low, high) in enumerate(reach)]


def product(space: SearchSpace, dimension: int, u: Group, v: Group, limits: Limits) -> Group:
    """Return (I_u x I_v) within the search space, without forming the whole product."""
    room = BUDGET - space.costs(u.indices, u.inputs, dimension)
    cost = space.costs(v.indices, v.inputs, dimension)
    by_cost = np.argsort(cost, kind="stable")
    # Each part is some of v, by ascending cost, and how many of those go with each index of u.
    if space.max_order is None:
        parts = [(by_cost, np.searchsorted(cost[by_cost], room, side="right"))]
    else:
        spare, order = space.max_order - np.count_nonzero(u.indices, axis=1), np.count_nonzero(v.indices, axis=1)
        classes = {o: by_cost[order[by_cost] == o] for o in np.unique(order)}
        parts = [(rows, np.searchsorted(cost[rows], room, side="right") * (spare >= o)) for o, rows in classes.items()]
    return paired(u, v, parts, limits)


def paired(u: Group, v: Group, parts: Sequence[tuple[Ints, Ints]], limits: Limits) -> Group:
    """Return pairs of indices. Each part is some rows of v, and how many of the first go with each row of u.

    The pairs are in the order of u's rows, and then of v's. So if reversing each set gives its conjugates, the same
    holds for the pairs, and `Basis.partners` need not search.
    """
    inputs = tuple(sorted(u.inputs + v.inputs))
    count = sum(int(fits.sum()) for _, fits in parts)
    limits.require(f"A step with {count:,} candidates", memory=count * (_BYTES_A_CANDIDATE + 12 * len(inputs)))
    bits, keys = len(v.indices).bit_length(), []
    for rows, fits in parts:
        first, second = pairs(fits)
        keys.append(first << bits | rows[second])
    ordered = np.sort(np.concatenate(keys))
    indices = _widen(u, inputs).take(ordered >> bits, axis=0)
    indices += _widen(v, inputs).take(ordered & (2**bits - 1), axis=0)
    return Group(inputs, indices, least_terms=max(len(u.indices), len(v.indices)))


def _widen(group: Group, inputs: tuple[int, ...]) -> Ints:
    wide = np.zeros((len(group.indices), len(inputs)), np.int32)
    wide[:, np.searchsorted(inputs, group.inputs)] = group.indices
    return wide
