"""The decision on each suspect. It is a stray only if nothing in the rows speaks for it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Flags, Floats, Ints, Learner, Rows, Task, spelling
from orthosift_study import failure_codes_in
from orthosift_surrogate import Setting

from ._places import among_shoulders, beyond_the_others, share_a_place
from ._residuals import cross_validate
from ._suspects import suspects

_LEAST_ROWS = 20  # fewer trusted rows say too little of f to doubt any value
_SEPARATE_OUTPUTS = 16  # more outputs are a curve or a field, and are screened by each row's extremes and mean
_PATTERN = 3  # this many strays show that the other wild suspects are strays too, wherever they lie


@dataclass(frozen=True)
class Screening:
    """Which rows hold a customary failure code, and which hold a value that may be faulty or real."""

    is_code: Flags
    is_doubtful: Flags

    @classmethod
    def of_clean(cls, rows: int) -> Screening:
        return cls(np.zeros(rows, bool), np.zeros(rows, bool))

    @property
    def is_stray(self) -> Flags:
        return self.is_code | self.is_doubtful


def screen(rows: Rows, numbers: Ints, setting: Setting) -> Screening:
    """Return the rows to set aside, whose places in the user's table are the `numbers`."""
    task, is_code = setting.task_for(rows), np.zeros(len(rows), bool)
    if setting.problem.failure_codes is None and (codes := failure_codes_in(rows.y)).any():
        is_code, output = np.asarray(codes.any(axis=1)), codes.sum(axis=0).argmax()
        if is_code.mean() > 0.5 or share_a_place(rows.x, rows.y[:, output].real, is_code, task.rng()):
            code, spelt = float(rows.y[codes][0].real), spelling()
            raise ArgumentError(
                f"{is_code.sum():,} rows hold {code:.10g} or its like, first in "
                f"{spelt.rows([int(numbers[is_code].min())], [''])}, and they fill a region of the inputs. If that is "
                f"a failure code, pass {spelt.option('failure_codes', [code])}. If it is a true value, as of a gauge "
                f"at its end, pass {spelt.option('keep_strays', True)}."
            )
    is_doubtful, learners = np.zeros(len(rows), bool), setting.learners
    is_doubtful[~is_code] = learners.surviving(
        lambda: find_strays(rows[~is_code], next(iter(learners.suited(task).values())), task)
    )
    return Screening(is_code, is_doubtful)


def find_strays(rows: Rows, learner: Learner, task: Task) -> Flags:
    """Return the rows whose values the others contradict, in shape (n,).

    Such a value stands apart, does not share a place with its like, and is missed by a fit to the other rows by far
    more than any of them is. It also lies among them, unless it has lost its decimal point. `learner` makes
    that fit, and is not called without such suspects.
    """
    y = np.hstack([rows.y.real, rows.y.imag]) if np.iscomplexobj(rows.y) else np.asarray(rows.y, float)
    strays = np.zeros(len(rows), bool)
    if y.shape[1] > _SEPARATE_OUTPUTS:
        with np.errstate(over="ignore", invalid="ignore"):
            y = np.column_stack([y.mean(axis=1), y.min(axis=1), y.max(axis=1)])
    for values in y.T:
        kept = np.flatnonzero(~strays)
        if len(kept) > _LEAST_ROWS and (groups := suspects(values[kept])):
            strays[kept] = _strays_among(groups, rows[kept] if strays.any() else rows, values[kept], learner, task)
    return strays


def _strays_among(groups: list[Flags], rows: Rows, values: Floats, learner: Learner, task: Task) -> Flags:
    rng, strays = task.rng(), np.zeros(len(rows), bool)
    scattered = [group for group in groups if not share_a_place(rows.x, values, group, rng)]
    trusted = ~np.any([strays, *scattered], axis=0)
    if not scattered or trusted.sum() < _LEAST_ROWS or np.ptp(values[trusted]) == 0:
        return strays
    residuals = cross_validate(rows, values, trusted, learner, task)
    wild, excused = residuals.wild(), residuals.foreseen()
    excused[~trusted] |= beyond_the_others(rows, ~trusted, task.basis)
    excused[~trusted] |= among_shoulders(rows.x, ~trusted, np.where(trusted, residuals.sizes, 0), rng)
    excused &= ~residuals.shifted
    for group in scattered:
        strays[group] |= _verdict(values[group], wild[group], excused[group])
    return wild if strays.sum() >= _PATTERN else strays


def _verdict(values: Floats, wild: Flags, excused: Flags) -> Flags:
    """Return the strays of one group. Most of it must be wild without excuse, or it is all f's own."""
    certain = wild & ~excused
    if certain.mean() < 0.5:
        return np.zeros(len(values), bool)
    return wild & np.isin(values, values[certain])
