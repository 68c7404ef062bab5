"""Each kind of plugin that `orthosift new` writes is built outside the checkout, installed, tested and used."""

import json
import re
import subprocess
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from orthosift_benchmarks._project import Project
from orthosift_cli import main
from orthosift_cli._new_plugin import KINDS

DOCS = Path(__file__).parents[1] / "docs"
# One process does all that an author would, since each start imports every plugin and loads the compiled kernels.
TRIAL = """
import json, pytest
from benchmarks import workloads

assert pytest.main(["-q", "-p", "no:cacheprovider"]) == 0
{example}
(workload,) = [each() for each in vars(workloads).values() if getattr(each, "__module__", "") == workloads.__name__]
workload.setup()
print(json.dumps([float(e.mean), workload.track_samples(), workload.track_error()]))
"""
LOOK_UP = """
import sys
import orthosift as osf
from orthosift.plugin import learners

print(type({found}).__module__, "sklearn" in sys.modules)
"""


def first_example(page):
    return re.search("```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)[1]


@pytest.fixture
def new(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(kind, name):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(["new", kind, name])
        return tmp_path / name

    return write


# The built-in methods and strategies reach the errors 0.14 and 0.59, since the workloads keep few terms.
@pytest.mark.parametrize(
    ("kind", "mean", "largest_error"),
    [("basis", 2, 1e-4), ("method", 2, 0.2), ("strategy", 2, 0.65), ("learner", 0.77364, 0.2), ("goal", 2, 0.2)],
    ids=KINDS,
)
def test_a_new_plugin_passes_its_tests_and_runs_its_example_and_workload(new, python_with, kind, mean, largest_error):
    folder = new(kind, "My_own2" if kind == "goal" else "My_own-2")
    printed = python_with(folder)("-c", TRIAL.format(example=first_example(folder / "README.md")), cwd=folder)
    found, samples, error = json.loads(printed.splitlines()[-1])
    assert "1 passed" in printed
    assert_allclose(found, mean, atol=2e-3)
    assert samples > 0
    assert error < largest_error


@pytest.mark.parametrize(
    ("kind", "name", "found"),
    [("basis", "haar", "osf.basis('haar', 1).factors[0]"), ("learner", "svr", "learners()['svr']")],
)
def test_the_manuals_code_replaces_the_example_and_imports_nothing_heavy(new, python_with, kind, name, found):
    folder, module = new(kind, name), f"orthosift_{kind}_{name}"
    (folder / "src" / module / "__init__.py").write_text(first_example(DOCS / f"write-a-{kind}.md"), encoding="utf-8")
    script = LOOK_UP.format(found=found)
    assert python_with(folder)("-c", script).split() == [module, "False"]


def test_the_benchmarks_accept_the_configuration(new, monkeypatch):
    monkeypatch.chdir(new("strategy", "chain"))
    subprocess.run(["git", "init", "--quiet"], check=True)
    assert Path(Project(Path("asv.conf.json")).conf.benchmark_dir, "workloads.py").is_file()
