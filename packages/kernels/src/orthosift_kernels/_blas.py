"""Pins BLAS to one thread, since its rounding depends on their number and a search's choices on the rounding.

The number is a setting of the process in some libraries (OpenBLAS in NumPy's wheels), and of each thread in others
(MKL, OpenBLAS on OpenMP). A thread's setting is put back by that thread, and the process's by the last one to leave.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

_Setting = tuple[Any, int]  # a library's controller, and its number of threads

_lock = threading.Lock()
_holders = 0
_process_settings: list[_Setting] = []


@cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401  # the controller knows only the libraries that are loaded, and SciPy has its own
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _set_for_process(settings: list[_Setting]) -> None:
    """Set the numbers from a thread that ends at once. That takes effect on this one only for the process's settings.

    threadpoolctl lets no other thread change the process's setting for as long as the one that changed it is alive.
    """

    def set_all() -> None:
        for library, count in settings:
            library.set_num_threads(count)

    if settings:
        setter = threading.Thread(target=set_all)
        with suppress(RuntimeError):  # the system allows no more threads
            setter.start()
            setter.join()


def _pin() -> list[_Setting]:
    """Set every library to one thread, and return the earlier settings that only this thread can put back."""
    own, earlier = [], [(each, count) for each in _libraries() if (count := each.num_threads) not in (None, 1)]
    _set_for_process([(library, 1) for library, _ in earlier])
    for library, count in earlier:
        if library.num_threads == 1:
            _process_settings.append((library, count))
            continue
        library.set_num_threads(1)
        if library.num_threads == 1:
            own.append((library, count))
    return own


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Within this context, the BLAS of NumPy and SciPy runs on one thread. Several threads may be in it at once."""
    global _holders
    with _lock:
        own = _pin()
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            for library, count in own:
                library.set_num_threads(count)
            _set_for_process([] if _holders else _process_settings)
            while _process_settings and not _holders:
                library, count = _process_settings.pop()
                if library.num_threads != count:
                    library.set_num_threads(count)
