"""The paper's MR1L and cMR1L: a few small lattices, and least squares."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from orthosift import Basis, LimitError
from orthosift.plugin import Floats, Rule, Sample, Step, Values, positive_number, whole_number
from orthosift_method_lattice import ExactRule, Images, Lattice, PairedBins, Peeled, RealBins, Torus

from ._planning import LEAST_NODES, Bins, plan_lattices

_GAIN = 0.03  # of the residual's square, in the solver's last sweep: what it leaves is then well below the aliasing
_FINAL_GAIN = 3e-4  # the same for the coefficients that the user gets
_ALIASING = 0.01  # of the squared error: the last step adds nodes until aliasing in the kept terms is this small
_MOST_GROWTH = 10  # but it takes at most this many times the nodes that resolve the candidates
_NOISE = 1e-12  # of the data: a residual below this is f's rounding, and not worth more nodes
_BYTES_AN_IMAGE = 8  # for each lattice: its bin, and the solver's copy of it
_BYTES_A_VALUE = 64  # a complex bin, and the solver's vectors


@dataclass(frozen=True)
class MultiLattice:
    """Several random rank-1 lattices, at about three nodes a candidate.

    Peeling gives a first solution, which is exact if f lies within the candidates. Least squares then spreads the
    aliasing of whatever lies outside over all nodes.

    Parameters
    ----------
    oversampling
        The least number of nodes a candidate, unless one lattice with fewer is exact on a box around them.
    iterations
        The most sweeps of the solver.
    """

    oversampling: float = 2.4
    iterations: int = 60
    priority = 30

    def __post_init__(self) -> None:
        positive_number("oversampling", self.oversampling)
        object.__setattr__(self, "iterations", whole_number("iterations", self.iterations, 0))

    def suits(self, basis: Basis) -> bool:
        return Torus.suits(basis)

    def plan(self, step: Step) -> Rule:
        torus, count = Torus(step.basis, step.rng), len(step.candidates)
        if (box := torus.box_lattice(step.candidates, self.oversampling * count)) is None:
            is_paired = PairedBins.suits(step, torus)
            bins = PairedBins(step, torus) if is_paired else RealBins(step, Images(torus, step.candidates))
            require = partial(_require, step, bins)
            require(count, 1)
            return _Rule(step, bins, plan_lattices(bins, self.oversampling * count, step.rng, require), self.iterations)
        bins = RealBins(step, Images(torus, step.candidates))
        _require(step, bins, box.count, 1)
        if not step.final:
            return ExactRule(bins.images, box)
        bins.add(box)
        return _Rule(step, bins, [bins.peel(0, np.arange(count))[0]], self.iterations)


def _require(step: Step, bins: Bins, nodes: float, lattices: int) -> None:
    values, images = (
        (nodes + len(step.candidates)) * step.anchors * step.outputs,
        bins.nodes_a_bin * bins.images.counts.sum(),
    )
    step.require(nodes=nodes, memory=_BYTES_AN_IMAGE * lattices * images + _BYTES_A_VALUE * values)


@dataclass(frozen=True)
class _Rule:
    step: Step
    bins: Bins
    rounds: list[Peeled]
    iterations: int

    def solve(self, sample: Sample) -> Values:
        bins, fit = self.bins, partial(self.bins.solve, self.rounds, sweeps=self.iterations)
        bins.measure(sample)
        solution, misfits = fit(None, gain=_GAIN, rough=not self.step.final)
        if self.step.final:
            for lattice in self._further_lattices(solution, misfits):
                bins.add(lattice)
            bins.measure(sample)
            solution, _ = fit(solution, gain=_FINAL_GAIN)
        return bins.coefficients(solution)

    def _further_lattices(self, solution: Floats, misfits: Floats) -> list[Lattice]:
        """Return lattices enough to make aliasing a small part of the error of the terms that will be kept."""
        step, torus, lattices = self.step, self.bins.images.torus, self.bins.lattices
        nodes, candidates = sum(lattice.count for lattice in lattices), len(step.candidates)
        scale = np.maximum(np.abs(solution).max(axis=1), misfits) + np.finfo(float).tiny
        # The mean square of f outside the candidates. Each coefficient carries it, divided by the spare nodes.
        outside = (misfits / scale) ** 2 / max(nodes - candidates, 1)
        squares = np.sort((solution / scale[:, None]) ** 2, axis=1)
        kept = min(candidates, step.sparsity or candidates)
        noisy = outside > _NOISE**2 * squares.sum(axis=1)
        if not noisy.any():
            return []
        share = (outside[noisy] / (outside + squares[:, : candidates - kept].sum(axis=1))[noisy]).max()
        missing = min(candidates + kept * share / _ALIASING, _MOST_GROWTH * nodes) - nodes
        if missing < nodes / 10:
            return []
        more = [torus.lattice(max(missing / 2, LEAST_NODES), step.rng, unlike=lattices)]
        more.append(torus.lattice(max(missing / 2, LEAST_NODES), step.rng, unlike=lattices + more))
        try:
            _require(step, self.bins, nodes + sum(each.count for each in more), len(lattices) + 2)
        except LimitError:
            return []
        return more
