"""Headers that have more or fewer words than the rows have cells."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

COUNTER_NAME = re.compile(
    r"|#|unnamed: \d+|%?(eval|mcmc)_id|(id|index|idx|no|nr|row|run|case|sample|trial)([ _]?(id|no|nr|number))?\.?", re.I
)
_COMMENT_SIGN = re.compile(r"\s*(%+|#+|//|!)(?=\s)")
_WORD = r'"[^"]*"|\S+'
_BRACKETS = r"\[[^\[\]]*\]|\((?:[^()]|\([^()]*\))*\)"
_COUNTED = 3  # rows from which numbers that count upwards are no coincidence


def regroupings(header: str, row: str) -> Iterator[list[str]]:
    """Yield the ways in which the words of an aligned header could form names, the likeliest first.

    >>> list(regroupings("% span [m]  tip load [kN]", "1.5         2"))[-1]
    ['span [m]', 'tip load [kN]']
    """
    header = header.rstrip()
    if sign := _COMMENT_SIGN.match(header):
        header = " " * sign.end() + header[sign.end() :]
    with_units = re.findall(rf"(?:{_WORD})(?:\s+(?:{_BRACKETS})(?!\S))?", header)
    yield with_units
    yield re.split(r"\s{2,}|\t", header.strip())
    yield from _over_the_cells(header, row)
    yield re.split(r"\s{2,}|\t|(?<=[)\]]) (?![(\[@])", header.strip())  # a long name leaves one space after its unit


def _over_the_cells(header: str, row: str) -> Iterator[list[str]]:
    """Cut the header where the cells of a row begin, or where they end, if its words do so too."""
    cells, words = list(re.finditer(_WORD, row)), list(re.finditer(_WORD, header))
    starts, ends = [cell.start() for cell in cells[1:]], [cell.end() for cell in cells[:-1]]
    for cuts, edges in ((starts, {word.start() for word in words}), (ends, {word.end() for word in words})):
        names = [header[start:end].strip() for start, end in pairwise([0, *cuts, len(header)])]
        if edges.issuperset(cuts) and all(names):
            yield names


def has_row_names(header: str, rows: Sequence[str], delimiter: str) -> bool:
    """Return whether the rows, which are one cell longer than the header, begin with a name as R writes it.

    A decimal comma or a last column without a name makes the rows longer too, so the first cells must be plain to see.
    """
    if re.match(r"\s*[#%]", header):
        return False
    name, *firsts = (
        re.split(r"\s" if delimiter == " " else re.escape(delimiter), line.strip())[0] for line in (header, *rows)
    )
    if COUNTER_NAME.fullmatch(name.strip('"')):
        return False
    if all(cell.startswith('"') for cell in (name, *firsts)):
        return not any(row.rstrip().endswith('"') and row.count('"') > 2 * row.count(delimiter) for row in rows)
    counts = any(firsts == [str(start + k) for k in range(len(firsts))] for start in (0, 1))
    return counts and len(firsts) >= _COUNTED and delimiter != ","
