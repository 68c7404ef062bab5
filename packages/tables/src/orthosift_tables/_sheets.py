"""A script that writes the sheets of a workbook as text, with tabs between the cells and a line for each row.

It has a process of its own, because calamine lays out a sheet from corner to corner, and aborts if that does not fit:
two cells far apart are enough. It reads a request as JSON, and answers with a list of the sheets.

Calamine gives an error, or a formula that was never calculated, as an empty cell or as 0. Those cells are looked up in
the file itself, and written as text.
"""

from __future__ import annotations

import csv
import json
import re
import sys
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import IO, Any
from xml.etree import ElementTree

_MEMORY = 2**31  # bytes, as for a text at the limits
_TWO_WAYS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}")
_ERROR = re.compile(r"#[^\d#]\S*|\w+:5\d\d")  # but not ###, which is a number in a narrow column

Faults = dict[tuple[int, int], str | None]  # by row and column: an error's text, or None for a formula without a value


def convert(
    workbook: str, folder: str, sheet: str | None, mark: str, cells: int, size: int, uncalculated: str
) -> list[dict[str, Any]]:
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
            faults = _faults(workbook, about.name)
            last_row, last_column = map(max, zip((0, 0), content.end or (0, 0), *faults, strict=True))
            entry |= {"file": str(Path(folder, f"{number}.tsv")), "cells": (last_row + 1) * (last_column + 1)}
            with open(entry["file"], "w", encoding="utf-8", errors="replace", newline="") as text:
                writer, written = csv.writer(text, delimiter="\t", lineterminator="\n"), 0
                fits = content.end and entry["cells"] <= cells
                for row in _rows(content, faults, (last_row + 1, last_column + 1), uncalculated) if fits else ():
                    written += writer.writerow(_spelled(value, mark) for value in row)
                    if written > size:
                        break
        answer.append(entry)
    return answer


def _rows(content: Any, faults: Faults, shape: tuple[int, int], uncalculated: str) -> Iterator[list[Any]]:
    """Yield the rows from the first on. A cell that is merged with those below it holds for all of their rows."""
    rows = content.to_python(skip_empty_area=False)
    rows += [[] for _ in range(shape[0] - len(rows))]
    for row in rows:
        row += [""] * (shape[1] - len(row))
    for (i, j), error in faults.items():
        # Only these forms are known for errors in every language.
        rows[i][j] = uncalculated if error is None else error if re.fullmatch(r"#\S+[!?]", error) else "#N/A"
    merged = defaultdict(list)
    for (top, left), (bottom, _) in content.merged_cell_ranges or ():
        merged[top].append((left, bottom))
    carried: dict[int, tuple[int, Any]] = {}
    for number, row in enumerate(rows):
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


def _faults(workbook: str, sheet: str) -> Faults:
    with open(workbook, "rb") as file:
        if file.read(2) != b"PK":
            return _xls_faults(workbook, sheet)
    with zipfile.ZipFile(workbook) as archive:
        if "content.xml" in archive.namelist():
            return _ods_faults(archive.open("content.xml"), sheet)
        return _xlsx_faults(archive, sheet) if "xl/workbook.xml" in archive.namelist() else {}


def _xls_faults(workbook: str, sheet: str) -> Faults:
    import xlrd

    book = xlrd.open_workbook(
        workbook, logfile=sys.stderr, on_demand=True, ragged_rows=True, ignore_workbook_corruption=True
    )
    return {
        (i, j): xlrd.error_text_from_code.get(cell.value, "")
        for i, row in enumerate(book.sheet_by_name(sheet).get_rows())
        for j, cell in enumerate(row)
        if cell.ctype == xlrd.XL_CELL_ERROR
    }


def _ods_faults(content: IO[bytes], sheet: str) -> Faults:
    """Excel saves an error as the number 0 with the error's text, and LibreOffice as an empty string with that text."""
    faults: Faults = {}
    i, current = 0, None
    for event, element in ElementTree.iterparse(content, ("start", "end")):
        if event == "start" and element.tag.endswith("}table"):
            i, current = 0, _attributes(element).get("name")
        elif event == "end" and element.tag.endswith("}table-row"):
            height, j = int(_attributes(element).get("number-rows-repeated", 1)), 0
            for cell in element if current == sheet else ():
                about, shown = _attributes(cell), cell.findall("{*}p")
                width = int(about.get("number-columns-repeated", 1))
                text = "".join(shown[0].itertext()).strip() if shown else None
                stored = any(about.get(f"{kind}-value") for kind in ("string", "date", "time", "boolean"))
                blank = not stored and float(about.get("value") or 0) == 0
                computed = "formula" in about or "value" in about
                is_error = about.get("value-type") == "error" or (blank and computed and _ERROR.fullmatch(text or ""))
                if is_error or (blank and "formula" in about and text is None and about.get("value-type") != "string"):
                    fault = (text or "") if is_error else None
                    faults |= dict.fromkeys(product(range(i, i + height), range(j, j + width)), fault)
                j += width
            i += height
            element.clear()
    return faults


def _xlsx_faults(archive: zipfile.ZipFile, sheet: str) -> Faults:
    """A library that does not calculate stores no value for a formula, or stores 0 and asks for a recalculation."""
    book = ElementTree.parse(archive.open("xl/workbook.xml"))
    key = next(_attributes(each)["id"] for each in book.iterfind(".//{*}sheet") if each.get("name") == sheet)
    links = ElementTree.parse(archive.open("xl/_rels/workbook.xml.rels")).getroot()
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    part = {name.lower(): name for name in archive.namelist()}["xl/" + target.lower().lstrip("/").removeprefix("xl/")]
    stale = any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr"))
    faults: Faults = {}
    zeros: list[tuple[int, int]] = []
    calculated = set()  # columns whose formulas were given values, among which a 0 is one too
    for place, cell in _xlsx_cells(archive.open(part)):
        if cell.get("t") == "e":
            faults[place] = cell.findtext("{*}v", "")
        elif len(cell) and cell[0].tag.endswith("}f"):
            value = cell.findtext("{*}v")
            if not value and cell.get("t") not in ("str", "inlineStr"):
                faults[place] = None
            elif stale and value == "0" and cell.get("t") != "b":
                # An array formula stands only in the first of its cells.
                last = _place(cell[0].attrib["ref"].split(":")[-1]) if cell[0].get("t") == "array" else place
                zeros += product(range(place[0], last[0] + 1), range(place[1], last[1] + 1))
            else:
                calculated.add(place[1])
    return {place: None for place in zeros if place[1] not in calculated} | faults


def _xlsx_cells(sheet: IO[bytes]) -> Iterator[tuple[tuple[int, int], ElementTree.Element]]:
    """Yield each cell with its row and column. One without an address follows the last."""
    i = -1
    for _, row in ElementTree.iterparse(sheet):
        if row.tag.endswith("}row"):
            i, j = int(row.get("r", i + 2)) - 1, -1
            for cell in row.iterfind("{*}c"):
                i, j = _place(cell.attrib["r"]) if "r" in cell.attrib else (i, j + 1)
                yield (i, j), cell
            row.clear()


def _place(address: str) -> tuple[int, int]:
    """Return the row and the column, from 0, of an address such as AB12."""
    letters, column = address.rstrip("0123456789"), 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(address[len(letters) :]) - 1, column - 1


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    """Return the attributes without their namespaces. LibreOffice's own value-type comes last, and wins."""
    return {name.rpartition("}")[2]: value for name, value in element.items()}


if __name__ == "__main__":
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # the limit is lower already
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    json.dump(convert(**json.load(sys.stdin)), sys.stdout)
