"""Text for the terminal. Results go to standard output and all else to standard error, never as markup or escapes."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from orthosift.plugin import printable

_LISTED = 12  # names that one message spells out
_QUOTED = 60  # characters of a user's text that one message repeats


def say(text: str) -> None:
    """Print a result."""
    print(_lines(text), flush=True)


def note(text: str) -> None:
    """Print a remark on standard error."""
    print(_lines(text), file=sys.stderr, flush=True)


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as lines with their columns lined up."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]
    padded = [[cell + " " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)] for row in cells]
    return "\n".join("  ".join(row).rstrip() for row in padded)


def quoted(text: str) -> str:
    """Return a user's text for a message, cut if it is long."""
    return repr(text if len(text) <= _QUOTED else text[:_QUOTED] + "...")


def listed(names: Iterable[str]) -> str:
    """Return the first few names for a message."""
    every = list(names)
    return ", ".join(map(quoted, every[:_LISTED])) + f" and {len(every) - _LISTED:,} more" * (len(every) > _LISTED)


def counted(count: int, noun: str) -> str:
    """Return a phrase such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or nothing."""
    by_lower = {each.lower(): each for each in known}
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    return f" Did you mean {quoted(by_lower[nearest[0]])}?" if nearest else ""


def command_line(*words: object) -> str:
    """Return an orthosift command that can be pasted into a shell."""
    return shell_words("orthosift", *words)


def shell_words(*words: object) -> str:
    """Return the words with the quotes that a shell needs."""
    join = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return join(list(map(str, words)))


def _lines(text: str) -> str:
    return "\n".join(printable(line.expandtabs()) for line in re.split(r"\r?\n", text))


def _width(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
