"""When LSQR has done enough for a step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Flags, Floats, Values

_LEFT = 0.5  # of the first coefficient cut off, for the worst one: a typical error is a third of that, which ranks well


@dataclass(frozen=True)
class Test:
    """The nodes `present` in each row must give back a random series, to this relative `error`, in so many passes.

    Without rows there is no test. `rate` is the factor by which a pass is known to shrink the error, if it is known.
    """

    present: Flags
    error: float
    iterations: int
    rate: float = 1.0


class Goal:
    """Watches a solve whose first rows are f's projections, and whose last rows are the test's series, `truth`.

    A projection is done after its `iterations`. If only its largest terms matter, `cut` gives the size of the first
    one left out, and it is also done once its coefficients have much less than that left to move.
    """

    def __init__(self, truth: Values, test: Test, iterations: int, cut: Callable[[Values], Floats] | None) -> None:
        self._truth, self._error, self._iterations, self._cut = truth, test.error, iterations, cut
        self._allowed = test.error * np.linalg.norm(truth, axis=1)
        self._passes = 0
        self._test_rate = test.rate  # by which a pass has shrunk the test's error, on average
        self._last_moves: Floats | float = 0.0

    def __call__(self, found: Values, change: Values) -> Flags:
        """Return which rows are done."""
        rows = len(found) - len(self._truth)
        self._passes += 1
        done, recovered = np.full(rows, self._passes >= self._iterations), self.recovered(found)
        if self._cut is not None and (len(recovered) or self._test_rate < 1):
            moves = np.abs(change[:rows]).max(axis=1)
            if recovered.all():
                if len(recovered):
                    self._test_rate = min(self._test_rate, self._error ** (1 / self._passes))
                rates = np.maximum(self._test_rate, moves / np.maximum(self._last_moves, moves + np.finfo(float).tiny))
                done |= moves * rates < _LEFT * self._cut(found[:rows]) * (1 - rates)  # a geometric series
            self._last_moves = moves
        return np.append(done, recovered)

    def recovered(self, found: Values) -> Flags:
        """Return which of the test's series have come back."""
        errors = np.linalg.norm(found[len(found) - len(self._truth) :] - self._truth, axis=1)
        return np.asarray(errors <= self._allowed)
