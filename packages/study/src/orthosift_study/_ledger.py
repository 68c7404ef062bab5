"""The points of one study, in order, with the values that have come so far."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orthosift import ModelError
from orthosift.plugin import Flags, Floats, Ints, Values, matching_columns

from ._runs import Runs

OLD = -1  # the batch of a run from before the study, and the id of one that the user has passed


class Ledger:
    """One row for each point. `y` is NaN where a run is open or has failed."""

    def __init__(self, dimension: int) -> None:
        self.x: Floats = np.empty((0, dimension))
        self.y: Values = np.empty((0, 1))
        self.ids: Ints = np.empty(0, np.int64)
        self.batch: Ints = np.empty(0, np.int64)
        self.is_open: Flags = np.empty(0, bool)
        self._shape: tuple[int, ...] | None = None  # of the value at one point, once there is one
        self._names: tuple[str, ...] | None = None
        self._gradients: dict[int, Values] = {}  # by row, each of shape (m, d)

    def add(self, ids: Ints, x: Floats, batch: int) -> Ints:
        """Append open points, and return their rows."""
        self.x, self.ids = (
            np.concatenate([self.x, x.reshape(len(ids), self.x.shape[1])]),
            np.concatenate([self.ids, ids]),
        )
        self.y = np.concatenate([self.y, np.full((len(x), self.y.shape[1]), np.nan)])
        self.batch = np.concatenate([self.batch, np.full(len(x), batch)])
        self.is_open = np.concatenate([self.is_open, np.ones(len(x), bool)])
        return np.arange(len(self.x) - len(x), len(self.x))

    def open_rows(self, ids: Ints) -> tuple[Ints, Ints]:
        """Return the open rows that have one of these ids, and the position of each one's id."""
        rows = np.flatnonzero(self.is_open)
        _, own, given = np.intersect1d(self.ids[rows], ids, return_indices=True)
        return rows[own], given

    def fill(self, rows: Ints, y: Values, names: Sequence[str] | None = None, gradients: Values | None = None) -> None:
        """Enter some rows' values, (n,) or (n, m), and any gradients, (n, m, d). A value that is not finite fails."""
        if not len(rows):
            return
        values = y.reshape(len(rows), -1)
        is_good = np.isfinite(values).all(axis=1)
        if is_good.any():
            if self._shape is None:
                self.y = np.full((len(self.x), values.shape[1]), np.nan)
            elif values.shape[1] != self.y.shape[1]:
                raise ModelError(
                    f"f has {values.shape[1]} outputs, but the runs before have {self.y.shape[1]}. "
                    "It must give the same outputs at every call, and known runs need a column for each."
                )
            if names and self._names and (order := matching_columns(names, self._names)) is not None:
                values, gradients = values[:, order], None if gradients is None else gradients[:, order]
            elif names:
                self._names = tuple(names)
            self._shape, self.y = y.shape[1:], self.y.astype(np.result_type(self.y, values), copy=False)
            self.y[rows[is_good]] = values[is_good]
            if gradients is not None:
                self._gradients.update(zip(rows[is_good].tolist(), gradients[is_good], strict=True))
        self.is_open[rows] = False

    def runs(self, rows: Flags) -> Runs:
        """Return a copy of some rows."""
        gradients = None
        if self._gradients:
            unknown = np.full((self.y.shape[1], self.x.shape[1]), np.nan)
            gradients = np.array([self._gradients.get(row, unknown) for row in range(len(self.x))])[rows]
        return Runs(self.x[rows], self.y[rows], self.batch[rows], not self._shape, self._names, gradients)
