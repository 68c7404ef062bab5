"""A second thread for our own work, while the calling thread is busy with f."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from orthosift.plugin import available_threads

_THREADED_FROM = 2**14  # nodes: with fewer, handing work over costs more than it saves


class _AtOnce(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **options))
        return future


def beside_f(nodes: int) -> Executor:
    """Return an executor, for a ``with`` block, that runs tasks in order: on a thread of its own if that pays.

    Parameters
    ----------
    nodes
        The size of the work.
    """
    return ThreadPoolExecutor(1) if nodes >= _THREADED_FROM and available_threads() > 1 else _AtOnce()
