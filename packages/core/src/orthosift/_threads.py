"""Threads for our own work. They wait between uses, since starting one takes as long as a small product or FFT."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from typing import TypeVar

from ._errors import ArgumentError

_Task = TypeVar("_Task")

_idle: list[ThreadPoolExecutor] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # a forked process has none of its parent's threads


def available_threads() -> int:
    """Return how many threads a kernel may use: ORTHOSIFT_THREADS if that is set, else this process's cores."""
    if (given := os.environ.get("ORTHOSIFT_THREADS")) is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not given.isdecimal() or int(given) < 1:
        raise ArgumentError(f"ORTHOSIFT_THREADS must be a whole number of at least 1, not {given!r}.")
    return int(given)


@contextmanager
def spare_thread() -> Iterator[Executor]:
    """Lend an executor that runs tasks in order, on a thread of its own. The block must wait for their results."""
    try:
        thread = _idle.pop()
    except IndexError:
        thread = ThreadPoolExecutor(1)
    try:
        yield thread
    finally:
        _idle.append(thread)


def side_by_side(function: Callable[[_Task], None], tasks: Iterable[_Task], threads: int) -> None:
    """Call `function` for each task, on this thread and up to `threads` - 1 more. An exception stops them all.

    Examples
    --------
    >>> squares = {}
    >>> side_by_side(lambda k: squares.update({k: k * k}), range(4), available_threads())
    >>> squares[3]
    9
    """
    waiting, errors, helpers = deque(tasks), list[BaseException](), list[Future[None]]()
    if min(threads, len(waiting)) <= 1:
        for task in waiting:
            function(task)
        return

    def drain() -> None:
        while not errors:
            try:
                task = waiting.popleft()
            except IndexError:
                return
            try:
                function(task)
            except BaseException as error:
                errors.append(error)

    with ExitStack() as lent:
        try:
            with suppress(RuntimeError):  # the system allows no more threads: those there are do the work
                for _ in range(min(threads, len(waiting)) - 1):
                    helpers.append(lent.enter_context(spare_thread()).submit(copy_context().run, drain))
            drain()
        finally:
            waiting.clear()
            for helper in helpers:
                if not helper.cancel():  # one that has not yet woken is not waited for
                    helper.result()
    if errors:
        raise errors[0]
