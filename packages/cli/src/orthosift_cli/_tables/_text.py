"""The text of a table, which can be gone through several times without being held in memory."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from orthosift import FileError

from .._decoding import decoded, marked_encoding
from ._limits import MAX_LINE

HEAD = 2**21  # characters among which the header is sought: room for the widest header and a few rows
SAVE = "Save it as CSV, in UTF-8."
_CHUNK = 2**20  # bytes that are read at a time


@dataclass(frozen=True)
class Text:
    """An open file and its encoding. `path` names it in messages."""

    file: IO[bytes]
    encoding: str
    path: Path

    def pieces(self) -> Iterator[str]:
        """Yield the text in pieces, with plain line ends."""
        return decoded(_chunks(self.file), self.encoding, self.path, SAVE)

    def head(self) -> str:
        """Return the beginning of the text."""
        text = ""
        for piece in self.pieces():
            text += piece
            if len(text) >= HEAD:
                break
        return text[:HEAD]

    def lines(self) -> Iterator[str]:
        """Yield the lines, each with its end."""
        rest = ""
        for piece in self.pieces():
            *whole, rest = (rest + piece).split("\n")
            yield from (line + "\n" for line in whole)
            if len(rest) > MAX_LINE:
                raise FileError(f"{self.path} has a line of more than {MAX_LINE:,} characters. {SAVE}")
        if rest:
            yield rest

    def count_lines(self) -> int:
        """Return the number of lines."""
        count, last = 0, ""
        for piece in self.pieces():
            count += piece.count("\n")
            last = piece or last
        return count + (not last.endswith("\n"))


def first_bytes(file: IO[bytes]) -> bytes:
    """Return the part of a file that holds the header."""
    file.seek(0)
    return file.read(HEAD)


def unicode_encoding(file: IO[bytes]) -> str | None:
    """Return the Unicode encoding that a file is in, or None if it is in some code page."""
    if marked := marked_encoding(first_bytes(file)):
        return marked
    try:
        for _ in codecs.iterdecode(_chunks(file), "utf-8"):
            pass
    except UnicodeDecodeError:
        return None
    return "utf-8"


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    position = 0  # its own, since several passes may be under way
    while file.seek(position) == position and (chunk := file.read(_CHUNK)):
        position += len(chunk)
        yield chunk
