"""A run that ends with the study is interrupted, not failed, and a stop lets started runs finish."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
import psutil
import pytest

import orthosift as osf
from orthosift_models import AskTell, BlackBox, Program, read_journal

BASIS = osf.basis("legendre", bounds=[(0, 9)])
X = np.arange(6.0)[:, None]
# The runs at 0 and 1 finish at once. The others leave their process id, and wait for a file.
SOLVER = "if [ {x0} -gt 1 ]; then echo $$ >> ../../started; until [ -e ../../go ]; do sleep 0.05; done; fi; echo {x0}"
STUDY = """
import multiprocessing, numpy as np, orthosift as osf
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from orthosift_models import BlackBox, Program
with {executor} as pool:
    f = BlackBox(Program(["sh", "-c", {solver!r}]), executor=pool, journal="j", callback=lambda *n: print(n))
    with osf.Sampler(f, osf.basis("legendre", bounds=[(0, 9)]), on_nonfinite="drop") as sampler:
        sampler(np.arange({points}.0)[:, None])
"""
THREADS = "ThreadPoolExecutor(2)"
PROCESSES = "ProcessPoolExecutor({}, multiprocessing.get_context('fork'))"


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "started").touch()


def until(condition):
    for _ in range(3000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("It never happened.")


def started():
    with open("started") as file:
        return list(map(int, file.read().split()))


def release():
    open("go", "w").close()


def statuses():
    return read_journal("j").status.tolist()


def exit_codes(number):
    """Return how a script may end. Newer Pythons see the KeyboardInterrupt in our exception before the SystemExit."""
    return [128 + number] if sys.version_info < (3, 12) else [128 + number, -signal.SIGINT]


def has_ended(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def usual_signals():
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@contextmanager
def study(executor, solver=SOLVER, points=6, **streams):
    """Yield a study in a process group of its own, once two runs are done and two are in progress."""
    script = STUDY.format(executor=executor, solver=solver, points=points)
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "preexec_fn": usual_signals} | streams
    with subprocess.Popen([sys.executable, "-u", "-c", script], start_new_session=True, text=True, **options) as child:
        try:
            until(lambda: len(started()) == 2 and statuses() == ["done"] * 2)
            yield child
        finally:
            release()
            child.kill()


@pytest.mark.parametrize("first", ["programs", "study"])
@pytest.mark.parametrize("trap", ["", "trap 'exit 1' TERM; "], ids=["killed", "exits with 1"])
def test_a_wall_time_leaves_no_failure(first, trap):
    with study(THREADS, trap + SOLVER) as child:
        if first == "study":
            child.terminate()
            assert "Waiting for the runs" in child.stderr.readline()
        for program in started():
            os.kill(program, signal.SIGTERM)
        if first == "programs":
            until(lambda: statuses().count("failed") == 2 if trap else all(map(has_ended, started()[:2])))
            child.terminate()
            until(lambda: "failed" not in statuses())  # at once: SIGKILL may follow
        release()
        assert child.wait(60) in exit_codes(signal.SIGTERM)
    assert set(statuses()) == {"done"}
    assert not {2, 3} & set(read_journal("j").y)


@pytest.mark.parametrize("reached", ["the whole job", "the study, then the programs"])
def test_a_partial_number_in_answer_to_sigterm_is_no_result(reached):
    with study(THREADS, "trap 'echo 99; exit 0' TERM; " + SOLVER) as child:
        if reached == "the whole job":
            for process in sorted(psutil.Process(child.pid).children(), key=lambda process: process.pid):
                process.terminate()
            until(lambda: all(map(has_ended, started()[:2])))
            child.terminate()
        else:
            time.sleep(0.1)
            child.terminate()
            child.stderr.readline()
            for program in started():
                os.kill(program, signal.SIGTERM)
        release()
        assert child.wait(60) in exit_codes(signal.SIGTERM)
    assert set(statuses()) == {"done"}
    assert 99 not in read_journal("j").y


def test_a_program_ends_with_the_process_that_started_it():
    with study(THREADS) as child:
        child.kill()
        until(lambda: all(map(has_ended, started())))


def test_a_closed_terminal_lets_the_started_runs_finish():
    terminal, line = os.openpty()
    with study(THREADS, stdout=line, stderr=line) as child:
        os.close(line)
        os.close(terminal)
        for _ in range(2):  # from the shell, and from the system
            child.send_signal(signal.SIGHUP)
            time.sleep(0.4)
        release()
        assert child.wait(60) in exit_codes(signal.SIGHUP)
    assert read_journal("j").y.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(("workers", "points"), [(2, 6), (6, 4)], ids=["busy", "idle"])
def test_ctrl_c_neither_kills_nor_starts_a_run_on_processes(workers, points):
    with study(PROCESSES.format(workers), points=points) as child:
        os.killpg(child.pid, signal.SIGINT)
        assert "Waiting for the runs" in child.stderr.readline()
        release()
        assert child.wait(60) == -signal.SIGINT
    assert read_journal("j").y.tolist() == [0, 1, 2, 3]
    assert len(started()) == 2


def test_a_second_ctrl_c_ends_the_programs_of_processes():
    with study(PROCESSES.format(2)) as child:
        os.killpg(child.pid, signal.SIGINT)
        child.stderr.readline()
        os.killpg(child.pid, signal.SIGINT)
        assert child.wait(60) == -signal.SIGINT
        until(lambda: all(map(has_ended, started())))
    assert statuses() == ["done"] * 2


@pytest.mark.filterwarnings("ignore:Every run so far")
@pytest.mark.parametrize(("times", "y"), [(1, 7), (2, np.nan)])
def test_a_program_that_alone_is_signalled_runs_once_more(monkeypatch, times, y):
    monkeypatch.setattr("orthosift_models._process.GRACE", 0)
    solver = f"echo $$ >> ../../started; [ $(wc -l < ../../started) -le {times} ] && kill $$; echo {{x0}}"
    with osf.Sampler(BlackBox(Program(["sh", "-c", solver]), journal="j"), BASIS, on_nonfinite="drop") as sampler:
        np.testing.assert_equal(sampler(np.array([[7.0]])), [[y]])
    assert len(started()) == 2
    assert ("signal 15" in read_journal("j").causes[0]) == (times == 2)


def stopped_between_batches(number):
    f = BlackBox(lambda x: np.nan if x[0] == 1 else 1.0, journal="j")
    with pytest.raises(KeyboardInterrupt), osf.Sampler(f, BASIS, on_nonfinite="drop") as sampler:  # noqa: PT012
        sampler(X[:3])
        signal.getsignal(number)(number, None)
    return statuses()


def test_only_a_failure_just_before_sigterm_is_taken_back(monkeypatch):
    assert stopped_between_batches(signal.SIGTERM) == ["done", "done"]
    monkeypatch.setattr("orthosift_models._session._SUSPECT", 0)
    assert stopped_between_batches(signal.SIGTERM) == ["done", "done", "failed"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


def test_a_point_that_was_asked_for_keeps_its_id_when_its_failure_is_taken_back():
    with pytest.raises(osf.Pending), osf.Sampler(AskTell("j"), BASIS) as sampler:
        sampler(X[:3])
    assert stopped_between_batches(signal.SIGTERM) == ["done", "waiting", "done"]


def test_a_signal_that_the_user_ignores_stays_ignored():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with osf.Sampler(BlackBox(sum, journal="j"), BASIS):
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    finally:
        signal.signal(signal.SIGHUP, before)


def test_a_study_may_run_on_another_thread():
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(BlackBox(Program(["echo", "{a}"], names=["a"])), X[:2]).result().tolist() == [0, 1]


@pytest.mark.parametrize("workers", [0, 1])
def test_ctrl_c_on_dask_waits_only_for_what_has_started(monkeypatch, workers):
    distributed = pytest.importorskip("distributed")
    waiting = threading.Event()

    def press():
        until(lambda: len(cluster.scheduler.tasks) == 2 and len(started()) == workers)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        waiting.wait(60)
        until(lambda: len(cluster.scheduler.tasks) == workers)
        release()

    monkeypatch.setattr("orthosift_models._dispatch.warn", lambda _: waiting.set())
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=workers, threads_per_worker=1, processes=False, **settings) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        f = BlackBox(Program(["sh", "-c", SOLVER]), executor=client, journal="j")
        f.begin(BASIS)
        (presser := threading.Thread(target=press)).start()
        with pytest.raises(KeyboardInterrupt):
            f(X[2:])
        presser.join()
    assert statuses() == ["done"] * workers
    assert len(started()) == workers
