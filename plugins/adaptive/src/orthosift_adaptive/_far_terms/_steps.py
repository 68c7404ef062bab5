"""Anchored detection, for when growth stalls because the large terms lie far from the origin and from each other.

The steps draw the same points whatever the budget, so a journal serves them again, unless one runs out of its share.
The attempt ends at the first step that explains its samples no better than growth did: f is then not sparse.
If the first step meets noise, the attempt starts again with steps that allow for it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats, Ints, Rows, Rule, Sample, Step, Task, Values
from orthosift_kernels import ProductOperator
from orthosift_method_sparse import Sparse

from ._noise import significant, strong_anchor

_REACH = 256  # the highest degree sought without a search space; a sparse step's samples grow with its logarithm
_DEPTH = 1e-6  # of the stalled error: terms are sought this far down, since a large one can be small at an anchor
_SHALLOW = 1e-3  # the same beside a smooth part, whose own tail would crowd out the far terms
_NOTHING_FOUND = 0.8  # an error above this shows no smooth part
_AXES_SHARE = 0.3  # of the allowance, for the steps of one input
_LEEWAY = 1.5  # times its even share that a step of one input may take
_MERGE_LEEWAY = 1.1  # the same for a merge: the last ones need the most
_LEAST_NODES, _MOST_AXIS_NODES = 40, 600  # fewer cannot show that a step has found everything; more than any needs
_MOST_NODES = 8000  # of a merge: enough for about 2,000 terms. Where f is not sparse, time grows with their square
_FULL = 0.5  # of an axis's candidates, or of the most nodes: more terms and still a residual show an endless series
_BETTER = 0.4  # of the stalled error: a step whose residual is above this has failed
_EXACT = 1e-4  # of the stalled error: a residual under this is what the depth leaves
_NOISY = 2.0  # times the tolerance: a first step that leaves this much has met noise
_RESOLVED = 0.5  # of the noise: a step then ends once it would find a coefficient of this size
_LEAST_TOP = 16  # the anchors suit the indices up to this, and up to the largest found so far


class Futile(Exception):
    """The attempt cannot succeed."""


class _Noise(Exception):
    """The attempt should start again, and allow for noise of this RMS `level` in each output."""

    def __init__(self, level: Floats) -> None:
        self.level = level


@dataclass
class _Rationed:
    """The sparse method with a share of the allowance for each step.

    `error` is the stalled one, over each output's `spread`.
    """

    model: Callable[[Floats], Values]
    basis: osf.Basis
    allowance: float
    error: float
    spread: Floats
    rtol: float
    priority: float = 0
    accepts_gaps: bool = True

    def __post_init__(self) -> None:
        self._axes, self._merges = self.basis.dimension, self.basis.dimension - 1
        self._stalled, self._is_first = self.error * self.spread, True
        self._noise: Floats | None = None
        self.top = _LEAST_TOP

    def suits(self, basis: osf.Basis) -> bool:
        return True

    def plan(self, step: Step) -> Rule:
        return _Reviewed(step, self._sparse(step).plan(step), self._review)

    def f(self, x: Floats) -> Values:
        if self._noise is not None:
            raise _Noise(self._noise)
        self.allowance -= len(x)
        return self.model(x)

    def _sparse(self, step: Step) -> Sparse:
        if step.basis.dimension == 1 and not step.final:
            share = min(_LEEWAY * _AXES_SHARE * self.allowance / self._axes, _MOST_AXIS_NODES)
            self._axes = max(1, self._axes - 1)
        else:
            share = min(_MERGE_LEEWAY * self.allowance / max(1, self._merges), self.allowance, _MOST_NODES)
            self._merges -= 1
        if share < _LEAST_NODES * step.anchors:
            raise Futile
        return Sparse(rtol=self.rtol, max_nodes=int(share / step.anchors))

    def _review(self, step: Step, nodes: Floats, values: Values, coefficients: Values) -> Values:
        residual = _checked_residual(step, nodes, values, coefficients, np.tile(self._stalled, step.anchors))
        if self._is_first and step.anchors == 1:
            floor = self.rtol * np.maximum(_deviations(values), self._stalled)
            if (residual > _NOISY * floor).any():
                self._noise = np.where(self._stalled > 0, np.maximum(residual, floor), 1)
                used = step.candidates[coefficients.any(axis=0)]
                clear = significant(step.basis, used, nodes, values / self._noise[:, None], len(step.candidates))
                self.top = int(np.abs(used[clear]).max(initial=self.top))
        self._is_first = False
        return coefficients


@dataclass(kw_only=True)
class _AboveNoise(_Rationed):
    """The same for a noisy f, in units of the `noise`: at strong anchors, and only as deep as the noise allows."""

    noise: Floats
    rng: np.random.Generator
    worked: Floats | None

    def plan(self, step: Step) -> Rule:
        # A step with several anchors is a second try, as when f fails near the bounds. Its random ones stay.
        self._is_fixed = ~np.isin(self.basis.names, step.basis.names) & (step.anchors == 1)
        self._anchor = strong_anchor(self.basis, self.top, self.rng, self.worked)
        return _Reviewed(step, self._sparse(step).plan(replace(step, threshold=_RESOLVED)), self._review)

    def f(self, x: Floats) -> Values:
        return np.asarray(super().f(np.where(self._is_fixed, self._anchor, x)) / self.noise)

    def _review(self, step: Step, nodes: Floats, values: Values, coefficients: Values) -> Values:
        used = np.flatnonzero(coefficients.any(axis=0))
        stalled = np.maximum(np.tile(self._stalled / self.noise, step.anchors), self.error * _deviations(values))
        _checked_residual(step, nodes, values, coefficients, stalled)
        kept = used[significant(step.basis, step.candidates[used], nodes, values, len(step.candidates))]
        self.top = int(np.abs(step.candidates[kept]).max(initial=self.top))
        return np.where(np.isin(np.arange(len(step.candidates)), kept), coefficients, 0)


@dataclass(frozen=True)
class _Reviewed:
    """A rule whose coefficients pass through a `review`, which also gets the step, its nodes and f's values."""

    step: Step
    rule: Rule
    review: Callable[[Step, Floats, Values, Values], Values]

    def solve(self, sample: Sample) -> Values:
        batches: list[tuple[Floats, Values]] = []

        def noted(nodes: Floats) -> Values:
            batches.append((nodes.copy(), sample(nodes)))
            return batches[-1][1].copy()

        coefficients = self.rule.solve(noted)
        nodes, values = np.concatenate([x for x, _ in batches]), np.hstack([y for _, y in batches])
        return self.review(self.step, nodes, values, coefficients)


def _checked_residual(step: Step, nodes: Floats, values: Values, coefficients: Values, stalled: Floats) -> Floats:
    """Return about each projection's RMS error, and end the attempt if that is large beside the `stalled` one."""
    used = coefficients.any(axis=0)
    fitted = ProductOperator(step.basis, step.candidates[used], nodes).apply(coefficients[:, used])
    misfit = np.nan_to_num(np.abs(values - fitted) / np.where(stalled > 0, stalled, np.inf)[:, None])
    errors = np.sqrt(np.mean(misfit**2, axis=1))
    # The square of the freedom also allows for the terms having been chosen on these nodes.
    freedom = max(1 - used.sum() / len(nodes), 1 / len(nodes))
    room = max(len(step.candidates), _REACH) if step.basis.dimension == 1 else _MOST_NODES
    is_endless = used.sum() > _FULL * room
    if errors.max() > (_EXACT if is_endless else _BETTER * freedom):
        raise Futile
    return np.asarray(errors * stalled / freedom)


def _deviations(values: Values) -> Floats:
    return np.array([np.std(known) if len(known := row[np.isfinite(row)]) else 0 for row in values])


def detect_terms(
    f: Callable[[Floats], Values], task: Task, allowance: float, error: float, rows: Rows, has_failures: bool
) -> Ints:
    """Return the indices that anchored steps find from `allowance` samples; none if they cannot beat the `error`."""
    spread, worked = rows.spread, rows.x if has_failures else None
    depth = _DEPTH if error > _NOTHING_FOUND else _SHALLOW
    basis, rtol = task.basis, depth * 10.0 ** round(math.log10(error))  # rounded, so that a later study gets the same
    steps = _Rationed(f, basis, allowance, error, spread, rtol)
    try:
        return _attempt(steps, task, task.seed)
    except _Noise as noise:
        rng = task.rng()
        again = _AboveNoise(f, basis, steps.allowance, error, spread, rtol, noise=noise.level, rng=rng, worked=worked)
        again.top = steps.top
    return _attempt(again, task, int(rng.integers(2**63)))


def _attempt(steps: _Rationed, task: Task, seed: int) -> Ints:
    space, sparsity = task.space or osf.FullGrid(_REACH), math.ceil(steps.allowance)
    try:
        found = osf.detect(
            steps.f, task.basis, space, sparsity, iterations=1, method=steps, rng=seed, on_nonfinite="drop"
        )
    except (Futile, osf.LimitError):
        return np.empty((0, task.basis.dimension), np.int64)
    return found.indices
