"""The goal: a first design, then steps in the whole space and in a trust region by turns (Diouane and others 2023)."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from orthosift.plugin import Floats, Task
from orthosift_kernels import one_blas_thread
from orthosift_study import Proposal, State
from orthosift_surrogate import Setting

from ._acquisition import next_point
from ._answer import answer
from ._criteria import Constraint, Criteria, best_row, positions
from ._evidence import Evidence
from ._model import Model
from ._region import Region
from ._result import Optimum
from ._space import Scenarios, Space

_LEAST_RUNS = 10  # good ones before the first fit
_TURN = 3  # one step in this many is global at the least
_CLOSING = 0.75  # of the budget. From here on, only a search that has settled takes global steps
_WORTH = 1e-3, 1e-7  # of the objective's usual size: the least promise of a local step, at first and when closing
_GLOBAL_GAIN = 1e-2  # of that size. Smaller gains are left to the local steps
_SUSPECT = 0.02  # of the fitted runs' spread: with this much apparent noise, one run is repeated to find out
_SCENARIOS = 64, 128  # for means, and for quantiles


@dataclass(frozen=True)
class Minimize:
    """The values of the inputs `chosen` that give the best `objective` within the `constraints`."""

    objective: str | int
    maximize: bool
    constraints: tuple[Constraint, ...]
    chosen: tuple[int, ...]

    def propose(self, state: State) -> Proposal | None:
        space = Space(state.problem, list(self.chosen))
        evidence = self._evidence(state, space) if len(state.runs.good) else None
        if len(x := self._first_points(state, space)):
            return Proposal(x)
        if evidence is None:
            return Proposal([]) if len(state.pending) else None
        with one_blas_thread():
            return _Step(evidence, state.rng()).proposal()

    def conclude(self, state: State) -> Optimum:
        with one_blas_thread():
            return answer(self._evidence(state, Space(state.problem, list(self.chosen))))

    def _evidence(self, state: State, space: Space) -> Evidence:
        return Evidence.of(state, space, Criteria.of(self.objective, self.maximize, self.constraints, state.runs))

    def _first_points(self, state: State, space: Space) -> Floats:
        """Return what is missing of a design that fills the space. Old runs count towards it."""
        runs, basis = state.runs, state.problem.basis
        size = max(_LEAST_RUNS, min(2 * basis.dimension + 2, (state.budget or 0) // 3))
        distinct = len(np.unique(runs.good.x, axis=0))
        missing = size - distinct - len(state.pending)
        if missing <= 0 and distinct >= _LEAST_RUNS:
            return np.empty((0, basis.dimension))
        if not state.notes:
            Setting.of(state.problem, Task(basis, state.budget or size), state.announce)  # refuses unsuited learners
        outputs = [self.objective, *(each.output for each in self.constraints)]
        for output in outputs if runs.names else ():
            positions(output, runs.names, len(runs.names or ()))
        if not state.notes and not runs.names and not len(runs) and outputs != [0]:
            missing = 1  # only a run can show whether f has these outputs
        count = state.workers * math.ceil(max(missing, 1) / state.workers)
        taken = {point.tobytes() for point in np.concatenate([runs.x, state.pending])}
        points = {point.tobytes(): point for point in space.spread(8 * (len(taken) + count), state.design_seed)}
        return np.array([point for key, point in points.items() if key not in taken][:count])


@dataclass
class _Step:
    """The making of one proposal."""

    evidence: Evidence
    rng: np.random.Generator
    fitted: dict[str, Model] = field(default_factory=dict)

    def proposal(self) -> Proposal | None:
        evidence, state = self.evidence, self.evidence.state
        state.announce(self._standing(self._best[1]))
        spent = 1 - state.left / (state.budget or np.inf)
        worth = np.interp(spent, [0, _CLOSING], np.log(_WORTH))
        can_settle = evidence.is_exact and (self._best[1][1:] <= 0).all()
        count, made = int(min(state.workers, state.left)), len(state.runs) + len(state.pending)
        turns = sum(spent > _CLOSING or (made + slot) % _TURN > 0 for slot in range(count))
        region, x = self._region, state.pending
        for _ in range(turns if region.promise >= worth else 0):
            point, promise = self._next(self._local, 0, x)
            if can_settle and not len(x):
                region = replace(region, promise=promise)
            if not len(point) or (can_settle and promise < worth):
                break
            x = np.vstack([x, point])
        notes: dict[str, ArrayLike] = {"region": region.note(evidence)}
        for _ in range(len(state.pending) + count - len(x)):
            x = np.vstack([x, self._next(self._global, _GLOBAL_GAIN * evidence.is_exact, x)[0]])
        if not len(x := x[len(state.pending) :]):
            return Proposal(x) if len(state.pending) else None
        if not evidence.has_repeats and not state.noted("repeat") and any(map(_seems_noisy, self.fitted.values())):
            is_good = ~evidence.runs.failed
            nearest = evidence.space.distances(evidence.designs[is_good], region.centre).argmin()
            x[-1], notes["repeat"] = evidence.runs.x[is_good][nearest], True
        for model in self.fitted.values():
            notes |= model.surrogate.notes(x[model.covers(x)])
        return Proposal(x, notes, ahead=len(x) // 4)

    def _next(self, model: Model, least_gain: float, pending: Floats) -> tuple[Floats, float]:
        self.fitted[model.name] = model
        taken = np.concatenate([self.evidence.runs.x, pending])
        return next_point(model.believing(pending), least_gain, taken, self.rng)

    @cached_property
    def _region(self) -> Region:
        return Region.of(self.evidence, self._best[0])

    @cached_property
    def _best(self) -> tuple[Floats, Floats]:
        evidence = self.evidence
        if not evidence.is_exact:
            return self._global.best
        scores = evidence.criteria.scores(evidence.runs.good.y)
        row = best_row(scores, evidence.scales)
        return evidence.designs[~evidence.runs.failed][row], scores[row]

    @cached_property
    def _global(self) -> Model:
        return Model.everywhere(self.evidence, self._scenarios)

    @cached_property
    def _local(self) -> Model:
        if self.evidence.is_exact:
            return Model.around(self.evidence, self._region, 0, self._scenarios)
        return self._global.narrowed()

    @cached_property
    def _scenarios(self) -> Scenarios:
        probability = self.evidence.probability
        return self.evidence.space.scenarios(_SCENARIOS[probability > 0.5], probability, self.rng)

    def _standing(self, scores: Floats) -> str:
        if (scores[1:] > 0).any():
            return "nothing feasible yet"
        return f"best {self.evidence.criteria.signs[0] * scores[0]:.6g}"


def _seems_noisy(model: Model) -> bool:
    rows = model.surrogate.rows
    return bool((rows.relative(model.surrogate.noise(rows.x[:1])[0]) > _SUSPECT).any())
