"""What the doors check, and what they put on the result."""

import math
import subprocess
import sys

import numpy as np
import pytest

import orthosift as osf
from orthosift._plugins import registry
from orthosift_study import checked_problem

INPUTS = {"a": (0, 1), "b": (0, 1)}
X = np.random.default_rng(0).random((6, 2))


def first(x):
    return x[:, 0]


def never(x):
    raise AssertionError("f was paid for")


class Mean:
    def suits(self, task):
        return True

    def fit(self, task, rows, start):
        raise NotImplementedError


def test_learners_are_named(monkeypatch):
    monkeypatch.setitem(registry.named("learner"), "installed", installed := Mean())
    one, two, named = Mean(), Mean(), Mean()
    named.name = "mine"
    problem = checked_problem(INPUTS, learners=["installed", one, two, named, one], output_range=(0, None))
    assert problem.learners == {"installed": installed, "Mean": one, "Mean 2": two, "mine": named}
    assert problem.output_range == (0, math.inf)
    with pytest.raises(osf.ArgumentError, match=r"Did you mean 'installed'.*Installed: .*installed"):
        osf.fit(X, first(X), INPUTS, learners="instaled")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"learners": []}, "empty"),
        ({"learners": [Mean]}, "instance"),
        ({"known": X}, "a pair"),
        ({"known": (X, [1, 2])}, "known runs: x has 6 rows"),
        ({"known": (X + 1, first(X))}, "a is outside"),
        ({"known": (X, [1, 2, np.nan, 4, 5, 6])}, "first in row 2"),
        ({"known": (X, [1, 2, 3, -4, 5, 6]), "output_range": (0, None)}, "output_range.*row 3"),
        ({"failure_codes": "NaN"}, "list of numbers"),
        ({"output_range": (1, 0)}, "low < high"),
        ({"output_range": 0}, "a pair"),
        ({"output_range": (np.nan, 1)}, "a pair"),
        ({"output_coordinate": [1.0, 2.0]}, "a name and"),
        ({"output_names": ["u", "v"], "output_coordinate": ("t", [1])}, "2 outputs need"),
        ({"correlation": {("a", "c"): 0.5}}, "correlation.*no input 'c'"),
    ],
)
def test_mistakes_are_refused_before_f_is_paid_for(options, words):
    with pytest.raises(osf.OrthosiftError, match=words):
        osf.approximate(never, INPUTS, 9, **options)


def test_failed_known_runs_are_dropped_on_request():
    with pytest.warns(osf.OrthosiftWarning, match="failed at 1 of 9"):
        e = osf.approximate(
            first, INPUTS, 9, known=(X, np.where(np.arange(6) == 2, np.nan, first(X))), on_nonfinite="drop", rng=0
        )
    assert e.failed.tolist() == [X[2].tolist()]


def test_what_only_f_can_contradict_costs_no_run():
    with pytest.warns(osf.OrthosiftWarning, match="outside its output_range"):
        e = osf.approximate(first, INPUTS, 9, output_range=(0, 0.85), rng=0)
    assert [finding.kind for finding in e.findings] == ["range"]
    with pytest.warns(osf.OrthosiftWarning, match="complex"):
        assert osf.approximate(lambda x: 1j * first(x), INPUTS, 9, output_range=(0, 1)).output_range is None
    with pytest.warns(osf.OrthosiftWarning, match="1 outputs need as many names"):
        assert osf.approximate(first, INPUTS, 9, output_names=["u", "v"]).mean == pytest.approx(0.5)


def test_names_come_from_frames_and_series():
    pd = pytest.importorskip("pandas")
    orders = iter([["lift", "drag"], ["drag", "lift"]])
    e = osf.approximate(lambda x: pd.DataFrame({"lift": 1 + 0 * x[:, 0], "drag": 2})[next(orders)], INPUTS, 80)
    assert (e.output_names, e.mean.tolist()) == (("lift", "drag"), [1, 2])
    frame = pd.DataFrame(X, columns=["a", "b"])
    for y, names in [
        (frame.set_axis(["u", "v"], axis=1), ("u", "v")),
        ({"u": X[:, 0], "v": X[:, 1]}, ("u", "v")),
        (frame.a.rename("lift"), ("lift",)),
        (2 * frame.a, None),
        (pd.DataFrame(X), None),
    ]:
        assert osf.fit(frame, y, INPUTS).output_names == names
    assert osf.fit(frame, frame, INPUTS, output_names=["p", "q"]).output_names == ("p", "q")


def test_detect_refuses_a_correlation():
    with pytest.raises(osf.ArgumentError, match="independent inputs"):
        osf.detect(never, osf.basis("fourier", 2), osf.FullGrid(1), 1, correlation={(0, 1): 0.5})


SMALL_STUDY = """
import sys, numpy as np, orthosift as osf
e = osf.approximate(lambda x: np.cos(3 * x[:, 0] * x[:, 1]), [(0, 1)] * 2, budget=100, rng=0)
assert len(e.indices) > 80 and abs(e([0.5, 0.5]) - np.cos(0.75)) < 1e-6
assert "numba" not in sys.modules
"""


def test_a_small_study_does_not_wait_for_the_compiled_kernels():
    subprocess.run([sys.executable, "-c", SMALL_STUDY], check=True)
