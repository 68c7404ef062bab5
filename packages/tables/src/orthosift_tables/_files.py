"""Opening a file or a pipe."""

from __future__ import annotations

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from orthosift import FileError

from ._text import Text, encoding_of

_COPIED = 2**20  # bytes that are taken from a pipe at a time


def read_text(path: Path, limit: int) -> str:
    """Return the text of a file of up to `limit` bytes in Unicode or Windows-1252, with plain line ends."""
    with opened(path, limit, "See whether it is the right file.") as file:
        return "".join(Text(file, encoding_of(file, limit, path), path).pieces())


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
