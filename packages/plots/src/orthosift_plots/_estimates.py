"""Statistics with their uncertainty, which decides the error bars and the digits that are shown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Ints

from ._text import located, resolved

NEGLIGIBLE = 1e-20  # a share of the variance this small comes from coefficients that are rounding noise
Statistic = str | Callable[[Expansion], Any]


@dataclass(frozen=True)
class Estimates:
    """Values of a statistic. Indexing gives some of them.

    Attributes
    ----------
    values
    doubt
        How far each may be off: half of its interval, or else a bound from the error estimate, or else 0.
    interval
        The ends of the 95% intervals, along a first axis of length 2, or None if the expansion has no draws.
    """

    values: Any
    doubt: Floats
    interval: Floats | None = None

    def __getitem__(self, which: int | slice | Ints) -> Estimates:
        interval = None if self.interval is None else self.interval[:, which]
        return Estimates(self.values[which], self.doubt[which], interval)

    def number(self, spread: float, digits: int) -> str:
        """Return one value with the digits that are resolved, and at most those of `located`."""
        return resolved(self.values, float(self.doubt), located(self.values, spread, digits))

    def share(self, digits: int = 4) -> str:
        """Return one share of the variance with the decimals that are resolved, and at most `digits`."""
        return _share(float(self.values), float(self.doubt), digits)

    def ends(self, spread: float, digits: int) -> str:
        """Return the interval of one `number`, or nothing if there is none or it is too narrow to show."""
        ends = [] if self.interval is None else [Estimates(end, self.doubt) for end in self.interval]
        return _span([end.number(spread, digits) for end in ends])

    def share_ends(self) -> str:
        """Return the same for one `share`."""
        return _span([] if self.interval is None else [Estimates(end, self.doubt).share() for end in self.interval])


def estimates(e: Expansion, statistic: Statistic, bound: Callable[[Any], Any]) -> Estimates:
    """Return a statistic of `e`, given by name or as a function. Without draws, `bound` gives its values' doubt."""
    values = np.asarray(attrgetter(statistic)(e) if isinstance(statistic, str) else statistic(e))
    if e.draws is None:
        return Estimates(values[()], np.broadcast_to(bound(values), values.shape))
    interval = np.array(e.confidence_interval(statistic))
    return Estimates(values[()], (interval[1] - interval[0]) / 2, interval)


def moments(e: Expansion, statistic: Statistic) -> Estimates:
    """Return a statistic in the output's units. A mean or a standard deviation is off by at most the RMS error."""
    return estimates(e, statistic, lambda _: relative_errors(e) * e.std)


def shares(e: Expansion, statistic: Statistic) -> Estimates:
    """Return shares of the variance. The root of one is off by at most about the relative error."""
    error = float(np.max(relative_errors(e)))
    return estimates(e, statistic, lambda share: error * (2 * np.sqrt(np.abs(share * (1 - share))) + error))


def relative_errors(e: Expansion) -> Floats:
    """Return the error estimate in the shape of the standard deviation, with 0 where it is not known."""
    errors = np.broadcast_to(0.0 if e.error_estimate is None else e.error_estimate, np.shape(e.std))
    return np.where(np.isfinite(errors), errors, 0)


def _share(value: float, doubt: float, digits: int) -> str:
    if value <= NEGLIGIBLE:
        return "0"
    if doubt < value < 10.0**-digits:
        return f"{value:.0e}"
    longest = f"{value:.{digits}f}"
    return longest if doubt < 10.0**-digits else resolved(value, min(doubt, 0.5), longest)


def _span(ends: list[str]) -> str:
    return " to ".join(ends) if len(set(ends)) == 2 else ""
