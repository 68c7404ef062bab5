"""What differs between executors: how many jobs to hand over, and how to take them back."""

from __future__ import annotations

import math
import sys
import time
import uuid
from collections.abc import Callable, Collection
from concurrent.futures import Future, InvalidStateError, ProcessPoolExecutor
from contextlib import nullcontext, suppress
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from orthosift import OrthosiftWarning
from orthosift.plugin import Floats, warn

from . import _process, _signals
from ._worker import Outcome, Work

_Result = TypeVar("_Result")
_KEY = "orthosift-"  # how the keys of our Dask tasks begin
LOOK_EVERY = 0.5  # seconds between looks at a cluster, which may grow or shrink
_DESERTED = 60.0  # seconds without a worker before a warning: a restart takes less, a batch queue may take more
_AHEAD = 2  # jobs handed over for each worker: none idles, and few start after a failure
_UNKNOWN_WORKERS = 512  # assumed for an executor that does not say how many it has


class Executor:
    """Any executor with the interface of `concurrent.futures`."""

    other_processes = False  # whether the jobs are known to leave this process

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        self._workers: int = getattr(executor, "_max_workers", None) or _UNKNOWN_WORKERS

    def workers(self) -> int:
        """Return how many jobs run at a time."""
        return self._workers

    def capacity(self) -> int:
        """Return how many jobs may be out at a time."""
        return _AHEAD * self.workers()

    def call(self, function: Callable[[], _Result]) -> _Result:
        """Call a function on a machine that runs jobs, which may reach servers that this one does not."""
        return function()

    def submit(self, work: Work, x: Floats) -> Any:
        """Return the future of one call of the model."""
        return self._executor.submit(work, x)

    def withdraw(self, futures: Collection[Any]) -> list[Any]:
        """Cancel the jobs that have not started, and return them."""
        return [future for future in futures if future.cancel()]

    def abandon(self, futures: Collection[Any]) -> None:
        """Give up the jobs, started or not."""
        for future in futures:
            future.cancel()

    def worker_death(self, error: BaseException) -> str | None:
        """Return the run's cause of failure, if `error` says that its worker died and that the executor goes on."""
        return None


class _Processes(Executor):
    """A pool of processes. Its workers get the terminal's signals too, and the death of one ends all their runs."""

    other_processes = True

    def capacity(self) -> int:
        return self._workers  # a job in the pool's queue counts as started, and cannot be cancelled

    def submit(self, work: Work, x: Floats) -> Any:
        # Workers start here. A fork server would pass the blocked signals on to other pools as well.
        context = getattr(self._executor, "_mp_context", None)
        own_children = context is not None and context.get_start_method() != "forkserver"
        with _signals.terminal_held_back() if own_children else nullcontext():
            return self._executor.submit(_undisturbed, work, x)

    def abandon(self, futures: Collection[Any]) -> None:
        _process.kill_trees(list(getattr(self._executor, "_processes", None) or ()))


def _undisturbed(work: Work, x: Floats) -> Outcome:
    _signals.ignore_terminal()
    return work(x)


class _Dask(Executor):
    """A Dask client, or its executor. Dask cancels a started job as readily as any other, and discards its result."""

    other_processes = True

    def __init__(self, executor: Any, client: Any) -> None:
        super().__init__(executor)
        self._client, self._counted, self._inspected = client, -LOOK_EVERY, -LOOK_EVERY
        self._keys: WeakKeyDictionary[Any, str] = WeakKeyDictionary()
        self._idle: set[Any] = set()
        self._warn_at = time.monotonic() + _DESERTED
        self._spared = _spare_silent_workers(client)

    def workers(self) -> int:
        if time.monotonic() - self._counted > LOOK_EVERY:
            threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            self._workers = max(1, threads)
            if threads:
                self._warn_at = self._counted + _DESERTED
            elif self._counted > self._warn_at:
                self._warn_at = math.inf
                with suppress(OrthosiftWarning):  # a strict filter must not end a study that only waits
                    warn(
                        f"The Dask cluster has had no worker for {_DESERTED:g} s, and the study waits for one. If none "
                        "is on its way, start one, or press Ctrl-C."
                    )
        return self._workers

    def call(self, function: Callable[[], _Result]) -> _Result:
        result: _Result = self._client.submit(function, pure=False).result()
        return result

    def submit(self, work: Work, x: Floats) -> Any:
        # A key of its own keeps Dask from hashing the model, and from answering a retry from its cache.
        key = _KEY + uuid.uuid4().hex
        placement = getattr(self._executor, "_kwargs", {})  # the workers and resources of a client's executor
        task = self._client.submit(work, x, **placement, key=key)
        future: Future[Outcome] = Future()
        future.add_done_callback(lambda ended: task.cancel() if ended.cancelled() else None)
        self._client.loop.add_callback(_fetch, task, future)
        self._keys[future] = key
        return future

    def withdraw(self, futures: Collection[Any]) -> list[Any]:
        """Cancel the jobs that no worker ran at two looks in a row. At one, a result may have been on its way."""
        if time.monotonic() - self._inspected < LOOK_EVERY:
            return []
        try:
            started = {key for stacks in self._client.call_stack().values() for key in stacks}
        except Exception:  # a worker has gone during the look, and the next look will do
            return []
        finally:
            self._inspected = time.monotonic()
        idle = {future for future in futures if self._keys[future] not in started and not future.done()}
        withdrawn, self._idle = list(idle & self._idle), idle
        self.abandon(withdrawn)
        return withdrawn

    def worker_death(self, error: BaseException) -> str | None:
        if not isinstance(error, sys.modules["distributed"].KilledWorker):
            return None
        cause = "every Dask worker that ran it died, of a crash or at its memory limit or wall time"
        if self._spared:
            return cause
        return f"{cause}, or because the model held the GIL for longer than distributed.scheduler.worker-ttl"


async def _fetch(task: Any, future: Future[Outcome]) -> None:
    """Pass on a Dask task's outcome once it has reached this process, and whatever keeps it from that.

    Dask calls a task done while its result is still on the worker. If that dies, to ask for the result blocks until it
    has been computed again. And if that fails, the future of Dask's own executor never ends.
    """
    with suppress(InvalidStateError):  # it has been cancelled meanwhile
        try:
            outcome = await task
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(outcome)


def _spare_silent_workers(client: Any) -> bool:
    """Exempt workers from ``worker-ttl`` while they hold a task of ours, and return whether the scheduler agreed.

    A model that holds the GIL stops its worker's heartbeats, and the scheduler would kill the worker for that. It still
    notices a dead worker or machine, by the broken connection.
    """

    # A local function travels as code, so the scheduler needs no orthosift.
    def install(dask_scheduler: Any) -> None:
        from distributed.metrics import time as now
        from tornado.ioloop import PeriodicCallback

        def vouch() -> None:
            for worker in dask_scheduler.workers.values():
                if any(str(task.key).startswith(_KEY) for task in worker.processing):
                    worker.last_seen = now()

        if dask_scheduler.worker_ttl and _KEY not in dask_scheduler.periodic_callbacks:
            milliseconds = 1000 * dask_scheduler.worker_ttl / 4  # well within the time to live
            callback = dask_scheduler.periodic_callbacks[_KEY] = PeriodicCallback(vouch, milliseconds)
            callback.start()

    try:
        client.run_on_scheduler(install)
    except Exception:  # most models release the GIL, and a client that is broken shows at the first job
        return False
    return True


def adapt(executor: Any) -> Executor:
    """Return the adapter for the user's executor, without importing Dask."""
    if (distributed := sys.modules.get("distributed")) is not None:
        for candidate in (executor, getattr(executor, "_client", None)):
            if isinstance(candidate, distributed.Client):
                return _Dask(executor, candidate)
    return _Processes(executor) if isinstance(executor, ProcessPoolExecutor) else Executor(executor)
