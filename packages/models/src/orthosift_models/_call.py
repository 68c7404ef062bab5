"""The evaluation of some points: what is recorded, tried again, dropped or raised."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from orthosift import FileError, ModelError
from orthosift.plugin import Floats, Ints, Values, matching_columns, spelling
from orthosift_study import as_gradients

from ._dispatch import Job, dispatch
from ._points import describe
from ._program import Program
from ._session import NOT_FINITE, Session
from ._worker import Outcome, Work

_PIECES = 64  # calls into which an executor's share of a vectorised model is cut; fixed, so workers do not matter
_MISUSE = ("IndexError", "TypeError", "AxisError")  # before any success, these suggest another signature
_ONE_POINT = " The model gets one array of shape (d,). For one that takes shape (n, d), set vectorized to true."


def values_at(x: Floats, session: Session) -> Values:
    """Return the model's values, with NaN for a failure. A journal's are looked up by point, and each paid for once."""
    call, journal = Call(session), session.setup.journal
    if journal is None:
        call.add(np.arange(len(x)), x)
        call.run()
        return call.values(np.arange(len(x)))
    with journal.open():
        ids = journal.identify(x)
        with session.lock:
            dropped = journal.causes.keys() if session.keeps_failures else session.failed_ids
            wanted, reused = {}, []
            for row, number in enumerate(ids):
                if number in journal.values or number in dropped or number in wanted:
                    reused.append(number)
                else:
                    wanted[number] = row
            session.reuse(reused)
        call.add(np.array(list(wanted), np.int64), x[list(wanted.values())])
        call.run()
        return journal.y(ids)


class Call:
    """Runs the points that are added to it. `found` holds the ids and the values of the good runs, part by part."""

    def __init__(self, session: Session) -> None:
        self.session, self._setup = session, session.setup
        self.jobs: deque[Job] = deque()
        self.found: list[tuple[Ints, Values]] = []

    def add(self, ids: Ints, x: Floats) -> None:
        """Queue runs behind the others."""
        setup = self._setup
        pieces = 1 if setup.executor is None else _PIECES
        size = (setup.batch_size or max(1, math.ceil(len(x) / pieces))) if setup.vectorized else 1
        self.jobs.extend(Job(ids[start : start + size], x[start : start + size]) for start in range(0, len(x), size))

    def run(self) -> None:
        """Return once no job is left, and all are on the disk."""
        setup = self._setup
        self.session.interrupted = False
        self._tell_the_outputs()
        try:
            if self.jobs:
                dispatch(
                    Work(setup.model, setup.vectorized, setup.timeout, self.session.jac), self, self.session.executor
                )
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt) and isinstance(setup.model, Program):
                setup.model._abandon()
            if setup.journal:
                with suppress(FileError):  # a full disk must not hide why the study has ended
                    setup.journal.save()
            raise
        if setup.journal:
            setup.journal.save(patient=True)
        self.session.warn_if_all_failed()

    def values(self, ids: Ints) -> Values:
        """Return the values of the runs `ids`, which are sorted and include all that were found. A failure is NaN."""
        kind = complex if any(np.iscomplexobj(y) for _, y in self.found) else float
        values = np.full((len(ids), *(self.session.shape or ())), np.nan, kind)
        for part, y in self.found:
            values[np.searchsorted(ids, part)] = y
        return values

    def refill(self, wake: Callable[[], None]) -> bool:
        return False

    def interrupt(self) -> None:
        self.session.interrupt()

    def settle(self, job: Job, outcome: Outcome) -> None:
        session = self.session
        with session.lock:
            if outcome.values is not None:
                order = self._order(outcome.values, outcome.names, job.x[0])
                try:
                    self._keep_gradients(job, outcome.values, outcome, order)
                finally:  # the values are paid for, whatever is wrong with the gradient
                    self._settle_values(job, outcome.values[..., order], outcome.seconds)
            elif session.interrupted:  # a run that ends with the study has not failed
                return
            elif outcome.signalled and not job.restarted:  # as when only its worker has reached a wall time
                self.jobs.appendleft(replace(job, restarted=True))
            elif len(job.ids) > 1 and session.drop:  # halve the call until the failing points stand alone
                self.jobs.extendleft(map(job.part, reversed(np.array_split(np.arange(len(job.ids)), 2))))
            elif job.attempt < self._setup.retries:
                self.jobs.appendleft(Job(job.ids, job.x, job.attempt + 1))
            else:
                if len(job.ids) == 1:  # of a larger call, most points are innocent
                    self.record(job, None, [outcome.cause], outcome.seconds)
                if not session.drop:
                    raise self._stop(job, outcome) from outcome.error

    def record(self, job: Job, y: Values | None, causes: Sequence[str | None], seconds: float) -> None:
        """Take the last word on some runs: their values, or else the causes of their failure."""
        if y is not None:
            self.found.append((job.ids, y))
        self.session.record(job, y, causes, seconds)

    def _keep_gradients(self, job: Job, y: Values, outcome: Outcome, order: list[int] | slice) -> None:
        gradient = outcome.gradient
        if self.session.jac and gradient is not None and self._setup.basis is not None and np.isfinite(y).any():
            gradients = as_gradients(gradient, len(y), self._setup.basis.names, y[0].size, outcome.names)[:, order]
            self.session.gradients.update(zip(job.ids.tolist(), gradients, strict=True))

    def _settle_values(self, job: Job, y: Values, seconds: float) -> None:
        table = y.reshape(len(y), -1)
        good = np.asarray(np.isfinite(table).all(axis=1))
        if good.any():
            done = job.part(good)
            self.record(done, self._shaped(y[good], done.x[0]), [None] * len(done.ids), seconds)
        if good.all() or self.session.interrupted:
            return
        if job.attempt < self._setup.retries:
            self.jobs.appendleft(job.part(~good, job.attempt + 1))
            return
        causes = [NOT_FINITE[bool(np.isnan(row).any())] for row in table[~good]]
        self.record(job.part(~good), None, causes, seconds)
        if self.session.drop is False:  # outside a study, NaN is the caller's to judge
            raise self._stop(job.part(np.flatnonzero(~good)[:1], job.attempt), Outcome(cause=causes[0]))

    def _order(self, y: Values, names: tuple[str, ...] | None, point: Floats) -> list[int] | slice:
        """Return the columns that put named outputs in the order in which the study first had them, or raise."""
        session = self.session
        if names is None or names == session.names or not np.isfinite(y).all(axis=1).any():
            return slice(None)
        if session.names is None or len(names) == len(session.names) == 1:
            session.names = session.names or names
            return slice(None)
        if (order := matching_columns(names, session.names)) is None:
            odd = [name for name in names if name not in session.names]
            change = f"gave {odd[0]!r}" if odd else f"lacks {min(set(session.names) - set(names), default='')!r}"
            journal = " If its outputs have changed, start a new journal." if self._setup.journal else ""
            raise ModelError(
                f"The model {change} at {describe(point, self._setup.basis)}, unlike at other points. It must give the "
                f"same quantities every time, and each curve at the same places.{journal}"
            )
        return order

    def _shaped(self, y: Values, point: Floats) -> Values:
        """Return `y` with the outputs that the model has given before, or raise."""
        session = self.session
        session.shape = y.shape[1:] if session.shape is None else session.shape
        if y[0].size != math.prod(session.shape):
            journal = " If its outputs have changed, start a new journal." if self._setup.journal else ""
            raise ModelError(
                f"The model gave {y[0].size} outputs at {describe(point, self._setup.basis)}, after "
                f"{math.prod(session.shape)} at other points. It must give the same outputs every time.{journal}"
            )
        self._tell_the_outputs()
        return y.reshape(len(y), *session.shape)

    def _tell_the_outputs(self) -> None:
        """Let a program know how many outputs the other runs have, for reading a comma."""
        if isinstance(model := self._setup.model, Program):
            model._seen = None if self.session.shape is None else math.prod(self.session.shape)

    def _stop(self, job: Job, outcome: Outcome) -> ModelError:
        setup, journal = self._setup, self._setup.journal
        where = f"at {describe(job.x[0], setup.basis)}"
        if len(job.ids) > 1:
            singly = spelling().phrase("batch_size=1", "a model that is not vectorized")
            where = f"in a call with {len(job.ids)} points ({singly} finds the one), the first {where}"
        attempts = f", in each of {job.attempt + 1} attempts" if job.attempt else ""
        kept = f"The finished runs are kept in {journal.path}" if journal else "A journal= keeps finished runs"
        accept = f" with {spelling().option('accept_changed_model', True)}" if journal and journal.values else ""
        direct = " (with the BlackBox itself as f)" if self.session.drop is None else ""
        misused = self.session.shape is None and not setup.vectorized and outcome.cause.startswith(_MISUSE)
        error = ModelError(
            f"The model failed {where}{attempts}: {outcome.cause.rstrip('.')}.{_ONE_POINT if misused else ''} {kept}. "
            f"Repair the model and run again{accept}, allow retries, or go on without such points with "
            f"{spelling().option('on_nonfinite', 'drop')}{direct}."
        )
        if outcome.trace and outcome.error is None:
            error.add_note(f"On the worker:\n{outcome.trace.rstrip()}")
        return error
