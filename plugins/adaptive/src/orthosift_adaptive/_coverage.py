"""How a study's runs lie in the design: their weights as rows, and the points that the design has next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Flags, Floats, Ints, Rows
from orthosift_study import Runs, State
from orthosift_surrogate import Design, Feasibility, averaged

from ._infill import candidate_count, infill

_LEAST_OLD_WEIGHT = 0.2  # a run at a bound, where the design's density has a pole, must still count
_ANCHORED_WEIGHT = 0.1  # rows that share most of their inputs with many others say less than independent ones
_ANCHORED_ROWS = 30  # share an anchor's value of a continuous input, at the least
_SEARCHED = 4096  # beyond twice the runs: the design's points among which they are recognised
_REPEATS = 6  # where all inputs are discrete, so many repeated runs that agree show that f draws no random numbers
_REUSE, _LEAST_REUSED = 4, 256  # then the runs stand for this many times as many of the design's points, or so many
_UNPROMISING = 0.15  # chance of success under which a point is passed over. Doubtful ones teach the border
_PASSED = 8  # of the design's points are looked at for each run, where f fails in a region


class Coverage:
    """The runs of a study beside its design. The rows depend on the set of runs alone, and not on their history.

    Attributes
    ----------
    rows
        The good runs but for the anchored ones: first those from elsewhere, shuffled, then the design's in its order.
    replicates
        The same before the runs at one point were averaged, or None if none were.
    foreign
        The points that are not the design's.
    anchored
        The rows of anchored steps, shuffled.
    """

    def __init__(self, state: State, design: Design, is_anchored: Flags) -> None:
        self._design, self._basis, runs = design, state.problem.basis, state.runs[~is_anchored]
        self._taken = np.concatenate([runs.x, state.pending])
        self._is_finite = all(factor.discrete for factor in self._basis.factors)
        beyond = len(self._taken) + _SEARCHED if (runs.batch < 0).any() or self._is_finite else 0
        beyond += _PASSED * len(self._taken) if runs.failed.any() else 0
        self._x, self._weights = design.points(0, len(self._taken) + beyond)
        numbers = positions(runs.x, self._x)
        self.foreign: Floats = runs.x[numbers < 0]
        each = self._rows(runs.good, numbers[~runs.failed])
        self._is_random = bool((each.y != each.y[positions(each.x, each.x)]).any())
        self.rows = self._repeated(runs) if self._is_finite else averaged(each)
        self.replicates = each if len(self.rows) < len(each) else None
        if len(self.foreign) and not self._is_finite:
            self.rows = replace(self.rows, independent=self._are_independent(self.rows.x))
        steps = state.runs[is_anchored].good
        weights = _ANCHORED_WEIGHT * np.minimum(design.weights(steps.x), 1)
        self.anchored = _shuffled(Rows(steps.x, steps.y, weights, np.zeros(len(steps), bool)))

    def next_points(self, count: int) -> Floats:
        """Return up to `count` of the design's points that are not taken. Foreign runs decide which come first."""
        if self._is_finite and self._is_random:
            return self._design.points(len(self._taken), count)[0]
        size = len(self._x) + count
        x = self._design.points(0, _REUSE * size if self._is_finite else size)[0]
        if len(self.foreign):
            candidates = x[: candidate_count(self.foreign)]
            x = np.concatenate([candidates[infill(self.foreign, candidates)], x[len(candidates) :]])
        is_new = (positions(x, self._taken) < 0) & (positions(x, x) == np.arange(len(x)))
        if self._is_finite:
            is_new[np.flatnonzero(~is_new)[: max(0, _REPEATS - _repeats(self._taken))]] = True
        return np.asarray(x[is_new][:count])

    def next_feasible(self, count: int, feasibility: Feasibility) -> Floats:
        """Return the next points at which f may well give values or, if those are too few, the most promising ones."""
        x = self.next_points(_PASSED * (len(self._taken) + count) - len(self._taken))
        return np.asarray(x[np.argsort(-np.minimum(feasibility.chance(x), _UNPROMISING), kind="stable")[:count]])

    def _rows(self, runs: Runs, numbers: Ints) -> Rows:
        own = np.flatnonzero(numbers >= 0)
        own, others = own[np.argsort(numbers[own], kind="stable")], runs[numbers < 0]
        weights = np.maximum(self._design.weights(others.x), _LEAST_OLD_WEIGHT)
        return _shuffled(others.rows(weights)) + runs[own].rows(self._weights[numbers[own]])

    def _repeated(self, runs: Runs) -> Rows:
        """Return the rows where all inputs are discrete. There a new point may well be an old one, so points repeat."""
        if not self._is_random and _repeats(runs.x) >= _REPEATS:
            found = positions(self._x[: max(_LEAST_REUSED, _REUSE * len(runs))], runs.x)
            found = found[np.logical_and.accumulate(found >= 0)]
            runs = runs[np.concatenate([np.flatnonzero(positions(runs.x, runs.x[found]) < 0), found])]
        runs = runs.good
        numbers = positions(runs.x, self._x)
        return Rows(runs.x, runs.y, np.where(numbers < 0, self._design.weights(runs.x), self._weights[numbers]))

    def _are_independent(self, x: Floats) -> Flags:
        """Return which points can test a fit: those that are not an anchored step's, if there are enough."""
        shared = np.zeros(len(x), bool)
        for factor, column in zip(self._basis.factors, x.T, strict=True):
            if not factor.discrete:
                _, where, counts = np.unique(column, return_inverse=True, return_counts=True)
                shared |= counts[where] >= _ANCHORED_ROWS
        return ~shared if np.sum(~shared) >= _ANCHORED_ROWS else np.ones(len(x), bool)


def positions(x: Floats, among: Floats) -> Ints:
    """Return where each point of `x` first occurs `among` others, or -1."""
    first = {point.tobytes(): number for number, point in reversed(list(enumerate(among)))}
    return np.array([first.get(point.tobytes(), -1) for point in x], np.int64)


def _repeats(x: Floats) -> int:
    return len(x) - len(np.unique(x, axis=0))


def _shuffled(rows: Rows) -> Rows:
    return rows[np.random.default_rng(0).permutation(len(rows))]
