"""A pass of the algorithm that needs no search space, and learns from the passes before it.

One number, the breadth, sets a pass's effort. An input's reach doubles until its own step explains f along it. A merge
takes, as candidates, the pairs whose two parts have the largest product of sizes: a hyperbolic cross whose weights
come from f. So the breadth goes to high degrees, to many terms or to far ones, whichever f has.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._arrays import Floats, Ints
from .._basis.index_sets import locate
from .._basis.spaces import FullGrid, SearchSpace
from .candidates import Group, axes, paired, product
from .incremental import Stages
from .step import Detected, Detector

_CANDIDATES_A_TERM = 4  # a step keeps this part of the breadth, so that the next can pair each with several others
_AXIS_NODES = 2  # times the breadth: an input's reach doubles only while its step is cheaper than a merge
_AXES_SHARE = 0.25  # of the squared error aimed at: what may lie beyond the reach of all inputs together
_NOISE_ECHO = (
    3  # times the noise's variance: a misfit, or a coefficient times the nodes, of this size may be noise alone
)
_BISECTIONS = 30  # of the least product of sizes: enough to tell any two apart that matter


class Growth:
    """Runs passes of growing breadth. A given `space` takes the place of the one that is learnt."""

    def __init__(self, detector: Detector, stages: Stages, space: SearchSpace | None) -> None:
        self._detector, self._stages, self._space = detector, stages, space
        self._basis = detector.sampler.basis
        self._reach = np.ones(self._basis.dimension, np.int64)
        self._known = Group((), np.empty((0, self._basis.dimension), np.int32), np.empty(0))

    def run(self, breadth: int, aim: Floats, noise: Floats) -> Detected:
        """Return the last step of a pass. `aim` is the RMS error that each output may have, and `noise` its noise."""
        given, kept = self._detector, breadth // _CANDIDATES_A_TERM
        self._breadth, self._aim, self._noise = breadth, aim, float(((noise / aim) ** 2).sum())
        # All candidates that fall under this threshold together stay within the aim.
        threshold = max(float(aim.min()) / math.sqrt(breadth), given.threshold or 0)
        local = min(kept, given.local_sparsity or kept)
        detector = replace(given, sparsity=kept, local_sparsity=local, threshold=threshold)
        run = partial(self._run, detector)
        if self._space is None:
            found = self._axes(replace(detector, probes=True))
        else:
            found = run(axes(self._space, self._basis, given.sampler.limits))
        last = self._stages.merge_all(found, self._candidates, run)
        self._known = last.group
        return last

    def _run(self, detector: Detector, stage: Sequence[Group]) -> list[Detected]:
        return [self._weighed(detected) for detected in self._stages.run(detector, stage)]

    def _axes(self, detector: Detector) -> list[Detected]:
        """Detect along each input, with twice the reach for as long as much of f lies beyond it."""
        found: dict[int, Detected] = {}
        allowed = _AXES_SHARE / self._basis.dimension + _NOISE_ECHO * self._noise
        self._reach = np.maximum(self._reach, math.isqrt(self._breadth) // 2)  # in case noise hides what lies beyond
        waiting = list(range(self._basis.dimension))
        while waiting:
            lines = axes(FullGrid(self._reach), self._basis, detector.sampler.limits)
            found |= zip(waiting, self._run(detector, [lines[j] for j in waiting]), strict=True)
            waiting = [j for j in waiting if self._needs_reach(j, found[j], allowed)]
            self._reach[waiting] *= 2
        return [found[j] for j in sorted(found)]

    def _needs_reach(self, j: int, detected: Detected, allowed: float) -> bool:
        low, high = self._basis.factors[j].index_range
        anchors = self._detector.iterations if self._basis.dimension > 1 else 1
        if self._reach[j] >= max(-low, high) or detected.record.samples > _AXIS_NODES * self._breadth * anchors:
            return False
        return bool(((detected.misfit / self._aim) ** 2).sum() > allowed)

    def _weighed(self, detected: Detected) -> Detected:
        """Give the kept indices their energies. Before the last step, add the parts of the terms found earlier."""
        group = detected.group
        energies = ((detected.kept_sizes / self._aim) ** 2).sum(axis=1)
        if len(group.inputs) == self._basis.dimension:
            return replace(detected, group=replace(group, energies=energies))
        if detected.blind:  # it passes the constant on
            energies = np.zeros(1)
        least = 1 / self._breadth + _NOISE_ECHO * self._noise / detected.nodes
        matters = energies >= min(least, energies.max() / 2)
        known, known_energies = self._projected(group.inputs)
        indices, where = _united(group.indices[matters], known)
        energies = np.pad(energies[matters], (0, len(indices) - matters.sum()))
        energies[where] = np.maximum(energies[where], known_energies)
        if self._detector.sampler.is_real:  # equal to the last bit, so that no cut parts a pair
            partners = self._basis.select(group.inputs).partners(indices)
            energies = np.maximum(energies, np.where(partners >= 0, energies[partners], 0))
        return replace(detected, group=Group(group.inputs, indices, energies))

    def _projected(self, inputs: tuple[int, ...]) -> tuple[Ints, Floats]:
        """Return the distinct parts, in some inputs, of the terms found earlier, and the energy of each."""
        parts = self._known.indices[:, inputs]
        distinct, which = np.unique(locate(parts, parts), return_inverse=True)
        return parts[distinct], np.bincount(which, self._known.energies, len(distinct)).astype(float)

    def _candidates(self, u: Group, v: Group) -> Group:
        limits = self._detector.sampler.limits
        if self._space is not None:
            return product(self._space, self._basis.dimension, u, v, limits)
        pairs = paired(u, v, [_likeliest(u.energies, v.energies, self._breadth)], limits)
        return Group(pairs.inputs, _united(pairs.indices, self._projected(pairs.inputs)[0])[0])


def _united(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    """Return the rows of `first` and then the others of `second`, and the place of each row of `second` among them."""
    where = locate(second, first)
    is_new = where < 0
    where[is_new] = len(first) + np.arange(is_new.sum())
    return np.concatenate([first, second[is_new]]), where


def _likeliest(left: Floats, right: Floats, count: int) -> tuple[Ints, Ints]:
    """Return the rows of `right` by falling energy, and how many go with each of `left`: the `count` best pairs."""
    left_costs, right_costs = (-np.log(np.maximum(each, np.finfo(float).tiny)) for each in (left, right))
    by_cost = np.argsort(right_costs, kind="stable")
    right_costs = right_costs[by_cost]
    low, high = left_costs.min() + right_costs[0], left_costs.max() + right_costs[-1] + 1
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_enough = np.searchsorted(right_costs, middle - left_costs).sum() >= count
        low, high = (low, middle) if is_enough else (middle, high)
    return by_cost, np.searchsorted(right_costs, high - left_costs)
