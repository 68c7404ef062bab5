"""What all commands share, and demo, plugins, report and experiments."""

import json
import os
import re
import sys
from pathlib import Path

import pytest

import orthosift as osf
from orthosift._plugins.registry import Plugin
from orthosift_cli._commands import orthosift


@pytest.mark.parametrize("name", ["", *orthosift.commands])
def test_help_shows_an_example(succeeds, name):
    assert re.search(rf"Examples?:\n +orthosift {name}", succeeds(f"{name} --help").out)


def test_no_arguments_give_the_help(succeeds):
    assert succeeds("").out == succeeds("-h").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rnu", "No such command"),
        ("run", "STUDY.toml"),
        ("run absent.toml", "Cannot read absent.toml"),
        ("run model.npz", "A study is a TOML file"),
        ("ask .", "Cannot read"),
        ("export absent.sqlite", "There is no journal"),
        ("fit table.csv --out m.npz", "--output"),
        ("report model.npz --jsn", "--json"),
        ("report absent.npz", "absent.npz"),
        ("report .", "Cannot open"),
        ("report model.npz --html model.npz", "would overwrite"),
        ("demo borhole", "borehole"),
        ("demo --rng -1", "--rng"),
        ("experiments model.npz", "model.npz"),
    ],
)
def test_mistakes(refused, saved, line, message):
    assert message in refused(line)


@pytest.mark.parametrize(
    ("module", "line"),
    [
        ("orthosift_plots", "report model.npz --html page.html"),
        ("orthosift_problems", "demo"),
        ("orthosift_models", "export runs.sqlite"),
        ("orthosift_models", "tell study.toml results.csv"),
    ],
)
def test_a_missing_member_is_named(refused, saved, monkeypatch, module, line):
    monkeypatch.setitem(sys.modules, module, None)
    assert f"needs {module.replace('_', '-')}, which is not installed" in refused(line)


def test_the_demo_finds_the_papers_groups(succeeds):
    out = succeeds("demo").out
    assert "{x0, x2, x7}  {x1, x4, x5, x9}  {x3, x6, x8}" in out
    error, best = map(float, re.search(r"error +(\S+), best possible (\S+)", out).groups())
    assert best <= error < 1.02 * best


def test_the_demo_of_a_model_gives_its_sobol_indices(succeeds, monkeypatch):
    monkeypatch.setattr("orthosift_cli._commands._demo._BUDGET", 140)
    assert "ishigami" in succeeds("demo --list").out.split()
    shares = re.findall(r"\b0\.\d{3}\b", succeeds("demo ishigami").out.splitlines()[-1])
    assert list(map(float, shares)) == pytest.approx([0.558, 0.442, 0.244], abs=0.02)


def test_plugins_are_listed_with_what_they_offer_or_why_they_fail(succeeds, monkeypatch):
    assert re.search(r"orthosift-method-lattice +\S+ +method lattice\n", succeeds("plugins").out)
    monkeypatch.setattr(osf, "plugins", lambda: [Plugin("theirs", "2", (), "ImportError: no")])
    assert "failed to load: ImportError: no" in succeeds("plugins").out


def test_the_report_as_json_and_as_text(succeeds, saved):
    report = json.loads(succeeds("report model.npz --json").out)
    assert (report["inputs"], report["outputs"]) == (["a", "b", "g"], ["force"])
    assert (report["terms"], report["samples"], report["error_estimate"]) == (3, 12, None)
    assert (report["mean"], report["variance"]) == pytest.approx((3, 13 / 9))
    assert report["sobol_first"] == pytest.approx([12 / 13, 0, 0])
    assert report["sobol_total"] == pytest.approx([1, 1 / 13, 0])
    assert report["interactions"] == [{"inputs": ["a", "b"], "share": pytest.approx(1 / 13)}]
    assert re.search(r"\na +0.9231 +1.0000", succeeds("report model.npz").out)


def test_the_report_of_complex_outputs_is_strict_json(succeeds):
    osf.Expansion(osf.basis("fourier", 1), [[0], [1]], [[1 + 2j, 0], [3, 1e200]]).save("wave.npz")
    report = json.loads(succeeds("report wave.npz --json").out)
    assert (report["mean"], report["mean_imag"], report["variance"]) == ([1, 0], [2, 0], [9, None])
    assert "y1" in succeeds("report wave.npz").out


def test_names_stay_text_on_the_terminal_and_in_the_page(succeeds):
    basis = osf.basis("mixed", inputs={"<b>&$x_1": (0, 1), "\x1b[2J": (0, 1)})
    osf.Expansion(basis, [[1, 0]], [1.0]).save("odd.npz")
    assert "\x1b" not in succeeds("report odd.npz").out
    assert succeeds("report odd.npz --html page.html").out == ""
    page = Path("page.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;&amp;$x_1" in page
    assert "<b>&$" not in page
    assert sorted(os.listdir()) == ["odd.npz", "page.html"]
