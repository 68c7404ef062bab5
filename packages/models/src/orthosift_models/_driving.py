"""Paying for a study's points, while its goal thinks about the next ones."""

from __future__ import annotations

import ctypes
import threading
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import partial

import numpy as np

from orthosift.plugin import Values
from orthosift_study import Proposal, Study

from ._call import Call
from ._dispatch import Job
from ._session import Session


class Driving(Call):
    """A call that takes its points from a study. Only the calling thread touches the study and the journal."""

    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session)
        self._study = study
        self._queued: set[int] = set()  # ids that the study has handed over, and has not been told
        self._settled: set[int] = set()  # those of them that have ended
        self._awaited: set[int] = set()  # those that have not, and that the goal waits for
        self._has_told = self._has_looked = False
        self._thinking: _Thinking | None = None

    def finish(self) -> None:
        """Run the study to its end. However it ends, the study learns every value that has come."""
        try:
            while len(self._study.open[0]) or self._ask():
                self._queue()
                self.run()
                self._tell()
        finally:
            try:
                self._tell()
            finally:
                if self._thinking is not None:
                    self._thinking.cancel()

    def _ask(self) -> bool:
        """Let the goal think on this thread, since nothing runs, and return whether it wants more."""
        self._count_workers()
        return len(self._study.ask()[0]) > 0

    def _count_workers(self) -> None:
        if self._study.is_ready and self.session.executor is not None:
            self._study.workers = self.session.executor.workers()

    def _queue(self) -> None:
        ids, x = self._study.open
        is_new = np.array([number not in self._queued for number in ids.tolist()], bool)
        self._queued.update(ids.tolist())
        self.add(ids[is_new], x[is_new])
        self._awaited, self._has_looked = set(self._study.awaited.tolist()) - self._settled, False

    def _tell(self) -> None:
        """Hand the values over. That takes time in proportion to the study, so it is not done for each run."""
        if self._settled:
            ids = np.array(sorted(self._settled), np.int64)
            y = self.values(ids)
            # Ctrl-C may have come between a run's end and its value.
            rows = slice(None) if self.session.drop else np.isfinite(y.reshape(len(y), -1)).all(axis=1)
            self._study.tell(ids[rows], y[rows], self.session.names, self.session.gradients_of(ids[rows].tolist()))
            self._queued -= self._settled
            self.found, self._settled = [], set()

    def record(self, job: Job, y: Values | None, causes: Sequence[str | None], seconds: float) -> None:
        if y is not None or self.session.drop:  # otherwise the failure is about to stop the study
            self._settled.update(job.ids.tolist())
            self._awaited.difference_update(job.ids.tolist())
        super().record(job, y, causes, seconds)
        if y is not None and not self._has_told:  # outputs that do not go with the known runs show at once
            self._has_told = True
            self._tell()

    def refill(self, wake: Callable[[], None]) -> bool:
        study = self._study
        if self._thinking is not None and self._thinking.is_done:
            thinking, self._thinking = self._thinking, None
            study.accept(thinking.result())
            self._queue()
        if not self._awaited and not self._has_looked:
            self._has_looked = True
            self._tell()
            self.session.warn_if_all_failed()
            if study.is_ready and self._queued:
                self._count_workers()
                self._thinking = _Thinking(partial(study.goal.propose, study.state()), wake)
        return self._thinking is not None


class _Thinking:
    """A goal's proposal in the making, on a thread of its own."""

    def __init__(self, propose: Callable[[], Proposal | None], wake: Callable[[], None]) -> None:
        self._outcome: Proposal | BaseException | None = None
        self.is_done = False
        self._thread = threading.Thread(target=copy_context().run, args=[self._think, propose, wake], daemon=True)
        self._thread.start()

    def _think(self, propose: Callable[[], Proposal | None], wake: Callable[[], None]) -> None:
        try:
            self._outcome = propose()
        except BaseException as error:
            self._outcome = error
        self.is_done = True
        wake()

    def result(self) -> Proposal | None:
        if isinstance(self._outcome, BaseException):
            raise self._outcome
        return self._outcome

    def cancel(self) -> None:
        """End the fit between two of its Python statements, as Ctrl-C would on the main thread."""
        if not self.is_done and self._thread.ident is not None:
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(self._thread.ident), ctypes.py_object(SystemExit))
        self._thread.join()
