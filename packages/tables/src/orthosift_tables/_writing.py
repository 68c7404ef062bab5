"""Writing a table that a spreadsheet opens as it is, and in which no text becomes a formula."""

from __future__ import annotations

import csv
import io
import math
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

from orthosift.plugin import printable, replacing, spreadsheet_text

Cell = str | int | float | None

_NEGATIVE = re.compile(r"-(\d+|\d*[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_HELD = 2**20  # characters of a table for standard output that wait in memory, rather than in a temporary file


def write_table(
    out: Path | None,
    names: Sequence[str],
    rows: Iterable[Sequence[Cell]],
    *,
    semicolons: bool,
    labels: Iterable[str] = (),
) -> int:
    """Write CSV to a file or to standard output, with every digit of each number, and return the number of rows.

    `labels` are the texts that the rows may hold.
    """
    if out is None:
        if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")  # the locale's encoding may lack the letters of a name
        # The rows may be worked out as they are written, and a command that fails prints no half of a result.
        with tempfile.SpooledTemporaryFile(
            _HELD, "w+", encoding="utf-8", errors="backslashreplace", newline=""
        ) as draft:
            count = _write(draft, names, rows, semicolons)
            draft.seek(0)
            shutil.copyfileobj(draft, sys.stdout)
        sys.stdout.flush()
        return count
    # Without the byte-order mark, Excel reads UTF-8 as the local code page.
    with replacing(out, "utf-8" if "".join([*names, *labels]).isascii() else "utf-8-sig") as file:
        return _write(file, names, rows, semicolons)


def _write(file: IO[str], names: Sequence[str], rows: Iterable[Sequence[Cell]], semicolons: bool) -> int:
    def spelled(cell: Cell) -> str:
        if isinstance(cell, str) and _NEGATIVE.fullmatch(cell):  # copied from another table, it stays a number
            return cell
        if isinstance(cell, str):
            return spreadsheet_text(printable(cell))
        if not isinstance(cell, float):
            return "" if cell is None else str(cell)
        text = repr(float(cell)) if math.isfinite(cell) else "nan"
        if (semicolons or len(names) == 1) and _TWO_WAYS.fullmatch(text):
            text += "0"  # 1.2340 cannot be taken for 1234
        return text.replace(".", ",") if semicolons else text

    writer = csv.writer(file, delimiter=";" if semicolons else ",", lineterminator="\n")
    writer.writerow(map(spelled, names))
    count = sum(bool(writer.writerow(map(spelled, row))) for row in rows)
    file.flush()
    return count
