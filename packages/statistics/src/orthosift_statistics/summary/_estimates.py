"""Statistics with their uncertainty, which decides the error bars and the digits that are shown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Ints, pool

from ._digits import located, resolved

CONFIDENCE = 0.95
_DIGITS = 6  # of a mean or a standard deviation
_NEGLIGIBLE = 1e-20  # a share of the variance this small comes from coefficients that are rounding noise
_TESTED = 30  # interactions at least, the largest, get an interval; there may be thousands
_REFUSED = "none"
Statistic = str | Callable[[Expansion], Any]


@dataclass(frozen=True)
class Estimates:
    """Values of a statistic, NaN if a heavy tail leaves them unknown. Indexing gives some of them.

    Attributes
    ----------
    values
    doubt
        How far each may be off: half of its interval, or else a bound from the error estimate, or else 0.
    interval
        The ends of the intervals, along a first axis of length 2, or None if the expansion has no draws.

    Examples
    --------
    >>> mean = Estimates(1234.5678, 13.5, np.array([1221.3, 1248.2]))
    >>> mean.number(), mean.ends()
    ('1235', ['1221', '1248'])
    """

    values: Any
    doubt: Any = 0.0
    interval: Floats | None = None

    def __getitem__(self, which: Any) -> Estimates:
        interval = None if self.interval is None else self.interval[:, *np.index_exp[which]]
        return Estimates(self.values[which], self.doubt[which], interval)

    def number(self, spread: float = 0, digits: int = _DIGITS) -> str:
        """Return one value with the digits that are resolved: at most `digits`, unless `spread` takes more to show."""
        if np.isnan(self.values):
            return _REFUSED
        return resolved(self.values, float(self.doubt), located(self.values, spread, digits))

    def share(self, digits: int = 4) -> str:
        """Return one share of the variance with the decimals that are resolved, and at most `digits`."""
        value, doubt = float(self.values), float(self.doubt)
        if not value > _NEGLIGIBLE:
            return _REFUSED if np.isnan(value) else "0"
        if doubt < value < 10.0**-digits:
            return f"{value:.0e}"
        longest = f"{value:.{digits}f}"
        return longest if doubt < 10.0**-digits else resolved(value, min(doubt, 0.5), longest)

    def ends(self, spread: float = 0, digits: int = _DIGITS) -> list[str]:
        """Return the ends of the interval of one `number`, or nothing if there is none or it is too narrow to show."""
        return self._ends(lambda end: end.number(spread, digits))

    def share_ends(self) -> list[str]:
        """Return the same for one `share`."""
        return self._ends(Estimates.share)

    def _ends(self, text: Callable[[Estimates], str]) -> list[str]:
        ends = [] if self.interval is None else [text(Estimates(end, self.doubt)) for end in self.interval]
        return ends if len(set(map(float, ends))) == 2 else []


def estimates(e: Expansion, statistic: Statistic, bound: Callable[[Any], Any], level: float) -> Estimates:
    """Return a statistic of `e`, given by name or as a function. Without draws, `bound` gives its values' doubt."""
    read = attrgetter(statistic) if isinstance(statistic, str) else statistic
    if e.strict and ("mean" if statistic == "mean" else "variance") in e.refusals:
        unknown = np.nan * np.asarray(read(e.lenient()))
        return Estimates(unknown, unknown)
    values = np.asarray(read(e))
    if e.draws is None or not values.size:
        return Estimates(values[()], np.broadcast_to(bound(values), values.shape))
    interval = np.array(e.confidence_interval(statistic, level))
    return Estimates(values[()], (interval[1] - interval[0]) / 2, interval)


def moments(e: Expansion, statistic: Statistic, level: float = CONFIDENCE) -> Estimates:
    """Return a statistic in the output's units. A mean or a standard deviation is off by at most the RMS error."""
    return estimates(e, statistic, lambda _: relative_errors(e) * e.lenient().std, level)


def shares(e: Expansion, statistic: Statistic, level: float = CONFIDENCE) -> Estimates:
    """Return shares of the variance. The root of one is off by at most about the relative error."""
    error = float(np.max(relative_errors(e)))
    return estimates(e, statistic, lambda share: error * (2 * np.sqrt(np.abs(share * (1 - share))) + error), level)


def group_shares(
    e: Expansion, groups: Mapping[str, Iterable[str | int]], level: float = CONFIDENCE, *, pooled: bool = False
) -> tuple[Estimates, Estimates]:
    """Return each group's first-order and total index, along the first axis: of each output, or `pooled` over all."""

    def read(draw: Expansion) -> Floats:
        both = np.array([draw.sobol(group, kind) for group in groups.values() for kind in ("first", "total")])
        return pool(both.T, draw.std) if pooled and both.ndim == 2 else both

    both = shares(e, read, level)
    return both[::2], both[1::2]


def relative_errors(e: Expansion) -> Floats:
    """Return the error estimate in the shape of the standard deviation, with 0 where it is not known."""
    errors = np.broadcast_to(0.0 if e.error_estimate is None else e.error_estimate, e.coefficients.shape[1:])
    return np.where(np.isfinite(errors), errors, 0)


class Interactions:
    """The groups of inputs that act together, largest first. Inputs that depend on each other have none.

    Attributes
    ----------
    every
        Each group with its share. Only the largest have intervals.
    resolved, resolved_shares
        Of one output: the `top` largest groups that its fit can tell from zero, and their shares.
    rest
        The shares of all others.
    """

    def __init__(self, e: Expansion, top: int, level: float = CONFIDENCE) -> None:
        has_none = e.correlation is not None or e.success_only or (e.strict and "variance" in e.refusals)
        self._e, self._top, self._found = e, top, [] if has_none else e.interactions()
        self._groups = [group for group, _ in self._found[: max(top, _TESTED)]]
        self._tested = shares(e, lambda draw: np.array([draw.sobol(group) for group in self._groups]), level)

    @property
    def every(self) -> list[tuple[tuple[str, ...], Estimates]]:
        untested = [(group, Estimates(share)) for group, share in self._found[len(self._groups) :]]
        return [*((group, self._tested[i]) for i, group in enumerate(self._groups)), *untested]

    @property
    def resolved(self) -> list[tuple[str, ...]]:
        return [self._groups[i] for i in self._kept]

    @property
    def resolved_shares(self) -> Estimates:
        return self._tested[self._kept]

    @property
    def rest(self) -> Floats:
        others = np.delete([share for _, share in self._found], self._kept)
        return others[others > _NEGLIGIBLE]

    @cached_property
    def _kept(self) -> Ints:
        # Without draws, all of the error might lie in this one interaction.
        least = relative_errors(self._e) ** 2 if self._e.draws is None else self._tested.doubt
        return np.flatnonzero(self._tested.values > np.maximum(least, _NEGLIGIBLE))[: self._top]
