"""orthosift ask and orthosift tell."""

import csv
import random
from pathlib import Path

import numpy as np
import pytest

import orthosift as osf
from orthosift_models import read_journal

STUDY = 'budget = 30\nseed = 0\nlearners = ["series"]\n[inputs]\na = [0, 1]\nb = [10, 20]\n'
TELL = "tell lab.toml results.csv"


@pytest.fixture
def points(succeeds):
    Path("lab.toml").write_text(STUDY)
    return rows(succeeds("ask lab.toml").out)


def rows(text):
    return list(csv.DictReader(text.splitlines()))


def results(*lines):
    Path("results.csv").write_text("\n".join(lines))


def test_a_whole_study_through_a_german_spreadsheet(succeeds, points):
    shuffler = random.Random(0)
    while points:
        shuffler.shuffle(points)
        lines = ["Kraft;B;ID;A"]
        for k, point in enumerate(points):
            a, b = float(point["a"]), float(point["b"])
            lines.append(f"{f'{a * b:.15g}' * (k < 13)};{b:.1f};{point['id']};{a:.2f}".replace(".", ","))
        Path("results.csv").write_bytes("\r\n".join(["Versuch 1", "", *lines]).encode("utf-16"))
        assert f"Recorded {min(13, len(points))} result" in succeeds(TELL).out
        asked = succeeds("ask lab.toml")
        points = rows(asked.out)
    assert "finished" in asked.err
    succeeds("run lab.toml")
    expansion = osf.load("lab.npz")
    assert (expansion.mean, expansion.output_names) == (pytest.approx(7.5), ("Kraft",))


def test_the_table_from_ask_is_filled_in_and_not_overwritten_before_it_is_told(succeeds, refused, points):
    succeeds("ask lab.toml --out results.csv")
    succeeds("ask lab.toml --out results.csv")
    assert "has no results under 'y'" in refused(TELL)
    header, first, *rest = Path("results.csv").read_text().splitlines()
    results(header, first + "2.5", *rest)
    assert "holds 1 result that the study has not been told" in refused("ask lab.toml --out results.csv")
    assert f"Still waiting for {len(points) - 1} points" in succeeds(TELL).err
    assert "Known already: 1" in succeeds(TELL).out
    succeeds("ask lab.toml --out results.csv")
    assert rows(Path("results.csv").read_text()) == points[1:]


def test_a_failed_run_and_a_correction(succeeds, refused, points):
    results("id,y", "1,nan", "2,5")
    assert "1 of them as failed" in succeeds(TELL).out
    assert "--retry-failed" in refused("ask lab.toml")
    assert rows(succeeds("ask lab.toml --retry-failed").out)[0] == points[0]
    results("id,y", "1,4", "2,6")
    assert "--replace, or keep both with --replicate" in refused(TELL)
    succeeds(TELL, "--replace")
    assert read_journal("lab.sqlite").y[:2].tolist() == [4, 6]


def test_named_outputs_are_told_from_other_columns(succeeds, refused):
    Path("lab.toml").write_text(f'outputs = ["lift", "drag"]\n{STUDY}')
    assert succeeds("ask lab.toml").out.startswith("id,a,b,lift,drag\n")
    results("id,drag,seconds,lift", "2,1,99,")
    assert "row 2, column 'lift'" in refused(TELL)
    results("id,drag,seconds,lift", "2,1,99,3")
    succeeds(TELL)
    assert read_journal("lab.sqlite").y[1].tolist() == [3, 1]


def test_inputs_named_like_our_columns(succeeds):
    Path("lab.toml").write_text("budget = 9\n[inputs]\nid = [0, 1]\ny = [0, 1]")
    header, first, *_ = succeeds("ask lab.toml").out.splitlines()
    assert header == "run_id,id,y,output_y"
    results(header, first + "7")
    succeeds(TELL)
    assert read_journal("lab.sqlite").y[0] == 7


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["a,b,y", "0.5,15,1"], "no column 'id'"),
        (["id,y", "1,1", "999,1"], "no id 999"),
        (["id,y", "1,1", "2.5,1"], "row 3, column 'id': '2.5' is no id"),
        (["id,y", "1,1", ",1"], "row 3, column 'id'"),
        (["id,y", "1,1", "1,2"], "two results"),
        (["id,y", "1,1", "2,broke"], "row 3, column 'y'"),
        (["id,b,y", "1,99.5,1"], "was asked at"),
        (["id,force,seconds", "1,1,60"], "not clear which"),
        (["id,a,b"], "no column of results"),
    ],
)
def test_mistakes_in_results_record_nothing(refused, points, lines, message):
    results(*lines)
    assert message in refused(TELL)
    assert np.isnan(read_journal("lab.sqlite").y).all()


def test_steps_out_of_order(succeeds, refused):
    Path("lab.toml").write_text(STUDY)
    results("id,y", "1,1")
    assert "Begin with orthosift ask lab.toml" in refused(TELL)
    assert "no [model]" in refused("run lab.toml")
    assert "There is no journal" in refused("export lab.toml")
    assert "Name the study, a .toml file, first" in refused("tell results.csv lab.toml")
    succeeds("ask lab.toml")
    assert "without a result" in refused("run lab.toml")


@pytest.mark.parametrize("writer", ["ask", "export"])
def test_a_correction_that_was_not_told_is_not_overwritten(succeeds, refused, points, writer):
    results("id,y", f"{points[0]['id']},1.5")
    succeeds(TELL)
    results("id,y", f"{points[0]['id']},99")
    assert "1 result that the study has not been told" in refused(f"{writer} lab.toml --out results.csv")
    succeeds(TELL, "--replace")
    for _ in range(2):
        succeeds(f"{writer} lab.toml --out results.csv")
