"""A second thread for our own work, mostly while the calling thread is busy with f."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager
from typing import Any

from orthosift.plugin import available_threads, spare_thread

_THREADED_FROM = 2**12  # nodes: with fewer, handing work over costs more than it saves


class _AtOnce(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        try:
            future.set_result(function(*args, **options))
        except Exception as error:
            future.set_exception(error)
        return future


def beside(nodes: int) -> AbstractContextManager[Executor]:
    """Return an executor, for a ``with`` block, that runs tasks in order: on a thread of its own if that pays.

    The block must wait for its tasks' results. `nodes` is the size of the work.
    """
    return spare_thread() if nodes >= _THREADED_FROM and available_threads() > 1 else _AtOnce()
