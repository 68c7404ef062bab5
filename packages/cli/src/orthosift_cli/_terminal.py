"""Text for the terminal. Results go to standard output and all else to standard error, never as markup or escapes."""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
import unicodedata
from collections.abc import Sequence

from orthosift.plugin import printable
from orthosift_tables.wording import counted, listed, quoted, suggestion

__all__ = ["aligned", "command_line", "counted", "listed", "note", "quoted", "say", "shell_words", "suggestion"]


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
