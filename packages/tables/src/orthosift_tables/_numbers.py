"""Numbers as they are spelled in tables. A column is handled as one text, with a cell on each line."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from orthosift.plugin import Floats

MARKS = {"point": ".", "comma": ","}
OTHER = {".": ",", ",": "."}
# Stands for a workbook's formula without a value. Its digit keeps the row from passing for units or a remark.
UNCALCULATED = "0 (never calculated)"
_ALIKE = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-")
    | dict.fromkeys("\u00a0\u2009\u202f", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060", "")
    | {"\u2019": "'", "\uff0e": "."}
)
_AS_TEXT = re.compile(r"""^(?:="(.*)"|'([^'\n]*)'?)$""", re.M)  # how a spreadsheet marks a number as text
# What programs and people write where there is no number. A spreadsheet translates its #N/A and #VALUE!.
_ERROR = r"#\w/\w|#nv|#\S+[!?]|(?:err|fehler):5\d\d"
_ABSENT = rf"(?i:[+-]?(?:nan|inf|infinity)|n/?a|n\.a\.|null|none|failed|error|-+|\?|{_ERROR})?"
_ABSENT_LINE = re.compile(rf"^{_ABSENT}$", re.M)
# Fortran drops the E before an exponent of three digits. With few decimals that could be a range, such as 0.5-100,
# unless other cells of the column have Fortran's usual exponent.
_BARE_EXPONENT = re.compile(r"^([+-]?\d{0,3}[.,](\d+))([+-][1-3]\d\d)$", re.M)
_USUAL_EXPONENT = re.compile(r"\d[ED][+-]\d\d$", re.M)
_MANY_DECIMALS = 4


def _spelling(mark: str) -> str:
    point, other = re.escape(mark), re.escape(OTHER[mark])
    grouped = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})++|[1-9]\d?(?:{other}\d\d)+{other}\d{{3}}"
    return rf"[+-]?(?:(?:\d++(?:{point}\d*+)?|{point}\d++)(?:[eEdD][+-]?\d++)?|(?:{grouped})(?:{point}\d*+)?)"


_NUMBER = re.compile(rf"^(?:{_spelling('.')}|{_spelling(',')})$", re.M)
# With a currency before it, a unit after it, brackets around it or its sign behind it. Dates and times are not.
_QUANTITY = re.compile(r"^[-+(<>~=]?[$€£¥]? ?-?\d[\d.,' ]*(?:[eE][+-]?\d+)? ?(?:[-)]|[^\d\s:/.,-]\S{0,7})?$", re.M)
_DATE = re.compile(r"^\d{1,2}\.\d{1,2}\.\d{2,4}$", re.M)
_MISFIT = {mark: re.compile(rf"^(?!(?:{_spelling(mark)}|{_ABSENT})$)", re.M) for mark in OTHER}
_NO_NUMBER = re.compile(rf"^(?!(?:{_spelling('.')}|{_spelling(',')}|{_ABSENT})$)", re.M)
_GROUPED = {mark: re.compile(rf"{re.escape(mark)}(?<=\d.)\d{{3}}[.,]\d") for mark in OTHER}
_TWO_WAYS = {mark: re.compile(rf"^[+-]?[1-9]\d{{0,2}}{re.escape(mark)}\d{{3}}$", re.M) for mark in OTHER}


def joined(cells: Iterable[str]) -> str:
    """Return the cells as one text in plain characters."""
    text = "\x00".join(cells).replace("\n", "\\n").replace("\x00", "\n")
    text = text if text.isascii() else text.translate(_ALIKE)
    text = _AS_TEXT.sub(r"\1\2", text) if "'" in text or "=" in text else text
    return _with_exponents(text)


def _with_exponents(column: str) -> str:
    """Return the column with the E that Fortran leaves out.

    >>> _with_exponents("6.9533-310\\n0.5-100").split()
    ['6.9533E-310', '0.5-100']
    """
    if not _BARE_EXPONENT.search(column):
        return column
    least = 1 if _USUAL_EXPONENT.search(column) else _MANY_DECIMALS
    return _BARE_EXPONENT.sub(lambda cell: f"{cell[1]}E{cell[3]}" if len(cell[2]) >= least else cell[0], column)


def is_number(cell: str) -> bool:
    """Return whether a cell is a number, with either decimal mark."""
    return has_number(joined([cell]))


def is_absent(cell: str) -> bool:
    """Return whether a cell is empty or says that there is no number, as NaN and #N/A do."""
    return _ABSENT_LINE.fullmatch(joined([cell])) is not None


def has_number(column: str) -> bool:
    """Return whether any cell is a number."""
    return _NUMBER.search(column) is not None


def has_quantity(column: str) -> bool:
    """Return whether every cell that is not absent is a number in some dress, such as $5, 12% or 3.5 kg."""
    rest = _ABSENT_LINE.sub("", column)
    return bool(rest.strip()) and not _QUANTITY.sub("", rest).strip() and not _DATE.search(column)


def first_text(column: str) -> int | None:
    """Return the first cell that is neither a number nor absent."""
    return _first(_NO_NUMBER, column)


def first_misfit(column: str, mark: str) -> int | None:
    """Return the first cell that cannot be read with this decimal mark."""
    return _first(_MISFIT[mark], column)


def first_ambiguous(column: str, mark: str) -> int | None:
    """Return the first cell such as 1,234, where `mark` could be a decimal mark or could separate thousands."""
    return _first(_TWO_WAYS[mark], column) if mark in column else None


def groups_thousands(column: str, mark: str) -> bool:
    """Return whether some cell, such as 1,234.5 or 1,234,567, can only have `mark` between its thousands."""
    return mark in column and _GROUPED[mark].search(column) is not None


def telling_cells(column: str) -> set[int]:
    """Return a few cells that say all that the whole column does about its decimal mark."""
    cells: set[int | None] = set()
    for mark in OTHER:
        cells |= {first_misfit(column, mark), first_ambiguous(column, mark)}
        if mark in column:
            cells |= {column.count("\n", 0, column.index(mark)), _first(_GROUPED[mark], column)}
    return {cell for cell in cells if cell is not None}


def parse(column: str, mark: str) -> Floats:
    """Return the numbers of a column without misfits, with NaN where one is absent."""
    plain = _ABSENT_LINE.sub("nan", column).translate(str.maketrans(f"{mark}dD", ".ee", f"{OTHER[mark]} '"))
    return np.array([float(cell) for cell in plain.split("\n")])


def _first(pattern: re.Pattern[str], column: str) -> int | None:
    found = pattern.search(column)
    return None if found is None else column.count("\n", 0, found.start())
