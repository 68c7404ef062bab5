"""Reading a journal without writing to it or beside it, and without relying on locks.

An ordinary SQLite connection that gets the locks takes itself for the only one. It then undoes a commit in progress, or
folds in and deletes the write-ahead log of an earlier release. Where locks do not cross machines, that would wreck the
journal of a study on another node. So a journal with either kind of log is read from a private copy.
"""

from __future__ import annotations

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path

from orthosift import FileError

from . import _database, _lock
from ._database import Header, Row

_LOG, _ROLLBACK = "-wal", "-journal"
_LOG_HEADER, _FILE_HEADER = 32, 100  # bytes, in SQLite's formats
_ATTEMPTS, _PAUSE = 20, 0.05  # and seconds between them: a copy must fit between two of a slow model's runs


def read(path: Path) -> tuple[Header, list[Row]]:
    """Return the header and the rows of one moment."""
    if _lock.held_by_this_process(path):  # closing a descriptor of the file would cancel the writer's locks
        return _contents(path, path, "mode=ro")
    for _ in range(_ATTEMPTS):
        if (found := _attempt(path)) is not None:
            return found
        time.sleep(_PAUSE)
    if _lock.held_on_this_machine(path):  # a cheap model outruns the copying, but here the locks work
        return _contents(path, path, "mode=ro&readonly_shm=1")
    raise FileError(
        f"The journal {path} changes faster than it can be copied for reading. Read it on the machine that runs the "
        "study, or when the study has ended."
    )


def _attempt(path: Path) -> tuple[Header, list[Row]] | None:
    """Return the contents, or None if the writer has interfered."""
    before = _stamp(path)
    logs = [suffix for suffix in (_LOG, _ROLLBACK) if suffix in before]
    if not logs:
        try:
            found = _contents(path, path, "mode=ro&immutable=1")
        except (sqlite3.Error, _database.Damage):
            if _stamp(path) == before:
                raise
            return None
        return found if _stamp(path) == before else None
    with tempfile.TemporaryDirectory(prefix="orthosift-") as folder:
        copy = Path(folder).resolve() / "journal"
        try:
            for suffix in ("", *logs):  # the log last, so that it holds every page that was folded in meanwhile
                shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
        except FileNotFoundError:
            return None
        return _contents(copy, path, "mode=rw") if _stamp(path) == before else None


def _stamp(path: Path) -> dict[str, object]:
    """Return what must stay the same for a copy to be whole. A log may grow: its header changes when it restarts."""
    stamp: dict[str, object] = {}
    with suppress(FileNotFoundError), open(f"{path}{_LOG}", "rb") as log:
        if header := log.read(_LOG_HEADER):
            return {_LOG: header}
    for suffix in ("", _ROLLBACK):
        # Opening a file makes a network file system look at it afresh.
        with suppress(FileNotFoundError), open(f"{path}{suffix}", "rb") as file:
            status = os.fstat(file.fileno())
            stamp[suffix] = status.st_size, status.st_mtime_ns, file.read(_FILE_HEADER)
    return stamp


def _contents(file: Path, journal: Path, options: str) -> tuple[Header, list[Row]]:
    with closing(_database.connect(file, options)) as database:
        if file != journal:  # the folder for temporary files may be on a network too
            _database.avoid_shared_memory(database)
        database.execute("BEGIN")
        header = _database.read_header(database, journal)
        return (header, _database.read_rows(database, header)) if header else (Header(), [])
