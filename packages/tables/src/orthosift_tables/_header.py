"""Finding the delimiter and the header, by the names that the table must have."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice, product
from string import ascii_uppercase
from typing import NamedTuple

from ._layouts import has_row_names, regroupings
from ._names import match, tidy
from ._numbers import is_number

DELIMITERS = {"semicolon": ";", "tab": "\t", "comma": ",", "bar": "|", "space": " "}
HEADER_ROWS = 200  # rows among which the header is sought
_CELLS = 20_000  # cells that are looked at for each delimiter, so that a wide table is as quick as a narrow one
_SAMPLE = 10  # rows under a header that show whether the delimiter is right
_COMSOL = re.compile(r"% Model[:,;\t]")
_DECLARED = re.compile(r'\A\s*"?sep=([^\w\n"])"?[,;\t]*$', re.I | re.M)  # Excel's first line


class Row(NamedTuple):
    """The cells of a row, and the line of the file on which it begins."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Header:
    """A row that could be the header, and how well it does.

    It is `plain` if its cells are the names as they stand. With `percent_comments`, it stands in a comment that
    begins with %. With `row_names`, the rows begin with a cell that it does not name. `first_data` is the line
    of the next row with numbers that is no comment.
    """

    delimiter: str
    line: int
    names: list[str]
    found: int
    agreement: float
    plain: bool = True
    percent_comments: bool = False
    row_names: bool = False
    first_data: int = 0

    @property
    def rank(self) -> tuple[bool, int, bool, bool, int, float]:
        # Spaces also split a title into words, of which one may be a wanted name.
        plausible = self.delimiter != " " or (self.agreement > 0.5 and len(self.names) > 1)
        as_written = self.plain and self.found > 0
        return plausible, self.found, self.agreement > 0.5, as_written, sum(map(bool, self.names)), self.agreement


def split(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not empty. A `csv.Error` gets the line as its second argument."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise csv.Error(str(error), line) from None


def find_header(text: str, wanted: Sequence[str], delimiter: str | None) -> Header | None:
    """Return the row that has most of the wanted names or, failing any, that looks most like a header."""
    if declared := _DECLARED.match(text):
        delimiter = delimiter or declared[1]
    lines = re.findall(r".*\n|.+", text)
    candidates = [
        header
        for each in (DELIMITERS.values() if delimiter is None else [delimiter])
        for header in _candidates(_first_rows(lines, each)[bool(declared) :], lines, wanted, each)
    ]
    best = max(candidates, key=lambda header: header.rank, default=None)
    if best is None or best.delimiter != " ":
        return best
    # A title may have as many words as the rows have cells. A header whose words need regrouping then stands below it.
    lower = (each for each in candidates if not each.plain and best.line < each.line < best.first_data)
    return next((each for each in lower if each.rank[:3] >= best.rank[:3]), best)


def stand_in_header(text: str) -> Header | None:
    """Return a header with a spreadsheet's letters for names, if the text has only numbers, in plain columns."""
    lines, readings = re.findall(r".*\n|.+", text), {}
    for delimiter in DELIMITERS.values():
        rows = _first_rows(lines, delimiter)
        widths = {len(row.cells) for row in rows}
        if len(widths) == 1 and all(
            is_number(cell) or cell.lower() in ("", "nan") for row in rows for cell in row.cells
        ):
            readings[widths.pop()] = delimiter
    if len(readings) != 1:  # such as 1,5: one number or two
        return None
    [(width, delimiter)] = readings.items()
    letters = (name for size in count(1) for name in map("".join, product(ascii_uppercase, repeat=size)))
    return Header(delimiter, 0, list(islice(letters, width)), 0, 1)


def _first_rows(lines: list[str], delimiter: str) -> list[Row]:
    rows: list[Row] = []
    cells = 0
    try:
        for row in islice(split(lines, delimiter), HEADER_ROWS + _SAMPLE):
            rows.append(row)
            cells += len(row.cells)
            if cells > _CELLS and len(rows) > _SAMPLE:
                break
    except csv.Error:
        pass  # the delimiter is wrong, or reading the whole table will say where the fault is
    return rows


def _candidates(rows: list[Row], lines: list[str], wanted: Sequence[str], delimiter: str) -> Iterator[Header]:
    numeric = [any(map(is_number, row.cells)) for row in rows]
    seen: set[tuple[object, ...]] = set()
    after_percent = False
    for i, row in enumerate(rows[:HEADER_ROWS]):
        if numeric[i] and not set(row.cells) & set(wanted) and all(is_number(cell) for cell in row.cells if cell):
            continue
        below = [rows[k] for k in range(i + 1, min(i + 1 + _SAMPLE, len(rows))) if numeric[k]]
        first_data = next((each.line for each in below if not each.cells[0].startswith(("#", "%"))), 0)
        # Of two rows that are otherwise alike, the one nearer to the numbers is the header.
        nearness = 0.01 * (i + 1 < len(rows) and numeric[i + 1])
        for names, plain in _readings(row, below, lines, delimiter):
            found = len(match(wanted, names))
            if (numeric[i] and not found) or (found and (plain, *sorted(names)) in seen):
                continue
            seen.add((plain, *sorted(names)))
            percent = row.cells[0].startswith("%") and (after_percent or not names[0].startswith("%"))
            row_names = not plain and not names[0]
            yield Header(
                delimiter,
                row.line,
                names,
                found,
                _agreement(names, below) + nearness,
                plain,
                percent,
                row_names,
                first_data,
            )
        after_percent = after_percent or row.cells[0].startswith("%")


def _readings(row: Row, below: list[Row], lines: list[str], delimiter: str) -> Iterator[tuple[list[str], bool]]:
    """Yield the names that a row could hold, and whether they are its cells as they stand."""
    names = header_names(row.cells, delimiter)
    if _COMSOL.match(lines[0]):  # elsewhere "% Mn" may be a name
        names[0] = names[0].removeprefix("% ")
    yield names, True
    data = [each for each in below if not each.cells[0].startswith(("#", "%"))]
    if not data or _agreement(names, data) > 0.5:
        return
    line, width = lines[row.line - 1], len(data[-1].cells)
    if width == len(names) + 1 and has_row_names(line, [lines[each.line - 1] for each in data], delimiter):
        yield ["", *names], False
    if delimiter == " ":
        fitting = (cells for cells in regroupings(line, lines[data[-1].line - 1]) if len(cells) == width)
        if cells := next(fitting, None):
            yield [tidy(cell) for cell in cells], False


def _agreement(names: list[str], below: list[Row]) -> float:
    """Return the share of the rows that have a cell for each name, and no more."""
    named = max((j + 1 for j, name in enumerate(names) if name), default=0)
    rows = [without_remark(row.cells, named) for row in below if not is_percent_remark(row.cells, named)]
    return sum(len(cells) >= named and not any(cells[named:]) for cells in rows) / max(len(rows), 1)


def is_percent_remark(cells: list[str], width: int) -> bool:
    """Return whether a row is a comment behind %, even in a table where % may begin a label."""
    return (cells[0] == "%" and len(cells) != width) or (
        cells[0].startswith("%") and not any(map(is_number, cells[1:]))
    )


def without_remark(cells: list[str], width: int) -> list[str]:
    """Return a row's cells without a comment that follows the last column."""
    return cells[:width] if len(cells) > width and re.match(r"[#%](?!\S*[!?]$|N/A)", cells[width]) else cells


def header_names(cells: list[str], delimiter: str) -> list[str]:
    """Return the names in a header, without the comment sign that NumPy and gnuplot put before it."""
    if delimiter == " " and cells[0] == "#":
        return [tidy(cell) for cell in cells[1:]]
    return [tidy(cell) for cell in (re.sub(r"^#\s*(?=\S+$)", "", cells[0]), *cells[1:])]
