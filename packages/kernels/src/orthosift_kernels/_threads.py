"""How many threads a product gets, and a plugin's own tasks side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import TypeVar

from orthosift.plugin import available_threads, side_by_side

from ._blas import one_blas_thread

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

WORK_A_THREAD = 1e7  # multiplications: about half a millisecond. With less, a solver's many short calls lose by threads

_cores_taken = ContextVar("cores_taken", default=False)  # true within a task that runs beside others


def in_threads(function: Callable[[_Task], _Result], tasks: Iterable[_Task]) -> list[_Result]:
    """Return `function(task)` for each task, in order, from up to `available_threads()` threads.

    The threads take the tasks in order, so put long ones first. BLAS runs on one thread in
    every task. Beside other tasks, the kernels and `in_threads` itself start no further threads. An exception reaches
    the caller once the tasks in progress have ended, and the others are not started.

    Examples
    --------
    >>> in_threads(sum, [[1, 2], [3, 4]])
    [3, 7]
    """
    numbered = list(enumerate(tasks))
    threads = max(1, min(_free_threads(), len(numbered)))
    results: dict[int, _Result] = {}

    def call(item: tuple[int, _Task]) -> None:
        position, task = item
        with one_blas_thread():  # some libraries keep the setting for each thread
            results[position] = function(task)

    token = _cores_taken.set(_cores_taken.get() or threads > 1)
    try:
        with one_blas_thread():
            side_by_side(call, numbered, threads)
    finally:
        _cores_taken.reset(token)
    return [results[position] for position in range(len(numbered))]


def _free_threads() -> int:
    return 1 if _cores_taken.get() else available_threads()


def thread_count(work: float) -> int:
    """Return the threads worth starting for `work` multiplications."""
    return 1 if work < 2 * WORK_A_THREAD else min(_free_threads(), int(work / WORK_A_THREAD))
