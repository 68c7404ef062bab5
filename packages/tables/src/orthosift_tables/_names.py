"""Matching the names that are wanted to the cells of a header."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060"))
_GUARD = re.compile(r"""(^|[,;|])'(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")  # what `spreadsheet_text` adds
_SIGN = re.compile(r"^[%#] ?")
_UNIT = re.compile(r"(?<=\S) ?(\((?:[^()]|\([^()]*\))*\)|\[[^\[\]]*\])$")


def tidy(cell: str) -> str:
    """Return the name in a header's cell."""
    name = _GUARD.sub(r"\1", " ".join(unicodedata.normalize("NFC", cell).translate(_INVISIBLE).split()))
    return name[1:-1] if len(name) > 1 and name[0] + name[-1] in ("''", '""', "\u201c\u201d") else name


def folded(name: str) -> str:
    """Return what is left of a name without letter case, and with spaces, hyphens and underscores alike."""
    return re.sub(r"(?<=\w)[ _-]+(?=\w)", " ", unicodedata.normalize("NFKC", tidy(name)).casefold())


def _without_unit(name: str) -> str:
    return _UNIT.sub("", folded(name))


def _run_together(name: str) -> str:
    return folded(name).replace(" ", "")


# From strict to lax: how a wanted name and a header's cell are each reduced before they are compared.
_LIKENESSES: tuple[tuple[Callable[[str], str], Callable[[str], str]], ...] = (
    (tidy, tidy),
    (folded, folded),
    (_run_together, _run_together),
    (folded, _without_unit),
)


def match(wanted: Sequence[str], header: Sequence[str]) -> dict[str, list[int]]:
    """Return the columns that could be each wanted name. A closer match takes a column from a looser one.

    >>> match(["t", "T", "load"], ["LOAD [kN]", "T", "t"])
    {'t': [2], 'T': [1], 'load': [0]}
    """
    found: dict[str, list[int]] = {}
    for of_name, of_cell in _LIKENESSES:
        if len(found) == len(set(wanted)):
            break
        taken = {j for columns in found.values() for j in columns}
        free = defaultdict(list)
        for j, cell in enumerate(header):
            if cell and j not in taken:
                free[of_cell(cell)].append(j)
        found |= {name: free[of_name(name)] for name in wanted if name not in found and of_name(name) in free}
    if header and not any(0 in columns for columns in found.values()):
        found |= {name: [0] for name in wanted if name not in found and _behind_a_sign(name, header[0])}
    return found


def _behind_a_sign(name: str, first: str) -> bool:
    """Return whether the first cell of a header is this name, but for a comment sign before one of them."""
    if name.startswith("% "):
        return name[2:] == first
    rest = _SIGN.sub("", first)
    return rest != first and folded(name) in (folded(rest), _without_unit(rest))


def match_label(cell: str, labels: Sequence[str]) -> list[int]:
    """Return the positions of the labels that a cell could be, the closest matches only.

    >>> match_label("Raw", ["painted", "raw"])
    [1]
    """
    for reduced in (str, tidy, folded):
        if alike := [j for j, label in enumerate(labels) if reduced(label) == reduced(cell)]:
            return alike
    return []
