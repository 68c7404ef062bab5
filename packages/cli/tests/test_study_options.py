"""A study's kinds of input and its options, in run, ask, tell, import, export and fit."""

import csv
import json
import shutil
import threading
from functools import wraps
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

import orthosift as osf
from orthosift_cli._study import read_study
from orthosift_models import read_journal

TOP = 'budget = 30\nrng = 0\nlearners = ["series"]\n'
INPUTS = "[inputs]\na = [0, 1]\nb = [0, 1]\n"
MODEL = '[model]\npython = "beam:f"\n'
LABELS = '[inputs]\na = [0, 1]\nkind = { labels = ["max", "=é"], probabilities = [0.75, 0.25] }\n'
X = np.random.default_rng(0).random((24, 2))


def write(name, *parts):
    Path(name).write_text("".join(parts), encoding="utf-8")


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def old_runs(*more):
    write("old.csv", "Old runs\nB,a,force\n", *(f"{b},{a},{a * a + 2 * b}\n" for a, b in X.tolist()), *more)


@pytest.fixture
def calls(monkeypatch):
    """The keywords of each call of approximate and fit."""
    seen = []
    for name in ("approximate", "fit"):
        door = getattr(osf, name)
        spy = wraps(door)(lambda *a, door=door, **keywords: seen.append(keywords) or door(*a, **keywords))
        monkeypatch.setattr(osf, name, spy)
    return seen


def test_every_option_reaches_the_run_and_the_fit_of_its_export(succeeds, calls):
    shutil.copy(Path(__file__).parent / "fixtures" / "study-version-1-options.toml", "s.toml")
    write("beam.py", "def f(a, b, metal): return [1 + a + t * b + (metal == 'brass') for t in range(3)]")
    succeeds("run s.toml")
    succeeds("export s.toml --out runs.csv")
    succeeds("fit runs.csv --study s.toml --out refit.npz")
    for keywords, name in zip(calls, ["s.npz", "refit.npz"], strict=True):
        assert [keywords[key] for key in ("rng", "sparsity", "learners", "keep_strays")] == [7, 30, ("series",), True]
        assert repr(keywords["space"]) == repr(osf.HyperbolicCross(8, max_order=2))
        e = osf.load(name)
        assert (e.correlation[0, 1], e.output_range, e.groups) == (0.5, (0, None), {"geometry": ("a", "b")})
        assert (e.output_coordinate[0], e.output_coordinate[1].tolist()) == ("time", [0, 1, 2])
        assert e.output_names == (None if name == "s.npz" else ("y0", "y1", "y2"))  # a table names its columns
        assert e([[0.5, 0.25, 1]])[0] == pytest.approx([2.5, 2.75, 3])


@pytest.mark.parametrize(
    ("line", "mean", "variance"),
    [
        ("{ values = [1, 2, 2, 9], weights = [2, 1, 1, 0] }", 1.5, 0.25),
        ("{ values = [0, 4], probabilities = [0.75, 0.25] }", 1, 3),
        ("{ histogram = [1, 1], edges = [0, 1, 3] }", 1.25, 7 / 3 - 1.25**2),
        ("{ measured = [1, 2, 3, 6] }", 3, 3.5),
        ('{ measured = "mast.csv" }', 3, 3.5),
        ('{ measured = "mast.csv", column = "Wind", weights = "hours" }', 14 / 6, 52 / 6 - (14 / 6) ** 2),
    ],
)
def test_inputs_that_are_given_by_values(command, line, mean, variance):
    write("mast.csv", "wind;hours\n1,0;3\n2;1\n;5\n3;1\n6;1\n")
    write("s.toml", f"[inputs]\nwind = {line}")
    values = read_study(Path("s.toml")).basis.from_uniform((np.arange(4000)[:, None] + 0.5) / 4000)
    assert (values.mean(), values.var()) == pytest.approx((mean, variance), rel=0.01)


def test_a_salib_parameter_file_gives_the_inputs_and_their_groups(command):
    write("params.txt", "a 0 2 size unif\nb 5 0.5 size norm\nc 0 1 rest unif\n")
    write("s.toml", 'inputs = "params.txt"\n[groups]\nends = ["a", "c"]')
    basis = read_study(Path("s.toml")).basis
    assert dict(basis.groups) == {"size": ("a", "b"), "rest": ("c",), "ends": ("a", "c")}
    assert basis.from_uniform(np.full((1, 3), 0.5))[0] == pytest.approx([1, 5, 0.5])


@pytest.mark.parametrize(
    ("source", "more"),
    [
        ("def f(a, kind): return a + {'max': 0, '=é': 4}[kind]", ""),
        ("def f(x): return x[0] + {'max': 0, '=é': 4}[x[1]]", ""),
        ("def f(a, kind): return a + 4 * (kind == '=é')", "vectorized = true"),
        ("def f(x): return x[:, 0] + 4 * (x[:, 1] == '=é')", "vectorized = true"),
    ],
)
def test_a_python_function_gets_the_label_itself(succeeds, source, more):
    write("beam.py", source)
    write("s.toml", TOP, LABELS, MODEL, more)
    succeeds("run s.toml")
    assert osf.load("s.npz").mean == pytest.approx(1.5)


def test_labels_go_through_ask_tell_export_and_eval(succeeds, refused):
    write("s.toml", TOP, LABELS)
    while points := rows(succeeds("ask s.toml").out):
        assert {point["kind"] for point in points} <= {"max", "'=é"}
        write(
            "t.csv",
            "id,kind,y\n",
            *(f"{p['id']},{p['kind'].upper()},{float(p['a']) + 4 * (p['kind'] != 'max')}\n" for p in points),
        )
        succeeds("tell s.toml t.csv")
    succeeds("run s.toml")
    assert {row["kind"] for row in rows(succeeds("export s.sqlite").out)} == {"max", "'=é"}
    write("t.csv", "kind,a\n=é,0.5\nmax,0.25\n")
    values = rows(succeeds("eval s.npz t.csv").out)
    assert [(row["kind"], round(float(row["y"]), 9)) for row in values] == [("'=é", 4.5), ("max", 0.25)]
    write("t.csv", "kind,a\nmax,0.5\n1,0.25\n")
    assert "row 3, column 'kind': '1' is no label. The labels are 'max', '=é'" in refused("eval s.npz t.csv")


def test_a_told_label_is_checked_against_its_id_or_may_be_left_out(succeeds, refused):
    write("s.toml", TOP, LABELS)
    point = next(row for row in rows(succeeds("ask s.toml").out) if row["kind"] == "max")
    write("t.csv", f"id,kind,y\n{point['id']},=é,1\n")
    assert "was asked at" in refused("tell s.toml t.csv")
    write("t.csv", f"id,y\n{point['id']},1\n")
    assert "Recorded 1 result" in succeeds("tell s.toml t.csv").out


def test_imported_runs_count_toward_the_budget(succeeds):
    old_runs()
    write("s.toml", TOP, INPUTS)
    assert "Recorded 24 runs for 'force'" in succeeds("import s.toml old.csv").out
    assert "Known already: 24" in succeeds("import s.toml old.csv").out
    assert read_journal("s.sqlite").x.tolist() == X.tolist()
    assert len(rows(succeeds("ask s.toml").out)) <= 6


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.5,7,1", "row 27, column 'a': 7 is outside"),
        ("0.5,0.5,", "--drop-missing"),
        ("0.5,0.5,-1", "row 27, column 'force': -1 is outside the output range"),
    ],
)
def test_an_import_records_all_rows_or_none(refused, row, message):
    old_runs(row)
    write("s.toml", TOP, "output_range = [0, inf]\n", INPUTS)
    assert message in refused("import s.toml old.csv")
    assert not Path("s.sqlite").exists() or not len(read_journal("s.sqlite").ids)


def test_an_import_keeps_a_second_result_only_as_a_replicate(succeeds, refused):
    write("s.toml", TOP, INPUTS)
    write("one.csv", "a,b,y\n0.5,0.5,1\n")
    write("two.csv", "a,b,y\n0.5,0.5,2\n")
    succeeds("import s.toml one.csv")
    assert "--replicate" in refused("import s.toml two.csv")
    succeeds("import s.toml two.csv --replicate")
    assert read_journal("s.sqlite").y.tolist() == [1, 2]


def test_known_runs_are_used_exported_and_never_overwritten(succeeds, refused):
    old_runs()
    write("beam.py", "def f(a, b): return a * a + 2 * b")
    write("s.toml", TOP, 'known = "old.csv"\n', INPUTS, MODEL)
    succeeds("run s.toml")
    e = osf.load("s.npz")
    assert (e.mean, e.output_names) == (pytest.approx(4 / 3), ("force",))
    assert len(read_journal("s.sqlite").ids) <= 6
    assert "would overwrite" in refused("export s.toml --out old.csv")
    for _ in range(2):
        succeeds("export s.toml --out runs.csv")
    assert [row["status"] for row in rows(Path("runs.csv").read_text())].count("known") == 24
    succeeds("fit runs.csv --study s.toml --out refit.npz")
    assert osf.load("refit.npz").samples == e.samples


def test_a_failure_code_stops_a_study_until_its_file_names_it(succeeds, refused):
    old_runs("0.5,0.5,-9999\n")
    top = TOP.replace("30", "25")
    write("s.toml", top, INPUTS)
    succeeds("import s.toml old.csv")
    assert "failure_codes = [-9999] at the top of the study" in refused("run s.toml")
    write("s.toml", top, "failure_codes = [-9999]\noutput_range = [0, inf]\n", INPUTS)
    for ending in succeeds("run s.toml"), succeeds("fit old.csv --study s.toml --out s.npz"):
        assert "of which 1 failed" in ending.out
        assert ".failed" not in ending.err
        assert osf.load("s.npz").mean == pytest.approx(4 / 3)


def test_a_probability_by_run_and_by_ask_and_tell(succeeds):
    study = TOP.replace("30", "12") + '[inputs]\na = { distribution = "norm" }\n[probability]\nbelow = -3\n'
    write("beam.py", "def f(a): return a")
    write("s.toml", study, MODEL)
    assert "y below -3" in succeeds("run s.toml --out p.json").out
    result = json.loads(Path("p.json").read_text())
    assert result["low"] <= result["probability"] <= result["high"]
    assert (result["probability"], result["below"]) == (pytest.approx(0.00135, rel=0.2), -3)
    write("s.toml", study)
    assert "finished. To save its result" in succeeds("ask s.toml").err
    assert json.loads(succeeds("run s.toml --json").out) == result
    assert json.loads(succeeds("report s-probability.npz --json").out) == result
    succeeds("report s-probability.npz --html p.html")
    assert Path("p.html").read_text().count("<img") == 1
    write("new.toml", study)
    assert rows(succeeds("ask new.toml").out)[0]["a"] == rows(succeeds("export s.toml").out)[0]["a"]


def test_a_changed_python_function_is_noticed(succeeds, refused):
    write("s.toml", TOP, INPUTS, MODEL)
    write("beam.py", "def f(a, b): return a + b")
    succeeds("run s.toml")
    write("beam.py", "def f(a, b): return b + a + 0")
    assert "--accept-changed-model" in refused("run s.toml")
    succeeds("run s.toml --accept-changed-model")
    assert "Warning" not in succeeds("run s.toml").err


@pytest.mark.parametrize(
    ("top", "rest", "message"),
    [
        ("seed = 1", "", "rng and seed mean the same"),
        ("output_range = [1, 0]", "", "two rising numbers"),
        ("output_range = [0, nan]", "", "two rising numbers"),
        ('output_coordinate = { name = "t", start = 0 }', "", "start, stop and count"),
        ('outputs = ["u"]\noutput_coordinate = { name = "t", values = [0, 1] }', "", "2 values, but outputs has 1"),
        ("space = { max_order = 2 }", "", "n is missing"),
        ('space = { n = "many" }', "", "[space]"),
        ('known = "absent.csv"', "", "Cannot read absent.csv"),
        ("correlation = 0.5", "", "length.load = 0.8"),
        ("", "[correlation]\na.B = 0.5", "Did you mean 'b'?"),
        ("", "c = [0, 1]\n[correlation]\na.b = 0.9\nb.c = 0.9\na.c = -0.9", "impossible"),
        ("", '[groups]\nsize = ["a", "c"]', "[groups]"),
        ("", "[probability]", "which event"),
        ("above = 1", "[probability]", "belongs under [probability]"),
        ("", "[probability]\nabove = 1\nrng = 2", "belongs at the top"),
        ("", "[probability]\nabove = 1\n[approximate]", "two goals"),
        ("", "[probabilty]\nabove = 1", "Did you mean 'probability'?"),
        ("failure_codes = -9999", "", "a list of numbers"),
        ("rtol = 0.1", "[probability]\nabove = 1", "rtol has no meaning"),
        ("", 'c = ["x", "x"]', "listed twice"),
        ("", "c = { labels = [1, 2] }", "a list of texts"),
        ("", 'c = { labels = ["x", "z"], probabilities = [1] }', "1 number for 2 labels"),
        ("", 'c = { label = ["x", "z"] }', "Did you mean 'labels'?"),
        ("", "c = { values = [1, 2], probabilities = [1, 1] }", "add up to 2"),
        ("", "c = { histogram = [1, 2], edges = [0, 1] }", "2 numbers for 1 bins"),
        ("", "c = { histogram = [-1], edges = [0, 1] }", "must not be negative"),
        ("", '[model]\npython = "beam:f"\nname = "forward"', "only has a meaning beside umbridge"),
    ],
)
def test_mistakes_in_the_options(refused, top, rest, message):
    write("s.toml", TOP, top, "\n", INPUTS, rest)
    assert message in refused("ask s.toml")


class Bridge(BaseHTTPRequestHandler):
    """As much of the UM-Bridge protocol as a study needs."""

    def do_GET(self):
        self.answer({"protocolVersion": 1.0, "models": ["beam", "plate"]})

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        answer = {"support": {"Evaluate": True}, "inputSizes": [2], "outputSizes": [1]}
        if self.path == "/Evaluate" and request["name"] == "beam":
            answer = {"output": [[request["config"]["scale"] * sum(request["input"][0])]]}
        self.answer(answer)

    def answer(self, data):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps(data).encode())

    def log_message(self, *_):
        pass


def test_a_model_behind_um_bridge(succeeds, monkeypatch):
    pytest.importorskip("umbridge")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Bridge) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        model = f'[model]\numbridge = "http://127.0.0.1:{server.server_port}"\nname = "beam"\nworkers = 2\n'
        write("s.toml", TOP, INPUTS, model, "config = { scale = 3 }")
        try:
            succeeds("run s.toml")
        finally:
            server.shutdown()
    assert osf.load("s.npz").mean == pytest.approx(3)
