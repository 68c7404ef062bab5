"""A journal as one study sees it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orthosift import Basis
from orthosift.plugin import Floats, Ints, Memory, Values
from orthosift_study import Batch, Notes

from . import _database, _inputs
from ._journal import Journal


class JournalRecord:
    """The `orthosift_study.Record` of one study. A failed run counts as finished only if it `keeps_failures`."""

    def __init__(self, journal: Journal, basis: Basis, keeps_failures: bool) -> None:
        with journal.open():
            journal.adopt(basis)
            journal.save()
        self._journal, self._basis, self._keeps_failures = journal, basis, keeps_failures
        self.seed, self.names = journal.header.seed, journal.header.outputs

    def finished_ids(self) -> list[int]:
        journal = self._journal
        return self._inside(sorted([*journal.values, *(journal.causes if self._keeps_failures else ())]))

    def finished(self) -> tuple[Ints, Values]:
        ids = self.finished_ids()
        return np.array(ids, np.int64), self._journal.y(ids)

    def memory(self) -> Memory:
        """Return the seed and the finished runs, for a `Sampler`."""
        ids, y = self.finished()
        return Memory(self.seed, self.points(ids), y)

    def left_open(self) -> list[int]:
        """Return the runs that a study had begun before the journal stored proposals. They come before new ones."""
        migrated = self.batches(_database.MIGRATED)
        return self._inside([number for batch in migrated for number in batch.ids.tolist()])

    def points(self, ids: Ints) -> Floats:
        return self._journal.x(ids.tolist())

    def gradients(self, ids: Ints) -> Values | None:
        return self._journal.gradient(ids.tolist())

    def batches(self, key: str) -> Sequence[Batch]:
        with _database.reading(self._journal.path):
            return [
                Batch(np.array(_database.unpack_ids(row.ids), np.int64), _database.unpack_notes(row.notes), row.ahead)
                for row in self._journal.proposals.get(key, ())
            ]

    def propose(self, key: str, x: Floats, notes: Notes, ahead: int) -> Ints:
        return np.array(self._journal.propose(key, x, notes, ahead, retries=not self._keeps_failures), np.int64)

    def _inside(self, ids: list[int]) -> list[int]:
        """Leave out the points beyond the inputs' ranges, which a direct call may have recorded."""
        is_inside = _inputs.inside(self._journal.x(ids), self._basis)
        return [number for number, keep in zip(ids, is_inside, strict=True) if keep]
