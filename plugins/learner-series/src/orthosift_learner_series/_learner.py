"""The learner that the hook offers. Every process makes one, so it imports its work only when asked to fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from orthosift.plugin import Fit, Rows, Task

if TYPE_CHECKING:
    from ._fitting import SeriesFit


class SeriesLearner:
    """Grows a set of terms and selects among them, on ever more of the rows. These must come in no special order."""

    accepts_outputs = True

    def cost(self, task: Task) -> float:
        return 1 if task.thorough else 0.25

    def suits(self, task: Task) -> bool:
        return True

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> SeriesFit:
        from ._fitting import fit_series

        return fit_series(task, rows, start)
