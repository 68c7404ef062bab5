"""The result does not depend on where the model runs, and a stop loses no run that has started."""

import ctypes
import math
import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import orthosift as osf
from orthosift_models import BlackBox, Program, read_journal

X = np.random.default_rng(0).random((24, 2))
BASIS = osf.basis("legendre", bounds=[(0, 1)] * 2)
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}


def begun(*arguments, **options):
    f = BlackBox(*arguments, **options)
    f.begin(BASIS)
    return f


def test_values_keep_their_order_when_runs_finish_in_reverse():
    finished = [threading.Event() for _ in range(5)]
    finished[4].set()

    def model(x):
        assert finished[int(x[0]) + 1].wait(30)
        finished[int(x[0])].set()
        return [x[0], 1j * x[0]]

    with ThreadPoolExecutor(4) as pool:
        y = BlackBox(model, executor=pool)(np.arange(4.0)[:, None])
    assert y.tolist() == [[k, 1j * k] for k in range(4)]


def test_an_expansion_is_the_same_on_threads():
    threads = set()

    def model(x):
        threads.add(threading.get_ident())
        return math.exp(x[0]) * x[1]

    serial = osf.approximate(BlackBox(model), BASIS, 40, rng=0)
    with ThreadPoolExecutor(3) as pool:
        parallel = osf.approximate(BlackBox(model, executor=pool), BASIS, 40, rng=0)
    assert len(threads) > 1
    assert np.array_equal(serial.indices, parallel.indices)
    assert np.array_equal(serial.coefficients, parallel.coefficients)
    assert serial.mean == pytest.approx((math.e - 1) / 2, abs=1e-4)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_vectorised_model_gets_the_same_calls_from_any_number_of_workers(workers):
    sizes = []

    def model(x):
        sizes.append(len(x))
        return x.sum(axis=1)

    with ThreadPoolExecutor(workers) as pool:
        assert np.array_equal(BlackBox(model, True, pool, batch_size=10)(X), X.sum(axis=1))
    assert sorted(sizes) == [4, 10, 10]


def test_a_model_may_overwrite_its_argument():
    def model(x):
        total, x[:] = x.sum(), 0
        return total

    x = X.copy()
    assert np.array_equal(BlackBox(model)(x), X.sum(axis=1))
    assert np.array_equal(x, X)


def test_spawned_processes(tmp_path, monkeypatch):
    (tmp_path / "spawned_model.py").write_text(
        "import os\n"
        "class Odd(Exception):\n"
        "    def __init__(self, a, b): super().__init__(a + b)\n"  # so it cannot be unpickled
        "def fails(x): raise Odd('no ', 'mesh')\n"
        "def crashes(x): os._exit(3)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    import spawned_model

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        with pytest.raises(osf.ModelError, match="Odd: no mesh") as failure:
            BlackBox(spawned_model.fails, executor=pool)(X)
        assert "spawned_model.py" in failure.value.__notes__[0]
        with pytest.raises(osf.ModelError, match="top level of a module"):
            BlackBox(lambda x: 1.0, executor=pool)(X)
        assert np.array_equal(begun(math.prod, executor=pool, journal=tmp_path / "j")(X), X.prod(axis=1))
        with pytest.raises(osf.ModelError, match="If the model crashes its process"):
            BlackBox(spawned_model.crashes, executor=pool)(X)


def test_a_failure_waits_for_the_runs_in_progress(tmp_path):
    calls, both = [], threading.Barrier(2, timeout=30)

    def model(x):
        calls.append(x)
        if x[0] in X[:2, 0]:
            both.wait()
        if x[0] == X[0, 0]:
            raise ValueError("diverged")
        time.sleep(0.1)
        return x[0]

    with ThreadPoolExecutor(2) as pool, pytest.raises(osf.ModelError, match="diverged"):
        begun(model, executor=pool, journal=tmp_path / "j")(X)
    status = read_journal(tmp_path / "j").status.tolist()
    assert status == ["failed", *["done"] * (len(calls) - 1)]
    assert 2 <= len(calls) < len(X)


def test_ctrl_c_waits_for_the_runs_in_progress(tmp_path, recwarn):
    calls, main = [], threading.get_ident()

    def model(x):
        calls.append(x)
        if x[0] == X[5, 0]:
            time.sleep(0.1)
            signal.pthread_kill(main, signal.SIGINT)
            time.sleep(0.1)
        time.sleep(0.05)
        return x[0]

    with ThreadPoolExecutor(2) as pool:
        with pytest.raises(KeyboardInterrupt):
            begun(model, executor=pool, journal=tmp_path / "j")(X)
        assert len(read_journal(tmp_path / "j").ids) == len(calls)
        assert np.array_equal(begun(model, executor=pool, journal=tmp_path / "j")(X), X[:, 0])
    assert len(calls) == len(X)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, scheduler_kwargs={"allowed_failures": 0}, **LOOPBACK
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_dask_goes_on_after_a_worker_is_killed(client, tmp_path):
    def model(x):
        if x[0] == X[9, 0] and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return x[0] * x[1]

    f = begun(model, executor=client, journal=tmp_path / "j")
    assert np.array_equal(f(X), X.prod(axis=1))
    assert (tmp_path / "killed").exists()
    assert read_journal(tmp_path / "j").status.tolist() == ["done"] * len(X)


@pytest.mark.parametrize("wrapped", [False, True])
def test_on_dask_a_result_that_is_lost_on_its_way_ends_its_run(client, monkeypatch, wrapped):
    from distributed import KilledWorker

    gather, losses = client._gather, [KilledWorker("task", None, 0)]

    async def lose_once(*arguments, **options):
        if losses:
            raise losses.pop()
        return await gather(*arguments, **options)

    monkeypatch.setattr(client, "_gather", lose_once)
    f = BlackBox(lambda x: x[0], executor=client.get_executor() if wrapped else client)
    assert np.array_equal(f(X[:2]), X[:2, 0])
    assert not losses


def test_a_dask_cluster_without_workers_is_named_as_the_cause_of_waiting(client, monkeypatch):
    monkeypatch.setattr("orthosift_models._executors._DESERTED", -1)
    monkeypatch.setattr(client, "nthreads", dict)
    with pytest.warns(osf.OrthosiftWarning, match="no worker"):
        BlackBox(lambda x: x[0], executor=client)(X[:1])


def test_on_dask_a_point_that_kills_every_worker_is_one_failed_run(client):
    def model(x):
        return os._exit(1) if x[0] == X[1, 0] else x[0]

    f = BlackBox(model, executor=client)
    with osf.Sampler(f, BASIS, on_nonfinite="drop") as sampler:
        y = sampler(X[:4])[:, 0]
    assert np.array_equal(y, [X[0, 0], np.nan, X[2, 0], X[3, 0]], equal_nan=True)
    assert [cause for _, cause in f.failures] == [
        "every Dask worker that ran it died, of a crash or at its memory limit or wall time"
    ]


def test_on_dask_a_model_may_hold_the_gil_for_longer_than_a_worker_may_be_silent(tmp_path, monkeypatch):
    def model(x):
        with open(tmp_path / "starts", "a") as starts:
            print(x[0], file=starts)
        ctypes.PyDLL(None).sleep(2)
        return x[0]

    distributed = pytest.importorskip("distributed")
    # Dask allows ten intervals of silence at least. They are long until the run starts, as a busy machine needs.
    monkeypatch.setattr("distributed.scheduler.heartbeat_interval", lambda _: 0.1 if any(tmp_path.iterdir()) else 10)
    with (
        distributed.LocalCluster(n_workers=1, scheduler_kwargs={"worker_ttl": "0.2s"}, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert np.array_equal(BlackBox(model, executor=client)(X[:1]), X[:1, 0])
    assert len((tmp_path / "starts").read_text().split()) == 1


@pytest.mark.parametrize("wrapped", [False, True])
def test_dask_does_not_answer_a_retry_from_its_cache(client, tmp_path, wrapped):
    def model(x):
        if (tmp_path / "tried").exists():
            return 7.0
        (tmp_path / "tried").touch()
        raise OSError("no licence")

    assert BlackBox(model, executor=client.get_executor() if wrapped else client, retries=1)(X[:1]) == [7]


def test_a_program_runs_on_dask(client, tmp_path):
    program = Program(["sh", "-c", "echo {x0} {x1} $PPID"], directory=tmp_path)
    y = begun(program, executor=client)(X[:4])
    assert np.array_equal(y[:, :2], X[:4])
    assert os.getpid() not in y[:, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": ["./solver"]}, "for a command, a Program"),
        ({"executor": 4}, "such as ThreadPoolExecutor"),
        ({"executor": ThreadPoolExecutor}, "such as ThreadPoolExecutor"),
        ({"journal": 1}, "must be a path"),
        ({"timeout": 0}, "timeout"),
        ({"retries": -1}, "retries"),
        ({"batch_size": 5}, "vectorized=True"),
        ({"callback": True}, "function of two numbers"),
        ({"model": Program(["true"]), "vectorized": True}, "one point a run"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(osf.OrthosiftError, match=message):
        BlackBox(**{"model": sum} | options)


@pytest.mark.parametrize("x", [[1.0, 2.0], [[1.0]], [["a", "b"]], [[1j, 0]]])
def test_wrong_points(x):
    with pytest.raises(osf.ArgumentError, match=r"shape \(n, 2\)"):
        begun(sum)(x)
