"""The goal: a first design, then steps in the whole space and in a trust region by turns (Diouane and others 2023)."""

from __future__ import annotations

import math
from dataclasses import dataclass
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
from ._result import Optimum
from ._space import Scenarios, Space

_LEAST_RUNS = 10  # good ones before the first fit
_TURN = 3  # one step in this many is global at the least
_CLOSING = 0.75  # of the budget. From here on, only a search that has settled takes global steps
_WORTH = 1e-3, 1e-7  # of the objective's usual size: the least promise of a local step, at first and when closing
_GLOBAL_GAIN = 1e-2  # of that size. Smaller gains are left to the local steps
_SUSPECT = 0.02  # of the fitted runs' spread: with this much apparent noise, one run is repeated to find out
_SCENARIOS = 64, 256  # for means, and for quantiles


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
        missing = size - len(np.unique(runs.good.x, axis=0)) - len(state.pending)
        if missing <= 0 and len(runs.good):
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
    """One proposal. Its notes hold the local model's last promise, the best design at that time, and the turn."""

    evidence: Evidence
    rng: np.random.Generator

    def proposal(self) -> Proposal | None:
        evidence, state = self.evidence, self.evidence.state
        centre, scores = self._best
        state.announce(self._standing(scores))
        spent = 1 - state.left / (state.budget or np.inf)
        worth = np.interp(spent, [0, _CLOSING], np.log(_WORTH))
        turn, promise = len(state.runs) + len(state.pending), np.inf
        if (last := state.noted("settled")) and np.array_equal(last[-1][1:], centre):
            promise = last[-1][0]
        x, models, notes = state.pending, dict[str, Model](), dict[str, ArrayLike]()
        for slot in range(int(min(state.workers, state.left))):
            is_local = (promise >= worth or state.left == 1) and (spent > _CLOSING or (turn + slot) % _TURN > 0)
            for name in ("local", "global") if is_local else ("global",):
                model = models[name] = self._local if name == "local" else self._global
                taken = np.concatenate([evidence.runs.x, x])
                gain = _GLOBAL_GAIN if name == "global" and evidence.is_exact else 0
                found = next_point(model.believing(x) if len(x) else model, gain, taken, self.rng)
                if name == "local" and evidence.is_exact and (scores[1:] <= 0).all():
                    promise = -np.inf if found is None else found[1]
                    if promise < worth and state.left > 1:
                        if len(x) == len(state.pending):
                            notes["settled"] = np.append(promise, centre)
                        continue
                if found is not None:
                    x = np.vstack([x, found[0]])
                    notes["kind"] = name
                    break
        x = x[len(state.pending) :]
        if not len(x):
            return Proposal([]) if len(state.pending) else None
        if not evidence.has_repeats and not state.noted("repeat") and any(map(_seems_noisy, models.values())):
            is_good = ~evidence.runs.failed
            x[-1] = evidence.runs.x[is_good][evidence.space.distances(evidence.designs[is_good], centre).argmin()]
            notes["repeat"] = True
        for model in models.values():
            notes |= model.surrogate.notes(x)
        return Proposal(x, notes, ahead=len(x) // 4)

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
            return Model.around(self.evidence, self._best[0], 0, self._scenarios)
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
