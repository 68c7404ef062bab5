"""Goals that the command has never heard of: the tutorial's, and one with every kind of option."""

import csv
import json
import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest
from numpy.typing import ArrayLike

import orthosift as osf
from orthosift_cli._commands import orthosift
from orthosift_cli._study import read_study
from orthosift_cli._wording import CommandSpelling
from orthosift_study import Proposal, Result, run

TUTORIAL = Path(__file__).parents[3] / "docs" / "write-a-goal.md"
INPUTS = "[inputs]\na = [0, 1]\nb = [0, 1]\n"
MODEL = '[model]\npython = "beam:f"\n'
HOSTILE = "=<b>$\\x{$"


@dataclass(frozen=True, repr=False)
class Means(Result):
    names: tuple
    means: np.ndarray
    unknown: float = math.nan

    def table(self):
        return {"output": list(self.names), "mean": list(self.means)}

    def figures(self):
        from matplotlib.figure import Figure

        figure = Figure()
        figure.add_subplot(title=self.names[0])
        return {self.names[0]: figure}


@dataclass(frozen=True)
class Average:
    def propose(self, state):
        return Proposal(state.problem.from_uniform(state.rng().random((2, 2))))

    def conclude(self, state):
        return Means(state.runs.names, state.runs.y.mean(axis=0))


def average(
    f,
    inputs,
    observed: ArrayLike | str | os.PathLike[str],
    noise: ArrayLike | None = None,
    constraints: Mapping[str | int, tuple[float | None, float | None]] | None = None,
    over: Sequence[str] | None = None,
    budget: int = 6,
    **options,
):
    return run(Average(), f, inputs, budget, **options)


@pytest.fixture(autouse=True)
def goals(monkeypatch):
    monkeypatch.setitem(sys.modules, "tutorial", tutorial := ModuleType("tutorial"))
    exec(re.search("```python\n(.*?)```", TUTORIAL.read_text(encoding="utf-8"), re.DOTALL)[1], vars(tutorial))
    for name, value in {"reach": tutorial.reach, "Root": tutorial.Root, "average": average, "Means": Means}.items():
        monkeypatch.setattr(osf, name, value, raising=False)
    monkeypatch.setattr(osf, "plugins", lambda: [SimpleNamespace(offers=[("goal", "reach"), ("goal", "average")])])


def write(name, *parts):
    Path(name).write_text("".join(parts), encoding="utf-8")


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def test_the_tutorials_goal_gives_the_same_by_run_and_by_ask_and_tell(succeeds):
    study = 'budget = 12\nrng = 0\nlearners = ["series"]\n', INPUTS, "[reach]\nlevel = 1.5\n"
    write("beam.py", "def f(a, b): return a + 2 * b")
    write("s.toml", *study, MODEL)
    assert re.search(r"value +1\.[45]\d*\n\nFrom 12 samples", succeeds("run s.toml").out)
    saved = json.loads(succeeds("report s-reach.npz --json").out)
    assert saved["value"] == pytest.approx(1.5, abs=0.01) == saved["x"][0] + 2 * saved["x"][1]
    write("lab.toml", *study)
    while points := rows(succeeds("ask lab.toml").out):
        write("t.csv", "id,y\n", *(f"{p['id']},{float(p['a']) + 2 * float(p['b'])}\n" for p in points))
        succeeds("tell lab.toml t.csv")
    assert json.loads(succeeds("run lab.toml --json").out) == saved


def test_ask_hands_out_more_points_while_some_are_open(succeeds):
    write("s.toml", INPUTS, "[average]\nobserved = 1")
    assert [len(rows(succeeds(f"ask s.toml --at-least {n}").out)) for n in (1, 4, 100)] == [2, 4, 6]


def test_the_keys_of_a_goal_are_its_parameters(command):
    Path("sub").mkdir()
    keys = 'observed = "data.csv"\nnoise = [[1, 0], [0, 2.5]]\nover = ["a"]\n'
    write("sub/s.toml", INPUTS, "[average]\n", keys, "[average.constraints]\nstress = [-inf, 250]\ntip = [0, inf]")
    study = read_study(Path("sub/s.toml"))
    assert study.options == {
        "observed": Path("sub/data.csv"),
        "noise": [[1, 0], [0, 2.5]],
        "over": ["a"],
        "constraints": {"stress": (-math.inf, 250), "tip": (0, math.inf)},
    }
    assert Path("sub/data.csv") in study.files


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "[average]: observed is missing"),
        ("observed = 1\nnois = 2", "Did you mean 'noise'?"),
        ("observed = 1\nconstraints.stress = 250", "constraints.stress cannot be 250"),
        ('observed = 1\nover = "a"', "over cannot be 'a'"),
    ],
)
def test_a_mistake_in_a_goals_table(refused, keys, message):
    write("s.toml", INPUTS, "[average]\n", keys)
    assert message in refused("ask s.toml")


def test_the_outputs_names_reach_the_goal_and_stay_text(succeeds, refused):
    write("beam.py", "def f(a, b): return [3, 4.5]")
    write("s.toml", f"outputs = ['{HOSTILE}', 'tip']\n", INPUTS, MODEL, "[average]\nobserved = 1")
    assert re.search(r"\ntip +4\.5\n", succeeds("run s.toml --out r.npz").out)
    data = json.loads(succeeds("report r.npz --json --html r.html --csv r.csv").out)
    assert (data["table"], data["unknown"]) == ({"output": [HOSTILE, "tip"], "mean": [3, 4.5]}, None)
    assert rows(Path("r.csv").read_text(encoding="utf-8-sig"))[0]["output"] == f"'{HOSTILE}"
    page = Path("r.html").read_text()
    assert "<b>" not in page
    assert "<td>=&lt;b&gt;" in page
    assert "for an expansion" in refused("report r.npz --output tip")


@pytest.mark.parametrize(
    ("name", "option", "spelt"),
    [
        ("fit", ("output_range", (0, None)), "--output-range 0 inf"),
        ("run", ("output_range", (0, None)), "output_range = [0, inf] at the top of the study"),
        ("run", ("on_nonfinite", "drop"), 'on_nonfinite = "drop" at the top of the study'),
        ("run", ("retry_failed", True), "--retry-failed"),
        ("run", ("vectorized", True), "vectorized = true under [model]"),
        ("fit", ("failure_codes", [-9999.0]), "--failure-code -9999"),
    ],
)
def test_an_option_is_spelt_as_a_flag_or_a_key(name, option, spelt):
    assert CommandSpelling(orthosift.commands[name]).option(*option) == spelt
