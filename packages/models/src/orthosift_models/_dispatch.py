"""Handing jobs to an executor, and stopping without losing those that run."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

from orthosift import ModelError, OrthosiftError, OrthosiftWarning
from orthosift.plugin import Flags, Floats, Ints, warn

from ._executors import LOOK_EVERY, Executor
from ._signals import GRACE
from ._umbridge import UMBridge
from ._worker import Outcome, Work


@dataclass(frozen=True)
class Job:
    """One call of the model, at the points `x` of the runs `ids`."""

    ids: Ints
    x: Floats
    attempt: int = 0
    alone: bool = False  # to be run with nothing beside it
    restarted: bool = False  # after a signal has ended it once

    def part(self, rows: Ints | Flags, attempt: int = 0) -> Job:
        return Job(self.ids[rows], self.x[rows], attempt)


class Client(Protocol):
    """Who has the jobs and learns what became of them, on the thread that dispatches them."""

    jobs: deque[Job]

    def settle(self, job: Job, outcome: Outcome) -> None:
        """Take an outcome. This may add jobs, or raise to stop."""

    def interrupt(self) -> None:
        """Learn that the study has been told to stop. Started jobs may still be settled."""

    def refill(self, wake: Callable[[], None]) -> bool:
        """Add any new jobs, and return whether more are in the making. If so, call `wake` once they are made."""


def dispatch(work: Work, client: Client, adapter: Executor | None) -> None:
    """Run the jobs, and settle each as it ends. After an error or Ctrl-C, those that have started are awaited."""
    if isinstance(model := work.model, UMBridge):
        timed_here = work.timeout is not None
        if model._description is None:  # once, so that every worker's copy of the model has it
            model._description = model._describe() if adapter is None or timed_here else adapter.call(model._describe)
        work = Work(partial(model._evaluate, timeout=work.timeout), False, None, model._jac)
        if timed_here and adapter is not None and adapter.other_processes:
            # Only a process that sees all requests can tell a run's own time from that in the server's queue.
            threads = ThreadPoolExecutor(adapter.workers())
            try:
                _Pool(work, client, Executor(threads)).run()
            finally:
                threads.shutdown(wait=False)
            return
    if adapter is not None:
        _Pool(work, client, adapter).run()
        return
    try:
        while client.jobs:
            job = client.jobs.popleft()
            client.settle(job, work(job.x))
    except KeyboardInterrupt:
        client.interrupt()
        raise


class _Pool:
    def __init__(self, work: Work, client: Client, executor: Executor) -> None:
        self._work, self._jobs, self._client, self._executor = work, client.jobs, client, executor
        self._running: dict[Any, Job] = {}
        self._news = threading.Event()
        self._error: BaseException | None = None
        self._interrupted = self._expects_jobs = False

    def run(self) -> None:
        try:
            while self._running or ((self._jobs or self._expects_jobs) and self._error is None):
                try:
                    self._advance()
                except KeyboardInterrupt as interrupt:
                    if self._interrupted:
                        raise
                    self._interrupt(interrupt)
                except (Exception, SystemExit) as error:
                    self._stop(error)
        except KeyboardInterrupt:
            self._executor.abandon(list(self._running))
            raise
        if self._error is not None:
            if isinstance(self._error.__cause__, BrokenExecutor):
                time.sleep(GRACE)  # the workers may only have had a scheduler's signal before us
            raise self._error

    def _interrupt(self, interrupt: KeyboardInterrupt) -> None:
        self._interrupted, self._error = True, interrupt
        self._withdraw()
        self._client.interrupt()
        if any(not future.done() for future in self._running):
            with suppress(OrthosiftWarning, OSError):  # neither a strict filter nor a closed stream may lose the runs
                warn("Waiting for the runs that have started. Press Ctrl-C again to abandon them.")

    def _advance(self) -> None:
        self._news.clear()
        if finished := [future for future in self._running if future.done()]:
            for future in finished:
                self._collect(future)
            return
        if self._error is None:
            self._submit()  # first, so that no worker process is forked during a fit
            self._expects_jobs = self._client.refill(self._news.set)
            self._submit()
        else:
            self._withdraw()
        if self._running or (self._expects_jobs and self._error is None):
            self._news.wait(LOOK_EVERY)

    def _submit(self) -> None:
        try:
            capacity = self._executor.capacity()
            while self._jobs and len(self._running) < capacity:
                if self._running and (self._jobs[0].alone or next(iter(self._running.values())).alone):
                    return
                job = self._jobs.popleft()
                future = self._executor.submit(self._work, job.x)
                self._running[future] = job
                future.add_done_callback(lambda _: self._news.set())
        except Exception as error:
            raise _broken(error) from error

    def _collect(self, future: Any) -> None:
        """Settle a finished job. If Ctrl-C strikes meanwhile, it stays listed, and is settled again."""
        job = self._running[future]
        try:
            if (outcome := self._outcome(future, job)) is not None:
                self._client.settle(job, outcome)
        except Exception as error:
            self._stop(error)
        self._running.pop(future, None)

    def _outcome(self, future: Any, job: Job) -> Outcome | None:
        try:
            outcome: Outcome = future.result()
        except OrthosiftError:
            raise
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                if future.cancelled() or not isinstance(future.exception(), KeyboardInterrupt):
                    raise
                self._stop(error)  # the worker's own
            elif (cause := self._executor.worker_death(error)) is None:
                raise _broken(error) from error
            elif job.alone:
                return Outcome(cause=cause)
            else:  # Dask blames all that a dead worker held, so only a run on its own shows which job it was
                self._jobs.appendleft(replace(job, alone=True))
            return None
        return outcome

    def _stop(self, error: BaseException) -> None:
        self._error = self._error or error
        self._withdraw()

    def _withdraw(self) -> None:
        for future in self._executor.withdraw(list(self._running)):
            del self._running[future]


def _broken(error: BaseException) -> ModelError:
    cause = f"{type(error).__name__}: {error}".rstrip(".: ")
    crash = (
        " If the model crashes its process, run it on Dask or as a Program, where that is one failed run."
        if isinstance(error, BrokenExecutor)
        else ""
    )
    return ModelError(
        f"The executor could not run the model ({cause}). Make the same call again with a working executor; a journal "
        "keeps the finished runs. Processes need a model that they can import: a function at the top level of a "
        f"module, in a script guarded by if __name__ == '__main__'.{crash}"
    )
