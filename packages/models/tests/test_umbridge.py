"""Models behind the umbridge package's own server, which is kept on loopback."""

import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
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
    with pytest.warns(osf.OrthosiftWarning, match=r"changed \(its config\)"):
        assert np.array_equal(run(UMBridge(url), journal=tmp_path / "j"), Y)


def test_a_finished_study_needs_no_server(url, tmp_path):
    run(UMBridge(url), journal=tmp_path / "j")
    with bound() as closed:
        assert np.array_equal(run(UMBridge(f"http://127.0.0.1:{closed.getsockname()[1]}"), journal=tmp_path / "j"), Y)


def test_a_server_that_never_answers(monkeypatch):
    monkeypatch.setattr("orthosift_models._umbridge._PATIENCE", 0.1)
    with bound() as silent:
        silent.listen()
        with pytest.raises(osf.ModelError, match="has not answered"):
            run(UMBridge(f"http://127.0.0.1:{silent.getsockname()[1]}"), "drop")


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
