"""The decision on each suspect. It is a stray only if nothing in the rows speaks for it."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Flags, Floats, Learner, Rows, Task

from ._places import among_shoulders, beyond_the_others, share_a_place
from ._residuals import cross_validate
from ._suspects import error_codes, suspects

_LEAST_ROWS = 20  # fewer trusted rows say too little of f to doubt any value but an error code
_SEPARATE_OUTPUTS = 16  # more outputs are a curve or a field, and are screened by each row's extremes and mean
_PATTERN = 3  # this many strays show that the other wild suspects are strays too, wherever they lie


def find_strays(rows: Rows, learner: Learner, task: Task) -> Flags:
    """Return the rows to set aside, in shape (n,).

    An error code such as -9999 or 1e30, far outside the other values, is a stray wherever it lies. Any other value is
    one only if it stands apart, does not share a place with its like, lies among the other rows, and is missed by a
    fit to them by far more than any of them is. `learner` makes that fit, and is not called without such suspects.
    """
    if not len(rows):
        return np.zeros(0, bool)
    y = np.hstack([rows.y.real, rows.y.imag]) if np.iscomplexobj(rows.y) else np.asarray(rows.y, float)
    strays = error_codes(y)
    if y.shape[1] > _SEPARATE_OUTPUTS:
        with np.errstate(over="ignore", invalid="ignore"):  # only in rows with an error code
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
    excused = np.zeros(len(rows), bool)
    excused[~trusted] = beyond_the_others(rows, ~trusted, task.basis)
    if excused[~trusted].all():
        return strays
    residuals = cross_validate(rows, values, trusted, learner, task)
    wild = residuals.wild()
    excused |= residuals.foreseen()
    excused[~trusted] |= among_shoulders(rows.x, ~trusted, np.where(trusted, residuals.sizes, 0), rng)
    for group in scattered:
        strays[group] |= _verdict(values[group], wild[group], excused[group])
    return wild if strays.sum() >= _PATTERN else strays


def _verdict(values: Floats, wild: Flags, excused: Flags) -> Flags:
    """Return the strays of one group. Most of it must be wild without excuse, or it is all f's own."""
    certain = wild & ~excused
    if certain.mean() < 0.5:
        return np.zeros(len(values), bool)
    return wild & np.isin(values, values[certain])
