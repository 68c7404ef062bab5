import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from orthosift_kernels import _blas, in_threads, one_blas_thread
from orthosift_kernels._threads import thread_count


class Library:
    """A BLAS on four threads, which keeps that number in `state`."""

    def __init__(self, state):
        self.state = state

    @property
    def num_threads(self):
        return getattr(self.state, "count", 4)

    def set_num_threads(self, count):
        self.state.count = count


@pytest.fixture(params=[SimpleNamespace, threading.local], ids=["for the process", "for each thread"])
def library(request, monkeypatch):
    library = Library(request.param())
    monkeypatch.setattr(_blas, "_libraries", lambda: [library])
    return library


def test_tasks_run_side_by_side_with_one_thread_each(monkeypatch, library):
    monkeypatch.setenv("ORTHOSIFT_THREADS", "3")
    together = threading.Barrier(3, timeout=60)

    def task(number):
        together.wait()
        inner = in_threads(lambda _: threading.get_ident(), range(5))
        return number, library.num_threads, thread_count(1e12), set(inner) == {threading.get_ident()}

    assert in_threads(task, range(6)) == [(number, 1, 1, True) for number in range(6)]
    assert (library.num_threads, thread_count(1e12)) == (4, 3)


def test_a_lone_task_keeps_the_cores(monkeypatch):
    monkeypatch.setenv("ORTHOSIFT_THREADS", "3")
    assert in_threads(thread_count, [1e12]) == [3]
    assert in_threads(thread_count, []) == []


def test_a_failed_task_reaches_the_caller(monkeypatch, library):
    monkeypatch.setenv("ORTHOSIFT_THREADS", "2")
    both, caller = threading.Barrier(2, timeout=60), threading.get_ident()

    def fails_on_the_other_thread(_):
        both.wait()
        return 1 / (threading.get_ident() == caller)

    with pytest.raises(ZeroDivisionError):
        in_threads(fails_on_the_other_thread, range(2))
    assert (library.num_threads, thread_count(1e12)) == (4, 2)


def test_blas_is_put_back_when_the_first_thread_leaves_first(library):
    first, second = one_blas_thread(), one_blas_thread()
    with ThreadPoolExecutor(1) as other:
        first.__enter__()
        other.submit(second.__enter__).result()
        first.__exit__(None, None, None)
        assert other.submit(lambda: library.num_threads).result() == 1
        other.submit(second.__exit__, None, None, None).result()
        assert other.submit(lambda: library.num_threads).result() == 4
    assert library.num_threads == 4


REAL_BLAS = """
from concurrent.futures import ThreadPoolExecutor
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits
from orthosift_kernels import one_blas_thread

def counts():
    return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

with ThreadPoolExecutor(1) as setter:  # a thread that stays alive would keep the setting to itself
    setter.submit(threadpool_limits, 3).result()
before = counts()
first, second = one_blas_thread(), one_blas_thread()
with ThreadPoolExecutor(1) as other:
    first.__enter__()
    other.submit(second.__enter__).result()
    first.__exit__(None, None, None)
    assert other.submit(counts).result() <= {1}
    other.submit(second.__exit__, None, None, None).result()
    assert counts() == before
with threadpool_limits(2):
    before = counts()
    with one_blas_thread():
        assert counts() <= {1}
    assert counts() == before
"""


def test_the_real_blas_is_put_back():
    subprocess.run([sys.executable, "-c", REAL_BLAS], check=True)
