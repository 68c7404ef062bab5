"""No run that was paid for is lost, or paid for again."""

import csv
import io
import json
import math
import os
import platform
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path, PurePosixPath, PureWindowsPath

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import orthosift as osf
from orthosift_models import BlackBox, _database, read_journal
from orthosift_models._database import uri

INPUTS = {"a": (0, 1), "b": (0, 2)}
BASIS = osf.basis("mixed", inputs=INPUTS)
X = np.random.default_rng(0).random((40, 2))
FIXTURE = Path(__file__).parent / "fixtures" / "journal-version-1.sqlite"
CHILD = """
import os, resource, signal, sys, numpy as np, orthosift as osf
from orthosift_models import BlackBox
calls = 0
def model(x):
    global calls
    calls += 1
    if calls == 11:
        {mishap}
    return x[0] * x[1]
sampler = osf.Sampler(BlackBox(model, journal=sys.argv[1]), osf.basis("mixed", inputs={{"a": (0, 1), "b": (0, 2)}}))
sampler(sampler.rng.random((40, 2)))
"""


class Counting:
    def __init__(self, function=math.prod):
        self.function, self.points = function, []

    def __call__(self, x):
        self.points.append(tuple(x))
        return self.function(x)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs #1 ä?.sqlite"


def sample(model, path, x=X, basis=BASIS, accept=False, **options):
    with osf.Sampler(BlackBox(model, journal=path, accept_changed_model=accept), basis, **options) as sampler:
        return sampler(sampler.rng.random((40, 2)) if x is None else x)


def child(path, mishap, **options):
    return subprocess.Popen([sys.executable, "-c", CHILD.format(mishap=mishap), path], text=True, **options)


@pytest.mark.parametrize(
    ("mishap", "status", "said"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", -signal.SIGKILL, ""),
        ("signal.default_int_handler(signal.SIGINT, None)", -signal.SIGINT, "KeyboardInterrupt"),
        ("resource.setrlimit(resource.RLIMIT_FSIZE, (1, 1))", 1, "If the disk is full"),
    ],
    ids=["kill -9", "Ctrl-C", "full disk"],
)
def test_the_same_call_goes_on_where_it_stopped(path, mishap, status, said):
    process = child(path, mishap, stderr=subprocess.PIPE)
    assert said in process.communicate(timeout=120)[1]
    assert process.returncode == status
    assert len(read_journal(path).ids) == 10
    y = sample(model := Counting(), path, None, accept=True)
    assert len(model.points) == 30
    assert np.array_equal(y[:, 0], read_journal(path).x.prod(axis=1))
    assert list(path.parent.iterdir()) == [path]


def test_a_run_that_met_a_full_disk_is_saved_by_the_next_call(path):
    resource = pytest.importorskip("resource")
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    def fills_the_disk(x):
        if x[0] == X[3, 0]:
            resource.setrlimit(resource.RLIMIT_FSIZE, (1, usual[1]))
        return x[0]

    f = BlackBox(model := Counting(fills_the_disk), journal=path)
    f.begin(BASIS)
    try:
        with pytest.raises(osf.FileError, match="free some space"):
            f(X)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert np.array_equal(f(X), X[:, 0])
    assert len(model.points) == len(X)
    assert np.array_equal(read_journal(path).y, X[:, 0])


def test_a_second_process_may_read_but_not_write(path):
    with child(path, "print(flush=True); input()", stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        with pytest.raises(osf.FileError, match=f"in use by another run, in process {process.pid}"):
            sample(sum, path)
        assert len(read_journal(path).ids) == 10
        process.communicate("\n", timeout=120)
    assert process.returncode == 0
    assert len(read_journal(path).ids) == 40


def test_a_second_writer_is_refused_in_one_process_and_through_a_link(path):
    (link := path.with_name("link")).symlink_to(path)
    with osf.Sampler(BlackBox(sum, journal=path), BASIS), pytest.raises(osf.FileError, match="this process"):
        sample(sum, link)
    assert sample(sum, link).shape == (40, 1)


def test_an_error_that_is_kept_as_in_a_notebook_does_not_keep_the_lock(path):
    with pytest.raises(osf.ModelError) as kept:
        osf.approximate(BlackBox(lambda x: 1 / 0, journal=path), INPUTS, 30, rng=0)
    assert osf.approximate(BlackBox(sum, journal=path), INPUTS, 30, rng=0).mean == pytest.approx(1.5)
    assert kept.value.__traceback__


def test_black_boxes_that_take_turns_see_each_others_runs(path):
    model = Counting()
    one, other = BlackBox(model, journal=path), BlackBox(model, journal=path)
    for f, count in ((one, 5), (other, 10), (one, 15), (other, 15)):
        f.begin(BASIS)
        assert np.array_equal(f(X[:count]), X[:count].prod(axis=1))
    assert len(model.points) == 15


def test_a_rerun_is_free_and_a_larger_budget_pays_only_for_the_difference(path):
    model = Counting(lambda x: 1 / (1 + x[0] + x[1]))
    first, again = (osf.approximate(BlackBox(model, journal=path), INPUTS, 20) for _ in range(2))
    assert len(model.points) == 20
    assert np.array_equal(first.coefficients, again.coefficients)
    larger = osf.approximate(BlackBox(model, journal=path), INPUTS, 30)
    assert len(model.points) == len(set(model.points)) == larger.samples == 30


def test_detect_resumes_too(path):
    points = []

    def f(x):
        points.extend(x)
        return x[:, 0] * x[:, 1]

    basis = osf.basis("chebyshev", 2)
    osf.detect(BlackBox(f, True, journal=path), basis, osf.FullGrid(2), 1, method="multilattice")
    paid = len(points)
    again = osf.detect(BlackBox(f, True, journal=path), basis, osf.FullGrid(2), 1, method="multilattice")
    assert len(points) == paid
    assert again.indices.tolist() == [[1, 1]]


def test_a_point_that_is_asked_for_twice_is_paid_for_once(path):
    seen = []
    f = BlackBox(model := Counting(), journal=path, callback=lambda *counts: seen.append(counts))
    f.begin(BASIS)
    assert np.array_equal(f(X[[0, 1, 0]]), X[[0, 1, 0]].prod(axis=1))
    assert len(model.points) == 2
    assert seen[-1] == (2, 1)


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({"a": (0, 1), "b": (0, 3)}, r"b is legendre on \[0.0, 2.0\] there"),
        ({"b": (0, 2), "a": (0, 1)}, "'a' in the place of 'b'"),
        ({"a": (0, 1), "b": ("chebyshev", 0, 2)}, "and chebyshev"),
        ({"a": (0, 1)}, "2 of them, not 1"),
    ],
)
def test_other_inputs_are_refused(path, inputs, message):
    sample(sum, path)
    with pytest.raises(osf.FileError, match=message):
        osf.approximate(BlackBox(sum, journal=path), inputs, 10)
    assert len(read_journal(path).ids) == len(X)


def test_a_journal_without_rows_takes_other_inputs(path):
    BlackBox(sum, journal=path).begin(osf.basis("legendre", 5))
    sample(sum, path)
    assert read_journal(path).names == ("a", "b")


def test_other_outputs_are_refused(path):
    sample(sum, path, X[:5])
    with pytest.raises(osf.ModelError, match="start a new journal"):
        sample(list, path, accept=True)


def test_a_journal_behind_a_lambda_warns(path):
    f = BlackBox(sum, journal=path)
    with pytest.warns(osf.OrthosiftWarning, match="as happens through a lambda"):
        osf.Sampler(lambda x: f(x), BASIS)(X)
    assert len(read_journal(path).ids) == len(X)


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "table.csv").write_text("a,b\n" * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE people (name)")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for file in [*before, tmp_path]:
        with pytest.raises(osf.FileError, match="not an orthosift journal"):
            sample(sum, file)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_missing_places(tmp_path):
    with pytest.raises(osf.FileError, match="folder that exists"):
        sample(sum, tmp_path / "no" / "runs.sqlite")
    with pytest.raises(osf.FileError, match="There is no journal"):
        read_journal(tmp_path / "runs.sqlite")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 4", "format version 4"),
        ("UPDATE runs SET x = x'00'", "damaged"),
        ("UPDATE runs SET x = 'sixteen letters.'", "damaged"),
        ("UPDATE header SET json = '['", "damaged"),
        ("""UPDATE header SET json = '{"shape": "wide"}'""", "damaged"),
        ("DELETE FROM header", "damaged"),
        ("DROP TABLE runs", "damaged"),
    ],
)
def test_a_newer_or_damaged_journal_is_refused(path, statement, message):
    shutil.copy(FIXTURE, path)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)
    for use in (read_journal, lambda path: sample(sum, path)):
        with pytest.raises(osf.FileError, match=f"sqlite (is|has) {message}"):
            use(path)


@pytest.mark.parametrize("error", [TypeError, ValueError, KeyError, sqlite3.ProgrammingError])
def test_an_error_of_ours_does_not_blame_the_file(path, monkeypatch, error):
    def connect(*arguments, **options):
        raise error("a new signature")

    shutil.copy(FIXTURE, path)
    monkeypatch.setattr(sqlite3, "connect", connect)
    for use in (read_journal, lambda path: sample(sum, path)):
        with pytest.raises(osf.FileError, match="Keep the file") as raised:
            use(path)
        assert "damaged" not in str(raised.value)


def test_sqlite_gets_its_options_by_keyword_and_flushes_fully(path, monkeypatch):
    connect, opened = sqlite3.connect, []

    def as_in_python_3_15(database, /, **options):
        opened.append(connect(database, **options))
        return opened[-1]

    monkeypatch.setattr(sqlite3, "connect", as_in_python_3_15)
    with osf.Sampler(BlackBox(sum, journal=path), BASIS) as sampler:
        sampler(X)
        assert opened[-1].execute("PRAGMA fullfsync").fetchone() == (1,)
    assert len(read_journal(path).ids) == len(X)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (PureWindowsPath(r"\\server\share\my runs.db"), "file:////server/share/my%20runs.db"),
        (PureWindowsPath(r"\\?\UNC\server\share\j"), "file:////server/share/j"),
        (PureWindowsPath(r"C:\runs#1"), "file:///C:/runs%231"),
        (PureWindowsPath(r"\\?\C:\j"), "file:///C:/j"),
        (PurePosixPath("/a?b/100%"), "file:///a%3Fb/100%25"),
    ],
)
def test_a_path_becomes_a_uri_without_an_authority(file, expected):
    assert uri(file) == expected


def contents(folder):
    return {file.name: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.iterdir()}


def test_a_reader_leaves_a_live_log_alone_where_locks_do_not_cross_machines(path):
    # Closing any descriptor of a file cancels a process's locks on it. The study then looks as from another machine.
    unlock = "[open(sys.argv[1] + suffix).close() for suffix in ('', '-lock')]"
    mishap = f"{unlock}; print(flush=True); input()\n    if calls == 31:\n        os._exit(1)"
    with child(path, mishap, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        before = contents(path.parent)
        assert len(read_journal(path).ids) == 10
        assert contents(path.parent) == before
        process.communicate("\n", timeout=120)
    killed = contents(path.parent)
    assert f"{path.name}-journal" in killed
    assert len(read_journal(path).ids) == 30
    assert contents(path.parent) == killed


def test_a_reader_does_not_touch_the_folder_of_a_finished_study(path):
    sample(sum, path)
    os.utime(path.parent, (0, 0))
    before = contents(path.parent)
    assert len(read_journal(path).ids) == len(X)
    assert (contents(path.parent), path.parent.stat().st_mtime) == (before, 0)


@pytest.mark.parametrize("times", [1, 100])
def test_a_reader_starts_again_if_the_log_does(path, monkeypatch, times):
    shutil.copy(FIXTURE, path)
    copy, restarts = shutil.copyfile, iter(range(times))
    with closing(sqlite3.connect(path, isolation_level=None)) as writer:

        def copy_and_restart_the_log(source, target):
            copy(source, target)
            if not source.endswith("-wal") and (count := next(restarts, None)) is not None:
                writer.execute("PRAGMA wal_checkpoint(RESTART)")
                writer.execute("UPDATE header SET json = json || ?", [" " * (count + 1)])

        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("DELETE FROM runs WHERE id = 3")
        monkeypatch.setattr(shutil, "copyfile", copy_and_restart_the_log)
        monkeypatch.setattr("orthosift_models._snapshot._PAUSE", 0)
        if times > 1:
            with pytest.raises(osf.FileError, match="on the machine that runs the study"):
                read_journal(path)
            Path(f"{path}-lock").write_text(f"process 1 on {platform.node()}")
        assert read_journal(path).ids.tolist() == [1, 2]


def without_shared_memory(path):
    """A write-ahead log needs to map this file, which a network file system cannot do either."""
    Path(f"{path}-shm").mkdir()


def test_a_study_and_its_readers_need_no_shared_memory(path):
    without_shared_memory(path)
    sample(lambda x: len(read_journal(path).ids), path)
    seen = read_journal(path).y.tolist()  # later runs may share a commit, and so see fewer
    assert (seen[:2], len(seen)) == ([0, 1], len(X))


@pytest.mark.parametrize("network", [False, True])
@pytest.mark.parametrize("killed", [False, True])
def test_the_write_ahead_log_of_an_earlier_release_opens_whole(path, tmp_path_factory, killed, network):
    old = shutil.copy(FIXTURE, tmp_path_factory.mktemp("old"))
    with closing(sqlite3.connect(old, isolation_level=None)) as writer:
        writer.execute("PRAGMA journal_mode = WAL")
        writer.execute("UPDATE runs SET y = ? WHERE id = 3", [np.array([7, 8], "<f8").tobytes()])
        if not killed:
            writer.close()
        for file in Path(old).parent.iterdir():
            if not (network and file.name.endswith("-shm")):
                shutil.copy(file, f"{path}{file.name.removeprefix(FIXTURE.name)}")
    assert Path(f"{path}-wal").exists() == killed
    if network:
        without_shared_memory(path)
    assert read_journal(path).y[2].tolist() == [7, 8]
    assert sample(list, path, [[1, 2], [0.25, 0.5], [0, 1]]).tolist() == [[7, 8], [0.75, 0.125], [0, 1]]
    assert read_journal(path).status.tolist() == ["done", "failed", "done", "done"]
    assert [file for file in path.parent.iterdir() if file.is_file()] == [path]


def test_a_commit_that_was_cut_off_is_undone(path, tmp_path_factory):
    sample(sum, live := tmp_path_factory.mktemp("live") / "j")
    with closing(sqlite3.connect(live, isolation_level=None)) as writer:
        writer.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE runs SET y = zeroblob(9000)")
        for suffix in ("", "-journal"):
            shutil.copy(f"{live}{suffix}", f"{path}{suffix}")
    assert path.stat().st_size > live.stat().st_size
    assert np.array_equal(read_journal(path).y, X.sum(axis=1))
    assert np.array_equal(sample(sum, path)[:, 0], X.sum(axis=1))


def test_a_viewer_that_blocks_the_journal_loses_no_run(path, monkeypatch):
    def model(x):
        if x[0] == X[2, 0]:
            viewer.executescript("BEGIN; SELECT * FROM runs")
        return x[0]

    def close_the_viewer(message):
        warnings.append(message)
        viewer.close()

    warnings, viewer = [], sqlite3.connect(path, isolation_level=None)
    monkeypatch.setattr(_database, "PATIENCE", 0.01)
    monkeypatch.setattr("orthosift_models._journal.warn", close_the_viewer)
    sample(model, path)
    assert np.array_equal(read_journal(path).y, X[:, 0])
    assert ["Close the other program" in message for message in warnings] == [True]


@pytest.mark.parametrize(
    ("name", "remedy"),
    [("IOERR_LOCK", "refuses locks"), ("READONLY", "permissions"), ("IOERR_FSYNC", "file server"), ("BUSY", "Close")],
)
def test_a_failed_write_names_its_cause(path, monkeypatch, name, remedy):
    def write(*arguments):
        error = sqlite3.OperationalError("refused")
        error.sqlite_errorname = f"SQLITE_{name}"
        raise error

    monkeypatch.setattr(_database, "write", write)
    with pytest.raises(osf.FileError, match=remedy) as raised:
        sample(sum, path)
    assert "disk is full" not in str(raised.value)


@pytest.mark.parametrize(
    ("run_times", "commits"),
    [
        ([0.01] * 6, [1, 1, 1, 1, 1, 1]),
        ([0, 0, 0, 0.01, 0, 0], [1, 3, 2]),
        ([60, 0, 0, 0, 0, 0], [1, 1, 1, 1, 1, 1]),
        ([1e-5] * 6, [1, 5]),
    ],
)
def test_every_commit_is_synced_and_only_cheap_runs_share_one(path, monkeypatch, run_times, commits):
    clock, sizes, write, remaining = [0.0], [], _database.write, iter(run_times)

    def write_to_a_slow_disk(database, header, rows, *others):
        assert database.execute("PRAGMA synchronous").fetchone() == (2,)
        clock[0] += 2
        if rows:
            sizes.append(len(rows))
        write(database, header, rows, *others)

    def model(x):
        clock[0] += next(remaining)
        return x[0]

    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(_database, "write", write_to_a_slow_disk)
    sample(model, path, X[:6])
    assert sizes == commits


def test_a_journal_that_was_cut_short_is_refused(path):
    path.write_bytes(FIXTURE.read_bytes()[:5000])
    with pytest.raises(osf.FileError, match="is damaged"):
        read_journal(path)


def test_version_1_is_read_and_resumed(path):
    shutil.copy(FIXTURE, path)
    read_journal(path).to_csv(table := io.StringIO())
    assert table.getvalue().splitlines() == [
        "id,a,b,lift,drag,status,cause",
        "1,0.25,0.5,0.75,0.125,done,",
        "2,0.5,1.5,,,failed,no mesh",
        "3,1.0,2.0,,,waiting,",
    ]
    y = sample(model := Counting(lambda x: [x.sum(), x.prod()]), path, [[0.25, 0.5], [1, 2]])
    assert y.tolist() == [[0.75, 0.125], [3, 2]]
    assert model.points == [(1, 2)]


def test_the_format_is_as_documented(path):
    sample(lambda x: complex(*x), path, X[:1])
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (3,)
        header = json.loads(database.execute("SELECT json FROM header").fetchone()[0])
        rows = database.execute("SELECT id, x, y, cause, gradient FROM runs").fetchall()
    assert list(header) == ["seed", "inputs", "dimension", "shape", "outputs", "writer", "labels", "model"]
    assert [entry["name"] for entry in header["inputs"]] == ["a", "b"]
    assert rows == [(1, X[0].astype("<f8").tobytes(), X[0].astype("<f8").tobytes(), None, None)]


@settings(max_examples=15)
@given(
    arrays(st.sampled_from([float, complex]), st.sampled_from([(3,), (3, 1), (3, 2)])).filter(
        lambda y: np.isfinite(y).all()
    )
)
def test_values_come_back_bit_for_bit(tmp_path_factory, y):
    path = tmp_path_factory.mktemp("exact") / "j"
    f = BlackBox(lambda x: y, True, journal=path)
    f.begin(BASIS)
    for found in (f(X[:3]), read_journal(path).y):
        assert (found.shape, found.dtype, found.tobytes()) == (y.shape, y.dtype, y.tobytes())


def test_many_points_of_a_vectorised_model(path):
    x = np.random.default_rng(1).random((20_000, 2))
    with osf.Sampler(BlackBox(lambda x: x[:, 0], True, journal=path), BASIS) as sampler:
        sampler(x)
    assert np.array_equal(read_journal(path).x, x)


def test_the_export_holds_failures_and_no_formula(path):
    class Raised(Exception):
        pass

    def model(x):
        if x[0] == X[1, 0]:
            raise Raised("bad;=1+1\nmesh")
        return complex(*x)

    sample(model, path, X[:2], osf.basis("mixed", inputs={"=a": (0, 1), "@b": (0, 2)}), on_nonfinite="drop")
    read_journal(path).to_csv(table := path.with_name("runs.csv"))
    header, done, failed = csv.reader(table.read_text().splitlines())
    assert header == ["id", "'=a", "'@b", "y.real", "y.imag", "status", "cause"]
    assert list(map(float, done[1:5])) == [*X[0], *X[0]]
    assert failed[3:] == ["", "", "failed", "Raised: bad;'=1+1 mesh"]
    with pytest.raises(osf.FileError, match="the journal itself"):
        read_journal(path).to_csv(path)
