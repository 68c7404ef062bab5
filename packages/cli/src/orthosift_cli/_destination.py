"""The files that commands write, checked before any work is done."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from orthosift import FileError

_ARCHIVE, _DATABASE = b"PK\x03\x04", b"SQLite format 3\x00"


def check_destination(out: Path | None, sources: Iterable[Path | None], *, expansion: bool = False) -> None:
    """Refuse a file that cannot be written, that the command reads, or whose loss would be a slip of the finger.

    An `expansion` replaces only another archive. Text never replaces an archive, and nothing replaces a journal or
    a study.
    """
    if out is None:
        return
    try:
        for source in sources:
            if source is not None and _same(out, source):
                raise FileError(
                    f"Writing {out} would overwrite {source}, which this command uses. Choose another name."
                )
        if out.is_dir() or str(out) == "-" or (out.exists() and not out.is_file()):
            raise FileError(f"Cannot write {out}: it is not a plain file. Give the name of a file.")
        if out.exists():
            with out.open("r+b") as file:
                _check_kind(out, file.read(len(_DATABASE)), expansion)
        with tempfile.TemporaryFile(dir=Path(os.path.realpath(out)).parent):
            pass
    except OSError as error:
        cause = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        raise FileError(f"Cannot write {out}: {cause}. Choose another place.") from None


def is_database(path: Path) -> bool:
    """Return whether a file is an SQLite database, as a journal is."""
    if not os.path.isfile(path):
        return path.suffix == ".sqlite"
    with path.open("rb") as file:
        return file.read(len(_DATABASE)) == _DATABASE


def _same(one: Path, other: Path) -> bool:
    if os.path.realpath(one) == os.path.realpath(other):
        return True
    return os.path.exists(one) and os.path.exists(other) and one.samefile(other)


def _check_kind(out: Path, start: bytes, expansion: bool) -> None:
    if start.startswith(_DATABASE):
        kind = "a database, perhaps a journal"
    elif expansion and start and not (start.startswith(_ARCHIVE) and out.suffix.lower() not in (".xlsx", ".ods")):
        kind = "not a saved expansion"
    elif not expansion and start.startswith(_ARCHIVE):
        kind = "a saved expansion or a workbook"
    elif out.suffix.lower() == ".toml":
        kind = "a study"
    else:
        return
    raise FileError(f"{out} exists and is {kind}, so it is not overwritten. Choose another name, or delete it first.")
