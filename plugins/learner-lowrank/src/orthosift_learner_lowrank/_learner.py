"""The learner: which tasks it takes, and how the rows reach the search."""

from __future__ import annotations

from orthosift.plugin import Fit, Rows, Task

_MOST_ROWS = 5000  # with more, a series has rows enough for the terms of a product, and one step here takes too long
_MOST_INPUTS = 100  # every input needs a few of the coefficients that one step can afford
_MOST_CELLS = 60_000  # rows times inputs: the table of features then takes 20 to 60 MB
_FEWEST_ROWS = 12  # fewer cannot tell a product from a sum


class LowRank:
    """Fits a short sum of products of one-input functions, or a tensor train of low rank.

    Examples
    --------
    >>> import numpy as np
    >>> import orthosift as osf
    >>> from orthosift.plugin import Rows, Task
    >>> basis = osf.basis("legendre", 8)
    >>> x = basis.from_uniform(np.random.default_rng(0).random((60, 8)))
    >>> rows = Rows(x, np.prod(1 + x / 2, axis=1, keepdims=True), np.ones(60))
    >>> fit = LowRank().fit(Task(basis, 60), rows, None)
    >>> len(fit.project(np.array([1e-5]), 1000).indices)
    256
    """

    own_link = True

    def cost(self, task: Task) -> float:
        """Return the time of a fit, beside that of the series learner."""
        return 3 if task.thorough else 0.5

    def suits(self, task: Task) -> bool:
        """Return whether the values are real, several inputs vary, and the task is neither tiny nor huge."""
        varying = sum(low < high for low, high in (factor.index_range for factor in task.basis.factors))
        if task.is_complex or not 2 <= varying <= _MOST_INPUTS:
            return False
        return _FEWEST_ROWS <= task.size <= min(_MOST_ROWS, _MOST_CELLS // varying)

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> Fit:
        """Return the fit with the best evidence for one real output."""
        from ._fit import LowRankFit  # it needs SciPy, which is slow to import

        return LowRankFit(task, rows, start if isinstance(start, LowRankFit) else None)
