"""Where the rows come from: old runs first, then the design's points, within the budget."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import Flags, Floats, Values

from .._pool import Pool
from ._infill import candidate_count, infill
from ._replay import Replay
from ._sequence import Design
from ._tables import table_weights

_LEAST_OLD_WEIGHT = 0.2  # a run at a bound, where the design's density has a pole, must still count
_ANCHORED_WEIGHT = 0.1  # rows that share most of their inputs with many others say less than independent ones
_ANCHORED_ROWS = 30  # share an anchor's value of a continuous input, at the least
_SEARCHED = 4096  # beyond twice the old rows: the design's points among which an earlier run's are recognised


class Source:
    """Hands out batches of rows. Old runs from elsewhere decide which of the design's points come after them."""

    def __init__(self, replay: Replay, design: Design, basis: Basis) -> None:
        self.replay, self._design, self._basis = replay, design, basis
        self._known_is_due = len(replay.known) > 0
        self._foreign: Floats = replay.known[:0]  # the old points that are not the design's
        self._taken: set[bytes] = set()
        self._numbers: Iterator[int] = itertools.count()
        self._anchored: list[Pool] = []
        self._is_untested = False
        self.has_failures = False  # among the rows handed out
        self.scatter: Floats | float = 0.0  # among old rows that repeat a point

    @property
    def has_more(self) -> bool:
        return self._known_is_due or self.replay.left > 0

    @property
    def has_foreign_rows(self) -> bool:
        return len(self._foreign) > 0

    @property
    def owes_a_test(self) -> bool:
        """Whether the newest rows are old ones that leave gaps, so that only new points can show the true error."""
        return self._is_untested and self.has_more

    def draw(self, count: int) -> Pool:
        """Return up to `count` further rows, or all the old ones that the run would not come to."""
        if self._known_is_due:
            self._known_is_due = False
            return self._adopted(self.replay.known, self.replay.known_values())
        x, weights = self._next(int(min(count, self.replay.left)))
        if len(others := self.replay.passed_over(x)):
            return self._adopted(others, self.replay(others))
        self._taken.update(point.tobytes() for point in x)
        self._is_untested = False
        return self._finite(x, self.replay(x), weights)

    def anchored(self, x: Floats) -> Values:
        """Return f at the points of an anchored step, and keep the rows for `anchored_rows`."""
        y = self.replay(x)
        weights = _ANCHORED_WEIGHT * np.minimum(self._design.weights(x), 1)
        self._anchored.append(Pool(x.copy(), y.copy(), weights, np.zeros(len(x), bool)).finite())
        return y

    def anchored_rows(self) -> Pool:
        """Return the rows of the anchored steps, in no special order."""
        rows = Pool.joined(self._anchored, self._basis.dimension)
        return rows[np.random.default_rng(0).permutation(len(rows))]

    def _finite(self, x: Floats, y: Values, weights: Floats) -> Pool:
        rows = Pool.of(x, y, weights).finite()
        self.has_failures |= len(rows) < len(x)
        return rows

    def _next(self, count: int) -> tuple[Floats, Floats]:
        """Return the design's next points that have not been taken, and their weights."""
        x, weights = self._design.points(0, 0)
        while len(x) < count:
            numbers = np.fromiter(self._numbers, np.int64, count - len(x))
            first = int(numbers.min())
            more, their_weights = (a[numbers - first] for a in self._design.points(first, int(np.ptp(numbers)) + 1))
            new = np.array([not self._is_taken(point) for point in more], bool)
            x, weights = np.concatenate([x, more[new]]), np.concatenate([weights, their_weights[new]])
        return x, weights

    def _is_taken(self, point: Floats) -> bool:
        """Where all inputs are discrete the points must repeat, or the design would run out."""
        return point.tobytes() in self._taken and not self._is_finite

    @cached_property
    def _is_finite(self) -> bool:
        return all(factor.discrete for factor in self._basis.factors)

    def _adopted(self, x: Floats, y: Values) -> Pool:
        """Return old rows as a batch, and let the design go on from them."""
        self._taken.update(point.tobytes() for point in x)
        searched, searched_weights = self._design.points(0, 2 * len(self._taken) + _SEARCHED)
        own = dict(zip((point.tobytes() for point in searched), searched_weights.tolist(), strict=True))
        weights = np.array([own.get(point.tobytes(), np.nan) for point in x])
        is_foreign = np.isnan(weights)
        weights[is_foreign] = np.maximum(self._design.weights(x[is_foreign]), _LEAST_OLD_WEIGHT)
        self._foreign, self._numbers = np.concatenate([self._foreign, x[is_foreign]]), itertools.count()
        if len(self._foreign):
            candidates = searched[: candidate_count(self._foreign)]
            self._numbers = itertools.chain(infill(self._foreign, candidates), itertools.count(len(candidates)))
        rows = self._finite(x, y, weights)
        if len(rows) and not self._is_finite:
            rows, self.scatter = rows.distinct()
        rows = replace(rows, independent=self._are_independent(rows.x))
        self._is_untested = (
            is_foreign.any() and len(rows) > 0 and not table_weights(rows.x, self._basis, self._design.copula)[1]
        )
        return rows[np.random.default_rng(0).permutation(len(rows))]

    def _are_independent(self, x: Floats) -> Flags:
        """Return which points can test a fit: those that are not an anchored step's, if there are enough."""
        shared = np.zeros(len(x), bool)
        for factor, column in zip(self._basis.factors, x.T, strict=True):
            if not factor.discrete:
                _, where, counts = np.unique(column, return_inverse=True, return_counts=True)
                shared |= counts[where] >= _ANCHORED_ROWS
        return ~shared if np.sum(~shared) >= _ANCHORED_ROWS else np.ones(len(x), bool)
