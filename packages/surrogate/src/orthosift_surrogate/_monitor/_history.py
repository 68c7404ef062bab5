"""The history of a run: its errors by the number of rows, and the rate at which they fall."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

_SPAN = 3.5  # the rate is measured over at least this growth of the rows, to see through the noise


@dataclass(frozen=True)
class History:
    """Pairs of a number of rows and an error, in order."""

    entries: tuple[tuple[int, float], ...] = ()

    def then(self, rows: int, error: float) -> History:
        """Return this history with one more entry, which replaces any for as many rows."""
        return History((*(entry for entry in self.entries if entry[0] < rows), (rows, error)))

    @property
    def error(self) -> float:
        """The latest error; infinite if there is none."""
        return self.entries[-1][1] if self.entries else math.inf

    @property
    def rate(self) -> float:
        """The recent p in error ~ rows^-p; infinite while it is not known."""
        earlier = [(n, error) for n, error in self.entries if _SPAN * n <= self.entries[-1][0]]
        if not earlier or not self.error or not earlier[-1][1]:
            return math.inf
        return math.log(earlier[-1][1] / self.error) / math.log(self.entries[-1][0] / earlier[-1][0])

    def at(self, rows: int) -> float:
        """Return the error with this many rows, between the entries."""
        if not self.entries:
            return math.inf
        sizes, errors = np.log(np.array(self.entries) + 1e-300).T
        return float(np.exp(np.interp(math.log(rows), sizes, errors)))
