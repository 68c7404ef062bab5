"""The paper's MR1L and cMR1L: a few small lattices, and least squares."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from orthosift import Basis, LimitError
from orthosift.plugin import Floats, Rule, Sample, Step, Values, positive_number, whole_number
from orthosift_method_lattice import Images, Lattice, LatticeOperator, Peeled, RealBins, Torus

from ._planning import plan_lattices

_GAIN = 0.01  # of the residual's square, in the solver's last sweep: what it leaves is then well below the aliasing
_FINAL_GAIN = 1e-4  # the same for the coefficients that the user gets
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
        images = Images(Torus(step.basis, step.rng), step.candidates)
        operator, rounds = plan_lattices(images, self.oversampling, step.rng, partial(_require, step, images))
        return _Rule(step, operator, rounds, self.iterations)


def _require(step: Step, images: Images, nodes: float, lattices: int) -> None:
    values = (nodes + len(step.candidates)) * step.anchors * step.outputs
    step.require(nodes=nodes, memory=_BYTES_AN_IMAGE * lattices * images.counts.sum() + _BYTES_A_VALUE * values)


@dataclass(frozen=True)
class _Rule:
    step: Step
    operator: LatticeOperator
    rounds: list[Peeled]
    iterations: int

    def solve(self, sample: Sample) -> Values:
        bins = RealBins(self.step, self.operator.images)
        data = bins.measure(self.operator.lattices, sample)
        solution, misfits = self._fit(data, self.rounds, _GAIN)
        if self.step.final:
            more = self._further_lattices(solution, misfits)
            for lattice in more:
                self.operator.add(lattice)
            data = bins.measure(more, sample) if more else data
            has_turned_complex = len(data) > len(solution)
            solution, _ = self._fit(data, self.rounds if has_turned_complex else solution, _FINAL_GAIN)
        return bins.coefficients(solution)

    def _fit(self, data: Floats, start: Floats | list[Peeled], gain: float) -> tuple[Floats, Floats]:
        return self.operator.real.solve(data, start, sweeps=self.iterations, gain=gain)

    def _further_lattices(self, solution: Floats, misfits: Floats) -> list[Lattice]:
        """Return lattices enough to make aliasing a small part of the error of the terms that will be kept."""
        step, operator = self.step, self.operator
        nodes, candidates = operator.count, len(step.candidates)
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
        more = [operator.images.torus.lattice(missing / 2, step.rng, unlike=operator.lattices)]
        more.append(operator.images.torus.lattice(missing / 2, step.rng, unlike=operator.lattices + more))
        try:
            _require(step, operator.images, nodes + sum(each.count for each in more), len(operator.lattices) + 2)
        except LimitError:
            return []
        return more
