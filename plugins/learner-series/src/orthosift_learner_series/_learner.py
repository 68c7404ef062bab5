"""The learner that the hook offers. Every process makes one, so it imports its work only when asked to fit."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from orthosift.plugin import Fit, Rows, Task

if TYPE_CHECKING:
    from ._fitting import SeriesFit

_MISFIT = 0.05  # of the usual variance is added to each, since a series misses even a row without noise


class SeriesLearner:
    """Grows a set of terms and selects among them, on ever more of the rows. These must come in no special order."""

    accepts_outputs = True
    uses_gradients = True

    def cost(self, task: Task) -> float:
        return 1 if task.thorough else 0.25

    def suits(self, task: Task) -> bool:
        return True

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> SeriesFit:
        from ._fitting import fit_series

        return fit_series(task, _weighted_by_noise(rows), start)


def _weighted_by_noise(rows: Rows) -> Rows:
    """Return the rows with each weight divided by its noise's variance. The outputs share their weights."""
    if rows.noise is None or not rows.noise.any():
        return rows
    levels = rows.noise[:, rows.noise.any(axis=0)]
    variances = np.mean((levels / rows.rms(levels)) ** 2, axis=1)
    return replace(rows, weights=rows.weights / (variances + _MISFIT * np.median(variances[variances > 0])), noise=None)
