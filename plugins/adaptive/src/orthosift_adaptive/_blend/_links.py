"""Links: any learner may fit the logarithm of the values, or their logit, in place of the values themselves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Fit, Floats, Learner, Rows, Task, Values

from .._fits import cost, has_own_link, out_of_fold, predict, training_error
from .._pool import Pool

_LEAST_RANGE = 0.02  # of the logarithms: over less, the link is a straight line
_WORTHWHILE = (100, 300), (0.0, 2.5)  # by the inputs, with which a fit gets dear: the least such range for a trial
_TRUSTED = 0.5  # of the logarithms' range: further above the rows, the inverse goes on as a straight line


@dataclass(frozen=True)
class Link:
    """log((y - low) / (high - y)), without the factor whose bound is infinite."""

    low: float
    high: float

    @classmethod
    def for_values(cls, y: Values, output_range: tuple[float, float] | None) -> Link | None:
        """Return the link for a range that holds all the values strictly, or else that of their sign."""
        if np.iscomplexobj(y):
            return None
        low, high = output_range or (-math.inf, math.inf)
        low, high = low if y.min() > low else -math.inf, high if y.max() < high else math.inf
        if math.isinf(low) and math.isinf(high):
            low, high = 0 if y.min() > 0 else low, 0 if y.max() < 0 else high
        link = cls(low, high)
        return link if np.ptp(link(y)) > _LEAST_RANGE else None

    @property
    def is_two_sided(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    def __call__(self, y: Floats) -> Floats:
        above = np.log(y - self.low) if math.isfinite(self.low) else np.zeros(y.shape)
        return np.asarray(above - np.log(self.high - y) if math.isfinite(self.high) else above)

    def inverse(self, t: Floats, seen: tuple[float, float]) -> Floats:
        """Return the values for `t`, where the rows' own lie in the interval `seen`."""
        if self.is_two_sided:
            return np.asarray(self.low + (self.high - self.low) * (1 + np.tanh(t / 2)) / 2)
        sign = 1 if math.isfinite(self.low) else -1
        limit = max(sign * seen[0], sign * seen[1]) + min(_TRUSTED * (seen[1] - seen[0]), 10)
        distance = np.exp(np.minimum(sign * t, limit)) * (1 + np.maximum(sign * t - limit, 0))
        return np.asarray(self.low + distance if sign > 0 else self.high - distance)

    def slope(self, y: Floats) -> Floats:
        """Return the inverse's slope where it gives `y`."""
        return np.asarray(1 / (1 / (y - self.low) + 1 / (self.high - y)))


@dataclass(frozen=True)
class LinkedFit:
    inner: Fit
    link: Link
    seen: tuple[float, float]
    training_error: Floats | None

    def predict(self, x: Floats) -> Floats:
        return self.link.inverse(predict(self.inner, x), self.seen)

    def out_of_fold(self) -> Floats | None:
        found = out_of_fold(self.inner)
        return None if found is None else self.link.inverse(found, self.seen)


@dataclass(frozen=True)
class Linked:
    """A learner of one real output, on the scale of a link."""

    inner: Learner
    link: Link

    @property
    def cost(self) -> float:
        return cost(self.inner)

    def suits(self, task: Task) -> bool:
        return self.inner.suits(task)

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> LinkedFit:
        t = self.link(rows.y)
        fit = self.inner.fit(task, Rows(rows.x, t, rows.weights), start.inner if isinstance(start, LinkedFit) else None)
        error = training_error(fit)
        if error is not None:
            slopes = self.link.slope(rows.y[:, 0])
            error = error * slopes.max() * np.sqrt(np.average((slopes / slopes.max()) ** 2, weights=rows.weights))
        return LinkedFit(fit, self.link, (float(t.min()), float(t.max())), error)


def with_links(
    learners: Mapping[str, Learner], rows: Pool, output_range: tuple[float, float] | None
) -> dict[str, Learner]:
    """Return the learners, and under names such as "log series" those that a link may help with the `rows`."""
    link = Link.for_values(rows.y, output_range)
    if link is None or np.ptp(link(rows.y)) < np.interp(rows.x.shape[1], *_WORTHWHILE):
        return dict(learners)
    word = "logit" if link.is_two_sided else "log"
    helped = [name for name, learner in learners.items() if link.is_two_sided or not has_own_link(learner)]
    return {**learners, **{f"{word} {name}": Linked(learners[name], link) for name in helped}}
