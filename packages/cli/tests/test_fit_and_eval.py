"""orthosift fit and orthosift eval."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import orthosift as osf

X = np.random.default_rng(0).uniform(1, 2, (40, 2)).round(4)
ROWS = [f"{a},{b},{a * a + 2 * b:.10f}" for a, b in X]
FIT = "fit table.csv --output force --out fit.npz --learner series"


def table(header="a,b,force", rows=ROWS):
    Path("table.csv").write_text("\n".join([header, *rows]))


def test_fit_takes_the_ranges_from_the_data_and_says_so(succeeds):
    rows = [f"{i},{row},run {chr(65 + i % 9)}".replace(",", ";").replace(".", ",") for i, row in enumerate(ROWS)]
    Path("table.csv").write_bytes("\r\n".join(["Reihe 3", "", "Nr;Länge;b;Force;Notiz", *rows]).encode("cp1252"))
    ending = succeeds(FIT)
    assert "ranges are those of the data" in ending.err
    assert "row numbers: 'Nr'" in ending.err
    assert "text: 'Notiz'" in ending.err
    assert "from 40 samples" in ending.out
    expansion = osf.load("fit.npz")
    assert (expansion.names, expansion.output_names) == (("Länge", "b"), ("Force",))
    assert [factor.support for factor in expansion.basis.factors] == list(zip(X.min(0), X.max(0), strict=True))
    assert expansion([[1.5, 1.25]]) == pytest.approx([4.75])


def test_fit_takes_the_ranges_from_a_study_and_says_so(succeeds, refused):
    table()
    Path("study.toml").write_text("[inputs]\nb = [1, 2]\na = [1, 2]\ng = 9.81")
    assert "ranges are those of study.toml" in succeeds(FIT, "--study", "study.toml").err
    assert osf.load("fit.npz").mean == pytest.approx(7 / 3 + 3)
    Path("study.toml").write_text("[inputs]\nb = [1, 2]\na = [1, 1.5]")
    assert "row 2, column 'a': 1.637 is outside the study's range" in refused(FIT, "--study", "study.toml")


@pytest.mark.parametrize("choice", ["--ignore seconds", "--input a --input b"])
def test_fit_with_two_outputs_and_a_column_that_is_no_input(succeeds, choice):
    table(
        "a,b,force,area,seconds", [f"{row},{a * b:.10f},{a / b}" for row, (a, b) in zip(ROWS, X.tolist(), strict=True)]
    )
    succeeds(f"{FIT} --output area {choice}")
    assert osf.load("fit.npz")([[1.5, 1.25]])[0] == pytest.approx([4.75, 1.875])


def test_fit_drops_failed_rows_only_on_request(succeeds, refused):
    table(rows=[*ROWS, "1.5,1.5,", "1.5,1.6,NaN"])
    assert "row 42, column 'force': the cell is empty" in refused(FIT)
    assert "Left out 2 rows" in succeeds(FIT, "--drop-missing").err
    assert osf.load("fit.npz").samples == 40


@pytest.mark.parametrize(
    ("header", "rows", "more", "message"),
    [
        ("a,b,force", [], "", "has 0 rows of data"),
        ("a,b,force", ROWS[:1], "", "has 1 row of data"),
        ("a,b,forces", ROWS, "", "Did you mean 'forces'?"),
        ("a,,force", ROWS, "", "column 2 has numbers but no name"),
        ("a,a,force", ROWS, "", "could both be 'a'"),
        ("force", ["1", "2"], "", "no column of numbers that could be an input"),
        ("a,b,force", ["1,5%,1", "2,6%,3"], "", "'5%' is not a number"),
        ("a,b,force", [*(f"{k},{k},{k}" for k in range(1, 6)), "15,15,15"], "", "row 7 is the sum"),
        ("a,b,force", ROWS, "--input force", "named twice"),
        ("a,b,force", ROWS, "--input a --ignore b", "only one of them"),
        ("a,b,force", ROWS, "--encoding klingon", "no encoding 'klingon'"),
        ("a,b,force", ROWS, "--sparsity 0", "--sparsity"),
        ("a,b,force", ROWS, "--out table.csv", "would overwrite table.csv"),
        ("a,b,force", ROWS, "--out no/fit.npz", "folder does not exist"),
        ("a,b,force", ROWS, "--out .", "not a plain file"),
    ],
)
def test_mistakes_in_a_fit(refused, header, rows, more, message):
    table(header, rows)
    assert message in refused(f"{FIT} {more}")
    assert os.listdir() == ["table.csv"]


def values(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)


def test_eval_finds_the_columns_and_fills_in_fixed_inputs(succeeds, saved):
    table("B;other;A", ["0,5;x;0,25", "-1;y;1"])
    out = succeeds("eval model.npz table.csv").out
    assert out.startswith("a,b,g,force\n")
    assert values(out) == pytest.approx(np.array([[0.25, 0.5, 9.81, 3.625], [1, -1, 9.81, 4]]))


def test_eval_keeps_labels_as_text(succeeds, saved):
    table("a,b,case", ["0,0,=1+1"])
    assert succeeds("eval model.npz table.csv --keep case --semicolons --out values.csv").out == ""
    assert Path("values.csv").read_text() == "case;a;b;g;force\n'=1+1;0,0;0,0;9,81;3,0\n"


def test_eval_warns_outside_the_ranges(succeeds, saved):
    table("a,b", ["0,7"])
    assert succeeds("eval model.npz table.csv").err.startswith("Warning: ")


def test_eval_gives_a_complex_output_two_columns(succeeds):
    osf.Expansion(osf.basis("fourier", 1), [[1]], [2 + 0j]).save("wave.npz")
    table("x0", ["0.25"])
    out = succeeds("eval wave.npz table.csv").out
    assert out.startswith("x0,y.real,y.imag\n")
    assert values(out)[0] == pytest.approx([0.25, 0, 2])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("eval model.npz absent.csv", "Cannot read absent.csv"),
        ("eval absent.npz table.csv", "absent.npz"),
        ("eval table.csv model.npz", "table.csv"),
        ("eval model.npz model.npz", "not plain text"),
        ("eval model.npz .", "Cannot read"),
        ("eval model.npz table.csv", "no column 'b'"),
        ("eval model.npz table.csv --out model.npz", "would overwrite"),
    ],
)
def test_mistakes_in_eval(refused, saved, line, message):
    table("a,c", ["0,0"])
    assert message in refused(line)


def test_a_pipe_gets_utf_8_under_any_locale_and_may_close_early(command):
    osf.Expansion(osf.basis("mixed", inputs={"Länge": (0, 1)}), [[0]], [1.0]).save("model.npz")
    with subprocess.Popen(
        [sys.executable, "-m", "orthosift_cli", "eval", "model.npz", "-"],
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
        **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
    ) as process:
        process.stdin.write(("Länge\n" + "0.5\n" * 50_000).encode())
        process.stdin.close()
        assert process.stdout.readline().decode() == "Länge,y\n"
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_a_kept_column_does_not_share_its_name_with_an_output(succeeds, saved):
    Path("runs.csv").write_text("a,b,force\n0,0,3.5\n")
    assert succeeds("eval model.npz runs.csv --keep force").out.splitlines() == [
        "force given,a,b,g,force",
        "3.5,0.0,0.0,9.81,3.0",
    ]


def test_a_study_is_never_overwritten(refused, saved):
    Path("beam.toml").write_text("budget = 10")
    assert "is a study" in refused("report model.npz --html beam.toml")


@pytest.mark.parametrize("line", [FIT, "fit table.csv --study study.toml --out fit.npz --learner series"])
def test_rows_count_by_a_column_of_standard_errors(succeeds, refused, line):
    Path("study.toml").write_text("[inputs]\na = [1, 2]\nb = [1, 2]")
    errors = np.tile([1e-3, 1], 20)
    y = X @ [1, 2] + errors * np.random.default_rng(1).normal(size=40)
    rows = [f"{a},{b},{force},{error}" for (a, b), force, error in zip(X, y, errors, strict=True)]
    table("a,b,force,se", [*rows, "1.5,1.5,-9999,"])
    succeeds(line, "--sigma", "se", "--failure-code", "-9999")
    assert osf.load("fit.npz")([1.5, 1.25]) == pytest.approx(4, abs=0.005)
    table("a,b,force,se", [*rows, "1.5,1.5,4.5,0"])
    assert "row 42, column 'se'" in refused(line, "--sigma", "se")
