import runpy
from pathlib import Path

import openpyxl
import pytest

pytestmark = pytest.mark.usefixtures("saved")


def test_the_suffix_or_the_option_chooses_the_language(succeeds):
    succeeds("code model.npz --name beam --out beam.py")
    assert runpy.run_path("beam.py")["beam"]([[0.5, -1, 9.81]]) == pytest.approx([3.5])
    succeeds("code model.npz --name beam --out beam.c")
    assert "void beam(const double *x, double *y)" in Path("beam.c").read_text()
    assert succeeds("code model.npz --language c --name beam").out == Path("beam.c").read_text()


def test_a_formula_is_printed(succeeds):
    assert succeeds("code model.npz").out == "force = 3 + 2*a + a*b\n"
    short = succeeds("code model.npz --language formula --terms 2").out
    assert short.endswith("force = 3 + 2*a\n")
    assert "a: from -1 to 1" in short
    assert succeeds("code model.npz --output force --output 0 --tolerance 50%").out == short


def test_a_spreadsheet_is_a_workbook_or_text_with_tabs(succeeds, refused):
    succeeds("code model.npz --out beam.xlsx")
    cells = list(openpyxl.load_workbook("beam.xlsx")["model"].values)[-1]
    assert succeeds("code model.npz --language spreadsheet").out.splitlines()[-1].split("\t")[3] == cells[3]
    assert "Did you mean" in refused("code model.npz --output forse")


def test_a_refusal_writes_nothing(refused):
    assert "already means something in C" in refused("code model.npz --name gamma --out beam.c")
    assert not Path("beam.c").exists()
    assert "overwrite" in refused("code model.npz --language c --out model.npz")
