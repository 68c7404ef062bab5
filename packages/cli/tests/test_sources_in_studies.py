"""Gradients and a coarse model at the command line."""

from pathlib import Path

import numpy as np
import pytest

import orthosift as osf

STUDY = 'budget = {}\nrng = 0\nlearners = ["series"]\n{}\n[inputs]\na = [0, 1]\nb = [1, 2]\n'
MODELS = """
import math
import numpy as np
def cubic(a, b): return a**3 + a * b + b**2, [3 * a**2 + b, a + 2 * b]
def fine(a, b): return math.sin(5 * a * b) + a
def one_point(a, b): return 1000 * math.sin(5 * a * b)
def many_points(x): return np.sin(5 * x[:, 0] * x[:, 1])
"""


def is_the_cubic(path):
    return osf.load(path)([0.1, 1.9]) == pytest.approx(3.801, abs=1e-7)


def test_gradients_go_from_a_model_to_tables_and_back(succeeds):
    Path("models.py").write_text(MODELS)
    Path("study.toml").write_text(STUDY.format(6, "jac = true") + '[model]\npython = "models:cubic"')
    succeeds("run study.toml")
    assert is_the_cubic("study.npz")
    succeeds("export study.toml --out runs.csv")
    succeeds("fit runs.csv --output y --learner series --out table.npz")
    assert osf.load("table.npz").names == ("a", "b")

    Path("lab.toml").write_text(STUDY.format(6, "jac = true"))
    assert succeeds("ask lab.toml").out.startswith("id,a,b,y,dy/da,dy/db\n")
    succeeds("tell lab.toml runs.csv")
    Path("imported.toml").write_text(STUDY.format(6, "jac = true"))
    succeeds("import imported.toml runs.csv")
    Path("known.toml").write_text(STUDY.format(6, 'known = "runs.csv"'))
    for name in ("lab", "imported", "known"):
        succeeds(f"run {name}.toml")
        assert is_the_cubic(f"{name}.npz")


@pytest.mark.parametrize("coarse", ["models:one_point", "models:many_points", "coarse.npz"])
def test_a_coarse_model_is_a_function_or_a_file(coarse, succeeds):
    Path("models.py").write_text(MODELS)
    if coarse.endswith(".npz"):
        twin = osf.approximate(
            lambda x: np.sin(5 * x.prod(axis=1)), {"a": (0, 1), "b": (1, 2)}, 90, learners="series", rng=0
        )
        twin.save(coarse)
    Path("study.toml").write_text(STUDY.format(14, f'coarse = "{coarse}"') + '[model]\npython = "models:fine"')
    assert "Without the coarse model" in succeeds("run study.toml").out
    assert osf.load("study.npz")([0.5, 1.5]) == pytest.approx(np.sin(3.75) + 0.5, abs=0.02)
