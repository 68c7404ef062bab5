"""The text of a table, which can be gone through several times without being held in memory."""

from __future__ import annotations

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import IO

from orthosift import FileError

from ._limits import MAX_LINE
from ._options import OptionNeededError

HEAD = 2**21  # characters among which the header is sought: room for the widest header and a few rows
SAVE = "Save it as plain text."
# Mostly digits, a table has too few letters to tell one code page from another. Windows-1252 is the commonest.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
_END = "\x1a"  # the end-of-file mark of DOS
_CHUNK = 2**20  # bytes that are read at a time


@dataclass(frozen=True)
class Text:
    """An open file and its encoding. `path` names it in messages."""

    file: IO[bytes]
    encoding: str
    path: Path

    def pieces(self) -> Iterator[str]:
        """Yield the text in pieces, with plain line ends and no byte-order marks."""
        held = ""  # what may turn out to be half a line end, or the end-of-file mark
        for more in chain(self._decoded(), [None]):
            text = held + (more or "")
            piece = text.rstrip(_END if more is None else _END + "\r")
            held = text[len(piece) :]
            if "\x00" in piece:
                raise FileError(f"{self.path} holds zero bytes, so it is damaged or is not plain text. {SAVE}")
            yield piece.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")

    def _decoded(self) -> Iterator[str]:
        try:
            b"    ".decode(self.encoding, "ignore")  # refuses the codecs that give no text, such as hex
            yield from codecs.iterdecode(_chunks(self.file), self.encoding)
        except LookupError:
            raise OptionNeededError(f"There is no encoding {self.encoding!r}.", "encoding", ["utf-8"]) from None
        except UnicodeError as error:
            cause = f"{self.path} is damaged, or is not in the encoding {self.encoding} ({error})."
            raise OptionNeededError(cause, "encoding", ["cp1252", "shift_jis"]) from None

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


def encoding_of(file: IO[bytes], size: int, path: Path) -> str:
    """Return the encoding that the first `size` bytes of a file show."""
    import chardet

    file.seek(0)
    found = chardet.detect(file.read(size).rstrip(_END.encode()), max_bytes=size, include_encodings=_ENCODINGS)
    if found["encoding"] is None:
        raise FileError(f"{path} is damaged, or is not plain text ({found['mime_type']}). {SAVE}")
    return found["encoding"]


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    position = 0  # its own, since several passes may be under way
    while file.seek(position) == position and (chunk := file.read(_CHUNK)):
        position += len(chunk)
        yield chunk
