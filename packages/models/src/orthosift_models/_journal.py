"""A journal's writer, with its copy of the rows in memory."""

from __future__ import annotations

import math
import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from copy import copy
from pathlib import Path

from orthosift import ArgumentError, ArgumentTypeError, Basis, FileError, OrthosiftWarning
from orthosift.plugin import Floats, Memory, Values, warn

from . import _database, _inputs
from ._database import Header, Row
from ._lock import sole_writer
from ._worker import RUN_TIME

# Every commit survives the death of the process. Surviving that of the machine takes a sync, which a cheap model would
# notice. A run is synced if it was slower than a sync, or if the syncs so far have taken less time than the runs: a
# power cut after a commit without a sync could damage the slow runs too. Earlier studies' runs count as these seconds.
_EARLIER_RUNS = 1.0


def journal_path(given: object) -> Path:
    """Return the resolved path, so that neither a link nor a change of directory makes one journal two."""
    if not isinstance(given, str | os.PathLike):
        raise ArgumentTypeError(f"journal must be a path, such as 'runs.sqlite', not {given!r}.")
    return Path(given).expanduser().resolve()


class Journal:
    """Use it only inside `open`, from any thread.

    Attributes
    ----------
    points, values, causes
        By id, in packed form: every point, the value of each finished run, and the cause of each failed one.
    """

    def __init__(self, path: object) -> None:
        self.path = journal_path(path)
        self.header = Header()
        self.points: dict[int, bytes] = {}
        self.values: dict[int, bytes] = {}
        self.causes: dict[int, str] = {}
        self._ids: dict[bytes, int] = {}
        self._unsaved: dict[bytes, tuple[bytes | None, str | None]] = {}  # outlives a full disk
        self._inherited: set[int] = set()  # ids without a value that were in the file before
        self._retracted: set[int] = set()  # ids whose rows are still to be deleted
        self._stored = Header()
        self._guard, self._users, self._exit = threading.RLock(), 0, ExitStack()
        self._sync_budget, self._quickest_sync = 0.0, math.inf  # seconds
        self._synced, self._begun = True, False

    @contextmanager
    def open(self) -> Iterator[None]:
        """Be the journal's only writer. Uses may nest and overlap."""
        with self._guard:
            if not self._users:
                self._connect()
            self._users += 1
        try:
            yield
        finally:
            with self._guard:
                self._users -= 1
                if not self._users:
                    self._exit.close()

    def _connect(self) -> None:
        with ExitStack() as stack, _database.reading(self.path):
            _database.refuse_foreign(self.path)
            stack.enter_context(sole_writer(self.path))
            self._database = stack.enter_context(closing(_database.connect(self.path, "mode=rwc")))
            self._database.execute("PRAGMA fullfsync = ON")  # on macOS, a plain flush stops at the drive's cache
            _database.avoid_shared_memory(self._database)
            header = _database.read_header(self._database, self.path) or _database.create(self._database)
            _database.use_rollback_mode(self._database, self.path)
            stack.callback(self._finish, os.getpid())
            if not header.writer or header.writer != self._stored.writer:
                self._load(header)
            self._exit = stack.pop_all()

    def _load(self, header: Header) -> None:
        rows = _database.read_rows(self._database, header)
        unsaved = self._unsaved if header.seed == self.header.seed else {}
        shape = self.header.shape if unsaved else None
        self.header, self._stored, self._unsaved = header, copy(header), {}
        header.writer, header.shape = secrets.token_hex(8), shape if header.shape is None else header.shape
        self.points = {number: x for number, x, _, _ in rows}
        self.values = {number: y for number, _, y, _ in rows if y}
        self.causes = {number: cause for number, _, y, cause in rows if cause and not y}
        self._sync_budget = _EARLIER_RUNS if self.values else 0.0
        self._ids = {x: number for number, x in self.points.items()}
        self._inherited, self._retracted = self.points.keys() - self.values.keys(), set()
        for number, (y, cause) in zip(self._number(list(unsaved)), unsaved.values(), strict=True):
            self._note(number, y, cause)

    def _finish(self, process: int) -> None:
        """Leave one plain file, all of it on the disk. If this fails, nothing is lost."""
        if os.getpid() == process:
            with suppress(sqlite3.Error):
                if not self._synced:
                    self._commit(self._stored, [], (), sync=True)
                self._database.execute("PRAGMA journal_mode = DELETE")

    def adopt(self, basis: Basis) -> None:
        """Take the inputs for the next commit, or refuse them if they are not those of the rows."""
        with self._guard:
            if self.points and (difference := _inputs.difference(self.header, basis)):
                raise FileError(
                    f"The journal {self.path} belongs to other inputs: {difference}. Restore those inputs, or give "
                    "this study a journal of its own."
                )
            self.header.inputs, self.header.labels = _inputs.state(basis), _inputs.labels(basis)
            self.header.dimension, self._begun = basis.dimension, True

    def begin(self, basis: Basis, *, failures: bool) -> Memory:
        """Adopt the inputs, and return the seed and the runs, with or without the failed ones."""
        with self.open(), self._guard:
            self.adopt(basis)
            self.save()
            ids = sorted([*self.values, *(self.causes if failures else ())])
            x, y = self.x(ids), self.y(ids)
        inside = _inputs.inside(x, basis).all(axis=1)  # a direct call may have recorded points that no fit should see
        return Memory(self.header.seed, x[inside], y[inside])

    def remember_model(self, fingerprint: dict[str, str]) -> None:
        """Commit the fingerprint of the model whose values the journal holds."""
        with self._guard:
            self.header.model = fingerprint
            self.save()

    def identify(self, x: Floats) -> list[int]:
        """Return the id of each point that a study asks for, once it is known that its value can be recorded."""
        with self._guard:
            if self.header.dimension not in (None, x.shape[1]):
                raise ArgumentError(
                    f"The points have {x.shape[1]} inputs, but those of the journal {self.path} have "
                    f"{self.header.dimension}. Give this model a journal of its own."
                )
            if not self._begun:
                warn(
                    f"The journal {self.path} was called without begin(basis), as happens through a lambda. It records "
                    "the runs, but cannot check the inputs or supply its seed, so a rerun may ask for new points and "
                    "pay again. Pass the black box itself as f, and transform inside the model."
                )
                self._begun = True
            self.header.dimension = x.shape[1]
            self.save()  # a disk that is full shows before anything is paid for
            return self.number(x)

    def number(self, x: Floats) -> list[int]:
        """Return the id of each point. New points are numbered in the order of asking, not that of finishing."""
        with self._guard:
            return self._number(_database.pack(x))

    def _number(self, points: Sequence[bytes]) -> list[int]:
        new = [x for x in dict.fromkeys(points) if x not in self._ids]
        first = next(reversed(self.points), 0) + 1
        self.points.update(enumerate(new, first))
        self._ids.update(zip(new, range(first, first + len(new)), strict=True))
        return [self._ids[x] for x in points]

    def x(self, ids: Sequence[int]) -> Floats:
        """Return the points, in shape (n, d)."""
        return _database.unpack_points([self.points[number] for number in ids], self.header)

    def y(self, ids: Sequence[int]) -> Values:
        """Return the values, in shape (n,) or (n, m), with NaN where there is none."""
        return _database.unpack_values([self.values.get(number) for number in ids], self.header)

    def record(self, ids: Sequence[int], y: Values | None, causes: Sequence[str | None]) -> None:
        """Commit runs: those with a cause as failed, the others with their row of `y` or, without `y`, as waiting."""
        packed: Sequence[bytes | None] = [None] * len(ids) if y is None else _database.pack(y.reshape(len(ids), -1))
        with self._guard:
            if y is not None and self.header.shape is None and None in causes:
                self.header.shape = list(y.shape[1:])
            for number, value, cause in zip(ids, packed, causes, strict=True):
                self._note(number, None if cause else value, cause)
            self.save()

    def retract(self, ids: Sequence[int]) -> None:
        """Take failures off the record, and commit. A point that an earlier study has numbered keeps its id."""
        with self._guard:
            for number in self.causes.keys() & ids:
                self._note(number, None, None)
                if number not in self._inherited:
                    del self._unsaved[self.points[number]]
                    self._retracted.add(number)
            self.save()

    def _note(self, number: int, y: bytes | None, cause: str | None) -> None:
        if cause:  # a file name in a message may hold bytes that are no text
            cause = cause.encode(errors="backslashreplace").decode()
        self._unsaved[self.points[number]] = y, cause
        self.values.pop(number, None)
        self.causes.pop(number, None)
        if y:
            self.values[number] = y
        elif cause:
            self.causes[number] = cause

    def save(self) -> None:
        """Commit whatever the file lacks."""
        header = None if self.header == self._stored else self.header
        if header is None and not self._unsaved and not self._retracted:
            return
        rows = [(self._ids[x], x, y, cause) for x, (y, cause) in self._unsaved.items()]
        run_time = RUN_TIME.get()  # None for what comes from no run of ours, such as results that are told
        self._sync_budget += run_time or 0.0
        sync = run_time is None or run_time > self._quickest_sync or self._sync_budget >= 0
        while True:
            start = time.perf_counter()
            try:
                self._commit(header, rows, self._retracted, sync=sync)
                break
            except sqlite3.Error as error:
                problem = f"The journal {self.path} cannot be written: {error}. {_database.remedy(error)}"
                if run_time is None or not _database.is_busy(error):
                    raise FileError(
                        f"{problem} Then make the same call again: it goes on from the recorded runs."
                    ) from None
            with suppress(OrthosiftWarning):  # neither a viewer nor a strict filter may lose the run
                warn(f"{problem} The study waits for that.")
        self._stored, self._unsaved, self._retracted = copy(self.header), {}, set()
        if sync and run_time is not None:
            seconds = time.perf_counter() - start
            self._sync_budget -= seconds
            self._quickest_sync = min(self._quickest_sync, seconds)

    def _commit(self, header: Header | None, rows: Sequence[Row], deleted: Iterable[int], *, sync: bool) -> None:
        self._database.execute(f"PRAGMA synchronous = {'FULL' if sync else 'OFF'}")
        _database.write(self._database, header, rows, deleted)
        self._synced = sync
