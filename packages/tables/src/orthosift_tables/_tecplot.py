"""Tecplot's text format: a list of variables, then zones whose values come by point or by variable."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from itertools import groupby, repeat
from pathlib import Path

from orthosift import FileError

from ._header import Row
from ._limits import MAX_CELLS, refuse_past
from ._names import tidy
from ._options import Remark

_OPENING = re.compile(
    r"(?:[ \t]*+(?:(?:#|TITLE\b|FILETYPE\b).*+)?\n)*+[ \t]*VARIABLES\s*=(.*(?:\n[ \t,]*[\"'].*)*)", re.I
)
_NAME = re.compile(r""""([^"]*)"|'([^']*)'|([^\s,]+)""")
_VALUES = re.compile(r"\s*(?:[-+.\d*]|(?:nan|inf|infinity)\b)", re.I)
_RECORD = re.compile(r"\s*(ZONE|TEXT|GEOMETRY)\b", re.I)
_SETTING = re.compile(r"""(\w+)\s*=\s*("[^"]*"|'[^']*'|\([^)]*\)|[^\s,]+)""")
_REPEATED = re.compile(r"(\d{1,9})\*([^*]+)")  # 3*0.5 is three values
_EXPORT = "Write the data with DATAPACKING=POINT, and every variable at the nodes."

Value = tuple[int, str]  # the line on which it stands, and its text


def variables(head: str) -> list[str] | None:
    """Return the names of the variables, or None if the text is not Tecplot's."""
    opening = _OPENING.match(head)
    return None if opening is None else [tidy("".join(name)) for name in _NAME.findall(opening[1])]


def rows(lines: Iterable[str], width: int, path: Path, remark: Remark | None) -> Iterator[Row]:
    """Yield the points of all zones. A point's line is that of its first value."""
    content = ((number, line) for number, line in enumerate(lines, 1) if line.strip() and line.lstrip()[0] != "#")
    start, record = 0, "ZONE"
    for has_values, run in groupby(content, lambda pair: bool(_VALUES.match(pair[1]))):
        if not has_values:
            before = start
            for number, line in run:
                if _RECORD.match(line):
                    start, record = number, ""
                record += f" {line}" * bool(start)
            if before and start == before:
                raise FileError(f"{path}, row {number} is neither numbers nor a record such as ZONE. Correct it.")
        elif record.lstrip().upper().startswith("ZONE"):
            settings = {key.upper(): value.upper() for key, value in _SETTING.findall(record)}
            yield from _zone(settings, run, width, f"{path}, the zone in row {start or 1}", path, remark)
            start = start or 1


def _zone(
    settings: dict[str, str],
    lines: Iterator[tuple[int, str]],
    width: int,
    where: str,
    path: Path,
    remark: Remark | None,
) -> Iterator[Row]:
    if "CELLCENTERED" in settings.get("VARLOCATION", "") or settings.keys() & {"VARSHARELIST", "PASSIVEVARLIST", "D"}:
        raise FileError(f"{where} has variables that are shared, passive or at the cells' centres. {_EXPORT}")
    nodes = settings.get("NODES", settings.get("N"))  # the elements' corners follow the values of so many nodes
    sizes = [nodes] if nodes else [settings[key] for key in "IJK" if key in settings]
    if not all(size.isdecimal() for size in sizes):
        raise FileError(f"{where} has a size that is no whole number. Correct it.")
    points = math.prod(map(int, sizes)) if sizes else None
    packing = settings.get("DATAPACKING", settings.get("F", ""))
    first = next(lines)
    values = _values([first], lines, path=path)
    if "BLOCK" in packing or (not packing and points and len(list(_values([first], path=path))) != width):
        yield from _by_variable(values, width, points, bool(nodes), where, path)
        return
    count = 0
    while not (nodes and count == points) and (
        point := [value for _, value in zip(range(width), values, strict=False)]
    ):
        line, cells = point[0][0], [text for _, text in point]
        if len(cells) < width or (point[-1][0] != line and len(list(_values([first], path=path))) == width):
            raise FileError(f"{path}, row {line} does not have the {width} values of a point. Complete or remove it.")
        count += 1
        yield Row(line, cells)
    if points not in (None, count) and remark:
        remark(f"{where} announces {points:,} points, but has {count:,}. See whether the file is complete.")


def _by_variable(
    values: Iterator[Value], width: int, points: int | None, has_elements: bool, where: str, path: Path
) -> Iterator[Row]:
    if points is None:
        raise FileError(f"{where} is packed in blocks, but does not give its size. Add it, as in I=36.")
    refuse_past(MAX_CELLS, points * width, "cells in one zone", path)
    block = [value for _, value in zip(range(points * width), values, strict=False)]
    if len(block) < points * width or (not has_elements and next(values, None)):
        raise FileError(f"{where} does not have {points:,} values for each of its {width} variables. {_EXPORT}")
    for point in range(points):
        yield Row(block[point][0], [text for _, text in block[point::points]])


def _values(*parts: Iterable[tuple[int, str]], path: Path) -> Iterator[Value]:
    repeats = 0
    for lines in parts:
        for number, line in lines:
            for text in line.partition("#")[0].replace(",", " ").split():
                if "*" in text and (repeated := _REPEATED.fullmatch(text)):
                    repeats += int(repeated[1])
                    refuse_past(MAX_CELLS, repeats, "repeated values in one zone", path)
                    yield from repeat((number, repeated[2]), int(repeated[1]))
                else:
                    yield number, text
