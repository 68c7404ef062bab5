"""What simulators, statistics programs and spreadsheets write reads like its clean twin."""

import datetime
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter

import orthosift as osf
from orthosift_tables import Reading, _reading, _text, _workbook, read_blocks, read_table

VALUES = [[1.234, -2, 3], [0.5, 7, 1e-3], [2, 1, 1], [4, 0.25, 9]]
NAMES = ["a", "b", "y"]


def lines(form="{a} {b} {y}", rows=slice(None)):
    return "".join(form.format(i=i, a=a, b=b, y=y) + "\n" for i, (a, b, y) in list(enumerate(VALUES, 1))[rows])


def read(path, names=NAMES, **options):
    table = read_table(path, names[-1:], Reading(**options), remark=print)  # as fit does, which knows only the output
    return table.numbers(table.require(names)).tolist()


COMSOL = "% Model:      beam.mph\n% Version:    COMSOL 6.1\n% Dimension:  3\n% Table:      y\n"
TECPLOT = 'TITLE = "sweep"\nVARIABLES = "a", "b", "y"\n'
LAYOUTS = {
    "Dakota": "%eval_id interface a b y \n" + lines("{i} NO_ID {a} {b} {y} "),
    "Dakota without the interface": "%eval_id a b y\n" + lines("{i} {a} {b} {y}"),
    "Dakota with the header alone": "%a b y\n" + lines(),
    "a header behind %": "%   a  b  y\n" + lines(),
    "a header behind %, with tabs": "%\ta\tb\ty\n" + lines("{a}\t{b}\t{y}"),
    "a header behind %, with commas": "% a,b,y\n" + lines("{a},{b},{y}"),
    "COMSOL": COMSOL + "% a (m)       b (N/(m*s))   y (1)\n" + lines("{a:<14}{b:<14}{y}"),
    "COMSOL as CSV": COMSOL.replace(":", ",") + "% a (m),b (kN),y (1)\n" + lines("{a},{b},{y}"),
    "MATLAB": "% 1 2 3\n% a b y\n" + lines(rows=slice(2)) + "% day 2\n%5 6 7\n" + lines(rows=slice(2, 4)) + "%% end",
    "% comments under a plain header": "a,b,y\n% first day\n" + lines("{a},{b},{y}"),
    "comments after the cells": "a b y\n" + lines("{a} {b} {y} # run {i}"),
    "gnuplot": "# Curve 0 of 1, 4 points\n# a [m] b [kN] y [mm]\n" + lines("{a} {b} {y}\n"),
    "write.table": '"a" "b" "y"\n' + lines('"{i}" {a} {b} {y}'),
    "write.table with commas": '"a","b","y"\n' + lines('"Mazda RX{i}",{a},{b},{y}'),
    "write.table without quotes": "a\tb\ty\n" + lines("{i}\t{a}\t{b}\t{y}"),
    "write.csv": '"","a","b","y"\n' + lines('"{i}",{a},{b},{y}'),
    "aligned, with units": "a [m]   b [kN]   y [m s^-1]\n" + lines("{a}   {b}   {y}"),
    "a title of three words": "# sweep of y\n# a [m] b [kN] y [mm]\n" + lines(),
    "units without a gap": "a[m] b (kN) y\n" + lines(),
    **{f"the units {u}": f"a,b,y\n{u}\n" + lines("{a},{b},{y}") for u in ("m,kN,1", "1,W/(m K),1", "[1],[1],[-]")},
    "Tecplot": TECPLOT + "ZONE I=4, F=POINT\n" + lines(),
    "Tecplot without a zone": "variables = a b y\n" + lines("{a}, {b}, {y}"),
    "Tecplot with zones": 'VARIABLES = "a"\n"b"\n"y"\nZONE T="I=9"\n I=2, J=1\n DATAPACKING=POINT\n'
    + lines("{a} {b}\n{y}", slice(2))
    + "# second\nZONE I=2, DATAPACKING=BLOCK\n2 4 1\n0.25\n1*1 9\n",
    "Tecplot with elements": TECPLOT + "ZONE N=4, E=2, F=FEPOINT, ET=TRIANGLE\n" + lines() + "1 2 3\n2 3 4\n",
    "Tecplot in blocks by default": TECPLOT + "ZONE I=2 J=2\n1.234 0.5 2 4\n-2 7 1 .25\n3 1D-3 1 9\nTEXT X=1, Y=2\n",
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_a_layout_reads_like_its_clean_twin(tmp_path, content):
    (path := tmp_path / "t.dat").write_text(content)
    assert read(path) == VALUES


@pytest.mark.parametrize(
    ("content", "names", "rows"),
    [
        ("%C,%Mn,y\n1,2,3\n", ["%C", "%Mn", "y"], 1),
        ("%C %Mn y\n1 2 3\n", ["%C", "%Mn", "y"], 1),
        ("% by weight\n% C,% Mn,y\n1,2,3\n", ["% C", "% Mn", "y"], 1),
        ("% y a b\na b y\n1 2 3\n", ["a", "b", "y"], 1),
        ("% by weight\nmix,b,y\n%5,2,3\n", ["mix", "b", "y"], 1),
        ("% by weight\n% Mn,b,y\n1,2,3\n", ["% Mn", "b", "y"], 1),
        ("% Model,a.mph\n% a,b,y\n1,2,3\n", ["a", "b", "y"], 1),
        ("% b y\n1 2 3\n", ["%", "b", "y"], 1),
        ("part,b,y\n%C,2,3\n%,4,5\n", ["part", "b", "y"], 2),
        ("case,b,y\nbase,1,1\n2,4,5\n", ["case", "b", "y"], 2),
        ("case,b,y\nA,1,1\nB,4,5\n", ["case", "b", "y"], 2),
        ("wing span  tip load  y\n1 2 3\n", ["wing span", "tip load", "y"], 1),
        ("% Time (s) Stress, x part (Pa) y\n1 2 3\n", ["Time (s)", "Stress, x part (Pa)", "y"], 1),
        ("% T at 1 T at 2 y\n1        2      3\n", ["T at 1", "T at 2", "y"], 1),
    ],
)
def test_names_and_rows_that_only_look_like_comments_or_units(tmp_path, content, names, rows):
    (path := tmp_path / "t.dat").write_text(content)
    table = read_table(path, ["y"], remark=print)
    assert (table.names, len(table)) == (names, rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b,y\n1,5,2,3\n2,5,2,3\n3,5,2,3\n", "has no column"),
        ("run;a;b;y\n" + lines("{i};{a};{b};{y};7"), "has no column"),
        (TECPLOT + "ZONE I=2, F=BLOCK\n1 2 3 4 5\n", "zone in row 3 does not have 2 values for each"),
        (TECPLOT + "ZONE F=POINT\n1 2 3\n4 5\n6 7 8 9\n", "row 5 does not have the 3 values"),
        (TECPLOT + "ZONE F=POINT\n1 2 3\noops\n4 5 6\n", "row 5 is neither numbers"),
        (TECPLOT + "ZONE I=2, VARLOCATION=([3]=CELLCENTERED)\n1 2 3 4 5\n", "cells' centres"),
        (TECPLOT + "ZONE F=POINT\n999999999*1\n", "limit"),
    ],
)
def test_a_layout_that_could_be_misread_is_refused(tmp_path, content, message):
    (path := tmp_path / "t.dat").write_text(content)
    with pytest.raises(osf.FileError, match=message):
        read(path)


def workbook(path, merged=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(path)
    return path


def test_a_sheet_with_a_title_merged_cells_dates_and_numbers_as_text(tmp_path):
    day = datetime.date(2024, 5, 1)
    rows = [[], [None, "Sweep\n3"], [None, "day", *NAMES], [None, day, 1.234, 5, "2.5"], [None, day, None, 6, 1e22]]
    path = workbook(tmp_path / "t.xlsx", ["B2:E2", "C4:C5"], runs=rows)
    table = read_table(path, NAMES, Reading())
    assert table.numbers(table.require(NAMES)).tolist() == [[1.234, 5, 2.5], [1.234, 6, 1e22]]
    with pytest.raises(osf.FileError, match="row 4, column 'day': '2024-05-01' is not a number"):
        table.numbers(table.require(["day"]))


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_other_workbooks(suffix):
    assert read(Path(__file__).with_name("fixtures") / f"table.{suffix}") == VALUES


def test_a_formula_gives_its_stored_value_and_an_error_none(tmp_path):
    plain = workbook(tmp_path / "plain.xlsx", runs=[NAMES, [1, 2, "=A2+B2"], [3, "#DIV/0!", 5]])
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path := tmp_path / "t.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<v />", b"<v>3</v>").replace(b"<v></v>", b"<v>3</v>"))
    table = read_table(path, NAMES, Reading())
    assert table.numbers([2]).tolist() == [[3], [5]]
    with pytest.raises(osf.FileError, match="row 3, column 'b'"):
        table.numbers([1])


def test_the_sheet_is_the_one_with_the_names_or_is_asked_for(tmp_path):
    path = workbook(tmp_path / "t.xlsx", notes=[["see y"]], old=[NAMES, [0, 0, 0]], new=[[*NAMES, "z"], [1, 2, 3, 4]])
    assert read(path, ["z"]) == [[4]]
    assert read(path, sheet="NEW") == read(path, sheet="3") == [[1, 2, 3]]
    with pytest.raises(osf.FileError, match=r"'old', 'new' all could hold.*option sheet"):
        read(path)
    with pytest.raises(osf.FileError, match="no sheet 'nwe'"):
        read(path, sheet="nwe")


def test_the_limits_hold_for_workbooks(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "y", 1
    book.save(path := tmp_path / "t.xlsx")
    with pytest.raises(osf.FileError, match="limit of 5,000,000 cells"):
        read(path)
    monkeypatch.setattr(_workbook, "MAX_UNPACKED", 100_000)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 100_000)
    with pytest.raises(osf.FileError, match="bytes unpacked"):
        read(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0 and no more")
    with pytest.raises(osf.FileError, match="cannot be read as a workbook"):
        read(path)


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(_reading, "_BLOCK", 40)
    monkeypatch.setattr(_text, "_CHUNK", 7)


@pytest.mark.parametrize(("last", "first"), [("2,5", 1.234), ("1,234.5", 1234)])
def test_a_late_block_decides_the_decimal_mark_of_the_first(tmp_path, small_blocks, last, first):
    (path := tmp_path / "t.csv").write_bytes(("ä;b\r\r\n1,234;1\r\n" + "1;2\r\n" * 98 + f"3;{last}").encode("utf-16"))
    blocks = list(read_blocks(path, ["ä"], Reading()))
    assert len(blocks) == 5
    assert [line for block in blocks for line in block.lines] == list(range(2, 102))
    assert blocks[0].numbers([0])[0] == first


def ods(path, *cells):
    """Write a sheet whose column y has these cells, after an empty column and two empty rows."""
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    rows = ['<table:table-row table:number-rows-repeated="2"><table:table-cell/></table:table-row>']
    for attributes, text in [('office:value-type="string"', "y"), *cells]:
        shown = "" if text is None else f"<text:p>{text}</text:p>"
        cell = f"<table:table-cell {attributes}>{shown}</table:table-cell>"
        rows.append(f'<table:table-row><table:table-cell table:number-columns-repeated="2"/>{cell}</table:table-row>')
    body = f'<office:spreadsheet><table:table table:name="runs">{"".join(rows)}</table:table></office:spreadsheet>'
    body = f"<office:body>{body}</office:body>"
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest/>")
        book.writestr(
            "content.xml",
            f"<office:document-content {spaces}>{body}</office:document-content>",
        )
    return read_table(path, ["y"])


def test_errors_and_formulas_in_an_ods(tmp_path):
    zero, formula = 'office:value-type="float" office:value="0"', 'table:formula="of:=1/0"'
    cells = [(zero, "0"), (zero, "###"), (zero, "#DIV/0!"), (zero, "#NV"), (formula, "Err:502"), (formula, None)]
    table = ods(tmp_path / "t.ods", *cells)
    np.testing.assert_equal(table.rows(range(5)).numbers([2], gaps=True)[:, 0], [0, 0, np.nan, np.nan, np.nan])
    with pytest.raises(osf.FileError, match="row 9, column 'y': the formula was never calculated"):
        table.numbers([2], gaps=True)


def test_an_error_in_an_xls_is_no_empty_cell():
    assert read_table(Path(__file__).with_name("fixtures") / "errors.xls", ["y"]).cells[1] == ["0", "#DIV/0!"]


def test_formulas_that_were_never_calculated(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([["a", "given", "y", "u", "v"], [0, None, "=A2+1"], [1, None, "=A3+1"]]):
            sheet.write_row(i, 0, row)
        sheet.write_formula("B2", "=A2", value=0)
        sheet.write_formula("B3", "=A3", value=1)
        sheet.write_array_formula("D2:E3", "{=A2:B3+1}")
    table = read_table(path, ["y"])
    assert table.numbers([0, 1]).tolist() == [[0, 0], [1, 1]]
    other = read_table(workbook(tmp_path / "u.xlsx", runs=[NAMES, [1, 2, "=A2"]]), ["y"])
    for each, column in [(table, 2), (table, 4), (other, 2)]:
        assert each.has_quantities(column)
        with pytest.raises(osf.FileError, match=r"row 2, .*never calculated"):
            each.numbers([column], gaps=True)
