"""A table as people save it reads like its clean twin, or is refused with the row and the column."""

import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift_tables import Reading, _limits, read_table, write_table

NAMES = ["Länge", "load", "force"]
VALUES = [[1476.7, -0.25, 3], [1142.95, 0.5, -1e-3], [1575, 1.75, 12345.5]]
CLEAN = "Länge,load,force\n1476.7,-0.25,3\n1142.95,0.5,-0.001\n1575,1.75,12345.5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, _, BODY = CLEAN.partition("\n")


def read(folder, content, names=NAMES, **options):
    (path := folder / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    table = read_table(path, names, Reading(**options), remark=print)
    return table.numbers(table.require(names)).tolist()


def by_row(change):
    return "".join(change(line.split(",")) + "\n" for line in CLEAN.splitlines())


TWINS = {
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "quoted decimal commas": by_row(lambda cells: ",".join(f'"{cell.replace(".", ",")}"' for cell in cells)),
    "aligned columns": by_row(lambda cells: "".join(cell.rjust(12) for cell in cells)),
    "NumPy's header": "# " + CLEAN.replace(",", " "),
    "Markdown": by_row(lambda cells: f"| {' | '.join(cells)} |").replace("\n", "\n|---|---|---|\n", 1),
    **{name: GERMAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": GERMAN.encode("cp1252"),
    "the end-of-file mark of DOS": CLEAN + "\x1a",
    "Fortran": CLEAN.replace("1476.7", "0.14767D+04"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "title": "Messreihe 3;;\n\n" + GERMAN,
    "title with a name": "force against load, 2024\nOperator,7\n" + CLEAN,
    "Excel's sep": "sep=;\n" + GERMAN,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "empty columns": by_row(lambda cells: f",{','.join(cells)},"),
    "other order": by_row(lambda cells: ",".join(cells[::-1])),
    "capitals": CLEAN.upper(),
    "separate accents": CLEAN.replace("ä", "a\u0308"),
    "units in the header": "Länge [mm],load (kN),force\n" + BODY,
    "a row of units": f"{HEADER}\nmm,kN,1/s\n{BODY}",
    "dashes for units": f"{HEADER}\n-,-,-\n{BODY}",
    "repeated header": CLEAN.replace("1575", f"{HEADER}\n1575"),
    "comments": CLEAN.replace("1575", "# second day\n1575") + "Measured in hall B\n",
    "a column of text": by_row(lambda cells: ",".join(['"a, b\nc"', *cells])),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "thousands commas": CLEAN.replace("12345.5", '"12,345.5"').replace("1476.7", '"1,476.7"'),
    "thousands points": GERMAN.replace("12345,5", "12.345,5").replace("1575", "1.575"),
    "thousands spaces": GERMAN.replace("12345,5", "12\u00a0345,5"),
    "exponents": GERMAN.replace("-0,001", "-1,0E-03").replace("1575", "1,575D3"),
}


@pytest.mark.parametrize("content", TWINS.values(), ids=TWINS)
def test_a_table_reads_like_its_clean_twin(tmp_path, content):
    assert read(tmp_path, content) == VALUES


@pytest.mark.parametrize(("name", "encoding"), [("Сила", "cp1251"), ("Siła", "cp1250"), ("荷重", "cp932")])
def test_an_option_gives_another_code_page(tmp_path, name, encoding):
    assert read(tmp_path, f"a;{name}\n1;2\n".encode(encoding), [name], encoding=encoding) == [[2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a;b\n1,234;2\n5;6", "row 2, column 'a': '1,234' is ambiguous.*1234.*1.234"),
        ("a\tb\n5\t2\n1.234\t6", "row 3, column 'a': '1.234' is ambiguous"),
        ("a;b\n1.234;2,5\n5;6,5", "row 2, column 'a': '1.234' is ambiguous"),
        ("a;b\n1,5;2\n2.5;3", "row 3, column 'a': '2.5' has another decimal mark"),
        ("a,b\n1,5,2,5\n", "row 2 has 4 cells|no column"),
        ("a,b\n1,2\n3\n", "row 3 has 1 of the header's 2 cells"),
        ("a,b\n1,2\n3,\n", "row 3, column 'b': the cell is empty"),
        ("a,b\n1,2\n3,#DIV/0!\n", "row 3, column 'b'"),
        ("a;b\n1;2\n#N/D;4\n", "row 3, column 'a'"),
        ("a;b\n1;2\n#ДЕЛ/0!;4\n", "row 3, column 'a'"),
        ("a,b\n1,2\n3,1e999\n", "row 3, column 'b'"),
        ("a,b\n1,2\n3,12%\n", "row 3, column 'b': '12%' is not a number"),
        ("a;b\n1;2\n3;01.05.2024\n", "row 3, column 'b'"),
        ("a,b\n1,2\n3,1_000\n", "row 3, column 'b'"),
        ("a,b\n1,2\n3,0.5-100\n", "'0.5-100' is not a number"),
        ("a,b\n(1),2\n", "row 2, column 'a'"),
        ("n,a,b\nx,1,2\nTotal,1,2\n", "row 3 is labelled 'Total'"),
        ('n,a,b\n"x,1,2\ny,3,4\nz",5,6\n', "row 2 opens a quotation mark"),
        ("1,2\na,b\n3,4\n", "row 1 looks like data"),
        ("a,b,a\n1,2,3\n", "columns 1 and 3 could both be 'a'"),
        ("a,bb\n1,2\n", "no column 'b'. Did you mean 'bb'"),
        ("1,2\n3,4\n", "no header"),
        ("", "is empty"),
        (b"PK\x03\x04....", "a workbook"),
        (b"a,b\n1,2\x00\n3,4\n" + b"5,6\n" * 9, "not plain text"),
        ("a,b\n1,2\n".encode("utf-16")[:-1], "damaged"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(tmp_path, content, message):
    with pytest.raises(osf.FileError, match=message):
        read(tmp_path, content, ["a", "b"])


@pytest.mark.parametrize(("mark", "value"), [("comma", 1.234), ("point", 1234)])
def test_an_option_settles_the_decimal_mark(tmp_path, mark, value):
    assert read(tmp_path, "a;b\n1,234;2\n", ["a"], decimal=mark) == [[value]]


def test_a_comment_that_could_be_data_is_mentioned(tmp_path, capsys):
    assert read(tmp_path, "case,a\n#1,5\n# a remark\n#A-2,6\n", ["a"]) == [[5]]
    assert "row 4 holds numbers, but begins with '#A-2'" in capsys.readouterr().out


def test_one_column_with_decimal_commas(tmp_path):
    assert read(tmp_path, "a\n1,5\n2\n-0,25\n", ["a"]) == [[1.5], [2], [-0.25]]


def test_names_that_differ_only_in_case_stay_apart(tmp_path):
    assert read(tmp_path, "T,t\n1,2\n", ["t", "T"]) == [[2, 1]]


def test_the_limits(tmp_path):
    with open(path := tmp_path / "large.csv", "wb") as file:
        file.truncate(_limits.MAX_BYTES + 1)
    with pytest.raises(osf.FileError, match="limit of 128 MiB"):
        read_table(path, ["a"], Reading())
    for content, things in [
        ("a\n" + "1\n" * _limits.MAX_ROWS, "rows"),
        ("a" + ",b" * _limits.MAX_COLUMNS + "\n1", "columns"),
        ("a,b,c,d,e,f\n" + "1,1,1,1,1,1\n" * 900_000, "cells"),
    ]:
        with pytest.raises(osf.FileError, match=f"{things}, and the limit is"):
            read(tmp_path, content, ["a"])


NUMBERS = st.floats(allow_nan=False, allow_infinity=False) | st.integers(-99_999, 99_999).map(lambda n: n / 1000)


@given(st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=4), st.integers(1, 2), st.booleans())
def test_what_we_write_reads_back_exactly(tmp_path_factory, rows, width, semicolons):
    path, names = tmp_path_factory.mktemp("written") / "t.csv", ["=Länge; x", "b, c"][:width]
    write_table(path, names, [row[:width] for row in rows], semicolons=semicolons)
    table = read_table(path, names, remark=print)
    assert np.array_equal(table.numbers(table.require(names)), np.array(rows)[:, :width])


@given(st.text('=+-@;,\t\r\n" a', max_size=8), st.booleans())
def test_no_text_becomes_a_formula_whichever_delimiter_is_expected(tmp_path_factory, text, semicolons):
    path = Path(tmp_path_factory.mktemp("formula") / "t.csv")
    write_table(path, [text, "b"], [["b", text]], semicolons=semicolons)
    for delimiter in ",;\t":
        for row in csv.reader(path.read_text().splitlines(), delimiter=delimiter):
            assert not any(cell.lstrip(' "').startswith(tuple("=+-@")) for cell in row)


@given(st.lists(st.sampled_from([*'ab,;\t\n\n" #.-|120e', "a,b\n", "1,2\n", "\r", "\ufeff"]), max_size=25))
def test_any_text_gives_finite_numbers_or_a_message(tmp_path_factory, pieces):
    try:
        values = read(tmp_path_factory.mktemp("any"), "".join(pieces), ["a", "b"])
    except osf.FileError as error:
        values = [] if "table.csv" in str(error) else [np.nan]
    assert np.isfinite(values).all()


def test_fortran_s_exponent_without_its_e(tmp_path):
    content = "a b\n6.9533376307-310 0.12E+01\n-.12345+101 0.25-100\n"
    assert read(tmp_path, content, ["a", "b"]) == [[6.9533376307e-310, 1.2], [-0.12345e101, 0.25e-100]]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_the_only_accent_may_come_late(tmp_path, encoding):
    (path := tmp_path / "t.csv").write_bytes(("a,b\n" + f"1,{'x' * 999}\n" * 1200 + "2,grün\n3,x\n").encode(encoding))
    assert read_table(path, ["a"]).texts(1)[-2] == "grün"


def test_a_plugin_gets_warnings_and_errors_without_flags(tmp_path):
    (path := tmp_path / "t.csv").write_text("a;b\nm;kN\n1,234;2\n")
    with pytest.warns(osf.OrthosiftWarning, match="row 2 is taken for units"):
        table = read_table(str(path), ["a"])
    with pytest.raises(osf.FileError, match="Set the option decimal, such as to 'point' or 'comma'"):
        table.numbers([0])
