"""The study file, orthosift run and orthosift export."""

import csv
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import orthosift as osf
from orthosift_cli._study import read_study
from orthosift_models import read_journal

INPUTS = "[inputs]\na = [0, 1]\nb = [0, 1]\n"
AWK = """command = ["awk", 'BEGIN { printf "%.17g", {a} * {a} + 2 * {b} }']"""
RUN = "run study.toml"


def study(model=AWK, top='budget = 30\nseed = 0\nlearners = ["series"]', inputs=INPUTS, path="study.toml"):
    Path(path).write_text(f"{top}\n{inputs}[model]\n{model}\n")


def assert_is_a_squared_plus_two_b(path="study.npz"):
    expansion = osf.load(path)
    assert expansion.mean == pytest.approx(4 / 3)
    assert expansion.sobol_first == pytest.approx([4 / 19, 15 / 19])


def test_a_program_is_run_once_and_resumed_for_free(succeeds):
    study(f"{AWK}\nworkers = 2\nkeep = true")
    ending = succeeds(RUN, "--out", "first.npz")
    assert "Sobol first" in ending.out
    assert_is_a_squared_plus_two_b("first.npz")
    paid = len(os.listdir("study-runs"))
    again = succeeds(RUN)
    assert f"Going on from {paid} runs" in again.err
    assert (again.out, len(os.listdir("study-runs"))) == (ending.out, paid)


def test_a_study_with_every_key_runs_from_another_folder(succeeds):
    (folder := Path("my wing")).mkdir()
    shutil.copy(Path(__file__).parent / "fixtures" / "study-version-1.toml", folder / "study.toml")
    (folder / "deck.tpl").write_text("{length} {angle} {load} {gravity}\n")
    (folder / "mesh.dat").touch()
    (folder / "solver").write_text('#!/bin/sh\nread a b c d < $1\ncat mesh.dat && echo "lift $a drag $c" >result.txt')
    (folder / "solver").chmod(0o755)
    succeeds("run", "my wing/study.toml")
    expansion = osf.load(folder / "study.npz")
    assert (expansion.names, expansion.output_names) == (("length", "angle", "load", "gravity"), ("lift", "drag"))
    assert expansion.mean == pytest.approx([1400, 5])
    assert expansion.std == pytest.approx([560 / 12**0.5, 0.3])
    assert len(read_journal(folder / "wing.sqlite").ids) == expansion.samples


@pytest.mark.parametrize(
    ("source", "more"),
    [
        ("def f(x):\n print('noise')\n return x[0] ** 2 + 2 * x[1]", ""),
        ("def f(b, a, scale=2): return a**2 + scale * b", ""),
        ("def f(x): return x[:, 0] ** 2 + 2 * x[:, 1]", "vectorized = true"),
        ("def f(b, a): return a**2 + 2 * b", "vectorized = true"),
        (f"import os\ndef f(a, b): return a**2 + 2 * b + (os.getpid() == {os.getpid()})", "workers = 2"),
    ],
    ids=["a point", "by name", "points", "columns", "in other processes"],
)
def test_python_models(succeeds, source, more):
    Path("beam.py").write_text(source)
    study(f'python = "beam:f"\n{more}')
    assert "noise" not in succeeds(RUN).out
    assert_is_a_squared_plus_two_b()


def test_a_study_on_dask(succeeds):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster:
        study(f'{AWK}\ndask = "{cluster.scheduler_address}"')
        succeeds(RUN)
        assert cluster.scheduler.n_tasks >= osf.load("study.npz").samples
    assert_is_a_squared_plus_two_b()


def test_a_failure_stops_and_can_be_dropped_exported_and_retried(succeeds, refused):
    Path("beam.py").write_text("def f(a, b):\n assert a < 0.8, '=buckled'\n return a**2 + 2 * b")
    study('python = "beam:f"', "budget = 40\nseed = 0")
    message = refused(RUN)
    for part in ("a=0.", "=buckled", "beam.py, line 2", 'on_nonfinite = "drop"', "study.sqlite"):
        assert part in message
    study('python = "beam:f"', 'budget = 40\nseed = 0\non_nonfinite = "drop"\noutputs = ["force"]')
    assert "export lists them" in succeeds(RUN).err
    succeeds("export study.toml --out runs.csv")
    rows = list(csv.DictReader(Path("runs.csv").read_text().splitlines()))
    assert list(rows[0]) == ["id", "a", "b", "force", "status", "cause"]
    assert [row["status"] for row in rows] == ["done" if float(row["a"]) < 0.8 else "failed" for row in rows]
    succeeds("fit runs.csv --output force --study study.toml --drop-missing --out refit.npz")
    assert_is_a_squared_plus_two_b("refit.npz")
    Path("beam.py").write_text("def f(a, b): return a**2 + 2 * b")
    assert "failed" in succeeds(RUN, "--accept-changed-model").out
    assert "failed" not in succeeds(RUN, "--retry-failed").out


def test_a_terminated_study_keeps_its_runs_and_shows_progress_on_a_terminal(succeeds):
    pty = pytest.importorskip("pty")
    Path("beam.py").write_text(
        "import os, time\ncalls = []\n"
        "def f(a, b):\n calls.append(a)\n"
        " if len(calls) == 6 and not os.path.exists('stuck'):\n  time.sleep(0.3); open('stuck', 'w'); time.sleep(60)\n"
        " return a**2 + 2 * b"
    )
    study('python = "beam:f"')
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    shown = b""
    with (
        open(screen, "rb", 0) as screen,
        open(terminal, "wb") as terminal,
        subprocess.Popen(
            [sys.executable, "-m", "orthosift_cli", *RUN.split()],
            stdout=subprocess.PIPE,
            stderr=terminal,
            env=os.environ | {"TERM": "xterm", "COLUMNS": "100"},
        ) as process,
    ):
        stopped = False
        while process.poll() is None:
            time.sleep(0.02)
            shown += screen.read() or b""
            if Path("stuck").exists() and not stopped:
                process.terminate()
                stopped = True
        shown += screen.read() or b""
        assert (process.returncode, process.stdout.read()) == (130, b"")
    for part in (b"left", b"5 runs", b"Interrupted. The finished runs are kept"):
        assert part in shown
    assert b"Traceback" not in shown
    assert "Going on from 5 runs" in succeeds(RUN).err


def test_a_journal_of_other_inputs_is_refused(succeeds, refused):
    study()
    succeeds(RUN)
    assert sorted(os.listdir()) == ["study.npz", "study.sqlite", "study.toml"]
    study(inputs=INPUTS.replace("b = [0, 1]", "b = [0, 2]"))
    assert "belongs to other inputs" in refused(RUN)
    assert "would overwrite" in refused("export study.toml --out study.sqlite")
    assert "would overwrite" in refused(RUN, "--out", "study.toml")
    assert succeeds("export study.sqlite").out.startswith("id,a,b,y,status,cause\n1,")


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"top": "budgett = 30"}, "unknown key 'budgett'. Did you mean 'budget'?"),
        ({"top": ""}, "Say when to stop"),
        ({"top": "budget = 0"}, "whole number of at least 1"),
        ({"top": "budget = inf"}, "whole number of at least 1"),
        ({"top": "budget = nan"}, "whole number of at least 1"),
        ({"top": 'budget = "30"'}, "whole number"),
        ({"top": "budget = true"}, "whole number of at least 1, not True"),
        ({"top": 'budget = 3e1\nknown = { table = "t.csv", decimal = "," }'}, "should be 'point' or 'comma'"),
        ({"top": 'budget = 30\njournal = "a\\u0000"'}, "zero character"),
        ({"model": f"{AWK}\nkeep = 1"}, "keep must be true or false, not 1"),
        ({"top": "rtol = 0,01"}, "not valid TOML"),
        ({"top": "budget = 30\nworkers = 2"}, "belongs under [model]"),
        ({"top": 'budget = 30\non_nonfinite = "skip"'}, '"raise" or "drop"'),
        ({"top": 'budget = 30\noutputs = ["a"]'}, "names two inputs or outputs"),
        ({"top": "format_version = 2"}, "newer orthosift"),
        ({"top": 'budget = 30\njournal = "study.toml"'}, "not an orthosift journal"),
        ({"top": "", "inputs": INPUTS + "budget = 30\n"}, "belongs at the top"),
        ({"inputs": ""}, "no [inputs]"),
        ({"inputs": "[input]\na = [0, 1]\n"}, "Did you mean 'inputs'?"),
        ({"inputs": "[inputs]\na = [1, 0]\n"}, "swapped"),
        ({"inputs": "[inputs]\na = [0,5, 1,5]\n"}, "two finite numbers"),
        ({"inputs": '[inputs]\na = "0..1"\n'}, "describes no input"),
        ({"inputs": "[inputs]\na = { bound = [0, 1] }\n"}, "Did you mean 'bounds'?"),
        ({"inputs": '[inputs]\na = { basis = "forier", bounds = [0, 1] }\n'}, "Did you mean 'fourier'?"),
        ({"inputs": '[inputs]\na = { distribution = "normal" }\n'}, "Did you mean 'norm'?"),
        ({"inputs": '[inputs]\na = { distribution = "norm", sigma = 1 }\n'}, "unknown key 'sigma'"),
        ({"inputs": '[inputs]\na = { distribution = "norm", loc = [0, 1] }\n'}, "[inputs]"),
        ({"inputs": '[inputs]\na = { distribution = "lognorm" }\n'}, "lognorm needs s"),
        ({"model": ""}, "give either command"),
        ({"model": f"{AWK}\nworker = 2"}, "Did you mean 'workers'?"),
        ({"model": f"{AWK}\nrtol = 0.1"}, "belongs at the top"),
        ({"model": f"{AWK}\nvectorized = true"}, "only has a meaning beside python"),
        ({"model": f'{AWK}\ntemplate = "absent"'}, "There is no file"),
        ({"model": f'{AWK}\npattern = "("'}, "no regular expression"),
        ({"model": f'{AWK}\ndask = "nonsense://"'}, "tcp://HOST:PORT"),
        ({"model": 'command = "./solver {a} {b}"'}, "one entry for each argument"),
        ({"model": 'command = ["./absent", "{a}", "{b}"]'}, "cannot be started"),
        ({"model": 'command = ["false", "{a}", "{b}"]'}, "exited with status 1"),
        ({"top": 'budget = 9\non_nonfinite = "drop"', "model": 'command = ["false", "{a}", "{b}"]'}, "failed"),
        ({"model": 'python = "beam"'}, '"module:function"'),
        ({"model": 'python = "beem:force"'}, "Did you mean 'beam'?"),
        ({"model": 'python = "beam:forse"'}, "Did you mean 'force'?"),
        ({"model": 'python = "beam:force"'}, "its parameter 'c' is no input"),
        ({"model": 'python = "beam:number"'}, "not a function"),
        ({"model": 'python = "broken:f"'}, "ZeroDivisionError: division by zero. It was raised at broken.py, line 1"),
    ],
)
def test_mistakes_in_a_study(refused, parts, message):
    Path("beam.py").write_text("number = 3\ndef force(a, c): return a")
    Path("broken.py").write_text("1 / 0")
    study(**parts)
    assert message in refused(RUN)
    assert not Path("study.npz").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_study_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('[inputs]\r\n"Länge" = [0, 1]\r\n'.encode(encoding))
    assert read_study(tmp_path / "s.toml").basis.names == ("Länge",)
