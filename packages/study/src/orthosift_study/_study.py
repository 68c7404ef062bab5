"""The study: one goal's loop, written as ask and tell."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from orthosift import ArgumentError, ModelError, Progress
from orthosift.plugin import Flags, Floats, Ints, Seed, Values, generator, outside, renamed, spelling

from ._codes import has_code
from ._goal import Goal, Proposal, State
from ._gradients import as_gradients, continuous
from ._ledger import OLD, Ledger
from ._problem import Problem
from ._record import Batch, Record
from ._runs import Runs

_ALL_FAILED = 200  # runs after which f is given up on if none has a value
_STOP = -1  # in place of `ahead`: the goal has stopped while some points were still open


class Study:
    """Asks a goal for points, and collects their values. It owns the budget, and the old, failed and open runs.

    A driver calls `begin`, and then `ask` and `tell` until `ask` returns no point. To keep workers busy while the goal
    thinks, it may instead call ``goal.propose(state())`` on another thread whenever the study `is_ready`, and pass the
    outcome to `accept`.

    Attributes
    ----------
    goal, problem, budget
    drops
        Whether a failed run is left out. Otherwise it stops the study.
    workers
        How many runs the black box can make at a time. A driver may update it.
    """

    def __init__(
        self,
        goal: Goal[Any],
        problem: Problem,
        budget: int | None,
        *,
        rng: Seed,
        known: Runs | None,
        drops: bool,
        report: Callable[[Progress], object],
        names: tuple[str, ...] | None = None,
    ) -> None:
        self.goal, self.problem, self.budget, self.drops = goal, problem, budget, drops
        self._rng, self._known, self._report = None if rng is None else generator(rng), known, report
        self._ledger = Ledger(problem.basis.dimension)
        self._batches: list[Batch] = []
        self._has_stopped = False
        self._names = names
        if names and problem.coarse is not None:
            problem.coarse.require_outputs(len(names), names)

    def begin(self, record: Record, workers: int = 1, waiting: Sequence[int] = ()) -> None:
        """Take up this study where the `record` has left it.

        The record's other finished runs count as old ones. So do those with the ids `waiting`, which are then open.
        """
        self._record, self.workers = record, workers
        self._seeds: list[int] = (self._rng or generator(record.seed)).integers(2**63, size=2).tolist()
        self._key = self._identity()
        stored = record.batches(self._key)
        self._batches = [batch for batch in stored if batch.ahead != _STOP]
        ids, y = record.finished()
        own = np.concatenate([ids[:0], *(batch.ids for batch in self._batches)])
        old = np.setdiff1d(np.concatenate([ids, np.array(waiting, np.int64)]), own)
        if self._known is not None:
            self._add_known(self._known, record.points(ids), y)
        self._ledger.add(old, record.points(old), OLD)
        for number, batch in enumerate(self._batches):
            self._ledger.add(batch.ids, record.points(batch.ids), number)
        rows, places = self._ledger.open_rows(ids)
        self._fill(rows, y[places], record.names, record.gradients(ids[places]) if self.problem.jac else None)
        # Once all values are there, the goal decides afresh, since one may have been corrected.
        self._has_stopped = bool(stored and stored[-1].ahead == _STOP and len(self._wanted()))

    @property
    def open(self) -> tuple[Ints, Floats]:
        """The ids and the points of the runs that wait for a value, in the order in which they are needed."""
        rows = self._wanted()
        return self._ledger.ids[rows], self._ledger.x[rows]

    @property
    def awaited(self) -> Ints:
        """The ids of the open runs whose values the goal wants for its next proposal."""
        return self._ledger.ids[self._awaited() & self._ledger.is_open]

    @property
    def is_ready(self) -> bool:
        """Whether the goal has the values that it wanted for its next proposal."""
        return self._can_go_on() and not self._ledger.is_open[self._awaited()].any()

    def ask(self, at_least: int = 1) -> tuple[Ints, Floats]:
        """Return the `open` points, after letting the goal propose where it can. With none, the study is finished.

        If fewer than `at_least` are open, the goal goes on from the values that there are. Its points then depend on
        which those are.
        """
        while self._can_go_on() and (self.is_ready or len(self._wanted()) < at_least):
            proposal = self.goal.propose(self.state())
            if not self.is_ready and (proposal is None or not np.size(proposal.x)):
                break  # to stop or to wait is for the goal to decide once it has its values
            self.accept(proposal)
        return self.open

    def state(self) -> State:
        """Return what the goal may know now. Later values do not change it."""
        ledger = self._ledger
        is_seen = self._awaited() if self.is_ready else ~ledger.is_open
        runs = self._named(ledger.runs(is_seen))
        runs.y[has_code(runs.y, self.problem.failure_codes or ())] = np.nan
        if runs.failed.all() and len(runs) >= min(_ALL_FAILED, self.budget or _ALL_FAILED):
            raise ModelError(f"f failed at all of {len(runs)} points. Repair it, or narrow the inputs' ranges.")

        def announce(message: str) -> None:
            self._report(Progress(message, min(len(runs), self.budget or len(runs)), self.budget, len(runs)))

        notes = tuple(batch.notes for batch in self._batches)
        design_seed, seed = self._seeds
        pending = ledger.x[~is_seen]
        return State(self.problem, runs, pending, notes, self.budget, self.workers, design_seed, seed, announce)

    def accept(self, proposal: Proposal | None) -> None:
        """Store the goal's proposal, and open its points."""
        if proposal is None:
            self._has_stopped = True
            if len(self._wanted()):  # so that asking for those points again takes no fit
                self._record.propose(self._key, self._ledger.x[:0], {}, _STOP)
            return
        x = self._checked(proposal)[: None if self.budget is None else self.budget - len(self._ledger.x)]
        notes = {name: np.array(note) for name, note in proposal.notes.items()}
        if odd := [name for name, note in notes.items() if note.dtype.hasobject]:
            raise ArgumentError(f"{self.goal!r} notes {odd[0]!r}, which is no number, text or array of them.")
        ahead = max(0, proposal.ahead) if len(x) else 0
        ids = self._record.propose(self._key, x, notes, ahead)
        self._ledger.add(ids, x, len(self._batches))
        self._batches.append(Batch(ids, notes, ahead))

    def tell(self, ids: Ints, y: Values, names: Sequence[str] | None = None, gradients: Any = None) -> None:
        """Take the values, (n,) or (n, m), and `gradients` of any open runs. A value that is not finite has failed."""
        rows, places = self._ledger.open_rows(ids)
        try:
            if gradients is not None and np.isfinite(y).any():
                gradients = as_gradients(gradients, len(ids), self.problem.basis.names, y[0].size, names)[places]
            self._fill(rows, y[places], names, gradients)
        except (ArgumentError, ModelError) as error:  # the values do not go with the rest
            attach_runs(error, (self._ledger.x[rows], y[places]))
            raise
        failed = rows[np.isnan(self._ledger.y[rows]).any(axis=1)]
        if len(failed) and not self.drops:
            raise ModelError(
                f"f returned {'NaN' if np.isnan(y).any() else 'infinity'} at {len(failed)} of {len(ids)} points, first "
                f"at {self.problem.basis.describe(self._ledger.x[failed.min()])}. Narrow the inputs' ranges to where "
                f"f is finite, or pass {spelling().option('on_nonfinite', 'drop')} to go on without such points."
            )

    def paid(self) -> tuple[Floats, Any]:
        """Return the points and the values of every run that has any, as ``known=`` takes them."""
        runs = self._ledger.runs(~self._ledger.is_open).good
        y = runs.y[:, 0] if runs.is_flat else runs.y
        return runs.x, y if runs.gradients is None else (y, runs.gradients)

    def final_state(self) -> State:
        """Return the state with every value that has come."""
        self._has_stopped = True
        state = self.state()
        return replace(state, pending=state.pending[:0])

    def _fill(self, rows: Ints, y: Values, names: Sequence[str] | None, gradients: Values | None) -> None:
        if self.problem.coarse is not None and np.isfinite(y).any():
            self.problem.coarse.require_outputs(y[0].size, names)
        self._ledger.fill(rows, y, names, None if gradients is None else continuous(gradients, self.problem.basis))

    def _named(self, runs: Runs) -> Runs:
        """Return the runs under the user's names for the outputs. If f gives the same ones, its order holds."""
        names = renamed(runs.names, self._names)
        if names and len(names) != runs.y.shape[1] and not runs.failed.all():
            raise ModelError(f"f has {runs.y.shape[1]} outputs, but {len(names)} are named. Name each once.")
        return replace(runs, names=names)

    def _can_go_on(self) -> bool:
        return not self._has_stopped and (self.budget is None or len(self._ledger.x) < self.budget)

    def _awaited(self) -> Flags:
        """Return the rows whose values the next proposal rests on."""
        batch = self._ledger.batch
        ahead = self._batches[-1].ahead if self._batches else 0
        return np.asarray((np.arange(len(batch)) < len(batch) - ahead) | (batch == OLD))

    def _wanted(self) -> Ints:
        """Return the open rows that the budget allows. Old runs may have come since they were proposed."""
        rows = np.flatnonzero(self._ledger.is_open)
        return rows if self.budget is None else rows[: max(0, self.budget - len(self._ledger.x) + len(rows))]

    def _identity(self) -> str:
        """Return the key of this study in a record. Under another key it only takes its runs for old ones."""
        problem = self.problem
        correlation = None if problem.copula is None else problem.copula.matrix
        options = correlation, problem.output_range, list(problem.learners or ()), problem.failure_codes
        with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
            return hashlib.sha256(repr((self.goal, self.budget, self._seeds, options)).encode()).hexdigest()[:32]

    def _add_known(self, known: Runs, x: Floats, y: Values) -> None:
        """Enter the known runs that are not among the recorded points `x` with the same values `y`."""
        recorded = {(point.tobytes(), value.tobytes()) for point, value in zip(x, y, strict=True)}
        pairs = zip(known.x, known.y, strict=True)
        known = known[np.array([(point.tobytes(), value.tobytes()) not in recorded for point, value in pairs])]
        rows = self._ledger.add(np.full(len(known), OLD), known.x, OLD)
        self._ledger.fill(rows, known.y[:, 0] if known.is_flat else known.y, known.names, known.gradients)

    def _checked(self, proposal: Proposal) -> Floats:
        basis, x = self.problem.basis, np.array(proposal.x, float)
        if not x.size:
            if self._awaited().all():
                raise ArgumentError(f"{self.goal!r} proposes no point, and none is pending. To stop, return None.")
            return np.empty((0, basis.dimension))
        if x.ndim != 2 or x.shape[1] != basis.dimension or not np.isfinite(x).all():
            raise ArgumentError(f"{self.goal!r} must propose finite points in shape (n, {basis.dimension}).")
        if beyond := outside(x, basis):
            raise ArgumentError(f"{self.goal!r} proposes points that f need not take. {beyond}")
        return x


def attach_runs(error: BaseException, runs: tuple[Floats, Any]) -> None:
    """Let an error carry the runs that were paid for, unless it has some already."""
    if len(runs[0]) and not hasattr(error, "runs"):
        with suppress(AttributeError):  # f's own exception may be frozen
            error.runs = runs  # type: ignore[attr-defined]
            hint = f"This error's attribute `runs` has the {len(runs[0]):,} finished runs, for known=."
            if note := spelling().phrase(hint, ""):
                error.add_note(note)
