"""Hold-out and folds: which rows test a fit, and what their errors say of the true one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Basis
from orthosift.plugin import Flags, Floats, Ints, Rows, Values

# By the size of a pool: the rows that test the fit, which is then nearly as good as that to all; and the folds.
_POOLS, _HELD_OUT = (0, 48, 80, 500, 1500, 30_000), (0, 16, 16, 100, 120, 2000)
_FOLDED, _FOLDS, _FOLDS_ALONE = (100, 200, 400), (5, 3, 1), (3, 1, 1)
_LEAST_ROWS = 4  # fewer give no estimate
_TESTED = 0.06  # of an input's variance must show among the held-out rows
_ENOUGH = 16  # held-out rows, from which an ordinary input does not stay under that by chance
_ESTIMATED = 5.0  # times the rounding level: what the errors at held-out rows then are, at the most
_DOUBT = 3.0  # standard errors added to an upper bound


@dataclass(frozen=True)
class Estimate:
    """Each output's RMS error over its standard deviation, and a bound that it very probably does not pass."""

    errors: Floats
    bounds: Floats

    def plus(self, losses: Floats) -> Estimate:
        """Return this estimate with further errors that are independent of it."""
        return Estimate(np.hypot(self.errors, losses), np.hypot(self.bounds, losses))


def least_error(rows: Rows) -> Floats:
    """Return the error, over the spread, that is as small as an estimate can get."""
    return _ESTIMATED * rows.rounding


def hold_out(pool: Rows, seen: Flags) -> Ints:
    """Return the newest independent rows, of those that no fit has `seen`."""
    count = int(np.interp(len(pool), _POOLS, _HELD_OUT))
    return np.flatnonzero(pool.independent & ~seen)[::-1][:count][::-1]


def folds(pool: Rows, first: Ints, is_alone: bool) -> list[Ints]:
    """Return the `first` fold, and further ones of its size. Each is a run of rows, as well spread as the design.

    A learner that `is_alone` gets fewer, since they only estimate its error and weigh it against no other.
    """
    if not len(first):
        return []
    others = np.setdiff1d(np.flatnonzero(pool.independent), first)[::-1]
    count = round(float(np.interp(len(pool), _FOLDED, _FOLDS_ALONE if is_alone else _FOLDS))) - 1
    more = [others[i * len(first) : (i + 1) * len(first)] for i in range(count)]
    return [first, *(fold for fold in more if len(fold))]


def estimate(pool: Rows, unseen: Values) -> Estimate | None:
    """Return the errors of predictions for `unseen` rows, which are NaN for the others, or None if there are none."""
    is_tested = np.isfinite(unseen).all(axis=1) & pool.independent
    if not is_tested.any() or len(pool) < _LEAST_ROWS:
        return None
    tested = pool[is_tested]
    residual = np.abs(tested.y - unseen[is_tested])
    errors = tested.rms(residual)
    squares = np.divide(residual, errors, out=np.zeros_like(residual), where=errors > 0) ** 2
    # The standard error of the mean square, relative to it. Few rows miss the tail, so assume at least a normal one.
    shares = tested.shares**2
    doubt = np.sqrt(np.maximum(np.einsum("i,ij->j", shares, (squares - 1) ** 2), 2 * shares.sum()))
    return Estimate(pool.relative(errors), pool.relative(errors) * np.sqrt(1 + _DOUBT * doubt))


def untested(basis: Basis, tested: Rows) -> list[str]:
    """Return the inputs that hardly vary among the `tested` rows, as a switch that is seldom on may not."""
    if len(tested) < _ENOUGH:
        return []
    return [
        name
        for name, factor, x in zip(basis.names, basis.factors, tested.x.T, strict=True)
        if factor.index_range[1] > 0 and tested.rms(factor.values(np.ones(1, int), x))[0] ** 2 < _TESTED
    ]
