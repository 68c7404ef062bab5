"""Links: any learner may fit the logarithm of the values, or their logit, in place of the values themselves."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from orthosift.plugin import Fit, Floats, Learner, Link, Posterior, Rows, Task, Values

from .._abilities import Wrapper, cost, has_own_link, out_of_fold, predict, training_error

_LEAST_RANGE = 0.02  # of the logarithms: over less, the link is a straight line
_WORTHWHILE = (100, 300), (0.0, 2.5)  # by the inputs, with which a fit gets dear: the least such range for a trial
_TRUSTED = 0.5  # of the logarithms' range: further above the rows, the inverse goes on as a straight line


def link_for(y: Values, output_range: tuple[float, float] | None, least: float = _LEAST_RANGE) -> Link | None:
    """Return the link for a range that holds all the values strictly, or else that of their sign.

    There is none if the logarithms span less than `least`.
    """
    if np.iscomplexobj(y):
        return None
    low, high = output_range or (-math.inf, math.inf)
    low, high = low if y.min() > low else -math.inf, high if y.max() < high else math.inf
    if math.isinf(low) and math.isinf(high):
        low, high = 0 if y.min() > 0 else low, 0 if y.max() < 0 else high
    span = sum(np.ptp(np.log(np.abs(y - bound))) for bound in (low, high) if math.isfinite(bound))
    return Link(low, high, float(np.median(y))).trusted(y, _TRUSTED) if span > least else None


@dataclass(frozen=True)
class LinkedFit(Wrapper):
    link: Link
    training_error: Floats | None

    def predict(self, x: Floats) -> Floats:
        return self.link.inverse(predict(self.inner, x))

    def out_of_fold(self) -> Floats | None:
        found = out_of_fold(self.inner)
        return None if found is None else self.link.inverse(found)

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        return self.link.inverse(cast(Posterior, self.inner).draws(x, count, rng))


@dataclass(frozen=True)
class Linked:
    """A learner of one real output, on the scale of a link."""

    inner: Learner
    link: Link

    def cost(self, task: Task) -> float:
        return cost(self.inner, task)

    def suits(self, task: Task) -> bool:
        return self.inner.suits(task)

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> LinkedFit:
        linked = rows.transformed(self.link(rows.y), 1 / self.link.slope(rows.y))
        fit = self.inner.fit(task, linked, start.inner if isinstance(start, LinkedFit) else None)
        error = training_error(fit)
        if error is not None:
            slopes = self.link.slope(rows.y[:, 0])
            error = error * slopes.max() * np.sqrt(np.average((slopes / slopes.max()) ** 2, weights=rows.weights))
        return LinkedFit(fit, self.link, error)


def with_links(
    learners: Mapping[str, Learner], rows: Rows, output_range: tuple[float, float] | None
) -> dict[str, Learner]:
    """Return the learners, and under names such as "log series" those that a link may help with the `rows`."""
    link = link_for(rows.y, output_range, max(_LEAST_RANGE, float(np.interp(rows.x.shape[1], *_WORTHWHILE))))
    if link is None:
        return dict(learners)
    word = "logit" if link.is_two_sided else "log"
    helped = [name for name, learner in learners.items() if link.is_two_sided or not has_own_link(learner)]
    return {**learners, **{f"{word} {name}": Linked(learners[name], link) for name in helped}}
