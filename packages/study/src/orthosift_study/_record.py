"""Where a study keeps its runs and proposals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from orthosift.plugin import Floats, Ints, Memory, Values

from ._goal import Notes


@dataclass(frozen=True)
class Batch:
    """A proposal as it is stored: the ids of its points, and its `notes` and `ahead`, which is -1 for a stop."""

    ids: Ints
    notes: Notes
    ahead: int


class Record(Protocol):
    """The runs of one model, and what each study of it has proposed. A journal is one. Ids are not negative.

    Whoever tells a study a value stores it in the record too.
    """

    @property
    def seed(self) -> int | None:
        """Used where the user gives no `rng`, so that a rerun is the same study."""

    @property
    def names(self) -> Sequence[str] | None:
        """The outputs' names, if it knows any."""

    def finished(self) -> tuple[Ints, Values]:
        """Return the ids that need no further run, and their values in shape (n,) or (n, m), with NaN for a failure."""

    def points(self, ids: Ints) -> Floats:
        """Return the points with these ids, in shape (n, d)."""

    def gradients(self, ids: Ints) -> Values | None:
        """Return those of these finished runs in shape (n, m, d), with NaN for what is not known, or None."""

    def batches(self, key: str) -> Sequence[Batch]:
        """Return what the study with this `key` has proposed, in order."""

    def propose(self, key: str, x: Floats, notes: Notes, ahead: int) -> Ints:
        """Store a study's next proposal in one step, and return an id for each point.

        Each id is new, or that of an unfinished run at the same point which this study has not proposed before.
        """


class Transient:
    """The record of a plain function, which lasts for one study. It starts from the function's `memory`, if any."""

    names = None

    def __init__(self, dimension: int, memory: Memory | None = None) -> None:
        self.seed = None if memory is None else memory.seed
        self._x = np.empty((0, dimension)) if memory is None else np.asarray(memory.x, float)
        self._y = np.empty(0) if memory is None else np.asarray(memory.y)
        self._count = len(self._x)

    def finished(self) -> tuple[Ints, Values]:
        return np.arange(len(self._x)), self._y

    def points(self, ids: Ints) -> Floats:
        return self._x[ids]

    def gradients(self, ids: Ints) -> Values | None:
        return None

    def batches(self, key: str) -> Sequence[Batch]:
        return ()

    def propose(self, key: str, x: Floats, notes: Notes, ahead: int) -> Ints:
        self._count += len(x)
        return np.arange(self._count - len(x), self._count)
