"""Telling the rows of data from what else stands under a header, and refusing rows whose cells may have slipped."""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path

from orthosift import FileError

from ._header import Header, Row, header_names, is_percent_remark, without_remark
from ._numbers import has_number, is_absent, is_number, joined
from ._options import Remark
from .wording import counted, quoted

_UNIT_ROWS = 2  # under the header: descriptions, then units
_SUMMARY_ROWS = 6  # at the foot of a table, where a spreadsheet has its totals
_SUMMARY = re.compile(
    r"(grand |sub-?)?(totals?|sum|mean|average|avg|median|std|stdev|count|(min|max)(imum)?"
    r"|summe|gesamt|mittelwert|somme|moyenne|totale|totaal|suma|promedio|media)\W*",
    re.I,
)
_LIKE_A_NUMBER = re.compile(r"\W*\d(?!/\D|0\^)")  # but not the units 1/s and 10^3 kg
_SYMBOL = (
    r"(?:[pnu\u00b5\u03bcmcdhkMG]?(?:m|g|s|A|K|N|J|W|V|F|H|T|S|C|L|l|t|Pa|Hz|Nm|Wh|eV|mol|bar|rad|[Oo]hm|\u03a9)"
    r"|\u00b0[CF]?|deg[CF]?|%|min|h|hr|d|yr|sec|rpm|dB|ppm|atm|in|ft|lbf?|[kp]si)(?:\^?-?\d|[\u00b2\u00b3])?"
)
_UNIT = re.compile(rf"\[.+\]|\(?(?:1/)?{_SYMBOL}(?:[/*. \u00b7]\(?{_SYMBOL})*\)*")


@dataclass(frozen=True)
class Body:
    """What stands under a header. `read` goes through all rows of the file. A row with one of the `labels` is data."""

    read: Callable[[], Iterator[Row]]
    header: Header
    path: Path
    labels: frozenset[str]

    def rows(self, remark: Remark) -> Iterator[Row]:
        """Yield the rows of data: not comments, repeats of the header, units and closing remarks."""
        last: deque[Row] = deque(maxlen=_SUMMARY_ROWS)
        for row in self._before_remarks(self._after_units(self._uncommented(remark), remark), remark):
            last.append(row)
            yield row
        self._refuse_summaries(last)

    def _under_header(self) -> Iterator[Row]:
        header, width = self.header, sum(map(bool, self.header.names))
        for row, following in pairwise(chain(self.read(), [None])):
            assert row is not None
            if row.line > header.line:
                if following is None or following.line > row.line + 1:
                    _refuse_open_quote(row, header, self.path)
                yield row
            elif row.line < header.line and _is_data_above(row, header, width):
                raise FileError(
                    f"{self.path}, row {row.line} looks like data, but stands above the header in row {header.line}. "
                    "Move the header to the top, and keep one table in a file."
                )

    def _uncommented(self, remark: Remark) -> Iterator[Row]:
        """Drop the comments, and mention those that could be data with a label such as "#A-1"."""
        header = self.header
        own = next(row.cells for row in self.read() if row.line >= header.line) if header.line else []
        title = next(cell for cell in reversed(header.names) if cell)
        first, like_data = None, 0
        for row in self._under_header():
            if row.cells == own or _repeats(row, header, title):
                continue
            if not _is_comment(row, header) or row.cells[0] in self.labels:
                yield row if len(row.cells) <= len(header.names) else _unremarked(row, header)
            elif any(map(is_number, row.cells[1:])):
                first, like_data = first or row, like_data + 1
        if first is not None:
            remark(
                f"{self.path}, row {first.line} holds numbers, but begins with {quoted(first.cells[0])} and is "
                f"taken for a comment. Left out in this way: {counted(like_data, 'row')}."
            )

    def _after_units(self, rows: Iterator[Row], remark: Remark) -> Iterator[Row]:
        top = list(islice(rows, _UNIT_ROWS + 1))
        for _ in range(_UNIT_ROWS):
            if top and self.labels.isdisjoint(top[0].cells) and _is_units(top[0], top[-1], self.header):
                line, cells = top.pop(0)
                remark(f"{self.path}, row {line} is taken for units: {quoted(' '.join(cells))}.")
        yield from chain(top, rows)

    def _before_remarks(self, rows: Iterator[Row], remark: Remark) -> Iterator[Row]:
        several_columns = sum(map(bool, self.header.names)) > 1
        held: list[Row] = []
        for row in rows:
            if several_columns and _is_remark(row) and self.labels.isdisjoint(row.cells):
                held.append(row)
            else:
                yield from held
                held.clear()
                yield row
        for line, cells in held:
            remark(f"{self.path}, row {line} holds no numbers and is taken for a remark: {quoted(''.join(cells))}.")

    def _refuse_summaries(self, last: Iterable[Row]) -> None:
        suspects = {
            (j, cell): line
            for line, cells in last
            for j, cell in enumerate(cells)
            if _SUMMARY.fullmatch(cell) and cell not in self.labels
        }
        for (j, cell), line in suspects.items():
            alike = (row for row in self._uncommented(lambda _: None) if row.cells[j : j + 1] == [cell])
            if len(list(islice(alike, 2))) == 1:
                raise FileError(
                    f"{self.path}, row {line} is labelled {quoted(cell)}, so it looks like a summary of the rows "
                    "above. Remove it or, if it is data, change the label."
                )


def columns(rows: list[Row], header: Header, path: Path, *, open_ended: bool) -> list[list[str]]:
    """Return the cells by column. A row may stop before columns of text or, if `open_ended`, before any."""
    width = max(j + 1 for j, name in enumerate(header.names) if name)
    table = [[row.cells[j] if j < len(row.cells) else "" for row in rows] for j in range(width)]
    odd = [row for row in rows if len(row.cells) != width]
    if not odd:
        return table
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    numbers_end = max((j + 1 for j, cells in enumerate(table) if has_number(joined(cells))), default=0)
    ends_in_numbers = 2 * sum(map(bool, table[-1])) > len(rows) and numbers_end == width
    for line, cells in odd:
        beyond = [cell for cell in cells[width:] if cell]
        pushed = len(cells) > max(usual, width) and not ends_in_numbers and is_number(cells[width - 1])
        if beyond or pushed:
            commas = " Put quotes around a cell with a comma, or save with semicolons." * (header.delimiter == ",")
            raise FileError(
                f"{path}, row {line} has {len(cells)} cells, but the header in row {header.line} names {width}, so "
                f"{quoted((beyond or [cells[width - 1]])[0])} has no column. Give every column a name.{commas}"
            )
        if len(cells) < numbers_end and not open_ended:
            raise FileError(
                f"{path}, row {line} has {len(cells)} of the header's {width} cells, and ends before the column "
                f"{quoted(header.names[len(cells)])}. Complete the row or remove it."
            )
    return table


def _unremarked(row: Row, header: Header) -> Row:
    return Row(row.line, without_remark(row.cells, len(header.names)))


def _is_comment(row: Row, header: Header) -> bool:
    first = row.cells[0]
    if first.startswith("%"):
        like_a_label = re.fullmatch(r"%[^\W\d]\w*", first) and len(row.cells) == len(header.names)
        return is_percent_remark(row.cells, len(header.names)) or (header.percent_comments and not like_a_label)
    if not first.startswith(("#", "//")) or is_absent(first) or re.fullmatch(r"#{3,}", first):
        return False
    # A first column of labels such as "#12" is data.
    return not (re.fullmatch(r"#\w+", first) and len(row.cells) >= len(header.names) > 1)


def _repeats(row: Row, header: Header, title: str) -> bool:
    return title in row.cells and header_names(row.cells, header.delimiter) == header.names


def _is_units(row: Row, below: Row, header: Header) -> bool:
    cells = [cell for cell in row.cells if cell]
    if all(re.fullmatch(r":?[-=]+:?", cell) for cell in cells):  # a rule under the header, or dashes for no unit
        return True
    numbers = [cell for cell in cells if _LIKE_A_NUMBER.match(cell) and not re.fullmatch(r"\[.*\]", cell)]
    if numbers:  # 1 is the unit of a ratio, but only beside a cell that is plainly a unit of the numbers below it
        over_numbers = [cell for cell, under in zip(row.cells, below.cells, strict=False) if is_number(under)]
        return set(numbers) <= {"1", "(1)"} and any(map(_UNIT.fullmatch, over_numbers))
    if all(map(is_absent, cells)):
        return False
    return sorted(header_names(row.cells, header.delimiter)) != sorted(header.names)


def _is_remark(row: Row) -> bool:
    if len(row.cells) - row.cells.count("") != 1:
        return False
    text = "".join(row.cells)
    return not re.match(r"[-+.,]?\d", joined([text])) and not is_absent(text)


def _is_data_above(row: Row, header: Header, width: int) -> bool:
    return sum(map(is_number, row.cells)) >= max(width, 2) and not _is_comment(row, header)


def _refuse_open_quote(row: Row, header: Header, path: Path) -> None:
    """A stray quotation mark turns the rows after it into one cell."""
    for inner in (inner for cell in row.cells for inner in cell.split("\n")[1:]):
        cells = [cell.strip() for cell in inner.split(header.delimiter)]
        if len(cells) >= len(header.names) - 1 and any(map(is_number, cells)):
            raise FileError(
                f"{path}, row {row.line} opens a quotation mark that takes in the rows after it. Close it or remove it."
            )
