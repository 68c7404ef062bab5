"""Choosing random lattices until together they resolve every candidate."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count

import numpy as np

from orthosift.plugin import Floats, Ints
from orthosift_method_lattice import PairedBins, Peeled, RealBins

_SHARE = 0.3  # of the waiting indices that a new lattice should resolve at once; earlier lattices then resolve more
_LATTICES = 4  # share the oversampling: fewer are badly conditioned, and each more slows every iteration
_WORTHWHILE = 0.02  # a pass over the lattices that resolves less of the rest only piles error on error
_SIZES = np.geomspace(0.02, 1, 80)  # bins an image, among which a lattice's size is chosen
LEAST_NODES = 3  # with fewer, a lattice has no bin for a conjugate pair

Bins = RealBins | PairedBins


def plan_lattices(
    bins: Bins, wanted: float, rng: np.random.Generator, require: Callable[[float, int], None]
) -> list[Peeled]:
    """Add lattices of at least `wanted` nodes, and return the rounds in which they resolve all indices.

    `require(nodes, lattices)` may refuse them.
    """
    images, waiting = bins.images, np.arange(len(bins.images.counts))
    rounds: list[Peeled] = []
    stalls = total = 0
    while len(waiting) or total < wanted:
        nodes = max(wanted / _LATTICES, bins.nodes_a_bin * _resolving_size(images.counts[waiting]), LEAST_NODES)
        # Indices that small lattices cannot tell apart, such as multiples of their sizes, need a larger one.
        lattice = images.torus.lattice(nodes * 1.5 ** max(0, stalls - 1), rng, unlike=bins.lattices)
        total += lattice.count
        require(total, len(bins.lattices) + 1)
        bins.add(lattice)
        before, waiting = len(waiting), _peel(bins, waiting, rounds)
        stalls = stalls + 1 if 0 < before == len(waiting) else 0
    return rounds


def _peel(bins: Bins, waiting: Ints, rounds: list[Peeled]) -> Ints:
    """Peel with the newest lattice, then with each in turn while that pays. Return the rows that still wait."""
    lattices = len(bins.lattices)
    for turn in count():
        if turn % lattices == 0:
            before = len(waiting)
        peeled, waiting = bins.peel((turn - 1) % lattices, waiting)
        rounds += [peeled] * bool(len(peeled.rows))
        if (
            not len(waiting)
            or lattices == 1
            or ((turn + 1) % lattices == 0 and len(waiting) > (1 - _WORTHWHILE) * before)
        ):
            break
    return waiting


def _resolving_size(images: Floats) -> float:
    """Return the number of bins at which a share of the indices has an image alone, were images to fall at random."""
    many = np.bincount(np.frexp(images)[1]) if images.max(initial=1) > 1 else np.array([0, len(images)])
    counts, sizes = 2.0 ** np.arange(-1, len(many) - 1), images.sum() * _SIZES  # the counts are powers of two
    with np.errstate(invalid="ignore"):
        crowded = (-np.expm1(-images.sum() / sizes))[:, None] ** counts
    return float(sizes[np.argmax((crowded * many).sum(axis=1) <= (1 - _SHARE) * len(images))])
