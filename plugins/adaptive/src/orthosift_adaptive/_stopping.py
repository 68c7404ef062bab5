"""The stopping rule of `approximate`: how many samples to ask for next, and when more would not help."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from orthosift_surrogate import History, next_size

_GROWTH = 2.0  # of the rows in a batch, at the most
_LEAST_GROWTH = 1.3  # as a tolerance comes near: less would make many small batches
# Points that are run while a batch ends and is fitted, so that workers need not wait. They may be paid for in vain.
_AHEAD_OF_BUDGET, _AHEAD_OF_ROWS, _AHEAD = 1 / 16, 1 / 8, 32
_STALLED = 0.15  # a rate of convergence under this is a stall
_BLIND = 0.07  # while the training errors fall faster, growth is the better use of a budget
_GROWTH_SHARE = 0.1  # of the budget goes to growth before a stall is believed: many functions start with a plateau
_PATIENCE = 100  # without a budget, that is this many samples an input, and at least ten times this
_RESERVE = 0.1  # of what is left stays for the design, to fit and test what anchored steps have found
_ANCHORED = 100  # without a budget, anchored steps may take this many times the patience
_HOPELESS = 1e7  # without a budget, a tolerance that would take more samples at the present rate ends the run
_TREND = 8  # times the patience, from which that rate is believed. Before, it is given the benefit of the doubt:
_DOUBTED_RATE = 2.0  # this many times the rate, at the patience


@dataclass(frozen=True)
class StoppingRule:
    budget: int | None
    rtol: float | None
    dimension: int

    @property
    def patience(self) -> float:
        """The rows before which no stall is believed."""
        return _PATIENCE * max(10, self.dimension) if self.budget is None else _GROWTH_SHARE * self.budget

    def next_decision(self, rows: int, error: float) -> int:
        """Return the rows from which to decide again, if there are so many `rows` with this `error` now."""
        if self.rtol is None or not math.isfinite(error) or rows < next_size(0):
            return next_size(max(rows, self.dimension))
        # The error may well fall with the third power of the samples: aim for half the tolerance at that rate.
        return math.ceil(rows * float(np.clip((2 * error / self.rtol) ** (1 / 3), _LEAST_GROWTH, _GROWTH)))

    def decision_for_terms(self, rows: int, terms: int) -> int:
        """Return the rows that fit and test what anchored steps have found."""
        return max(rows + next_size(0), rows + rows // 8, 3 * terms)

    def ahead(self, rows: int) -> int:
        """Return how many points are proposed beyond the `rows` of a decision."""
        if self.budget is None:
            return int(_AHEAD_OF_ROWS * rows)
        return int(min(_AHEAD_OF_BUDGET * self.budget, max(_AHEAD, _AHEAD_OF_ROWS * rows)))

    def is_last(self, rows: int, left: float) -> bool:
        """Return whether so little would be `left` after `rows` that a further decision is not worth its fit."""
        return left < (_LEAST_GROWTH - 1) * rows

    def is_stalled(self, rows: int, errors: History, training_errors: History) -> bool:
        is_blind = self.budget is None or training_errors.rate < _BLIND
        return rows >= self.patience and errors.rate < _STALLED and is_blind

    def allowance(self, left: float) -> float:
        """Return the samples that anchored steps may take."""
        return _ANCHORED * self.patience if self.budget is None else (1 - _RESERVE) * left

    def is_hopeless(self, rows: int, errors: History) -> bool:
        """Return whether a run without a budget should give up its tolerance."""
        if self.budget is not None or self.rtol is None or rows < self.patience or errors.error <= self.rtol:
            return False
        rate = errors.rate * float(np.interp(math.log(rows / self.patience), [0, math.log(_TREND)], [_DOUBTED_RATE, 1]))
        return errors.rate < _STALLED or math.log(errors.error / self.rtol) > rate * math.log(_HOPELESS / rows)
