"""The paper's R1L: one lattice, one FFT."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from orthosift import Basis
from orthosift.plugin import Rule, Sample, Step, Values, whole_number

from ._images import Images
from ._lattice import Lattice, Torus
from ._search import reconstructing_lattice

_BYTES_A_VALUE = 48  # a complex value, its transform, and the transform's work space


@dataclass(frozen=True)
class SingleLattice:
    """One rank-1 lattice that is exact on all candidates: the most samples, and the least noise in each coefficient.

    Parameters
    ----------
    tries
        Random values tried for each entry of the generating vector. More give smaller lattices, for a longer search.
    """

    tries: int = 400
    priority = 20

    def __post_init__(self) -> None:
        object.__setattr__(self, "tries", whole_number("tries", self.tries))

    def suits(self, basis: Basis) -> bool:
        return Torus.suits(basis)

    def plan(self, step: Step) -> Rule:
        images = Images(Torus(step.basis, step.rng), step.candidates)
        for_search = images.counts.sum() * 64 * (step.basis.dimension + 1)

        def require(nodes: float) -> None:
            step.require(nodes=nodes, memory=for_search + nodes * _BYTES_A_VALUE * step.anchors * step.outputs)

        require(images.counts.sum())
        # Trisection may halve the size that doubling found.
        lattice = reconstructing_lattice(images, self.tries, step.rng, lambda nodes: require(nodes / 2))
        require(lattice.count)
        return ExactRule(images, lattice)


@dataclass(frozen=True)
class ExactRule:
    """The rule for a lattice that sends each of the images to a bin of its own."""

    images: Images
    lattice: Lattice

    def solve(self, sample: Sample) -> Values:
        images, lattice = self.images, self.lattice
        codes = images._codes(lattice).astype(np.int64)
        bins = lattice._some_bins(sample, codes >> 1) * (1 - 2 * (codes & 1))
        # Every image has a bin to itself, so the columns are orthonormal and the adjoint solves.
        sums = np.add.reduceat(bins, images._starts[:-1], axis=1)
        return np.asarray(sums * (images.phases.conj() / np.sqrt(images.counts) / math.sqrt(lattice.count)))
