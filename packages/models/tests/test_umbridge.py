"""Models behind the umbridge package's own server, which is kept on loopback."""

import json
import multiprocessing
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import psutil
import pytest

import orthosift as osf
from orthosift_models import BlackBox, UMBridge, read_journal

pytest.importorskip("umbridge")

SERVER = Path(__file__).parent / "fixtures" / "umbridge_server.py"
BASIS = osf.basis("legendre", bounds=[(0, 1)] * 3)
X = np.array([[0.1, 1 / 3, 1e-300], [0.2, 0.5, 0.25], [0.9, 1, 0], [0.3, 0, 1]])
Y = np.column_stack([X[:, 0], X[:, 1] - X[:, 2]])


@pytest.fixture(autouse=True)
def _without_a_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


def bound(port=0):
    listener = socket.socket()
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
    listener.bind(("127.0.0.1", port))
    return listener


@contextmanager
def serving(names="beam", checks="checked"):
    """Yield a server's address. Its port stays ours after its death, so that no request can reach a stranger."""
    with bound() as reserved, bound(port := reserved.getsockname()[1]) as listener:
        command = [sys.executable, SERVER, str(listener.fileno()), names, checks]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, pass_fds=[listener.fileno()], text=True, **streams) as server:
            try:
                listener.close()
                assert server.stdout.readline().split() == ["127.0.0.1", str(port)]
                process = psutil.Process(server.pid)
                sockets = process.net_connections() if hasattr(process, "net_connections") else process.connections()
                assert [tuple(each.laddr) for each in sockets] == [("127.0.0.1", port)]
                yield f"http://127.0.0.1:{port}"
            finally:
                server.kill()


@pytest.fixture(scope="module")
def url():
    with serving() as address:
        yield address


@pytest.fixture(scope="module")
def careless():
    with serving("beam gradient", "unchecked") as address:
        yield address


def run(model, on_nonfinite="raise", basis=BASIS, **options):
    with osf.Sampler(BlackBox(model, **options), basis, on_nonfinite=on_nonfinite) as sampler:
        return sampler(X[:, : basis.dimension])


def test_points_and_values_pass_in_full_precision(url):
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(run(UMBridge(f"{url}/"), executor=pool), Y)
    assert np.array_equal(run(UMBridge(url, "beam", config={"scale": 2})), Y * [2, 1])


@pytest.mark.parametrize(
    ("server", "mishap", "cause"),
    [
        ("url", "raises", "500 Internal Server Error"),
        ("url", "nan", r"\[\[nan\], \[1.0\]\].*no JSON"),
        ("url", "short", "the server said.*InvalidOutput"),
        ("careless", "short", r"answered \[\[1.0\]\] in place of"),
        ("careless", "flat", "in place of vectors"),
        ("careless", "shifted", r"of sizes \[1, 1\]"),
    ],
)
def test_a_wrong_answer_is_one_failed_run(request, server, mishap, cause):
    model = UMBridge(request.getfixturevalue(server), "beam", config={"mishap": mishap})
    with pytest.raises(osf.ModelError, match=f"x0=0.9.*{cause}"):
        run(model)
    np.testing.assert_equal(run(model, "drop"), np.where(X[:, :1] > 0.5, np.nan, Y))


def test_a_server_that_dies_stops_the_study_and_blames_no_point(url, tmp_path):
    with serving() as doomed:
        for _ in range(2):  # in the middle of a run, and before the first
            with pytest.raises(osf.ModelError, match="cannot be reached"):
                run(UMBridge(doomed, config={"mishap": "dies"}), "drop", journal=tmp_path / "j")
            assert read_journal(tmp_path / "j").status.tolist() == ["done", "done"]
    with pytest.raises(osf.FileError, match=r"changed \(its config\)"):
        run(UMBridge(url), journal=tmp_path / "j")
    assert np.array_equal(run(UMBridge(url), journal=tmp_path / "j", accept_changed_model=True), Y)


def test_a_finished_study_needs_no_server(url, tmp_path):
    run(UMBridge(url), journal=tmp_path / "j")
    with bound() as closed:
        assert np.array_equal(run(UMBridge(f"http://127.0.0.1:{closed.getsockname()[1]}"), journal=tmp_path / "j"), Y)


class Queueing(BaseHTTPRequestHandler):
    """Runs as many models at a time as the server has slots. A point takes x[0] seconds, and returns x[1]."""

    def do_GET(self):
        self.reply({"protocolVersion": 1.0, "models": ["wait"]})

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.asked.append(self.path)
        if self.path != "/Evaluate":
            time.sleep(self.server.queue_time)
            return self.reply({"support": {"Evaluate": True}, "inputSizes": [2], "outputSizes": [1]})
        ((seconds, value),) = request["input"]
        self.server.slots.submit(self.server.ended.wait, seconds).result()
        return self.reply({"output": [[value]]} if value >= 0 else {"error": {"type": "Mesh", "message": "none"}})

    def reply(self, answer):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    def log_message(self, *arguments):
        pass


@contextmanager
def queueing(slots=1, queue_time=0):
    with ThreadPoolExecutor(slots) as pool, ThreadingHTTPServer(("127.0.0.1", 0), Queueing) as server:
        server.slots, server.queue_time, server.asked, server.ended = pool, queue_time, [], threading.Event()
        server.model = UMBridge(f"http://127.0.0.1:{server.server_port}")
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.ended.set()
            server.shutdown()


def wait(server, seconds, values=None, **options):
    x = np.column_stack([seconds, range(len(seconds)) if values is None else values])
    basis = osf.basis("legendre", bounds=[(-1, 100)] * 2)
    with osf.Sampler(BlackBox(server.model, **options), basis, on_nonfinite="drop") as sampler:
        return sampler(x)[:, 0]


def executor(kind):
    if kind == "processes":
        return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))
    return ThreadPoolExecutor(4) if kind == "threads" else nullcontext()


@pytest.mark.parametrize("kind", ["serial", "threads", "processes"])
def test_a_time_out_does_not_fail_the_points_in_the_queue_behind_it(kind):
    with queueing() as server, executor(kind) as pool:
        y = wait(server, [0, 1, 0, 0, 0, 0], timeout=0.4, executor=pool)
    assert np.delete(y, 1).tolist() == [0, 2, 3, 4, 5]
    assert np.isnan(y[1]) or (kind != "serial" and y[1] == 1)  # of requests sent together, any may be the slow one
    assert server.asked.count("/Evaluate") == 6


def test_time_in_the_queue_does_not_count():
    with queueing() as server, ThreadPoolExecutor(8) as pool:
        assert wait(server, [0.1] * 8, timeout=0.4, executor=pool).tolist() == list(range(8))


def test_a_server_with_room_goes_on_beside_runs_that_hang():
    with queueing(slots=3) as server:
        np.testing.assert_equal(wait(server, [99, 0, 99, 0], timeout=0.4), [np.nan, 1, np.nan, 3])


def test_a_server_that_is_stuck_stops_the_study_and_only_the_cause_has_failed(tmp_path, monkeypatch):
    monkeypatch.setattr("orthosift_models._server_queue._STUCK_SECONDS", 0)
    monkeypatch.setattr("orthosift_models._server_queue._STUCK_TIME_OUTS", 2)
    with queueing() as server, pytest.raises(osf.ModelError, match=r"still busy.*Restart the server"):
        wait(server, [0, 99, 0, 0], timeout=0.4, journal=tmp_path / "j")
    assert read_journal(tmp_path / "j").status.tolist() == ["done", "failed"]


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_the_model_is_described_once(kind):
    with queueing() as server, executor(kind) as pool:
        np.testing.assert_equal(wait(server, [0] * 4, [1, -1, 2, 3], executor=pool), [1, np.nan, 2, 3])
    assert server.asked == ["/ModelInfo", "/InputSizes", "/OutputSizes", *["/Evaluate"] * 4]


def test_the_description_may_wait_for_longer_than_a_run(monkeypatch):
    monkeypatch.setattr("orthosift_models._umbridge._PATIENCE", 0.01)
    with queueing(queue_time=0.2) as server, pytest.warns(osf.OrthosiftWarning, match="The study waits"):
        assert wait(server, [0, 0], timeout=0.4).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("path", "name", "inputs", "message"),
    [
        ("", None, 3, r"has the models \['beam', 'gradient'\]. Name one"),
        ("", "bean", 3, "in place of 'bean'"),
        ("", "gradient", 3, "does not support Evaluate"),
        ("", "beam", 2, r"takes 3 numbers \(vectors of sizes \[1, 2\]\)"),
        ("/elsewhere", "beam", 3, "does not describe its model"),
    ],
)
def test_a_model_that_cannot_work_is_never_dropped(careless, path, name, inputs, message):
    with pytest.raises(osf.ModelError, match=message):
        run(UMBridge(careless + path, name), "drop", BASIS.select(range(inputs)))


def test_the_missing_package_is_named(url, monkeypatch):
    monkeypatch.setitem(sys.modules, "umbridge", None)
    with pytest.raises(osf.ModelError, match="pip install umbridge"):
        run(UMBridge(url))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"url": "localhost:4242"}, "http://HOST:PORT"),
        ({"url": "http://127.0.0.1:port"}, "http://HOST:PORT"),
        ({"url": 4242}, "http://HOST:PORT"),
        ({"name": 1}, "model's name"),
        ({"config": {"mesh": os}}, "JSON can hold"),
    ],
)
def test_wrong_arguments(url, options, message):
    with pytest.raises(osf.OrthosiftError, match=message):
        UMBridge(**{"url": url} | options)


def test_the_servers_gradient_is_recorded(url, tmp_path):
    f = BlackBox(UMBridge(url), journal=tmp_path / "runs.sqlite")
    osf.approximate(f, BASIS, 8, jac=True, learners=["series"])
    assert read_journal(tmp_path / "runs.sqlite").gradients.tolist() == [[[1, 0, 0], [0, 1, -1]]] * 8
