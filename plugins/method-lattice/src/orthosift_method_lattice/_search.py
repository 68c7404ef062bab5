"""The search, component by component, for one lattice that sends every image to a bin of its own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Ints

from . import _kernels
from ._images import Images
from ._lattice import Lattice, Torus

_BISECTIONS = 3  # after doubling has bracketed the size: leaves it within 9% of the smallest that succeeds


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

    def attempt(nodes: float) -> Lattice | None:
        require(nodes)
        found = torus.box_lattice(images._indices, nodes) or _search(torus, levels, torus._size(nodes), tries, rng)
        if found is None and nodes > len(frequencies) ** 2:  # so large a size fails only by resonance with its factors
            return _search(torus, levels, torus._size(nodes, prime=True), tries, rng)
        return found

    # Going up, not down from |K|^2: a failure is cheap, and a hopeless step is refused before anything large exists.
    high = float(least)
    while (best := attempt(high)) is None:
        high *= 2
    low = high / 2
    for _ in range(_BISECTIONS if high > least else 0):
        middle = math.sqrt(low * high)
        if (found := attempt(middle)) is None:
            low = middle
        else:
            best, high = found, middle
    return best


def _levels(frequencies: Ints) -> list[_Level]:
    """Return the levels, each shuffled: a try then meets its first collision sooner, and the outcome is the same."""
    levels, prefix, rng = [], np.zeros(len(frequencies), np.int64), np.random.default_rng(0)
    for column in frequencies.T:
        entries = np.unique(column)
        keys, prefix = np.unique(prefix * len(entries) + np.searchsorted(entries, column), return_inverse=True)
        places = rng.permutation(len(keys))
        keys[places], prefix = keys.copy(), places[prefix]
        levels.append(_Level(keys // len(entries), entries.astype(np.int64), keys % len(entries)))
    return levels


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
