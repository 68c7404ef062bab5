"""What the user has chosen for a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Flags, Floats, Rows, Task
from orthosift_study import Problem

from ._learners import Learners
from ._regimes import Gate

_ENOUGH_ALONE = 1e-4  # of the spread: a lone learner is chosen for its speed, and under this tries no link


@dataclass(frozen=True)
class Setting:
    """The choices for a fit. `announce` reports a stage to the user.

    Attributes
    ----------
    is_spread
        Whether the weighted rows follow the inputs' distribution. Otherwise they stand only for their like.
    region
        Says at which points a fit is to hold, if not at all.
    runs
        The rows before any replicates were averaged, with the standard errors that the user has stated as `noise`.
    """

    problem: Problem
    task: Task
    learners: Learners
    announce: Callable[[str], object]
    is_spread: bool = True
    rtol: float | None = None
    is_table: bool = False
    runs: Rows | None = None
    region: Callable[[Floats], Flags] | None = None

    @classmethod
    def of(cls, problem: Problem, task: Task, announce: Callable[[str], object]) -> Setting:
        """Return the setting, if one of the user's learners suits the `task`."""
        learners = Learners(problem.learners)
        if problem.learners is not None:
            learners.require(task)
        return cls(problem, task, learners, announce)

    @property
    def enough(self) -> float:
        """The error under which no further learner is tried. Without a tolerance, a race goes on to rounding."""
        if self.rtol is None and len(self.problem.learners or ()) == 1:
            return _ENOUGH_ALONE
        return (self.rtol or 0) / 2

    def within(self, gate: Gate | None, side: bool = True) -> Setting:
        """Return the setting for rows that fill only one `side` of a gate."""
        if gate is None:
            return self

        def region(x: Floats) -> Flags:
            return np.asarray((gate.side(x) == side) & (True if self.region is None else self.region(x)))

        return replace(self, is_spread=False, region=region)

    def for_outputs(self, some: Rows, rows: Rows) -> Setting:
        """Return the setting for `some` of the `rows`. A coarse model helps only if those have all the outputs."""
        return self if some.y.shape[1] == rows.y.shape[1] else replace(self, problem=replace(self.problem, coarse=None))

    def task_for(self, rows: Rows) -> Task:
        return replace(self.task, size=len(rows), outputs=rows.y.shape[1], is_complex=np.iscomplexobj(rows.y))
