"""The search, component by component, for one lattice that sends every image to a bin of its own."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import wait
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Ints

from . import _kernels
from ._beside import beside
from ._images import Images
from ._lattice import Lattice, Torus

_TRISECTIONS = 2  # after doubling has bracketed the size: leaves it within 8% of the smallest that succeeds
_DENSE = 16  # possible values a key, up to which a table of them is quicker than sorting


@dataclass(frozen=True)
class _Level:
    """The distinct beginnings of the frequencies up to one input: each is a shorter one and one of `entries`."""

    parents: Ints
    entries: Ints
    which: Ints


def reconstructing_lattice(
    images: Images, tries: int, rng: np.random.Generator, require: Callable[[float], None]
) -> Lattice:
    """Return a small lattice that separates the images. `require(nodes)` raises if so many are too many."""
    torus, frequencies = images.torus, images._frequencies()
    levels = _levels(frequencies)
    least = max(1, torus._count(len(frequencies)))

    def attempt(nodes: float, seed: int) -> Lattice | None:
        rng = np.random.default_rng(seed)
        found = torus.box_lattice(images._indices, nodes) or _search(torus, levels, torus._size(nodes), tries, rng)
        if found is None and nodes > len(frequencies) ** 2:  # so large a size fails only by resonance with its factors
            return _search(torus, levels, torus._size(nodes, prime=True), tries, rng)
        return found

    def step_up(failed: float, ratio: float) -> tuple[float, Lattice | None]:
        """Try the next two sizes, each on a core. Return the size before the first success, and its lattice."""
        sizes, seeds = (failed * ratio, failed * ratio**2), rng.integers(2**63, size=2)
        require(sizes[0])
        with beside(len(frequencies)) as thread:
            larger = thread.submit(attempt, sizes[1], seeds[1])
            found = attempt(sizes[0], seeds[0])
            wait([larger])
        if found is not None:
            return failed, found
        require(sizes[1])
        found = larger.result()
        return sizes[1] if found is None else sizes[0], found

    # Going up, not down from |K|^2: a failure is cheap, and a hopeless step is refused before anything large exists.
    failed, ratio, best = least / 2, 2.0, None
    while best is None:
        failed, best = step_up(failed, ratio)
    for _ in range(_TRISECTIONS if failed >= least else 0):
        ratio **= 1 / 3
        failed, found = step_up(failed, ratio)
        best = found or best
    return best


def _levels(frequencies: Ints) -> list[_Level]:
    """Return the levels, each shuffled: a try then meets its first collision sooner, and the outcome is the same."""
    levels, prefix, rng = [], np.zeros(len(frequencies), np.int64), np.random.default_rng(0)
    for column in frequencies.T:
        lowest = column.min()
        entries, which = _distinct(column - np.int64(lowest))
        keys, prefix = _distinct(prefix * len(entries) + which)
        places = rng.permutation(len(keys))
        keys[places], prefix = keys.copy(), places[prefix]
        levels.append(_Level(keys // len(entries), entries + lowest, keys % len(entries)))
    return levels


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """Return the distinct non-negative `keys` in ascending order, and the place of each key among them."""
    if keys.max() >= _DENSE * len(keys):
        return np.unique(keys, return_inverse=True)
    is_present = np.zeros(keys.max() + 1, bool)
    is_present[keys] = True
    distinct, places = np.flatnonzero(is_present), np.empty(len(is_present), np.int64)
    places[distinct] = np.arange(len(distinct))
    return distinct, places[keys]


def _search(torus: Torus, levels: list[_Level], size: int, tries: int, rng: np.random.Generator) -> Lattice | None:
    taken, before, generator = np.zeros(size // 8 + 1, np.uint8), np.zeros(1, np.int64), []
    kinds, firsts = np.unique(torus._even, return_index=True)
    drawn = {kind: torus._entries(j, size, tries, rng) for kind, j in zip(kinds, firsts, strict=True)}
    for kind, level in zip(torus._even, levels, strict=True):
        bins, table = np.empty_like(level.parents), np.empty_like(level.entries)
        values = drawn[kind]
        entry = _kernels.extend(before[level.parents], level.entries, level.which, size, values, taken, table, bins)
        if entry < 0:
            return None
        generator.append(entry)
        before = bins
    return Lattice(torus, size, np.array(generator))
