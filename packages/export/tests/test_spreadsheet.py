"""Spreadsheets as LibreOffice calculates them, and against Excel's limits."""

import csv
import io
import re
import shutil
import subprocess
from dataclasses import replace
from itertools import accumulate

import numpy as np
import openpyxl
import pytest
from openpyxl.formula.translate import Translator

import orthosift as osf
from orthosift.plugin import Link, Pieces
from orthosift_export import spreadsheet, workbook

from .test_source import KINDS, points, series

CSV = "csv:Text - txt - csv (StarCalc):44,34,76"  # with commas, in UTF-8
LABELS = ["=1+1", "a*", "ab", "AB", 'say "hi", then', "007", "x" * 300]
INPUTS = KINDS | {"=2+2": LABELS}
needs_soffice = pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")


@pytest.fixture(scope="module")
def whole():
    """Every kind of input, with a plain output, one in pieces behind a link, one behind another link, and clipping."""
    e = series(INPUTS, 150, (3,), degree=4, output_names=("@plain", "jump", "share"), output_range=(-15, None))
    parts = [replace(e.output(j), output_range=(None, 20)) for j in range(3)]
    jump = Pieces((1,), tuple(parts[:2]), parts[2], Link(-30, np.inf, 1, reach=0.3))
    return replace(e, pieces=(jump, Pieces((2,), (parts[0],), link=Link(0, 40, 10))))


def calculated(path, *options):
    profile = f"-env:UserInstallation={(path.parent / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", *options, "--convert-to", CSV, "--outdir", path.parent, path]
    subprocess.run(command, check=True, capture_output=True)
    with path.with_suffix(".csv").open(encoding="utf-8") as file:
        return list(csv.reader(file))


@needs_soffice
def test_a_workbook_gives_the_values_in_rows_that_are_copied_down(whole, tmp_path):
    book, x, d = openpyxl.load_workbook(io.BytesIO(workbook(whole))), points(whole, 14), len(INPUTS)
    x[:, -1], x[-1, 1] = np.arange(14) % len(LABELS), 1700
    x = np.char.mod("%.15g", x).astype(float)  # the digits that a cell holds
    sheet = book["model"]
    first = sheet[sheet.max_row]
    formulas = [Translator(cell.value, cell.coordinate) for cell in first[d:]]
    for i, point in enumerate(x, 1):
        given = [f.labels[int(v)] if f.labels else v for f, v in zip(whole.basis.factors, point, strict=True)]
        sheet.append([*given, *(each.translate_formula(row_delta=i) for each in formulas)])
        sheet.cell(sheet.max_row, d).data_type = "s"
    book.save(tmp_path / "model.xlsx")
    rows = calculated(tmp_path / "model.xlsx")
    with pytest.warns(UserWarning, match="outside"):
        wanted = whole(x)
    np.testing.assert_allclose(np.array([row[d : d + 3] for row in rows[-14:]], float), wanted, rtol=1e-9, atol=1e-9)
    assert [row[d + 3] for row in rows[-14:]] == ["ok"] * 13 + ["outside the valid ranges"]
    assert rows[-17][d - 1 : d + 1] == ["=2+2", "@plain"]
    assert rows[-15][d - 1] == "=1+1"


@needs_soffice
def test_the_text_gives_the_values(whole, tmp_path):
    text, d = spreadsheet(whole), len(INPUTS)
    (tmp_path / "model.tsv").write_text(text, encoding="utf-8")
    rows = calculated(tmp_path / "model.tsv", "--infilter=CSV:9,34,76,1,,1033,false,false,false,false,false,0,true")
    row = next(row for row in rows if row[d + 3] == "ok")
    x = [0 if f.labels else f.from_uniform(np.array([0.5]))[0] for f in whole.basis.factors]
    np.testing.assert_allclose(np.array(row[d : d + 3], float), whole(x), rtol=1e-9, atol=1e-9)
    assert row[d - 1] == "=1+1"


def test_formulas_stay_within_the_limits_of_excel(whole):
    long = series({f"x{j}": (0, 1) for j in range(30)}, 1500, degree=12)
    for cell in re.split("[\t\n]", spreadsheet(whole) + spreadsheet(long)):
        assert len(cell) <= 8192
        assert all(len(text) <= 257 for text in re.findall(r'"(?:[^"]|"")*"', cell))
        assert max(accumulate((1 if c == "(" else -1 for c in re.findall("[()]", cell)), initial=0)) <= 64


def test_too_many_columns_are_refused():
    with pytest.raises(osf.ArgumentError, match=r"16,384 columns.*fewer outputs"):
        spreadsheet(osf.Expansion(osf.basis("legendre", 1), [[1]], np.ones((1, 17_000))))
