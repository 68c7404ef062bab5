"""Writing: files whole or not at all, and users' text so that it stays text."""

from __future__ import annotations

import os
import re
import unicodedata
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ._errors import FileError

# A spreadsheet runs a cell that starts with one of these signs, or with its full-width form. One that expects another
# delimiter than ours starts a cell at that delimiter, even within quotes.
_FORMULA = re.compile(r"""(^|[,;|\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""")
_UNSHOWN = ("Cc", "Cs", "Cn", "Zl", "Zp")  # control codes, bytes that were no text, non-characters, and line breaks
_DIRECTIONS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"  # these would reorder the text around them


def printable(text: str) -> str:
    r"""Return `text` on one line, with escapes for whatever a terminal would obey or a page cannot show.

    Examples
    --------
    >>> print(printable("\x1b[31mred\n"))
    \x1b[31mred\n
    """
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in _UNSHOWN or c in _DIRECTIONS else c for c in text)


def spreadsheet_text(text: str) -> str:
    """Return `text` for a CSV file, with an apostrophe wherever a spreadsheet could take it for a formula.

    Examples
    --------
    >>> print(spreadsheet_text("=1+1"), spreadsheet_text("a;@b"), spreadsheet_text("x-ray"))
    '=1+1 a;'@b x-ray
    """
    return _FORMULA.sub(r"\1'", text)


@contextmanager
def replacing(path: str | os.PathLike[str], encoding: str | None = "utf-8") -> Iterator[IO[Any]]:
    """Yield a file that takes the place of `path` once it is complete, so that a crash never leaves half of one.

    With an `encoding` of None, the file takes bytes.

    Raises
    ------
    FileError
        If the file cannot be written.
    """
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        with (
            draft.open("x", encoding=encoding, errors="backslashreplace", newline="") if encoding else draft.open("xb")
        ) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise FileError(f"Cannot write {path}: {error.strerror}. Choose another place.") from error
    finally:
        if draft.exists():
            draft.unlink()
