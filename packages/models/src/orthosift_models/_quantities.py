"""Reading each of a program's quantities on its own: by a pattern, a key, or a column of a table."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import groupby, takewhile
from typing import Any

from orthosift import ArgumentError
from orthosift.plugin import place_names, suggestion

from ._output import DOUBTFUL_COMMA, compiled, is_numbers, numbers_in, read_numbers, words_in
from ._worker import RunFailed

_EXAMPLE = "{'stress': {'key': 'max stress'}, 'tip': {'column': 'w', 'along': 'x'}}"
_UNIT = r"[ \t]*(?:\([^()\n]*\)|\[[^\[\]\n]*\])"
_RULE = re.compile(r"[\s\-=_+:#|]*")
_HEADER = 3  # lines above a table's numbers in which its headings may stand: units and a remark may follow them
_SEPARATORS = (r"[,;|\t]", r"\s{2,}", r"\s+(?![(\[\s])", r"\s+")  # of headings, from the surest to the laxest


@dataclass(frozen=True)
class Reader:
    """Where one quantity stands. The attributes are those of an entry in `Program`'s ``quantities``."""

    pattern: str | None = None
    key: str | None = None
    column: str | int | None = None
    along: str | int | None = None
    file: str | None = None

    def read(self, name: str, text: str) -> dict[str, Any]:
        """Return the quantity by its name or, if it has a coordinate, each of its outputs by theirs."""
        if self.column is None:
            numbers = _after(self.key, text) if self.key else read_numbers(text, compiled(self.pattern), None)
        elif self.along is None:
            (numbers,) = _columns([self.column], text)
        else:
            numbers, places = _columns([self.column, self.along], text)
            names = place_names(name, _bare(self.along) if isinstance(self.along, str) else "", places)
            if len(set(names)) < len(names):
                raise RunFailed(f"a value of the column {self.along!r} occurs twice (leave along out)")
            return dict(zip(names, numbers, strict=True))
        return {name: numbers[0] if len(numbers) == 1 else numbers}


def readers(given: Any) -> dict[str, Reader]:
    """Return the checked argument ``quantities``."""
    if not (isinstance(given, Mapping) and given and all(isinstance(each, Mapping) for each in given.values())):
        raise ArgumentError(f"quantities says where each one stands, as in {_EXAMPLE}, not {given!r:.80}.")
    keys = [each.name for each in fields(Reader)]
    for name, entry in given.items():
        for key, value in entry.items():
            if key not in keys:
                raise ArgumentError(f"The quantity {name!r} has an unknown key {key!r}.{suggestion(str(key), keys)}")
            is_position = key in ("column", "along") and type(value) is int
            if not is_position and not (isinstance(value, str) and value.strip()):
                raise ArgumentError(f"The {key} of the quantity {name!r} must be a text, not {value!r}.")
        if len({"pattern", "key", "column"} & set(entry)) != 1:
            raise ArgumentError(f"Give the quantity {name!r} one of a pattern, a key and a column.")
        if "along" in entry and "column" not in entry:
            raise ArgumentError(f"The quantity {name!r} has along, which only goes with a column. Remove it.")
        compiled(entry.get("pattern"))
    return {str(name): Reader(**entry) for name, entry in given.items()}


def read_quantities(quantities: Mapping[str, Reader], text_of: Callable[[str | None], str]) -> dict[str, Any]:
    """Return all quantities. `text_of` gives a file's text, or for None that of the program's usual output."""
    found: dict[str, Any] = {}
    for name, reader in quantities.items():
        try:
            found |= reader.read(name, text_of(reader.file))
        except RunFailed as failure:
            raise RunFailed(f"for {name}, {failure}") from None
    return found


def _after(key: str, text: str) -> list[float]:
    """Return the numbers after the last occurrence of a key.

    >>> _after("stress", "max stress = 9\\nstress [Pa]: 2.5D+00 at node 7")
    [2.5]
    """
    name = r"[ \t]+".join(map(re.escape, key.strip().rstrip("=: ").split()))
    entry = re.compile(
        rf"(?:(?<![\w.])(?P<before>[^\W\d]\w*\.?)[ _-])?(?<!\w){name}(?!\w)[\"']?(?:{_UNIT})?(?:[ \t]*\.{{2,}})?"
        r"(?:[ \t]*[=:,;][ \t]*|[ \t]+(?=[-+]?\.?\d|\*{3}|(?i:nan|inf)\b))(?=\[(?P<list>[^\]]*)\]|(?P<line>[^\n}|]*))"
    )
    matches = list(entry.finditer(text))
    matches = [match for match in matches if not match["before"]] or matches
    if not matches:
        raise RunFailed(f"its output has no key {key!r} with a number after it")
    if len(longer := {f"{match['before']} {key}" for match in matches}) > 1:
        raise RunFailed(f"the key {key!r} may be {' or '.join(map(repr, sorted(longer)))} (give the whole key)")
    listed, line = matches[-1]["list"], matches[-1]["line"] or ""
    words = list(takewhile(is_numbers, words_in(listed or line)))
    if not words or (listed and not is_numbers(listed)):
        raise RunFailed(f"it wrote {(listed or line).strip()!r:.80} after {key!r}, in place of a number")
    if len(words) > 1 and (doubtful := DOUBTFUL_COMMA.match(line)):
        raise RunFailed(f"it wrote {doubtful[0]}, which may be one number or two (print decimal points)")
    return numbers_in(" ".join(words))


def _columns(wanted: Sequence[str | int], text: str) -> list[list[float]]:
    """Return columns, by heading or by position, of the last table that has those headings.

    >>> _columns(["w", 0], "x [m]  w [mm]\\n------\\n0.0  1.5\\n0.5  2.5\\nDone.")
    [[1.5, 2.5], [0.0, 0.5]]
    """
    lines = [line for line in text.splitlines() if not _RULE.fullmatch(line)]
    blocks = [(flag, list(block)) for flag, block in groupby(lines, lambda line: is_numbers(line.replace("|", " ")))]
    for k in reversed([k for k, (is_table, _) in enumerate(blocks) if is_table]):
        above, rows = blocks[k - 1][1][-_HEADER:] if k else [], blocks[k][1]
        table = [numbers_in(row.replace("|", " ")) for row in rows]
        if (places := _places(wanted, above, len(table[0]))) is None:
            continue
        if any(len(row) != len(table[0]) for row in table):
            raise RunFailed(f"the rows of the table with the column {wanted[0]!r} differ in length")
        if isinstance(wanted[0], int) and "." not in "".join(rows) and DOUBTFUL_COMMA.search(rows[-1]):
            raise RunFailed(f"it wrote {rows[-1].strip():.80}, whose commas may be decimal (name the column's heading)")
        return [[row[j] for row in table] for j in places]
    names = " and ".join(map(repr, wanted))
    raise RunFailed(f"its output has no table of numbers with the column {names}, and one heading for each column")


def _places(wanted: Sequence[str | int], above: Sequence[str], width: int) -> list[int] | None:
    """Return the positions of the wanted columns, if one of the lines `above` a table has them among its headings."""
    headers: list[list[str]] = [[]]
    for line in reversed(above):
        for separator in _SEPARATORS:
            cells = [cell.strip(" \t\"'") for cell in re.split(separator, line.strip("#%!| \t"))]
            if len(cells := list(filter(None, cells))) == width:
                headers += [cells, list(map(_bare, cells))]
    for header in headers:
        if all(-width <= each < width if isinstance(each, int) else header.count(each) == 1 for each in wanted):
            return [each if isinstance(each, int) else header.index(each) for each in wanted]
    return None


def _bare(heading: str) -> str:
    return re.sub(f"{_UNIT}$", "", heading) or heading
