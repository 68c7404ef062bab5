"""Noise that varies: a fit of the mean with a noise level for each row, and a fit of those levels, in turns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from orthosift.plugin import Fit, Floats, Gaussian, Learner, Link, Rows, Task
from orthosift_kernels import in_threads

from .._abilities import out_of_fold, predict

_TURNS = 4  # each shows the noise better where it is small


@dataclass(frozen=True)
class MeanFit:
    """A Gaussian fit of one output's mean, perhaps on the scale of a `link`, and each row's noise in f's units."""

    inner: Fit
    link: Link | None
    levels: Floats

    def predict(self, x: Floats) -> Floats:
        return self._unlinked(predict(self.inner, x))

    def out_of_fold(self) -> Floats:
        return self._unlinked(cast(Floats, out_of_fold(self.inner)))

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        return self._unlinked(cast(Gaussian, self.inner).draws(x, count, rng))

    def std(self, x: Floats) -> Floats:
        return self._slope(self.predict(x)) * cast(Gaussian, self.inner).std(x)

    def out_of_fold_std(self) -> Floats:
        return self._slope(self.out_of_fold()) * cast(Gaussian, self.inner).out_of_fold_std()

    @property
    def noise(self) -> Floats:
        return np.asarray(np.hypot.reduce(self.levels) / np.sqrt(len(self.levels)))

    def _unlinked(self, t: Floats) -> Floats:
        return t if self.link is None else self.link.inverse(t)

    def _slope(self, y: Floats) -> Floats:
        return np.ones_like(y) if self.link is None else self.link.slope(y)


def fit_mean(
    learner: Learner, task: Task, rows: Rows, link: Link | None, noise_of: Callable[[MeanFit], Floats]
) -> MeanFit:
    """Return the fit to `rows` whose `noise` is a first guess. `noise_of` gives the levels that a fit's residuals show.

    The `link` is used if it predicts better. The values themselves are never transformed, since that would give their
    median: as in a generalised linear model, the link is linearised about the last fit.
    """
    assert rows.noise is not None
    scales = [rows] if link is None else [rows, rows.with_values(link(rows.y))]
    first = in_threads(lambda own: learner.fit(task, own, None), scales)
    fits = [MeanFit(first[0], None, rows.noise)]
    if link is not None:
        median = MeanFit(first[1], link, rows.noise)
        fits.append(_next(learner, task, rows, median, rows.noise, None))
    fit = min(fits, key=lambda each: float(np.mean(((rows.y - each.out_of_fold()) / each.levels) ** 2)))
    for _ in range(_TURNS - 1):
        fit = _next(learner, task, rows, fit, noise_of(fit), fit.inner)
    return fit


def _next(learner: Learner, task: Task, rows: Rows, last: MeanFit, levels: Floats, start: Fit | None) -> MeanFit:
    working = replace(rows, noise=levels)
    if (link := last.link) is not None:
        mean = np.clip(last.predict(rows.x), rows.y.min(), rows.y.max())
        slope = link.slope(mean)
        working = replace(rows.with_values(link(mean) + (rows.y - mean) / slope), noise=levels / slope)
    return MeanFit(learner.fit(task, working, start), link, levels)
