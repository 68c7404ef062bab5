"""Intervals, groups and many outputs in the summary, --json, --csv and eval."""

import csv
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Draws, Finding

PLAIN = osf.basis("legendre", names=["a", "b", "c"])
BASIS = osf.Basis(PLAIN.factors, PLAIN.names, groups={"shape": ["a", "b"]})
INDICES = [[0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 1, 0], [0, 1, 1]]


@pytest.fixture
def uncertain(command):
    """Save e.npz, in which each coefficient has a standard error of 0.05. That of b and c together is all doubt."""
    deviations = 0.05 * np.random.default_rng(0).normal(size=(100, 5, 1))
    draws = Draws(np.array(INDICES), deviations, np.ones((1, 1)), np.zeros(1), np.zeros(1))
    e = osf.Expansion(
        BASIS, INDICES, [12.3456789, 3, 2, 1, 0.05], draws=draws, learners=(("kernel", 0.8), ("series", 0.2))
    )
    e = replace(e, findings=(Finding("range", "Mind the range."),))
    e.save("e.npz")
    return osf.load("e.npz")


def test_the_summary_prints_only_what_is_resolved(succeeds, uncertain):
    ending = succeeds("report e.npz")
    assert "Learners: kernel 80%, series 20%" in ending.out
    assert re.search(r"mean +12\.35? \[12\.\d\d?, 12\.\d\d?\]\n", ending.out)
    assert re.search(r"\nshape +0\.714 \[0\.\d+, 0\.\d+\] +0\.714 ", ending.out)
    assert "\na, b  " in ending.out
    assert "\nb, c  " not in ending.out
    assert "Warning: Mind the range." in ending.err
    replace(uncertain, draws=None).save("e.npz")
    bare = succeeds("report e.npz").out
    assert re.search(r"mean +12.3457\n", bare)
    assert "\nb, c  " in bare


def test_json_and_csv_carry_the_expansion_s_intervals(succeeds, uncertain):
    low, high = uncertain.confidence_interval("sobol_total", confidence_level=0.8)
    data = json.loads(succeeds("report e.npz --json --confidence 0.8").out)
    assert (data["confidence_level"], data["intervals"]["sobol_total"]) == (0.8, [low.tolist(), high.tolist()])
    assert data["groups"][0]["sobol_first"] == pytest.approx(10 / 14.0025)
    assert data["learners"][0] == {"name": "kernel", "weight": 0.8}
    succeeds("report e.npz --csv indices.csv --confidence 0.8")
    rows = list(csv.DictReader(Path("indices.csv").read_text().splitlines()))
    assert [row["input"] for row in rows] == ["a", "b", "c", "shape"]
    assert [float(row["sobol_total_low"]) for row in rows[:3]] == low.tolist()
    assert float(rows[0]["shapley"]) == pytest.approx(9.5 / 14.0025)


def test_eval_adds_intervals_only_on_request(succeeds, refused, uncertain):
    Path("x.csv").write_text("a,b,c\n0.5,0,0.25\n")
    assert succeeds("eval e.npz x.csv").out.startswith("a,b,c,y\n")
    (row,) = csv.DictReader(succeeds("eval e.npz x.csv --intervals").out.splitlines())
    assert (float(row["y_low"]), float(row["y_high"])) == pytest.approx(uncertain.prediction_interval([0.5, 0, 0.25]))
    replace(uncertain, draws=None).save("e.npz")
    assert "draws" in refused("eval e.npz x.csv --intervals")


def test_correlated_inputs_get_shapley_shares_and_no_interactions(succeeds):
    basis = osf.basis("mixed", inputs={"a": stats.norm(), "b": stats.norm()})
    osf.Expansion(basis, [[1, 0]], [1.0], correlation={("a", "b"): 0.6}).save("e.npz")
    out = succeeds("report e.npz").out
    assert "Correlated: a and b 0.6." in out
    shares = re.search(r"\nb +(\S+) +(\S+) +(\S+)", out).groups()
    assert list(map(float, shares)) == pytest.approx([0.36, 0, 0.18], abs=0.01)
    assert json.loads(succeeds("report e.npz --json").out)["interactions"] == []


def test_a_long_curve_fits_on_one_screen(succeeds):
    t = np.linspace(0, 1, 2001)
    e = osf.Expansion(BASIS, INDICES[:3], [t, 0 * t + 1, 3 * t], output_coordinate=("time", t), error_estimate=t / 10)
    e.save("e.npz")
    out = succeeds("report e.npz").out
    assert len(out.splitlines()) < 40
    assert re.search(r"\nc +0\.75 ", out)
    assert re.search(r"\nshape +0\.25 +0\.25", out)
    assert "10% at the worst place, time = 1" in out
    assert re.search(r"\nc +0\.90 ", succeeds("report e.npz --output y2000").out)
    assert succeeds("report e.npz --output 2000 --csv -").out.splitlines()[1].startswith("y2000,1.0,a,")


def test_outputs_repeat_and_limits_get_their_chance(succeeds, refused):
    names, coefficients = ("stress", "mass", "tip[0]", "tip[1]"), [[1e8, 1, 0, 0], [0, 0, 1e-3, 2e-3]]
    osf.Expansion(PLAIN, INDICES[1:3], coefficients, output_names=names, units={"stress": "Pa"}).save("e.npz")
    out = succeeds("report e.npz --output stress --output ti* --below stress=0").out
    assert re.findall(r"driven most by (\w)", out) == ["a", "c"]
    assert "below 0 Pa is 50%" in out
    assert not re.search("mass|legendre", out)
    data = json.loads(succeeds("report e.npz --output tip --output stress --above tip=0 --json").out)
    assert (data["outputs"], data["pooled"], data["units"]) == (["tip[0]", "tip[1]", "stress"], None, {"stress": "Pa"})
    tip, _ = data["quantities"]
    assert tip["pooled"]["sobol_total"] == [0, 0, 1]
    assert tip["limits"] == [{"above": 0, "probability": pytest.approx(0.5, abs=0.01)}]
    assert "which quantity" in refused("report e.npz --above 3")


def test_a_group_of_several_outputs_has_an_interval(succeeds, uncertain):
    draws = replace(uncertain.draws, loadings=np.array([[1.0, 2.0]]), unresolved=[0, 0], noise=[0, 0])
    osf.Expansion(BASIS, INDICES, np.outer(uncertain.coefficients, [1, 2]), draws=draws).save("two.npz")
    alone, together = (re.search(r"\nshape .*", succeeds(f"report {name}.npz").out)[0] for name in ("e", "two"))
    assert together == alone


def test_a_kept_negative_number_stays_a_number(succeeds, uncertain):
    Path("x.csv").write_text("a,b,c,seen\n0,0,0,-1.5e-3\n0,0,0,-1+1\n")
    lines = succeeds("eval e.npz x.csv --keep seen").out.splitlines()
    assert [line.split(",")[0] for line in lines] == ["seen", "-1.5e-3", "'-1+1"]


@pytest.mark.parametrize("numbers", [(0.000204, 0.000201, 0.000207), (0.9992, 0.9985, 0.9996), (0.031, 0.012, 0.08)])
def test_a_probability_has_the_digits_that_tell_it_from_its_ends(numbers):
    text = osf.Probability(*numbers, above=1).sentences()[0]
    assert tuple(map(float, re.findall(r"\d\.\d+", text))) == numbers
