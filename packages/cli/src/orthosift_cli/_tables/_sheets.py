"""A script that writes the sheets of a workbook as text, with tabs between the cells and a line for each row.

It has a process of its own, because calamine lays out a sheet from corner to corner, and aborts if that does not fit:
two cells far apart are enough. It reads a request as JSON, and answers with a list of the sheets.
"""

from __future__ import annotations

import csv
import json
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

_MEMORY = 2**31  # bytes, as for a text at the limits
_TWO_WAYS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")


def convert(workbook: str, folder: str, sheet: str | None, mark: str, cells: int, size: int) -> list[dict[str, Any]]:
    """Write the sheet, or else all visible ones, unless it has more than so many `cells` or this `size` as text."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with open(workbook, "rb") as file:
        book = CalamineWorkbook.from_filelike(file)
    names = book.sheet_names
    chosen = [name for name in names if name == sheet] or [
        name for number, name in enumerate(names, 1) if (sheet or "").casefold() in (name.casefold(), str(number))
    ]
    answer = []
    for number, about in enumerate(book.sheets_metadata):
        entry: dict[str, Any] = {"name": about.name}
        shown = about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet
        if shown if sheet is None else about.name in chosen[:1]:
            content = book.get_sheet_by_index(number)
            last_row, last_column = content.end or (0, 0)
            entry |= {"file": str(Path(folder, f"{number}.tsv")), "cells": (last_row + 1) * (last_column + 1)}
            with open(entry["file"], "w", encoding="utf-8", errors="replace", newline="") as text:
                writer, written = csv.writer(text, delimiter="\t", lineterminator="\n"), 0
                for row in _rows(content) if content.end and entry["cells"] <= cells else ():
                    written += writer.writerow(_spelled(value, mark) for value in row)
                    if written > size:
                        break
        answer.append(entry)
    return answer


def _rows(content: Any) -> Iterator[list[Any]]:
    """Yield the rows from the first on. A cell that is merged with those below it holds for all of their rows."""
    merged = defaultdict(list)
    for (top, left), (bottom, _) in content.merged_cell_ranges or ():
        merged[top].append((left, bottom))
    carried: dict[int, tuple[int, Any]] = {}
    for number, row in enumerate(content.to_python(skip_empty_area=False)):
        carried = {j: (bottom, value) for j, (bottom, value) in carried.items() if bottom >= number}
        carried |= {j: (bottom, row[j]) for j, bottom in merged.pop(number, ()) if j < len(row)}
        if any(value != "" for value in row):
            for j, (_, value) in carried.items():
                row[j] = value
        yield row


def _spelled(value: object, mark: str) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if not isinstance(value, float):
        return " ".join(str(value).replace("\x00", "").split("\n")).replace("\r", " ")
    text = repr(value).removesuffix(".0")
    if _TWO_WAYS.fullmatch(text):
        text += "0"  # 1.2340 cannot be taken for 1234
    return text.replace(".", mark)


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    json.dump(convert(**json.load(sys.stdin)), sys.stdout)
