"""The journal's file format.

An SQLite database with our application id, the format's version as its user version, and the tables of `_TABLES`.
docs/files.md describes them. Versions 1 and 2 lack the proposals and the gradients, and keep the header's labels and
model in a table ``notes``. A reader takes them as they are, and a writer migrates them.
"""

from __future__ import annotations

import io
import json
import math
import os
import secrets
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path, PurePath
from typing import Any, NamedTuple, TypeAlias
from urllib.parse import quote

import numpy as np

from orthosift import FileError
from orthosift.plugin import Floats, Values
from orthosift_study import Notes

VERSION = 3
MIGRATED = ""  # the study of the runs that had no value when their journal was migrated
_NOTES = ("labels", "model")
_APPLICATION = int.from_bytes(b"osfj")
PATIENCE = 60.0  # seconds to wait for another program that has the database open, such as a viewer
_TABLES = {
    "header": "json TEXT NOT NULL",
    "runs": "id INTEGER PRIMARY KEY, x BLOB NOT NULL, y BLOB, cause TEXT, gradient BLOB",
    "proposals": "study TEXT, number INTEGER, ids BLOB, x BLOB, notes BLOB, ahead INTEGER, PRIMARY KEY (study, number)",
}

Row: TypeAlias = tuple[int, bytes, bytes | None, str | None, bytes | None]  # id, x, y, cause, gradient


class ProposalRow(NamedTuple):
    """One proposal of a study, with its arrays packed."""

    study: str
    number: int
    ids: bytes
    x: bytes
    notes: bytes
    ahead: int


@dataclass
class Header:
    """What a journal knows besides its rows. None stands for what is not known yet."""

    seed: int = field(default_factory=lambda: secrets.randbits(63))
    inputs: list[dict[str, Any]] | None = None  # Basis.state()
    dimension: int | None = None
    shape: list[int] | None = None  # of the value at one point
    outputs: list[str] | None = None
    writer: str = ""  # changes with the writer, who can thus tell whether its copy of the rows is still current
    labels: dict[str, list[str]] = field(default_factory=dict)  # of the inputs that have some, by name
    model: dict[str, str] = field(default_factory=dict)  # its fingerprint

    @property
    def names(self) -> tuple[str, ...]:
        if self.inputs is None:
            return tuple(f"x{j}" for j in range(self.dimension or 0))
        return tuple(entry["name"] for entry in self.inputs)


class Damage(Exception):
    """The file holds something that no release has written."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn what goes wrong while a journal is opened or read into a `FileError`.

    People delete a file that is called damaged, so that takes evidence from its contents.
    """
    try:
        yield
    except FileError:
        raise
    except Exception as error:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF  # without the bits that refine it
        if isinstance(error, Damage) or code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise FileError(f"The journal {path} is damaged ({error}). Restore a copy, or start a new one.") from None
        if isinstance(error, sqlite3.OperationalError | OSError):
            raise FileError(f"The journal {path} cannot be opened: {error}. {remedy(error)}") from None
        raise FileError(
            f"orthosift-models failed to read the journal {path} ({type(error).__name__}: {error}). Keep the file, "
            "since nothing says that the fault lies there. Upgrade orthosift-models, or report this."
        ) from error


def is_busy(error: Exception) -> bool:
    """Return whether another connection's lock was in the way."""
    return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")


def remedy(error: Exception) -> str:
    """Return what to do about an error of SQLite or of the file system."""
    name = getattr(error, "sqlite_errorname", "")
    if is_busy(error):
        return "Close the other program that has it open."
    if name.startswith("SQLITE_IOERR") and name.endswith("LOCK"):
        return "Its file system refuses locks. Put the journal on one that has them."
    if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")) or isinstance(error, PermissionError):
        return "Check that it is still there, and the permissions of the file and of its folder."
    if name in ("SQLITE_FULL", "SQLITE_IOERR_WRITE"):  # a quota shows as the second
        return "If the disk is full or a quota is reached, free some space."
    return "Check that its disk or file server works and has free space."


def refuse_foreign(path: Path) -> None:
    """Raise unless `path` is absent, empty or a journal. Nothing is written, to it or beside it."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return
    # Through SQLite, because closing a descriptor of our own would cancel the locks that it holds in this process.
    if path.is_file():
        with closing(connect(path, "mode=ro&immutable=1")) as database:
            try:
                if database.execute("PRAGMA application_id").fetchone()[0] == _APPLICATION:
                    return
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT:  # in mid-write, it looks so without its log
                    return
                if error.sqlite_errorcode != sqlite3.SQLITE_NOTADB:
                    raise
    raise _foreign(path)


def _foreign(path: Path) -> FileError:
    return FileError(f"{path} is not an orthosift journal, and was left as it is. Give the journal another name.")


def connect(path: Path, options: str) -> sqlite3.Connection:
    """Open the database, with transactions left to the caller."""
    return sqlite3.connect(
        f"{uri(path)}?{options}", timeout=PATIENCE, uri=True, isolation_level=None, check_same_thread=False
    )


def avoid_shared_memory(database: sqlite3.Connection) -> None:
    """Let a new connection read the write-ahead log of an earlier release on a network file system too."""
    database.execute("PRAGMA locking_mode = EXCLUSIVE")  # SQLite then keeps the log's index in its own memory


def use_rollback_mode(database: sqlite3.Connection, path: Path) -> None:
    """Fold in a write-ahead log, if there is one, and let readers in again after `avoid_shared_memory`."""
    database.execute("PRAGMA journal_mode = PERSIST")  # which spares each commit creating and deleting a file
    database.execute("PRAGMA locking_mode = NORMAL")
    database.execute("SELECT count(*) FROM sqlite_master").fetchall()  # the lock goes with the next access
    with suppress(OSError):
        Path(f"{path}-shm").unlink()


def uri(path: PurePath) -> str:
    """Return an absolute path as SQLite wants it: a network path's server is part of the path, not an authority."""
    text = path.as_posix()
    if path.drive:  # Windows may mark a long path
        text = text.replace("//?/UNC/", "//", 1).removeprefix("//?/")
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def read_header(database: sqlite3.Connection, path: Path) -> Header | None:
    """Return the header, or None if the database is blank."""
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if not tables:
        return None
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise _foreign(path)
    if not 1 <= (version := _version(database)) <= VERSION:
        raise FileError(
            f"The journal {path} has format version {version}, and this orthosift-models reads up to version "
            f"{VERSION}. Upgrade orthosift-models."
        )
    if not {"header", "runs"} <= tables or (version == VERSION and "proposals" not in tables):
        raise Damage("a table is missing")
    (text,) = database.execute("SELECT json FROM header").fetchone() or [None]
    fields = _object(text)
    if "notes" in tables:
        fields |= {key: _object(text) for key, text in database.execute("SELECT key, json FROM notes") if key in _NOTES}
    if not _is_header(fields):
        raise Damage("its header has a wrong entry")
    return Header(**fields)


def _version(database: sqlite3.Connection) -> int:
    return int(database.execute("PRAGMA user_version").fetchone()[0])


def _object(text: object) -> dict[str, Any]:
    with suppress(json.JSONDecodeError):
        if isinstance(text, str) and isinstance(found := json.loads(text), dict):
            return found
    raise Damage("its header is no JSON object")


def _is_header(fields: dict[str, Any]) -> bool:
    kinds: dict[str, Any] = {"seed": int, "dimension": int | None, "writer": str, "labels": dict, "model": dict}
    kinds |= dict.fromkeys(["inputs", "shape", "outputs"], list | None)
    entry_keys = {"name", "family", "state", "bounds"}
    return (
        all(key in kinds and isinstance(value, kinds[key]) for key, value in fields.items())
        and all(isinstance(entry, dict) and entry_keys <= entry.keys() for entry in fields.get("inputs") or ())
        and all(isinstance(size, int) and size > 0 for size in fields.get("shape") or ())
    )


def read_rows(database: sqlite3.Connection, header: Header) -> list[Row]:
    """Return every row, by id."""
    gradient = "gradient" if _version(database) == VERSION else "NULL"
    rows: list[Row] = database.execute(f"SELECT id, x, y, cause, {gradient} FROM runs ORDER BY id").fetchall()
    if not all(isinstance(x, bytes) and {type(y), type(g)} <= {bytes, type(None)} for _, x, y, _, g in rows):
        raise Damage("a row has text or a number in place of packed doubles")
    width = 8 * math.prod(header.shape or ())
    dimension = header.dimension or 0
    for _, x, y, _, g in rows:
        lengths = {len(y) if y else width, len(g) / max(dimension, 1) if g else width}
        if len(x) != 8 * dimension or not lengths <= {width, 2 * width}:
            raise Damage("a row has the wrong length")
    return rows


def read_proposals(database: sqlite3.Connection, header: Header) -> list[ProposalRow]:
    """Return every study's proposals, in order."""
    rows = [ProposalRow(*row) for row in database.execute("SELECT * FROM proposals ORDER BY study, number")]
    for row in rows:
        if not all(map(isinstance, row, (str, int, bytes, bytes, bytes, int))):
            raise Damage("a proposal has an entry of the wrong type")
        if len(row.ids) % 8 or len(row.x) != len(row.ids) * (header.dimension or 0):
            raise Damage("a proposal has the wrong length")
    return rows


def create(database: sqlite3.Connection) -> Header:
    """Make a blank database a journal, in one transaction."""
    header = Header()
    with database:
        database.execute("BEGIN IMMEDIATE")
        database.execute(f"PRAGMA application_id = {_APPLICATION}")
        database.execute(f"PRAGMA user_version = {VERSION}")
        for table, columns in _TABLES.items():
            database.execute(f"CREATE TABLE {table} ({columns})")
        database.execute("INSERT INTO header VALUES (?)", [json.dumps(asdict(header))])
    return header


def migrate(database: sqlite3.Connection, header: Header, rows: Sequence[Row]) -> None:
    """Bring a journal of an earlier version to this one, in one transaction."""
    if _version(database) == VERSION:
        return
    unfinished = {number: x for number, x, y, *_ in rows if not y}
    proposal = ProposalRow(MIGRATED, 0, pack_ids(list(unfinished)), b"".join(unfinished.values()), pack_notes({}), 0)
    with database:
        database.execute("BEGIN IMMEDIATE")
        database.execute(f"PRAGMA user_version = {VERSION}")
        database.execute("ALTER TABLE runs ADD COLUMN gradient BLOB")
        database.execute(f"CREATE TABLE proposals ({_TABLES['proposals']})")
        database.execute("DROP TABLE IF EXISTS notes")
        _store(database, header, [], [proposal])


def write(
    database: sqlite3.Connection,
    header: Header | None,
    rows: Sequence[Row],
    proposals: Sequence[ProposalRow],
    deleted: Iterable[int],
) -> None:
    """Delete some rows, and store others, the proposals and, if given, the header, in one transaction."""
    with database:
        database.execute("BEGIN IMMEDIATE")
        database.executemany("DELETE FROM runs WHERE id = ?", [(number,) for number in deleted])
        _store(database, header, rows, proposals)


def _store(
    database: sqlite3.Connection, header: Header | None, rows: Sequence[Row], proposals: Sequence[ProposalRow]
) -> None:
    if header is not None:
        database.execute("UPDATE header SET json = ?", [json.dumps(asdict(header))])
    database.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?)", rows)
    database.executemany("INSERT OR REPLACE INTO proposals VALUES (?, ?, ?, ?, ?, ?)", proposals)


def pack_ids(ids: Sequence[int]) -> bytes:
    return np.array(ids, "<i8").tobytes()


def unpack_ids(packed: bytes) -> list[int]:
    ids: list[int] = np.frombuffer(packed, "<i8").tolist()
    return ids


def pack_notes(notes: Notes) -> bytes:
    """Return the names and then each array, one after the other in NumPy's format."""
    stream = io.BytesIO()
    for array in (np.array(list(notes), str), *notes.values()):
        np.save(stream, array, allow_pickle=False)
    return stream.getvalue()


def unpack_notes(packed: bytes) -> Notes:
    stream = io.BytesIO(packed)
    try:
        names = np.lib.format.read_array(stream, allow_pickle=False).tolist()
        return {name: np.lib.format.read_array(stream, allow_pickle=False) for name in names}
    except ValueError:
        raise Damage("a proposal's notes are no arrays") from None


def pack(table: Values) -> list[bytes]:
    """Return the bytes of each row of `table`, (n, columns)."""
    rows = np.ascontiguousarray(table, "<c16" if np.iscomplexobj(table) else "<f8")
    packed: list[bytes] = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel().tolist()
    return packed


def unpack_points(packed: Sequence[bytes], header: Header) -> Floats:
    """Return shape (n, d)."""
    return np.frombuffer(b"".join(packed), "<f8").reshape(len(packed), header.dimension or 0).astype(np.float64)


def unpack_values(packed: Sequence[bytes | None], header: Header) -> Values:
    """Return shape (n,) or (n, m): complex if any row is, and NaN where there is no value."""
    outputs = math.prod(header.shape or ())
    widths = np.array([len(y) if y else 0 for y in packed], np.int64) // outputs
    values = np.full((len(packed), outputs), np.nan, complex if (widths == 16).any() else float)
    for width, kind in ((8, "<f8"), (16, "<c16")):
        if (chosen := widths == width).any():
            joined = b"".join([y for y in packed if y and len(y) == width * outputs])
            values[chosen] = np.frombuffer(joined, kind).reshape(-1, outputs)
    return values.reshape(len(packed), *(header.shape or ()))


def unpack_gradients(packed: Sequence[bytes | None], header: Header) -> Values | None:
    """Return shape (n, m, d), with NaN for what is not known, or None if no row has a gradient."""
    if not any(packed):
        return None
    return unpack_values(packed, Header(shape=[math.prod(header.shape or ()), header.dimension or 0]))
