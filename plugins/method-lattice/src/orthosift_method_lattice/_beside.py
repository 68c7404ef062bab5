"""More threads for our own work: while the calling thread is busy with f, or beside it."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any

from orthosift.plugin import available_threads

_THREADED_FROM = 2**12  # nodes: with fewer, handing work over costs more than it saves

# Threads between uses: starting one takes as long as a small step's FFTs. A forked process has none of them.
_idle: list[ThreadPoolExecutor] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


class _AtOnce(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **options: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **options))
        return future


@contextmanager
def _borrowed() -> Iterator[Executor]:
    try:
        thread = _idle.pop()
    except IndexError:
        thread = ThreadPoolExecutor(1)
    try:
        yield thread
    finally:
        _idle.append(thread)


def side_by_side(tasks: Sequence[Callable[[], None]], is_large: bool) -> None:
    """Run tasks that share nothing, so that the result does not depend on the threads. This thread takes its share."""
    threads = max(1, min(len(tasks), available_threads()) if is_large else 1)

    def work(first: int) -> None:
        for task in tasks[first::threads]:
            task()

    with ExitStack() as stack:
        others = [stack.enter_context(_borrowed()).submit(work, first) for first in range(1, threads)]
        work(0)
        for other in others:
            other.result()


def beside_f(nodes: int) -> AbstractContextManager[Executor]:
    """Return an executor, for a ``with`` block, that runs tasks in order: on a thread of its own if that pays.

    The block must wait for its tasks' results. `nodes` is the size of the work.
    """
    return _borrowed() if nodes >= _THREADED_FROM and available_threads() > 1 else _AtOnce()
