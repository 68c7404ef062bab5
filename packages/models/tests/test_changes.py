"""A journal notices a change of its model or its inputs, and no change that the user did not make."""

import importlib.util
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import as_basis
from orthosift_models import BlackBox, Program, read_journal

BASIS = as_basis({"a": (0, 1), "b": (0, 2)})
SOURCE = """
BUDGET = 10
STIFFNESS = 2.0

def helper(a):
    return a * STIFFNESS

def function(x):
    return helper(x[0]) + 1

class Callable:
    def __call__(self, x):
        return helper(x[0]) + 1

instance, method = Callable(), Callable().__call__
anonymous, other = lambda x: helper(x[0]) + 1, BUDGET
"""


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(model, journal="j", **options):
    with osf.Sampler(BlackBox(model, journal=journal, **options), BASIS) as sampler:
        return sampler(np.array([[0.25, 0.5]])).tolist()


def load(source, name):
    file = Path(f"model{len(list(Path().glob('*.py')))}.py").resolve()
    file.write_text(source)
    spec = importlib.util.spec_from_file_location("a_changing_model", file)
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return getattr(module, name)


@pytest.mark.parametrize("name", ["function", "anonymous", "instance", "method"])
@pytest.mark.parametrize(("old", "new"), [("+ 1", "- 1"), ("a * S", "a / S"), ("2.0", "3.0")])
def test_a_changed_function_stops_until_it_is_accepted(name, old, new):
    run(load(SOURCE, name))
    changed = load(SOURCE.replace(old, new), name)
    for _ in range(2):
        with pytest.raises(osf.FileError, match=r"changed.*a new journal.*accept_changed_model=True"):
            run(changed)
    assert run(changed, accept_changed_model=True) == run(changed) == [[1.5]]


@pytest.mark.parametrize("name", ["function", "anonymous", "instance"])
def test_comments_and_other_code_are_no_change(name):
    run(load(SOURCE, name))
    edited = (
        SOURCE.replace("= 10", "= 99\n\n").replace("(a):", '(a):  # why\n    """Text."""').replace(", B", ", 2 * B")
    )
    assert run(load(edited, name)) == [[1.5]]


STUDY = """
import collections, dataclasses, enum, functools, itertools, logging, random, threading, types
from pathlib import Path
import numpy as np
from scipy.interpolate import CubicSpline
import beside

calls, count, cache, rng, ticks = [], 0, {}, np.random.default_rng(), itertools.count()
lock, log, HERE = threading.Lock(), logging.getLogger("model"), Path(__file__).parent
STATE, NAMES, BIG = {"k": 101, "calls": 0}, {"steel", "oak", "glass", 102}, np.full(5000, 103.0)
SPLINE, WORK, MANY = CubicSpline([0, 1, 2], [0, 104, 0]), np.array([0.0, 105]), [(j, 106) for j in range(2000)]
Kind = enum.Enum("Kind", {"A": 107})

@dataclasses.dataclass(slots=True)
class Beam:
    k: float = 108
    runs: int = 0

    def load(self, x, by, k=109, *, c=110):
        global count
        count, self.runs, WORK[0] = count + 1, self.runs + 1, x[0]
        STATE["calls"] += 1
        with lock, open(HERE / "log.txt", "a") as file:
            file.write("run")
        calls.append(x), cache.setdefault(tuple(x), rng.random()), next(ticks), log.debug("run"), random.random()
        import late
        table = float((HERE / "table.txt").read_text()) if x[0] not in {"a", "b", "c"} else 0
        used = [STATE, NAMES, BIG, SPLINE, MANY, {Kind.A}, late.K, table, self.area, closure(), cached(), SPACE]
        return beside.g(x[0]) + by + 0 * len(used)

    @property
    def area(self):
        return 111

    def plot(self):
        return 201

closure = (lambda k: lambda: k)(112)
cached = functools.cache(lambda: 113)
SPACE = types.SimpleNamespace(k=114)
model = functools.partial(Beam().load, by=np.array(115.0))
"""
FILES = {
    "study.py": STUDY,
    "beside.py": "import deeper\nUNUSED = 202\ndef g(a):\n    # 203\n    '204'\n    return deeper.K * a + 116",
    "deeper.py": "K = 117",
    "late.py": "K = 118",
    "table.txt": "119",
    "log.txt": "",
}


@pytest.fixture
def edited(monkeypatch, tmp_path):
    """Return a function that writes the study with one number changed, and imports it afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("study", "beside", "deeper", "late"):
            sys.modules.pop(name, None)

    def load_study(number=999):
        forget()
        for name, text in FILES.items():
            Path(name).write_text(text.replace(str(number), "7"))
        importlib.invalidate_caches()
        return importlib.import_module("study")

    yield load_study
    forget()


def test_every_value_that_the_model_reaches_counts_and_its_own_state_does_not(edited):
    study = edited()
    assert run(study.model) == run(study.model) == [[0.25 * 117 + 116 + 115]]
    study.model([0.75])
    run(study.model)
    assert study.count == 2
    for number in range(101, 120):
        study = edited(number)
        with pytest.raises(osf.FileError, match="has changed"):
            run(study.model)
        assert study.count == 0
    for number in range(201, 205):
        run((study := edited(number)).model)
        assert study.count == 0


def test_a_new_process_resumes_in_a_moved_folder(edited):
    run(edited().model)
    shutil.copytree(".", Path.cwd().with_name("moved"))
    script = (
        "import study, orthosift_models as m; m.BlackBox(study.model, journal='j')([[0.25, 0.5]]); exit(study.count)"
    )
    subprocess.run([sys.executable, "-c", script], cwd="../moved", env=os.environ | {"PYTHONHASHSEED": "7"}, check=True)


def test_a_reloaded_module_counts_as_it_is_loaded(edited):
    run((study := edited()).model)
    Path("deeper.py").write_text("K = 1")
    run(study.model)
    importlib.reload(sys.modules["deeper"])
    with pytest.raises(osf.FileError, match=r"deeper\.K"):
        run(study.model)


@pytest.mark.filterwarnings("ignore:The journal .* without begin")
def test_a_change_between_direct_calls_counts():
    by = [2]
    f = BlackBox(lambda x: by[0] * x[0], journal="j")
    assert f([[3]]) == f([[3]]) == 6
    by[0] = 4
    with pytest.raises(osf.FileError, match="has changed"):
        f([[3]])


def test_a_journal_of_the_first_release_still_knows_its_function():
    shutil.copy(Path(__file__).parent / "fixtures" / "journal-with-source.sqlite", "j")
    with pytest.raises(osf.FileError, match="function's source"):
        run(load(SOURCE.replace("2.0", "3.0"), "function"))
    assert run(load(SOURCE, "function")) == [[1.5]]
    assert len(read_journal("j").ids) == 1


def test_the_modules_beside_a_programs_script_count_and_its_comments_do_not():
    Path("solve.py").write_text("from beside import K\nprint(K)")
    Path("beside.py").write_text("K = 1")
    solver = Program([sys.executable, "-S", "solve.py", "{a}", "{b}"])
    run(solver)
    Path("beside.py").write_text("K = 1  # why")
    assert run(solver) == [[1]]
    Path("beside.py").write_text("K = 2")
    with pytest.raises(osf.FileError, match=r"beside\.py"):
        run(solver)


def test_a_program_on_the_path_counts(monkeypatch):
    Path("bin").mkdir()
    monkeypatch.setenv("PATH", str(Path("bin").resolve()), prepend=os.pathsep)
    (solver := Path("bin/solver")).write_text("#!/bin/sh\necho 1")
    solver.chmod(0o755)
    run(Program(["solver", "{a}", "{b}"]))
    solver.write_text("#!/bin/sh\necho 2")
    with pytest.raises(osf.FileError, match="the program solver"):
        run(Program(["solver", "{a}", "{b}"]))


def test_a_copied_file_that_is_edited_during_a_run_is_not_taken_for_a_log():
    Path("mesh").write_text("1")
    solver = Program(["sh", "-c", "cat mesh; echo 2 > ../../mesh", "{a}", "{b}"], files=["mesh"])
    assert run(solver) == [[1]]
    with pytest.raises(osf.FileError, match="the file mesh"):
        run(solver)


@pytest.mark.parametrize("wrap", [lambda f: Mock(side_effect=f), np.vectorize, lambda f: np.frompyfunc(f, 1, 1)])
def test_a_function_counts_inside_a_librarys_wrapper(wrap):
    def model(by):
        inner = wrap(lambda a: by * a)
        return lambda x: float(inner(x[0]))

    assert run(first := model(2)) == run(first) == run(model(2)) == [[0.5]]
    with pytest.raises(osf.FileError, match="has changed"):
        run(model(3))


def scaled(x, by):
    return by * x[0]


def test_an_argument_that_partial_fixes_counts():
    assert run(partial(scaled, by=2)) == run(partial(scaled, by=2))
    with pytest.raises(osf.FileError, match="model has changed"):
        run(partial(scaled, by=3))


def test_a_repair_before_any_run_has_succeeded_is_no_change():
    with pytest.raises(osf.ModelError):
        run(lambda x: 1 / 0)
    assert run(lambda x: 1) == [[1]]


def test_an_old_journal_learns_the_model_that_next_uses_it():
    shutil.copy(Path(__file__).parent / "fixtures" / "journal-version-1.sqlite", "j")
    assert run(lambda x: [0, 0]) == [[0.75, 0.125]]
    with pytest.raises(osf.FileError, match="model has changed"):
        run(lambda x: [1, 1])


def program(folder="study", *more, **options):
    command = ["sh", "solve.sh", str(Path(folder, "calls.log").resolve()), *more]
    return Program(command, template="deck", files=["mesh"], directory=folder, **options)


@pytest.fixture
def _study():
    Path("study/mesh").mkdir(parents=True)
    for name, text in {"solve.sh": 'echo >> "$1"; cat deck', "deck": "{a} {b}", "mesh/1": "", "calls.log": ""}.items():
        Path("study", name).write_text(text)
    run(program())


@pytest.mark.usefixtures("_study")
@pytest.mark.parametrize("file", ["solve.sh", "deck", "mesh/1"])
def test_a_changed_file_of_a_program_is_named(file):
    with open(Path("study", file), "a") as stream:
        stream.write(" x")
    with pytest.raises(osf.FileError, match=rf"changed \(the (file|code of) {file.split('/')[0]}\)"):
        run(program())


@pytest.mark.usefixtures("_study")
def test_other_changes_of_a_program():
    for model, part in [
        (program("study", "--fine"), "the command"),
        (program(pattern=r"(\S+) (\S+)"), "where its output is read"),
        (lambda x: x, "its kind"),
    ]:
        with pytest.raises(osf.FileError, match=rf"changed \({part}\)"):
            run(model)


@pytest.mark.usefixtures("_study")
def test_a_moved_study_a_time_out_and_a_growing_log_are_no_change():
    Path("study").rename("moved")
    assert run(program("moved", timeout=60)) == [[0.25, 0.5]]
    assert Path("moved/calls.log").read_text() == "\n"


class Ramp(stats.rv_continuous):
    def _pdf(self, x, power):
        return (power + 1) * x**power

    def _cdf(self, x, power):
        return x ** (power + 1)

    def _ppf(self, u, power):
        return u ** (1 / (power + 1))


def use(distribution):
    with osf.Sampler(BlackBox(sum, journal="j"), as_basis({"a": distribution})) as sampler:
        sampler(np.array([[0.5]]))


@pytest.mark.parametrize("other_knots", [False, True])
def test_a_density_that_another_machine_has_tabulated_is_the_same(other_knots):
    use(Ramp(a=0, b=1)(2))
    with closing(sqlite3.connect("j", isolation_level=None)) as database:
        header = json.loads(database.execute("SELECT json FROM header").fetchone()[0])
        table = header["inputs"][0]["state"]
        noise = 1 + 1e-9 * np.random.default_rng(0).normal(size=len(table["probabilities"]))
        nodes = len(noise) // (len(table["edges"]) - 1)
        table["probabilities"] = (noise * table["probabilities"]).tolist()
        if other_knots:  # the density on one panel, from its values at the Gauss nodes
            t, weights = np.polynomial.legendre.leggauss(nodes)
            table["edges"], table["probabilities"] = [0.0, 1.0], (3 * ((t + 1) / 2) ** 2 * weights / 2).tolist()
        database.execute("UPDATE header SET json = ?", [json.dumps(header)])
    use(Ramp(a=0, b=1)(2))
    assert len(read_journal("j").ids) == 1


SAMPLE = np.random.default_rng(0).random(200)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (lambda: Ramp(a=0, b=1)(2), lambda: Ramp(a=0, b=1)(2.001)),
        (lambda: stats.norm(0.5, 1), lambda: stats.norm(0.5 + 1e-9, 1)),
        (lambda: osf.Measured(SAMPLE), lambda: osf.Measured(SAMPLE[1:])),
    ],
    ids=["density", "parameter", "measured"],
)
def test_what_the_user_has_changed_is_refused(before, after):
    use(before())
    use(before())
    with pytest.raises(osf.FileError, match="belongs to other inputs: a is"):
        use(after())
