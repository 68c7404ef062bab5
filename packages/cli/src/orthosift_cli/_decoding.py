"""From a file that a person saved to its text."""

from __future__ import annotations

import codecs
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO

from orthosift import FileError

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods), a saved expansion (.npz) or another zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook (.xls)",
    b"\x1f\x8b": "compressed with gzip",
    b"%PDF-": "a PDF document",
    b"{\\rtf": "a rich-text document",
    b"SQLite format 3\x00": "an SQLite database",
    b"\x93NUMPY": "a NumPy array",
    b"PAR1\x15": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
}
_SNIFFED = 4096  # bytes that show whether a file without a mark is UTF-16
_COPIED = 2**20  # bytes that are taken from a pipe at a time
WESTERN = "cp1252"


@contextmanager
def opened(path: Path, limit: int | None, remedy: str) -> Iterator[IO[bytes]]:
    """Yield a file that can seek, unless it has more than `limit` bytes. "-" is standard input."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = sys.stdin.buffer if str(path) == "-" else stack.enter_context(path.open("rb"))
            if str(path) == "-" or not path.is_file():
                pipe, file = file, stack.enter_context(tempfile.SpooledTemporaryFile(_COPIED))
                while (limit is None or file.tell() <= limit) and (chunk := pipe.read(_COPIED)):
                    file.write(chunk)
            size = file.seek(0, os.SEEK_END)
            file.seek(0)
        except OSError as error:
            raise FileError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        if limit is not None and size > limit:
            raise FileError(f"{path} is larger than the limit of {limit // 2**20} MiB. {remedy}")
        yield file


def read_text(path: Path, limit: int, remedy: str) -> str:
    """Return the text of a small file, which is in Unicode or else in Windows-1252."""
    with opened(path, limit, remedy) as file:
        data = file.read()
    is_utf_8 = data.decode("utf-8", "ignore").encode() == data
    return "".join(decoded([data], marked_encoding(data) or ("utf-8" if is_utf_8 else WESTERN), path, remedy))


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that the first bytes show by a byte-order mark, or by the zeros of UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SNIFFED:2].count(0), data[1:_SNIFFED:2].count(0)
    if max(even, odd) > min(len(data), _SNIFFED) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decoded(chunks: Iterable[bytes], encoding: str, path: Path, remedy: str) -> Iterator[str]:
    """Yield the text, with plain line ends and no byte-order marks. The `remedy` is for a file that is no text."""
    chunks = iter(chunks)
    first = next(chunks, b"")
    for start, kind in _NOT_TEXT.items():
        if first.startswith(start):
            raise FileError(f"{path} is {kind}, not plain text. {remedy}")
    decoder = _decoder(encoding, first)
    held = ""  # what may turn out to be half a line end, padding, or the end-of-file mark of DOS
    for chunk in chain([first], chunks, [None]):
        try:
            text = held + decoder.decode(chunk or b"", final=chunk is None)
        except UnicodeError as error:
            raise FileError(f"{path} is damaged, or is not in the encoding {encoding} ({error}). {remedy}") from None
        piece = text.rstrip("\x00\x1a" if chunk is None else "\x00\x1a\r")
        held = re.sub("\x00+", "\x00", text[len(piece) :])
        if "\x00" in piece:
            raise FileError(f"{path} holds zero bytes, so it is damaged or is not plain text. {remedy}")
        yield piece.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decoder(encoding: str, start: bytes) -> codecs.IncrementalDecoder:
    try:
        b"    ".decode(encoding, "ignore")  # this refuses the codecs that give no text, too
    except (LookupError, UnicodeError):
        raise FileError(f"There is no encoding {encoding!r}. Give one such as utf-8, cp1250 or shift_jis.") from None
    name = codecs.lookup(encoding).name
    if name in ("utf-16", "utf-32") and marked_encoding(start) != name:
        name += "-le"
    return codecs.getincrementaldecoder(name)("replace" if encoding == WESTERN else "strict")
