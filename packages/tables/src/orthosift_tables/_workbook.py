"""From a workbook (.xlsx, .xls, .ods) to the text of the sheet that is meant."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from orthosift import FileError

from ._header import find_header
from ._limits import MAX_BYTES, MAX_CELLS, MAX_UNPACKED, SPLIT, refuse_past
from ._numbers import MARKS, UNCALCULATED
from ._options import OptionNeededError, Reading, Remark
from ._text import Text, first_bytes
from .wording import listed, quoted, suggestion

DELIMITER = "\t"
_ARCHIVE, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}  # one of these makes an archive a workbook
_SAVE_AGAIN = "Save it again, or save the sheet as CSV."


def is_workbook(file: IO[bytes], path: Path) -> bool:
    """Return whether a file is a workbook, and refuse one that is too large or damaged."""
    start = first_bytes(file)
    if start.startswith(_ARCHIVE):
        try:
            with zipfile.ZipFile(file) as archive:
                if _PARTS.isdisjoint(archive.namelist()):
                    return False
                refuse_past(MAX_UNPACKED, sum(part.file_size for part in archive.infolist()), "bytes unpacked", path)
                if archive.testzip() is not None:  # as is a part that holds more than it declares
                    raise zipfile.BadZipFile
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError):
            raise FileError(f"{path} is a workbook or another zip archive, but is damaged. {_SAVE_AGAIN}") from None
    return start.startswith((_ARCHIVE, _OLD_EXCEL))


@contextmanager
def sheet_text(file: IO[bytes], path: Path, wanted: Sequence[str], reading: Reading, remark: Remark) -> Iterator[Text]:
    """Yield the text of the sheet or, if none is named, of the one that has the `wanted` names."""
    with tempfile.TemporaryDirectory() as folder:
        with open(copy := Path(folder, "workbook"), "wb") as target:
            file.seek(0)
            shutil.copyfileobj(file, target)
            if target.tell() > MAX_BYTES:
                raise FileError(f"{path} is larger than the limit of {MAX_BYTES // 2**20} MiB. {SPLIT}")
        request = {
            "workbook": str(copy),
            "folder": folder,
            "sheet": reading.sheet,
            "mark": MARKS[reading.decimal or "point"],
        }
        sheets = _converted(request | {"cells": MAX_CELLS, "size": MAX_BYTES, "uncalculated": UNCALCULATED}, path)
        chosen = _choose(sheets, wanted, reading.sheet, path, remark)
        refuse_past(MAX_BYTES, Path(chosen["file"]).stat().st_size, "bytes as text", path)
        with open(chosen["file"], "rb") as text:
            yield Text(text, "utf-8", path)


def _converted(request: dict[str, Any], path: Path) -> list[dict[str, Any]]:
    script = [sys.executable, "-P", str(Path(__file__).with_name("_sheets.py"))]
    done = subprocess.run(script, input=json.dumps(request).encode(), capture_output=True, check=False)
    if done.returncode == 0:
        return list(json.loads(done.stdout))
    complaint = done.stderr.decode(errors="replace").strip()
    if re.search("memory allocation|MemoryError|limit exceeded", complaint) or done.returncode < 0:
        raise FileError(
            f"{path} has a sheet that spans more than the limit of {MAX_CELLS:,} cells. Clear the cells that lie far "
            "from the table, or save its sheet as CSV."
        )
    if "PasswordError" in complaint:
        raise FileError(f"{path} is protected by a password. Save it without one.")
    raise FileError(f"{path} cannot be read as a workbook ({complaint.splitlines()[-1]:.200}). {_SAVE_AGAIN}")


def _choose(
    sheets: list[dict[str, Any]], wanted: Sequence[str], named: str | None, path: Path, remark: Remark
) -> dict[str, Any]:
    names = [sheet["name"] for sheet in sheets]
    offered = [sheet for sheet in sheets if "file" in sheet]
    if not offered:
        cause = "no visible sheet." if named is None else f"no sheet {quoted(named)}.{suggestion(named, names)}"
        raise OptionNeededError(f"{path} has {cause} Its sheets are {listed(names)}.", "sheet", names[:1])
    for sheet in offered:
        refuse_past(MAX_CELLS, sheet["cells"], f"cells in its sheet {quoted(sheet['name'])}", path)
    filled = [sheet for sheet in offered if Path(sheet["file"]).stat().st_size] or offered[:1]
    if len(filled) == 1:
        return filled[0]
    scores = [_score(Path(sheet["file"]), wanted, path) for sheet in filled]
    best = [sheet for sheet, score in zip(filled, scores, strict=True) if score == max(scores)]
    if len(best) > 1:
        have = "could hold" if max(scores)[0] else "lack"
        cause = f"{path}: the sheets {listed(sheet['name'] for sheet in best)} all {have} the columns {listed(wanted)}."
        raise OptionNeededError(cause, "sheet", [best[0]["name"]])
    remark(f"{path}: reading the sheet {quoted(best[0]['name'])}, which has the wanted columns.")
    return best[0]


def _score(sheet: Path, wanted: Sequence[str], path: Path) -> tuple[int, bool]:
    """Return how many of the names a sheet's header has, and whether rows of numbers follow it."""
    with sheet.open("rb") as file:
        header = find_header(Text(file, "utf-8", path).head(), wanted, DELIMITER)
    return (header.found, header.agreement > 0.5) if header and header.found else (0, False)
