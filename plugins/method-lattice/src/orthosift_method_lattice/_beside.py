"""More threads for our own work: while the calling thread is busy with f, or beside it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any

from orthosift.plugin import available_threads

_THREADED_FROM = 2**14  # nodes: with fewer, handing work over costs more than it saves


class _AtOnce(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **options))
        return future


def side_by_side(tasks: Sequence[Callable[[], None]], is_large: bool) -> None:
    """Run tasks that share nothing, so that the result does not depend on the threads. This thread takes its share."""
    threads = min(len(tasks), available_threads()) if is_large else 1

    def work(first: int) -> None:
        for task in tasks[first :: max(threads, 1)]:
            task()

    with ThreadPoolExecutor(threads - 1) if threads > 1 else _AtOnce() as pool:
        others = [pool.submit(work, first) for first in range(1, threads)]
        work(0)
    for other in others:
        other.result()


def beside_f(nodes: int) -> Executor:
    """Return an executor, for a ``with`` block, that runs tasks in order: on a thread of its own if that pays.

    Parameters
    ----------
    nodes
        The size of the work.
    """
    return ThreadPoolExecutor(1) if nodes >= _THREADED_FROM and available_threads() > 1 else _AtOnce()
