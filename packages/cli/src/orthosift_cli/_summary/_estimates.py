"""An expansion's statistics, each with its interval if the expansion has draws."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

import click
import numpy as np

import orthosift as osf

CONFIDENCE = 0.95
VISIBLE = 5e-5  # a smaller share prints as 0.0000
_DIGITS = 8  # the most that a mean is given
_SHARE_DECIMALS = 4
_REFUSED = "none"
_TESTED = 20  # the largest interactions get an interval; there may be thousands

confidence_option = click.option(
    "--confidence",
    metavar="LEVEL",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help=f"The intervals' confidence level. By default, {CONFIDENCE}.",
)


@dataclass(frozen=True)
class Estimate:
    """A statistic of any shape, and the ends of its interval or None."""

    value: Any
    low: Any = None
    high: Any = None

    def __getitem__(self, index: Any) -> Estimate:
        return Estimate(
            *(None if part is None else np.asarray(part)[index] for part in (self.value, self.low, self.high))
        )

    @property
    def resolved(self) -> Any:
        """Whether a share is larger than its uncertainty, and large enough to print."""
        if self.low is None:
            return self.value >= VISIBLE
        return (self.low >= VISIBLE) & (self.value > (self.high - self.low) / 2)

    def as_number(self) -> str:
        """Return one number and its interval, without the digits that the interval leaves open.

        >>> Estimate(1234.5678, 1221.3, 1248.2).as_number(), Estimate(0.5).as_number()
        ('1235 [1221, 1248]', '0.5')
        """
        if np.isnan(self.value):
            return _REFUSED
        decimals, ends = self._decimals(), (self.value, self.low, self.high)
        if decimals is None or (self.value and decimals + _exponent(self.value) >= _DIGITS):
            return f"{self.value:.{_DIGITS}g}"
        largest = max(map(abs, ends))
        if -5 < _exponent(largest) < _DIGITS:
            return "{} [{}, {}]".format(*(_fixed(part, decimals) for part in ends))
        scale = _exponent(largest)
        return "{} [{}, {}]".format(*(f"{_fixed(part / 10.0**scale, decimals + scale)}e{scale:+03d}" for part in ends))

    def as_share(self) -> str:
        """Return the same for a share of the variance.

        >>> Estimate(0.31416, 0.25, 0.39).as_share()
        '0.31 [0.25, 0.39]'
        """
        if np.isnan(self.value):
            return _REFUSED
        decimals = self._decimals()
        decimals = _SHARE_DECIMALS if decimals is None else min(max(decimals, 1), _SHARE_DECIMALS)
        value, *ends = (_fixed(part, decimals) for part in (self.value, self.low, self.high) if part is not None)
        return value if set(ends) <= {value} else f"{value} [{ends[0]}, {ends[1]}]"

    def _decimals(self) -> int | None:
        """The decimals that give half the interval one digit, or two if the first is 1 or 2."""
        half = 0 if self.low is None else (self.high - self.low) / 2
        return -_exponent(half / 3) if 0 < half / 3 < math.inf and math.isfinite(self.value) else None


def estimate(expansion: osf.Expansion, statistic: str | Callable[[osf.Expansion], Any], level: float) -> Estimate:
    """Return a statistic, given by its name or as a function of the shares. A refused one is NaN."""
    read = attrgetter(statistic) if isinstance(statistic, str) else statistic
    if ("mean" if statistic == "mean" else "variance") in expansion.refusals:
        return Estimate(np.nan * read(expansion.lenient()))
    value = read(expansion)
    if expansion.draws is None or not np.size(value):
        return Estimate(value)
    return Estimate(value, *expansion.confidence_interval(statistic, confidence_level=level))


def of_groups(expansion: osf.Expansion, level: float) -> tuple[Estimate, Estimate]:
    """Return the first-order and the total index of each named group, along the first axis."""
    groups, kinds = expansion.groups.values(), ("first", "total")
    both = estimate(
        expansion, lambda e: np.array([[e.sobol(group, kind) for group in groups] for kind in kinds]), level
    )
    return both[0], both[1]


def pooled(expansion: osf.Expansion, level: float) -> tuple[Estimate, Estimate]:
    """Return the first-order and the total indices of all outputs together."""
    return estimate(expansion, "pooled.sobol_first", level), estimate(expansion, "pooled.sobol_total", level)


def pooled_groups(expansion: osf.Expansion, level: float) -> tuple[Estimate, Estimate]:
    """Return the same for each named group."""

    def shares(e: osf.Expansion) -> Any:
        weights = (e.std / (e.std.max() or 1)) ** 2
        by_output = [[e.sobol(group, kind) for group in expansion.groups.values()] for kind in ("first", "total")]
        return np.array(by_output) @ weights / (weights.sum() or 1)

    both = estimate(expansion, shares, level)
    return both[0], both[1]


def interactions(
    expansion: osf.Expansion, level: float, most: int | None = None
) -> list[tuple[tuple[str, ...], Estimate]]:
    """Return the interactions, largest first. Only the largest have intervals, and correlated inputs have none."""
    found = (
        []
        if expansion.correlation is not None or expansion.success_only or "variance" in expansion.refusals
        else expansion.interactions()[:most]
    )
    tested = estimate(expansion, lambda e: np.array([e.sobol(group) for group, _ in found[:_TESTED]]), level)
    return [(group, tested[i] if i < _TESTED else Estimate(share)) for i, (group, share) in enumerate(found)]


def _exponent(number: float) -> int:
    return math.floor(math.log10(abs(number)))


def _fixed(number: float, decimals: int) -> str:
    return f"{round(float(number), decimals) + 0.0:.{max(decimals, 0)}f}"  # adding zero takes the sign off -0.0
