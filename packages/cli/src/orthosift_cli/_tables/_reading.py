"""From a file to a table, whole or in blocks of rows."""

from __future__ import annotations

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import count, islice
from pathlib import Path
from typing import IO

from orthosift import FileError

from .._decoding import WESTERN, opened
from .._terminal import listed, note
from . import _tecplot, _workbook
from ._body import Body, columns
from ._header import HEADER_ROWS, Header, Row, find_header, split
from ._limits import MAX_BYTES, MAX_CELLS, MAX_COLUMNS, MAX_ROWS, SPLIT, refuse_past
from ._table import Table
from ._text import Text, first_bytes, unicode_encoding

_BLOCK = 50_000  # cells that are held at a time: a few megabytes
_LEAST_ROWS = 20  # in a block, so that a row whose cells have slipped stands out from the others
# Tried in turn where Windows-1252 does not give the wanted names: Windows elsewhere, then the Mac and DOS.
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850")


@dataclass(frozen=True)
class Reading:
    """What the user says about a table. Whatever is None is found from the table itself."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


def read_table(
    path: Path, wanted: Sequence[str], reading: Reading, *, labels: Iterable[str] = (), open_ended: bool = False
) -> Table:
    """Read the table whose header has the `wanted` names, or most of them.

    A row with one of the `labels` is data, whatever it looks like. With `open_ended`, rows may stop early, as those of
    results that are still to come do.
    """
    with _body(path, wanted, reading, labels, whole=True) as body:
        most = MAX_CELLS // len(body.header.names)
        rows = list(islice(body.rows(), most + 1))
        refuse_past(MAX_CELLS, len(rows) * len(body.header.names), "or more cells", path)
        return _table(rows, body, reading, open_ended)


def read_blocks(path: Path, wanted: Sequence[str], reading: Reading, *, labels: Iterable[str] = ()) -> Iterator[Table]:
    """Yield a table of any length in blocks of rows, at least one. Its layout is checked before the first comes."""
    with _body(path, wanted, reading, labels, whole=False) as body:
        evidence = _table([], body, reading)
        for block in _blocks(body, reading, note):
            evidence = evidence.followed_by(block).telling_rows()
        for block in _blocks(body, reading, lambda _: None):
            yield replace(block, evidence=evidence)


def _blocks(body: Body, reading: Reading, remark: Callable[[str], None]) -> Iterator[Table]:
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
    return Table(body.path, header.names[: len(cells)], cells, lines, header.delimiter, reading.decimal)


@contextmanager
def _body(path: Path, wanted: Sequence[str], reading: Reading, labels: Iterable[str], *, whole: bool) -> Iterator[Body]:
    """Open a table and find its header. One that is to be held `whole` must be within the limits."""
    with _text(path, wanted, reading, MAX_BYTES if whole else None) as (text, delimiter, guessed):
        lines = text.count_lines()
        if whole:
            refuse_past(MAX_ROWS, lines, "rows", path)
        head, passes = text.head(), count()
        if names := _tecplot.variables(head):
            header = Header(" ", 0, names, 0, 1)

            def read() -> Iterator[Row]:
                return _tecplot.rows(text.lines(), len(header.names), path, quiet=next(passes) > 0)
        else:
            header = _header(head, wanted, delimiter, path)

            def read() -> Iterator[Row]:
                return _split(text, header.delimiter)

        if guessed and not "".join(header.names).isascii():
            special = listed(name for name in header.names if not name.isascii())
            note(
                f"{path} is not Unicode. Read as {text.encoding}, it names {special}. If that is wrong, "
                "pass --encoding."
            )
        refuse_past(MAX_COLUMNS, len(header.names), "columns", path)
        if whole and not names:
            separators = 0 if header.delimiter == " " else sum(piece.count(header.delimiter) for piece in text.pieces())
            refuse_past(MAX_CELLS, max(separators + lines, (lines - 1) * len(header.names)), "cells", path)
        yield Body(read, header, path, frozenset(labels))


@contextmanager
def _text(
    path: Path, wanted: Sequence[str], reading: Reading, limit: int | None
) -> Iterator[tuple[Text, str | None, bool]]:
    """Yield a file's text, its delimiter if that is known, and whether its encoding is a guess."""
    with opened(path, limit, SPLIT) as file:
        if _workbook.is_workbook(file, path):
            with _workbook.sheet_text(file, path, wanted, reading.sheet, reading.decimal or ".") as text:
                yield text, _workbook.DELIMITER, False
        elif reading.sheet is not None:
            raise FileError(f"{path} is no workbook, so it has no sheets. Do not name one.")
        else:
            encoding = reading.encoding or unicode_encoding(file)
            yield Text(file, encoding or _code_page(file, wanted, reading), path), reading.delimiter, encoding is None


def _split(text: Text, delimiter: str) -> Iterator[Row]:
    try:
        yield from split(text.lines(), delimiter)
    except csv.Error as error:
        cause, line = error.args
        raise FileError(f"{text.path}, row {line}: {cause}. Look for a quotation mark that is not closed.") from None


def _header(head: str, wanted: Sequence[str], delimiter: str | None, path: Path) -> Header:
    if not head.strip():
        raise FileError(f"{path} is empty. It needs a header with {listed(wanted)}, and rows of numbers.")
    header = find_header(head, wanted, delimiter)
    if header is None or not any(header.names) or not (header.found or header.agreement > 0.5):
        raise FileError(
            f"{path} has no header in its first {HEADER_ROWS} rows. It must be a table such as CSV, with a row above "
            f"the numbers that names the columns, among them {listed(wanted)}."
        )
    if header.row_names:
        note(f"{path}: the rows have one cell more than the header. The first is taken for the row's name.")
    return header


def _code_page(file: IO[bytes], wanted: Sequence[str], reading: Reading) -> str:
    """Return the first code page in which the header has the most of the wanted names."""
    best, most, start = WESTERN, -1, first_bytes(file)
    for page in (WESTERN, *_CODE_PAGES) if not "".join(wanted).isascii() else ():
        header = find_header("\n".join(start.decode(page, "replace").splitlines()), wanted, reading.delimiter)
        if header is not None and header.found > most:
            best, most = page, header.found
        if most == len(wanted):
            break
    return best
