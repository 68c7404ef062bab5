"""A journal's writer, with its copy of the rows in memory."""

from __future__ import annotations

import os
import secrets
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from copy import copy
from pathlib import Path

from orthosift import ArgumentError, ArgumentTypeError, Basis, FileError, OrthosiftWarning
from orthosift.plugin import Floats, Values, warn
from orthosift_study import Notes

from . import _database, _inputs
from ._database import Header, ProposalRow
from ._lock import sole_writer

# Every commit is synced, since a power cut after one that is not could damage the whole file. A model that is quicker
# than a sync would notice that, so its runs share a commit once the syncs have taken longer than the runs.
_FREE_SYNCS = 1.0  # seconds of syncs before that, which nobody notices
_WORTH_A_SYNC = 0.005  # seconds: such a run is committed at once, however slow the disk


def journal_path(given: object) -> Path:
    """Return the resolved path, so that neither a link nor a change of directory makes one journal two."""
    if not isinstance(given, str | os.PathLike):
        raise ArgumentTypeError(f"journal must be a path, such as 'runs.sqlite', not {given!r}.")
    return Path(given).expanduser().resolve()


class Journal:
    """Use it only inside `open`, from any thread.

    Attributes
    ----------
    points
        By id, in packed form. Several ids may share a point. One that is only proposed has no row among the runs yet.
    values, causes, waiting
        By id: the packed value of each finished run, and the cause of each failed one. And the ids still to be told.
    gradients
        By id: the packed gradient of each finished run that has one.
    proposals
        Those of each study, by its key.
    """

    def __init__(self, path: object) -> None:
        self.path = journal_path(path)
        self.header, self._stored = Header(), Header()
        self._guard, self._users, self._exit = threading.RLock(), 0, ExitStack()
        self._sync_budget, self._begun = _FREE_SYNCS, False
        self._clear()

    def _clear(self) -> None:
        self.points: dict[int, bytes] = {}
        self.values: dict[int, bytes] = {}
        self.gradients: dict[int, bytes] = {}
        self.causes: dict[int, str] = {}
        self.waiting: set[int] = set()
        self.proposals: dict[str, list[ProposalRow]] = {}
        self._ids: dict[bytes, list[int]] = {}
        self._unsaved: dict[int, _database.Row] = {}  # outlives a full disk
        self._unsaved_proposals: list[ProposalRow] = []
        self._inherited: set[int] = set()  # ids without a value that were in the file before
        self._retracted: set[int] = set()  # ids whose rows are still to be deleted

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
            self._database.execute("PRAGMA synchronous = FULL")
            header = _database.read_header(self._database, self.path) or _database.create(self._database)
            _database.use_rollback_mode(self._database, self.path)
            stack.callback(self._finish, os.getpid())
            if not header.writer or header.writer != self._stored.writer:
                self._load(header)
            self._exit = stack.pop_all()

    def _load(self, header: Header) -> None:
        rows = _database.read_rows(self._database, header)
        _database.migrate(self._database, header, rows)
        proposals = _database.read_proposals(self._database, header)
        unsaved = list(self._unsaved.values()) if header.seed == self.header.seed else []
        shape = self.header.shape if unsaved else None
        self._clear()
        self.header, self._stored = header, copy(header)
        header.writer, header.shape = secrets.token_hex(8), shape if header.shape is None else header.shape
        points, width = {number: x for number, x, *_ in rows}, 8 * (header.dimension or 0)
        for proposal in proposals:
            self.proposals.setdefault(proposal.study, []).append(proposal)
            for row, number in enumerate(_database.unpack_ids(proposal.ids)):
                points.setdefault(number, proposal.x[row * width : (row + 1) * width])
        self.points = dict(sorted(points.items()))
        for number, x in self.points.items():
            self._ids.setdefault(x, []).append(number)
        self.values = {number: y for number, _, y, *_ in rows if y}
        self.causes = {number: cause for number, _, y, cause, _ in rows if cause and not y}
        self.gradients = {number: gradient for number, _, y, _, gradient in rows if y and gradient}
        self._inherited = {number for number, _, y, *_ in rows if not y}
        self.waiting = self._inherited - self.causes.keys()
        for number, x, y, cause, gradient in unsaved:  # another writer may have given that id to another point
            number = number if self.points.get(number) == x else self._id_of(x)
            if number not in self.values:
                self._note(number, y, cause, gradient)

    def _finish(self, process: int) -> None:
        """Leave one plain file. If this fails, nothing is lost."""
        if os.getpid() == process:
            with suppress(sqlite3.Error):
                self._database.execute("PRAGMA journal_mode = DELETE")

    def adopt(self, basis: Basis) -> None:
        """Take the inputs for the next commit, or refuse them if they are not those of the rows."""
        with self._guard:
            if self.points and (difference := _inputs.difference(self.header, basis)):
                if self.values or self.causes or self.waiting:
                    raise FileError(
                        f"The journal {self.path} belongs to other inputs: {difference}. Restore those inputs, or "
                        "give this study a journal of its own."
                    )
                with _database.reading(self.path):  # no point was ever run or handed out
                    self._database.execute("DELETE FROM proposals")
                self._clear()
            self.header.inputs, self.header.labels = _inputs.state(basis), _inputs.labels(basis)
            self.header.dimension, self._begun = basis.dimension, True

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
            return [self._id_of(point) for point in _database.pack(x)]

    def _id_of(self, point: bytes) -> int:
        """Return the first run at the point that has a value, or else the first of all, or else a new one."""
        if (ids := self._ids.get(point)) is None:
            return self._new_id(point)
        return ids[0] if len(ids) == 1 else next((number for number in ids if number in self.values), ids[0])

    def _new_id(self, point: bytes) -> int:
        number = next(reversed(self.points), 0) + 1
        self.points[number] = point
        self._ids.setdefault(point, []).append(number)
        return number

    def replicates(self, number: int) -> list[int]:
        """Return all ids at the point of this one."""
        return list(self._ids[self.points[number]])

    def replicate(self, number: int) -> int:
        """Return a new id at the point of this one."""
        return self._new_id(self.points[number])

    def propose(self, study: str, x: Floats, notes: Notes, ahead: int, *, retries: bool) -> list[int]:
        """Commit a study's next proposal, and return its ids.

        A point takes the id of another study's run there that has no value, though a failed one's only if `retries`.
        """
        with self._guard:
            earlier, points, ids = self.proposals.setdefault(study, []), _database.pack(x), []
            taken = {number for proposal in earlier for number in _database.unpack_ids(proposal.ids)}
            taken |= self.values.keys() | (() if retries else self.causes.keys())
            for point in points:
                free = [number for number in self._ids.get(point, ()) if number not in taken]
                ids.append(free[0] if free else self._new_id(point))
                taken.add(ids[-1])
            packed = _database.pack_ids(ids), b"".join(points), _database.pack_notes(notes)
            proposal = ProposalRow(study, len(earlier), *packed, int(ahead))
            self._unsaved_proposals.append(proposal)
            earlier.append(proposal)
            self.save()
            return ids

    def x(self, ids: Sequence[int]) -> Floats:
        """Return the points, in shape (n, d)."""
        return _database.unpack_points([self.points[number] for number in ids], self.header)

    def y(self, ids: Sequence[int]) -> Values:
        """Return the values, in shape (n,) or (n, m), with NaN where there is none."""
        return _database.unpack_values([self.values.get(number) for number in ids], self.header)

    def gradient(self, ids: Sequence[int]) -> Values | None:
        """Return the gradients, in shape (n, m, d) with NaN for what is not known, or None if there is none."""
        return _database.unpack_gradients([self.gradients.get(number) for number in ids], self.header)

    def record(
        self,
        ids: Sequence[int],
        y: Values | None,
        causes: Sequence[str | None],
        seconds: float | None = None,
        gradients: Values | None = None,
    ) -> None:
        """Commit runs: those with a cause as failed, the others with their row of `y` or, without `y`, as waiting.

        Runs that took few `seconds` may be left for a later commit.
        """
        packed: Sequence[bytes | None] = [None] * len(ids) if y is None else _database.pack(y.reshape(len(ids), -1))
        slopes: Sequence[bytes | None] = [None] * len(ids)
        if gradients is not None:
            slopes = _database.pack(gradients.reshape(len(ids), -1))
        with self._guard:
            if y is not None and self.header.shape is None and None in causes:
                self.header.shape = list(y.shape[1:])
            for number, value, cause, slope in zip(ids, packed, causes, slopes, strict=True):
                self._note(number, None if cause else value, cause, None if cause else slope)
            self._sync_budget += seconds or 0.0
            if seconds is None or seconds >= _WORTH_A_SYNC or self._sync_budget >= 0:
                self.save(patient=seconds is not None)

    def retract(self, ids: Sequence[int]) -> None:
        """Take failures off the record, and commit. A point that an earlier study has numbered keeps its id."""
        with self._guard:
            for number in self.causes.keys() & ids:
                self._note(number, None, None)
                if number not in self._inherited:
                    del self._unsaved[number]
                    self.waiting.remove(number)
                    self._retracted.add(number)
            self.save()

    def _note(self, number: int, y: bytes | None, cause: str | None, gradient: bytes | None = None) -> None:
        if cause:  # a file name in a message may hold bytes that are no text
            cause = cause.encode(errors="backslashreplace").decode()
        self._unsaved[number] = number, self.points[number], y, cause, gradient
        self.gradients.pop(number, None)
        self.values.pop(number, None)
        self.causes.pop(number, None)
        self.waiting.discard(number)
        if gradient:
            self.gradients[number] = gradient
        if y:
            self.values[number] = y
        elif cause:
            self.causes[number] = cause
        else:
            self.waiting.add(number)

    def save(self, *, patient: bool = False) -> None:
        """Commit whatever the file lacks. If `patient`, wait for as long as another program has it locked."""
        with self._guard:
            header = None if self.header == self._stored else self.header
            rows = list(self._unsaved.values())
            if header is None and not (rows or self._unsaved_proposals or self._retracted):
                return
            while True:
                start = time.perf_counter()
                try:
                    _database.write(self._database, header, rows, self._unsaved_proposals, self._retracted)
                    break
                except sqlite3.Error as error:
                    problem = f"The journal {self.path} cannot be written: {error}. {_database.remedy(error)}"
                    if not (patient and _database.is_busy(error)):
                        raise FileError(
                            f"{problem} Then make the same call again: it goes on from the recorded runs."
                        ) from None
                with suppress(OrthosiftWarning):  # neither a viewer nor a strict filter may lose the run
                    warn(f"{problem} The study waits for that.")
            self._stored, self._unsaved, self._unsaved_proposals, self._retracted = copy(self.header), {}, [], set()
            self._sync_budget = max(self._sync_budget, 0.0) - (time.perf_counter() - start)
