"""From a file to a table, whole or in blocks of rows."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

from orthosift import FileError

from . import _tecplot, _workbook
from ._body import Body, columns
from ._files import opened
from ._header import DELIMITERS, HEADER_ROWS, Header, Row, find_header, split, stand_in_header
from ._limits import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SPLIT, refuse_past
from ._numbers import MARKS
from ._options import OptionNeededError, Reading, Remark, warn
from ._table import Table
from ._text import HEAD, Text, encoding_of
from .wording import listed

_BLOCK = 50_000  # cells that are held at a time: a few megabytes
_LEAST_ROWS = 20  # in a block, so that a row whose cells have slipped stands out from the others


def read_table(
    path: str | Path,
    wanted: Sequence[str],
    reading: Reading | None = None,
    *,
    labels: Iterable[str] = (),
    open_ended: bool = False,
    bare: bool = False,
    remark: Remark = warn,
) -> Table:
    """Read the table whose header has the `wanted` names, or most of them.

    Parameters
    ----------
    path : path
        A text file or a workbook. "-" is standard input.
    wanted : sequence of str
        Names of columns, by which the header, the delimiter and the sheet are found.
    reading : Reading, optional
        Settles what the table leaves ambiguous.
    labels : iterable of str
        A row with one of these is data, whatever it looks like.
    open_ended : bool
        Whether rows may stop early, as those of results that are still to come do.
    bare : bool
        Whether a table of nothing but numbers may lack its header. Its columns are then A, B, C and so on.
    remark : callable
        Gets a sentence for each choice that the user should know of, such as a row taken for units. By default
        that is an `OrthosiftWarning`.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "measured.csv"
    >>> _ = path.write_text("Test 3;\\n\\nTime;Load\\n0,5;12\\n1,5;14,25\\n")
    >>> table = read_table(path, ["load", "time"])
    >>> table.numbers(table.require(["load", "time"])).tolist()
    [[12.0, 0.5], [14.25, 1.5]]
    """
    path, reading = Path(path), reading or Reading()
    with _body(path, wanted, reading, labels, remark, whole=True, bare=bare) as body:
        most = MAX_CELLS // len(body.header.names)
        rows = list(islice(body.rows(remark), most + 1))
        refuse_past(MAX_CELLS, len(rows) * len(body.header.names), "or more cells", path)
        return replace(_table(rows, body, reading, open_ended), remark=remark)


def read_blocks(
    path: str | Path,
    wanted: Sequence[str],
    reading: Reading | None = None,
    *,
    labels: Iterable[str] = (),
    remark: Remark = warn,
) -> Iterator[Table]:
    """Yield a table of any length in blocks of rows, at least one. Its layout is checked before the first comes.

    The parameters are those of `read_table`.
    """
    path, reading = Path(path), reading or Reading()
    with _body(path, wanted, reading, labels, remark, whole=False) as body:
        evidence = _table([], body, reading)
        for block in _blocks(body, reading, remark):
            evidence = evidence.followed_by(block).telling_rows()
        for block in _blocks(body, reading, lambda _: None):
            yield replace(block, evidence=evidence, remark=remark)


def _blocks(body: Body, reading: Reading, remark: Remark) -> Iterator[Table]:
    size = max(_BLOCK // len(body.header.names), _LEAST_ROWS)
    rows = body.rows(remark)
    block = list(islice(rows, size))
    while len(following := list(islice(rows, size))) == size:
        yield _table(block, body, reading)
        block = following
    yield _table(block + following, body, reading)


def _table(rows: list[Row], body: Body, reading: Reading, open_ended: bool = False) -> Table:
    header = body.header
    cells = columns(rows, header, body.path, open_ended=open_ended)
    lines = [row.line for row in rows]
    return Table(
        body.path,
        header.names[: len(cells)],
        cells,
        lines,
        header.delimiter,
        reading.decimal and MARKS[reading.decimal],
    )


@contextmanager
def _body(
    path: Path,
    wanted: Sequence[str],
    reading: Reading,
    labels: Iterable[str],
    remark: Remark,
    *,
    whole: bool,
    bare: bool = False,
) -> Iterator[Body]:
    """Open a table and find its header. One that is to be held `whole` must be within the limits."""
    with _text(path, wanted, reading, remark, whole) as (text, delimiter):
        lines = text.count_lines()
        if whole:
            refuse_past(MAX_ROWS, lines, "rows", path)
        head, passes = text.head(), count()
        if names := _tecplot.variables(head):
            header = Header(" ", 0, names, 0, 1)

            def read() -> Iterator[Row]:
                return _tecplot.rows(text.lines(), len(header.names), path, None if next(passes) else remark)
        else:
            header = (stand_in_header(head) if bare else None) or _header(head, wanted, delimiter, path, remark)

            def read() -> Iterator[Row]:
                return _split(text, header.delimiter)

        special = [name for name in header.names if not name.isascii()]
        if special and reading.encoding is None and not text.encoding.lower().startswith("utf"):
            remark(
                f"{path} is not Unicode. Read as {text.encoding}, it names {listed(special)}. If that is wrong, "
                "give its encoding."
            )
        refuse_past(MAX_COLUMNS, len(header.names), "columns", path)
        if whole and not names:
            separators = 0 if header.delimiter == " " else sum(piece.count(header.delimiter) for piece in text.pieces())
            refuse_past(MAX_CELLS, max(separators + lines, (lines - 1) * len(header.names)), "cells", path)
        yield Body(read, header, path, frozenset(labels))


@contextmanager
def _text(
    path: Path, wanted: Sequence[str], reading: Reading, remark: Remark, whole: bool
) -> Iterator[tuple[Text, str | None]]:
    """Yield a file's text, and its delimiter if that is known."""
    for option, known in (("decimal", MARKS), ("delimiter", DELIMITERS)):
        if getattr(reading, option) not in (None, *known):
            raise OptionNeededError(f"There is no {option} {getattr(reading, option)!r}.", option, list(known))
    with opened(path, MAX_BYTES if whole else None, SPLIT) as file:
        if _workbook.is_workbook(file, path):
            with _workbook.sheet_text(file, path, wanted, reading, remark) as text:
                yield text, _workbook.DELIMITER
        elif reading.sheet is not None:
            raise FileError(f"{path} is no workbook, so it has no sheets. Do not name one.")
        else:
            encoding = reading.encoding or encoding_of(file, MAX_BYTES if whole else HEAD, path)
            yield Text(file, encoding, path), reading.delimiter and DELIMITERS[reading.delimiter]


def _split(text: Text, delimiter: str) -> Iterator[Row]:
    try:
        yield from split(text.lines(), delimiter)
    except csv.Error as error:
        cause, line = error.args
        raise FileError(f"{text.path}, row {line}: {cause}. Look for a quotation mark that is not closed.") from None


def _header(head: str, wanted: Sequence[str], delimiter: str | None, path: Path, remark: Remark) -> Header:
    if not head.strip():
        raise FileError(f"{path} is empty. It needs a header with {listed(wanted) or 'names'}, and rows of numbers.")
    header = find_header(head, wanted, delimiter)
    if header is None or not any(header.names) or not (header.found or header.agreement > 0.5):
        raise FileError(
            f"{path} has no header in its first {HEADER_ROWS} rows. It must be a table such as CSV, with a row above "
            f"the numbers that names the columns{f', among them {listed(wanted)}' if wanted else ''}."
        )
    if header.row_names:
        remark(f"{path}: the rows have one cell more than the header. The first is taken for the row's name.")
    return header
