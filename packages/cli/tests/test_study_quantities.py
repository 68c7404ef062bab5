"""A number beside a curve, from a program and through every table."""

import csv
from pathlib import Path

import pytest

import orthosift as osf

TOP = 'budget = 14\nrng = 0\nlearners = ["series"]\n'  # seeded: PROGRAM's {b}e1 is no number for a b such as 8e-05
INPUTS = '[inputs]\na = [0, 1]\nb = [0, 1]\n[units]\na = "N"\nstress = "Pa"\n'
PROGRAM = """tip = "m"
[model]
command = ["sh", "-c", "echo max stress = {a}; echo x w; echo 0 {b}; echo 0.5 {b}e1"]
[model.quantities]
stress = { key = "max stress" }
tip = { column = "w", along = "x" }
"""
PLACES = 'tip = { unit = "m", coordinate = { name = "x", start = 0, stop = 0.5, count = 2 } }\n'


def check(path):
    e = osf.load(path)
    stress, tip = sorted(e.quantities, key=lambda each: each.name)
    assert (stress.name, stress.unit, tip.name, tip.unit, e.units["a"]) == ("stress", "Pa", "tip", "m", "N")
    assert (tip.coordinate[0], list(tip.coordinate[1])) == ("x", [0, 0.5])
    assert e.output(stress)([0.25, 0.5]) == pytest.approx(0.25)
    assert e.output(tip)([0.25, 0.5]) == pytest.approx([0.5, 5])


def test_a_program_is_run_exported_fitted_and_evaluated(succeeds):
    Path("s.toml").write_text(TOP + INPUTS + PROGRAM)
    assert "Warning" not in succeeds("run s.toml").err
    check("s.npz")
    succeeds("export s.toml --out runs.csv")
    succeeds("fit runs.csv --study s.toml --out again.npz")
    check("again.npz")
    succeeds("fit runs.csv --output tip --input a --input b --unit tip mm --learner series --out tip.npz")
    assert [(each.name, each.outputs, each.unit) for each in osf.load("tip.npz").quantities] == [("tip", (0, 1), "mm")]
    header, row, *_ = csv.reader(succeeds("eval s.npz runs.csv --output tip --output stress").out.splitlines())
    assert header == ["a", "b", "tip[x=0]", "tip[x=0.5]", "stress"]
    assert [float(cell) for cell in row[3:]] == pytest.approx([10 * float(row[1]), float(row[0])])


def test_a_function_may_order_its_quantities_unlike_the_study(succeeds):
    Path("m.py").write_text("def f(a, b):\n    return {'stress': a, 'tip': [b, 10 * b]}\n")
    Path("old.csv").write_text("a,b,tip[0],tip[1],stress\n0.5,0.25,0.25,2.5,0.5\n")
    Path("s.toml").write_text(
        f'{TOP}known = "old.csv"\noutputs = ["tip", "stress"]\n{INPUTS}{PLACES}[model]\npython = "m:f"\n'
    )
    assert "Warning" not in succeeds("run s.toml").err
    check("s.npz")


def test_ask_writes_a_curve_and_tell_and_import_take_it_in_any_spelling(succeeds):
    Path("s.toml").write_text(f'{TOP}outputs = ["stress", "tip"]\n{INPUTS}{PLACES}')
    Path("old.csv").write_text("a,b,tip[0],tip[1],stress\n0.5,0.25,0.25,2.5,0.5\n")
    succeeds("import s.toml old.csv")
    while len(rows := list(csv.reader(succeeds("ask s.toml").out.splitlines()))) > 1:
        assert rows[0] == ["id", "a", "b", "stress", "tip[x=0]", "tip[x=0.5]"]
        lines = [f"{number},{b},{10 * float(b)},{a}" for number, a, b, *_ in rows[1:]]
        Path("told.csv").write_text("\n".join(["id,tip[0],tip[1],stress", *lines]))
        succeeds("tell s.toml told.csv")
    succeeds("run s.toml")
    check("s.npz")


def test_a_unit_that_is_no_text_is_refused(refused):
    Path("s.toml").write_text(f"{TOP}{INPUTS}b = 3\n")
    assert 'like load = "N"' in refused("ask s.toml")
