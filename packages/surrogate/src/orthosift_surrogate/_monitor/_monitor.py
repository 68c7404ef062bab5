"""The monitor fits each larger pool without its newest rows, and tests the fit on those."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from orthosift.plugin import Fit, Flags, Ints, Learner, Rows, Task

from .._abilities import can_project, predict, training_error
from ._history import History
from ._holdout import Estimate, estimate, hold_out

_FIRST = 48  # rows of a first fit: enough for a few terms, and to test them
_LEAST_GROWTH = 1.5  # a prefix with more of the rows than this allows is not worth its fit


def next_size(rows: int) -> int:
    """Return the size of the next prefix beyond so many `rows`. The sizes double."""
    size = _FIRST
    while size < _LEAST_GROWTH * rows:
        size *= 2
    return size


def previous_size(rows: int, most: float) -> int:
    """Return the size of the prefix, of at `most` so many rows, from which a fit to all `rows` starts; 0 if none."""
    sizes = [_FIRST << k for k in range(rows.bit_length())]
    return max((size for size in sizes if size <= min(most, rows / _LEAST_GROWTH)), default=0)


@dataclass(frozen=True)
class Monitor:
    """The state after some batches. `after` returns the next one.

    Attributes
    ----------
    name, learner
        The learner that follows the run.
    pool, held_out
        The rows so far, and the positions of those that `fit` has not seen.
    tested
        The positions of the rows that this fit or an earlier one was tested on.
    start
        The fit to an earlier pool from which `fit` began.
    errors, training_errors
        Of the worst output. The second are too hopeful, but far less noisy than a test on few rows.
    """

    name: str
    learner: Learner
    pool: Rows | None = None
    held_out: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    tested: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    fit: Fit | None = None
    start: Fit | None = None
    estimate: Estimate | None = None
    is_thorough: bool = False
    errors: History = field(default_factory=History)
    training_errors: History = field(default_factory=History)

    @property
    def takes_hints(self) -> bool:
        """Whether the learner fits a series and judges it, so that large indices could help it."""
        return self.fit is not None and can_project(self.fit) and training_error(self.fit) is not None

    def after(self, task: Task, pool: Rows) -> Monitor:
        """Return the state with this pool. If that does not extend the last, as after a stray, the fit starts anew."""
        seen, earlier = self._seen(pool), self
        if not seen.any():
            earlier = Monitor(self.name, self.learner)
        held_out = hold_out(pool, seen)
        fit = self.learner.fit(task, pool.without(held_out), earlier.fit)
        unseen = np.full(pool.y.shape, np.nan, pool.y.dtype)
        if len(held_out):
            unseen[held_out] = predict(fit, pool.x[held_out])
        found, errors, training_errors = estimate(pool, unseen), earlier.errors, earlier.training_errors
        if found is not None:
            errors = errors.then(len(pool), float(found.errors.max()))
        if (own := training_error(fit)) is not None:
            training_errors = training_errors.then(len(pool), float(pool.relative(own).max()))
        tested = np.union1d(earlier.tested, held_out)
        return Monitor(
            self.name,
            self.learner,
            pool,
            held_out,
            tested,
            fit,
            earlier.fit,
            found,
            task.thorough,
            errors,
            training_errors,
        )

    def _seen(self, pool: Rows) -> Flags:
        seen, last = np.zeros(len(pool), bool), self.pool
        if last is not None and np.array_equal(last.x, pool.x[: len(last)]):
            seen[: len(last)] = True
            seen[self.held_out] = False
        return seen
