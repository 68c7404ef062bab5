"""Which columns fit takes for inputs, and what it says about them."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

import orthosift as osf
from orthosift_cli._table_labels import labels_of
from orthosift_cli._table_screening import warn_of_results, warn_of_wild_cells
from orthosift_tables import Reading, read_table

A, B, C = np.random.default_rng(0).uniform(1, 2, (3, 30))
FIT = "fit t.dat --output y --out fit.npz --learner series"


def table(**columns):
    np.savetxt("t.dat", np.column_stack(list(columns.values())), "%.12g", header=" ".join(columns), comments="")


def test_dakota_s_records_and_responses_are_no_inputs(succeeds):
    table(**{"%eval_id": range(1, 31)}, interface=0 * A, a=A, b=B, response_fn_1=A * B, y=A + B, mass=C)
    assert "responses: 'response_fn_1', 'mass'" in succeeds(FIT).err
    assert osf.load("fit.npz").names == ("a", "b")
    succeeds(FIT, "--input", "eval_id", "--input", "a", "--input", "b")
    assert osf.load("fit.npz").names == ("%eval_id", "a", "b")


@pytest.mark.parametrize(
    ("counter", "effect", "kept"),
    [
        (np.arange(1, 31), 0, False),
        (np.delete(np.arange(1001, 1033), [4, 9]), 0, False),
        (np.arange(1, 31), 0.001, True),
        (np.arange(2, 32), 0, True),
    ],
)
def test_a_counter_is_left_out_only_if_it_explains_nothing(succeeds, counter, effect, kept):
    table(step=counter, a=A, b=B, y=A + 2 * B + effect * counter)
    remarks = succeeds(FIT).err
    assert ("step" in osf.load("fit.npz").names) == kept
    assert ("Left out as row numbers: 'step'" in remarks) != kept


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"a": A, "b": B, "c": C}, None),
        ({"a": A, "b": A + B / 2, "c": C}, None),
        ({"a": A, "b": B, "sum": A + B, "c": C, "ratio": A**3 / B**5}, "'sum', 'ratio' follow"),
        ({"a": A, "b": B, "bowl": (A - 1.5) ** 2 - (B - 1.5) ** 2}, "'bowl' follows"),
        ({"bowl": (A - 1.5) ** 2 - (B - 1.5) ** 2, "a": A, "b": B}, "'bowl' follows"),
    ],
)
def test_a_column_that_follows_from_the_others_is_named(capsys, columns, named):
    warn_of_results(np.column_stack(list(columns.values())), list(columns))
    remarks = capsys.readouterr().err
    assert (named in remarks and "--ignore" in remarks) if named else not remarks


def test_fit_names_the_row_of_a_wild_cell_and_a_further_result(succeeds):
    table(a=np.where(np.arange(30) == 5, -999, A), b=B, twice=2 * B, y=B)
    remarks = succeeds(FIT).err
    assert "row 7, column 'a': -999 is far from" in remarks
    assert "'twice' follows" in remarks


@pytest.mark.parametrize(
    ("values", "row"),
    [
        ([*A, 1500], 32),
        ([-999] * 10 + [*(300 * A)], 2),
        ([-1e30, *A, 1e30], 2),
        ([0] * 29 + [1], None),
        ([1, 10, 100, 1000] * 5, None),
        (np.exp(np.random.default_rng(0).normal(size=200)), None),
    ],
)
def test_what_is_a_wild_cell(command, capsys, values, row):
    table(a=values)
    found = read_table(Path("t.dat"), ["a"], Reading())
    warn_of_wild_cells(found, [0], found.numbers([0]))
    remarks = capsys.readouterr().err
    assert f"row {row}," in remarks if row else not remarks


def test_a_text_column_becomes_labels_on_request(succeeds, refused):
    rows = (f"{a},{'brass' if i % 3 == 0 else 'mild steel'},n{i},{a + 3 * (i % 3 == 0)}\n" for i, a in enumerate(A))
    Path("t.dat").write_text("a,the metal,note,y\n" + "".join(rows))
    assert "pass --labels 'the metal'" in succeeds(FIT).err
    for more, share in [((), 1 / 2), (("--measured",), 1 / 3)]:
        succeeds(FIT, "--labels", "the metal", *more)
        e = osf.load("fit.npz")
        assert e.basis.factors[1].labels == ("brass", "mild steel")
        assert e.basis.factors[1].probabilities[0] == pytest.approx(share)
        assert e({"a": [1.5], "the metal": ["brass"]}) == pytest.approx([4.5])
    assert "30 different values in 30 rows" in refused(FIT, "--labels", "note")


def test_measured_takes_the_distributions_and_the_correlation_from_the_rows(succeeds):
    z = np.random.default_rng(1).normal(size=(3, 300))
    a, b = np.exp(z[0] / 2), 0.8 * z[0] + 0.6 * z[1]
    table(a=a, b=b, c=z[2], y=a + b)
    succeeds(FIT, "--measured")
    e = osf.load("fit.npz")
    assert e.correlation[0].tolist() == [1, pytest.approx(0.8, abs=0.05), 0]
    assert (e.mean, e.std) == pytest.approx(((a + b).mean(), (a + b).std()), rel=0.03)
    succeeds(FIT, "--measured", "--independent")
    assert osf.load("fit.npz").variance == pytest.approx(a.var() + b.var())


def test_the_flags_of_fit_reach_the_result(succeeds):
    table(a=A, b=B, **{f"u2_{t}": A + t * B for t in (0, 0.5, 2)})
    flags = "--output-coordinate time --output-range 0 inf --group all a,b --correlation a b -0.3 --rng 0"
    succeeds(f"fit t.dat --output u2_* --out fit.npz --learner series {flags}")
    e = osf.load("fit.npz")
    assert (e.output_names, e.output_coordinate[1].tolist()) == (("u2_0", "u2_0.5", "u2_2"), [0, 0.5, 2])
    assert (e.output_range, e.groups, e.correlation[0, 1]) == ((0, None), {"all": ("a", "b")}, -0.3)


def test_a_stray_row_is_named_by_its_line(succeeds):
    table(a=A, b=B, y=np.where(np.arange(30) == 9, -9999, np.where(np.arange(30) == 2, np.nan, A + B)))
    remarks = succeeds(FIT, "--drop-missing").err
    assert "t.dat, row 11 (-9999), so these were set aside. If they are right, pass --keep-strays." in remarks
    assert "keep_strays" not in remarks
    assert "t.dat, row 11" in succeeds("report fit.npz").err
    assert "set aside" not in succeeds(FIT, "--drop-missing", "--keep-strays").err
    assert "of which 1 failed" in succeeds(FIT, "--drop-missing", "--failure-code", "-9999").out


def test_rows_that_were_copied_whole_leave_a_counter_a_counter(succeeds):
    twice = np.r_[0:30, 0:5]
    table(run=twice + 1, a=A[twice], y=2 * A[twice])
    succeeds(FIT)
    assert osf.load("fit.npz").names == ("a",)


@pytest.mark.parametrize("mass", [A * B, np.exp(3 * A) + 5 * np.sin(40 * B), np.hypot(A - 1.5, B - 1.5)])
def test_a_named_response_before_the_output_is_asked_about(succeeds, refused, mass):
    table(**{"%eval_id": range(1, 31)}, a=A, b=B, mass=mass, y=A + B)
    assert "pass --ignore mass" in refused(FIT)
    assert "Taken for Dakota's variables: 'a', 'b'." in succeeds(FIT, "--ignore", "mass").err
    assert osf.load("fit.npz").names == ("a", "b")


@pytest.mark.parametrize(
    ("usual", "odd", "is_slip"),
    [
        *(("steel", odd, True) for odd in ("steel.", "Steel", "stel", "steal", "stele", "st eel", "steel1")),
        ("4", "4.0", True),
        *((usual, odd, False) for usual, odd in [("type A", "type B"), ("S235", "S275"), ("A", "A+"), ("1.5", "15")]),
    ],
)
def test_a_slip_is_no_new_label(command, usual, odd, is_slip):
    Path("t.dat").write_text("kind,y\n" + f"{usual},1\nbrass,2\n" * 5 + f"{odd},1\n")
    found = read_table(Path("t.dat"), ["kind"])
    if is_slip:
        with pytest.raises(osf.FileError, match=r"row 12, column 'kind'.*misspelling"):
            labels_of(found, 0)
    else:
        assert labels_of(found, 0) == [usual, "brass", odd]


def test_a_workbook_s_error_is_told_as_failed_and_its_formulas_are_no_text(succeeds, refused):
    Path("s.toml").write_text("budget = 20\n[inputs]\na = [0, 1]\n")
    succeeds("ask s.toml")
    book = openpyxl.Workbook()
    for row in [["id", "y"], [1, 0], [2, "#DIV/0!"], [3, None]]:
        book.active.append(row)
    book.save("t.xlsx")
    assert "2 results for 'y', 1 of them as failed" in succeeds("tell s.toml t.xlsx").out
    for i, cell in enumerate(["b", "=A2", "=A3", "=A4"], 1):
        book.active[f"C{i}"] = cell
    book.active["B3"] = book.active["B4"] = 1
    book.save("t.xlsx")
    assert "column 'b': the formula was never calculated" in refused("fit t.xlsx --output y --out fit.npz")
