"""The threads that the core lends."""

import multiprocessing
import threading

import pytest

from orthosift.plugin import side_by_side


def threads_of_three_tasks():
    together, seen = threading.Barrier(3, timeout=60), set()

    def task(_):
        together.wait()
        seen.add(threading.current_thread())

    side_by_side(task, range(3), 3)
    return seen


def test_the_same_threads_serve_the_next_call():
    first = threads_of_three_tasks()
    assert len(first) == 3
    assert threads_of_three_tasks() == first


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_gets_threads_of_its_own():
    threads_of_three_tasks()
    child = multiprocessing.get_context("fork").Process(target=threads_of_three_tasks)
    child.start()
    child.join(90)
    assert child.exitcode == 0


def test_the_caller_does_all_tasks_if_no_thread_can_start(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr("orthosift._threads._idle", [])
    monkeypatch.setattr(threading.Thread, "start", refuse)
    done = []
    side_by_side(done.append, range(5), 3)
    assert done == [0, 1, 2, 3, 4]
