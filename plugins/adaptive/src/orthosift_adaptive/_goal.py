"""The goal behind `orthosift.approximate`: space-filling batches, until the series is as good as it needs to be."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from orthosift import Expansion, ModelError, SearchSpace
from orthosift.plugin import Flags, Floats, Ints, Task, spelling
from orthosift_study import Proposal, State, failure_codes_in
from orthosift_surrogate import (
    Approximation,
    Design,
    Feasibility,
    History,
    Setting,
    has_split,
    next_size,
    repeats_differ,
    table_weights,
    untested,
    worst,
    worth_repeating,
)

from ._coverage import Coverage, positions
from ._diagnostics import row_findings
from ._far_terms import Search
from ._result import expansion_of, with_failures
from ._steering import Steering, with_steered
from ._stopping import StoppingRule

_CODE = 1e3  # times the other values: a customary code that is so large stops the study
_CAPPED = 0.1  # of the error with the sparsity: a series with less than this gains nothing from more samples
_HELPED = 0.5  # of the stalled error: terms from anchored steps that leave more have failed
_AHEAD = 0.6  # of the monitor's error: where the blend has less, the stall is that learner's alone
_MAY_BE_NOISE = 0.1  # of the spread: noise that is smaller hardly shows in a run's distribution
_STEERED_BATCH, _LEAST_BATCH = 0.065, 5  # of the budget, and points: about seven batches
_FILLING = 0.16  # of a steered batch fills the space, since the posterior may be wrong about where the error is


@dataclass(frozen=True)
class Approximate:
    """A series of at most `sparsity` terms from a search `space`, to a tolerance `rtol` if there is one.

    Its notes are "progress", the samples, rows and error at each decision; "stall", the rows, error and allowance with
    which anchored steps began, on each of their batches; "terms", what those found; and "joined", once their rows are
    to be fitted too. Batches that follow the error have "steered", those of their points that do, and "output".
    The batch that runs points again has "repeated".
    """

    rtol: float | None
    sparsity: int | None
    space: SearchSpace | None
    has_no_codes: bool
    _cache: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)  # saves time, and changes nothing

    def propose(self, state: State) -> Proposal | None:
        self._refuse_codes(state)
        rule = StoppingRule(state.budget, self.rtol, state.problem.basis.dimension)
        if (stalls := state.noted("stall")) and not state.noted("terms"):
            return self._anchored_step(state, rule, stalls[-1], {})
        coverage, setting = self._coverage(state), self._setting(state)
        size = int(np.sum(~_is_anchored(state)))
        if (outputs := state.noted("output")) and self.rtol is None:
            return _steered_batch(state, rule, coverage, Steering.of(state, int(outputs[0])), {})
        if not state.notes and (stall := self._stall(state, coverage)) is not None:
            return self._anchored_step(state, rule, stall, {})
        if not len(coverage.rows):
            return _batch(state, rule, coverage, rule.next_decision(size, math.inf), {})
        found = self._approximation(state, setting, coverage, _terms(state), thorough=self.rtol is not None)
        error = worst(found.monitor.estimate if self.rtol is None else found.blend_estimate)
        state.announce(f"error about {error:.1e}" if math.isfinite(error) else "no estimate yet")
        if self._is_done(state, rule, coverage, found):
            return Proposal([]) if len(state.pending) else None  # a run that is still open may prove the fit wrong
        if not stalls and error > _MAY_BE_NOISE and len(again := _repeats(state, found)):
            return Proposal(again, {"repeated": True}, ahead=len(state.pending) + len(again))
        notes: dict[str, Any] = {"progress": (len(state.runs), len(found.rows), error)} if math.isfinite(error) else {}
        if outputs:
            return _steered_batch(state, rule, coverage, Steering.of(state, int(outputs[0])), notes)
        if not stalls and _is_stalled(rule, found):
            return self._anchored_step(state, rule, _stall_note(found, rule.allowance(state.left)), notes)
        if rule.is_hopeless(len(found.rows), _history(state, 1).then(len(found.rows), error)):
            return None
        if not stalls and (steering := Steering.if_needed(state, found)) is not None:
            return _steered_batch(state, rule, coverage, steering, notes)
        if stalls and "terms" in state.notes[-1] and found.monitor.errors.error > _HELPED * stalls[-1][1]:
            notes["joined"] = True  # where the terms have helped, those rows would only slow the fit and add noise
        return _batch(state, rule, coverage, rule.next_decision(size, error), notes)

    def conclude(self, state: State) -> Expansion:
        self._refuse_codes(state)
        coverage, setting = self._coverage(state), self._setting(state)
        found = self._approximation(state, setting, coverage, self._final_terms(state, coverage), thorough=True)
        remedy = "Give a budget to go on regardless" if state.budget is None else "Raise the budget"
        e = expansion_of(found, len(state.runs), _history(state, 0), remedy)
        e = with_failures(e, state.runs)
        if len(coverage.foreign) or 2 * len(state.runs.good) < len(state.runs):
            x, problem = np.unique(found.rows.x[found.rows.independent], axis=0), state.problem
            of_rows = row_findings(x, problem.basis, problem.copula, found.outcome.series, self.space)
            e = replace(e, findings=(*e.findings, *of_rows))
        e = replace(e, output_names=state.runs.names)
        return e.output(0) if state.runs.is_flat else e

    def _refuse_codes(self, state: State) -> None:
        runs = state.runs.good
        if self.has_no_codes or state.problem.failure_codes is not None or not len(runs):
            return
        if (is_code := failure_codes_in(runs.y, _CODE)).any():
            code, rows = runs.y[is_code][0].real, is_code.any(axis=1)
            raise ModelError(
                f"f returned {code:.10g} at {rows.sum()} of {len(runs)} points, first at "
                f"{state.problem.basis.describe(runs.x[rows.argmax()])}, which looks like a failure code. If so, "
                f"pass {spelling().option('failure_codes', [float(code)])} to go on without such points. If it is a "
                f"true value, pass {spelling().option('failure_codes', [])}."
            )

    def _coverage(self, state: State) -> Coverage:
        if "design" not in self._cache:
            rng = np.random.default_rng(state.design_seed)
            self._cache["design"] = Design(state.problem.basis, rng, state.problem.copula)
        state = replace(state, runs=state.runs[~_is_steered(state)])
        return Coverage(state, self._cache["design"], _is_anchored(state))

    def _setting(self, state: State) -> Setting:
        basis, size = state.problem.basis, state.budget or next_size(state.problem.basis.dimension)
        task = Task(basis, size, space=self.space, sparsity=self.sparsity, seed=state.seed)
        return replace(Setting.of(state.problem, task, state.announce), rtol=self.rtol).within(_feasibility(state).gate)

    def _approximation(
        self, state: State, setting: Setting, coverage: Coverage, terms: Ints | None, thorough: bool
    ) -> Approximation:
        steered = state.runs[_is_steered(state)].good
        more = steered.rows(np.ones(len(steered)))
        rows = with_steered(coverage.rows, more)
        setting = replace(setting, runs=None if coverage.replicates is None else coverage.replicates + more)
        if terms is None or not len(terms) or state.noted("joined"):
            rows += coverage.anchored
        else:
            rows = rows[rows.independent]
        if terms is None or not len(terms) or (stall := self._stall(state, coverage)) is None:
            return Approximation.of(setting, rows, thorough, self._cache)
        hinted = replace(setting, task=replace(setting.task, hints=terms))
        return Approximation.of(hinted, rows, thorough, self._cache, before_hints=stall[0])

    def _is_done(self, state: State, rule: StoppingRule, coverage: Coverage, found: Approximation) -> bool:
        """Return whether the result is as good as was asked for, or as it can get."""
        problem, rows = state.problem, found.rows
        if not (
            found.is_exact or (self.rtol is not None and (found.meets(self.rtol) or self._is_capped(state, found)))
        ):
            return False
        if (
            len(coverage.foreign)
            and not (state.runs.batch >= 0).any()
            and not table_weights(rows.x, problem.basis, problem.copula)[1]
        ):
            return False  # old runs that leave gaps cannot show the true error
        if state.budget is None and len(rows) >= rule.patience:
            return True  # a value so rare that it has not come by now is left to the warning
        return not untested(problem.basis, rows[found.monitor.held_out])

    def _is_capped(self, state: State, found: Approximation) -> bool:
        """Return whether a study without a budget misses its tolerance, nearly all because of the sparsity."""
        if self.sparsity is None or state.budget is not None or self.rtol is None:
            return False
        cut = worst(found.outcome.cut_estimate(self.sparsity))
        return cut > self.rtol and worst(found.outcome.estimate) < _CAPPED * cut

    def _anchored_step(self, state: State, rule: StoppingRule, stall: Floats, notes: dict[str, Any]) -> Proposal | None:
        """Return the next points of the search for far terms or, once it has ended, the batch that tests its terms."""
        if len(state.pending):
            return Proposal([], {**notes, "stall": stall})
        search = self._search(state, stall)
        if len(x := search.next_points(state.runs, state.left)):
            return Proposal(x, {**notes, "stall": stall})
        assert search.terms is not None
        state.announce(f"anchored steps found {len(search.terms):,} terms")
        size = int(np.sum(~_is_anchored(state)))
        goal = rule.decision_for_terms(size, len(search.terms)) if len(search.terms) else next_size(size)
        notes = {**notes, "stall": stall, "terms": search.terms}
        return _batch(state, rule, self._coverage(state), goal, notes)

    def _search(self, state: State, stall: Floats) -> Search:
        if "search" not in self._cache:
            (size, error, allowance), rows = stall, self._coverage(state).rows
            has_failures = bool(state.runs.failed[~_is_anchored(state)].any())
            self._cache["search"] = Search(
                self._setting(state).task, allowance, error, rows[rows.independent][: int(size)], has_failures
            )
        search: Search = self._cache["search"]
        return search

    def _final_terms(self, state: State, coverage: Coverage) -> Ints | None:
        """Return the far terms. A search that the budget has cut short, or an earlier study's, gets no further run."""
        if (terms := _terms(state)) is not None:
            return terms
        if (stall := self._stall(state, coverage)) is None:
            return None
        search = self._search(state, stall)
        search.next_points(state.runs, 0)
        return search.terms

    def _stall(self, state: State, coverage: Coverage) -> Floats | None:
        """Return where anchored steps began: in this study, or in an earlier one if old runs look like theirs."""
        if stalls := state.noted("stall"):
            return stalls[-1]
        rule = StoppingRule(state.budget, self.rtol, state.problem.basis.dimension)
        rows, size = coverage.rows[coverage.rows.independent], next_size(rule.dimension)
        while size <= len(rows) < len(coverage.rows):
            found = Approximation.of(self._setting(state), rows[:size], False, self._cache)
            if _is_stalled(rule, found):
                return _stall_note(found, rule.allowance((state.budget or 0) - size - rule.ahead(size)))
            size = next_size(size)
        return None


def _batch(state: State, rule: StoppingRule, coverage: Coverage, size: int, notes: dict[str, Any]) -> Proposal | None:
    """Return the design's points up to the next decision, which is to rest on `size` of them, and a few beyond."""
    count, ahead = size - int(np.sum(~_is_anchored(state))) - len(state.pending), rule.ahead(size)
    count = int(state.left) if rule.is_last(size, state.left - count) else max(1, count + ahead)
    x = _filling_points(state, coverage, count)
    return Proposal(x, notes, ahead if len(x) == count else 0) if len(x) else None


def _steered_batch(
    state: State, rule: StoppingRule, coverage: Coverage, steering: Steering, notes: dict[str, Any]
) -> Proposal:
    """Return points that follow the error, and then a few of the design's, which are run while the fit is made."""
    size = max(_LEAST_BATCH, math.ceil(_STEERED_BATCH * (state.budget or 0)))
    count = int(state.left) if state.left < 1.5 * size else size
    filling = _filling_points(state, coverage, int(_FILLING * count))
    state.announce("following the error")
    x = steering.next_points(state, count - len(filling))
    notes = {**notes, "steered": x, "output": steering.output, **steering.surrogate.notes(x)}
    return Proposal(np.concatenate([x, filling]), notes, min(rule.ahead(len(state.runs)), count // 3))


def _repeats(state: State, found: Approximation) -> Floats:
    """Return points to run again, once, if the study can afford it: rough and random models leave like residuals."""
    runs = state.runs.good
    if len(runs) <= next_size(0) or state.noted("repeated") or repeats_differ(runs.x, runs.y) is not None:
        return runs.x[:0]
    tested, fit = found.rows[found.monitor.held_out], found.monitor.fit
    return worth_repeating(tested, fit.predict(tested.x)) if fit is not None and len(tested) else runs.x[:0]


def _filling_points(state: State, coverage: Coverage, count: int) -> Floats:
    """Return the design's next points, less those at which f will very probably fail."""
    feasibility = _feasibility(state)
    return coverage.next_points(count) if feasibility.gate is None else coverage.next_feasible(count, feasibility)


def _feasibility(state: State) -> Feasibility:
    return Feasibility.of(state.problem.basis, state.runs[~_is_anchored(state)])


def _is_stalled(rule: StoppingRule, found: Approximation) -> bool:
    """Return whether it is time for anchored steps: no learner gets anywhere."""
    monitor = found.monitor
    if found.setting.problem.copula is not None or not monitor.takes_hints:
        return False
    if not rule.is_stalled(len(found.rows), monitor.errors, monitor.training_errors):
        return False
    if monitor.estimate is not None and has_split(
        found.setting.problem, found.rows, int(monitor.estimate.errors.argmax())
    ):
        return False  # no far terms would follow a jump
    return worst(found.blend_estimate) > _AHEAD * monitor.errors.error


def _stall_note(found: Approximation, allowance: float) -> Floats:
    return np.array([len(found.rows), found.monitor.errors.error, allowance])


def _is_anchored(state: State) -> Flags:
    return np.isin(
        state.runs.batch, [k for k, notes in enumerate(state.notes) if "stall" in notes and "terms" not in notes]
    )


def _is_steered(state: State) -> Flags:
    steered = state.noted("steered")
    return positions(state.runs.x, np.concatenate(steered)) >= 0 if steered else np.zeros(len(state.runs), bool)


def _terms(state: State) -> Ints | None:
    return next(iter(state.noted("terms")), None)


def _history(state: State, column: int) -> History:
    """Return the errors so far: by the samples for column 0, and by the rows for 1."""
    return History(tuple((int(entry[column]), float(entry[2])) for entry in state.noted("progress")))
