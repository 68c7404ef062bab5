"""What the user has chosen for a run, and which of the learners can take part."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Copula, Flags, Learner, Task
from orthosift.plugin import learners as installed_learners
from orthosift_kernels import one_blas_thread

from ._blend import Line
from ._fits import accepts_outputs, cost
from ._guard import Guarded, LearnerError
from ._pool import Pool
from ._screen import find_strays

_Result = TypeVar("_Result")
# Of the spread. Below this a better fit takes long to project, for a gain that few need.
# A lone learner is chosen for its speed.
_ENOUGH, _ENOUGH_ALONE = 3e-5, 2e-4


@dataclass(frozen=True)
class Setting:
    """The choices for a run. `announce` reports a stage to the user.

    Attributes
    ----------
    is_spread
        Whether the weighted rows follow the inputs' distribution. Otherwise they stand only for their like.
    failures
        What went wrong with each learner that has been left out. It grows during the run.
    """

    task: Task
    learners: Mapping[str, Learner]
    copula: Copula | None
    output_range: tuple[float, float] | None
    announce: Callable[[str], object]
    is_spread: bool = True
    rtol: float | None = None
    is_table: bool = False
    failures: dict[str, str] = field(default_factory=dict)

    @property
    def enough(self) -> float:
        """The error under which no further learner or link is tried."""
        return min(_ENOUGH if len(self.learners) > 1 else _ENOUGH_ALONE, (self.rtol or 1) / 2)

    def task_for(self, pool: Pool) -> Task:
        return replace(self.task, size=len(pool), outputs=pool.y.shape[1], is_complex=np.iscomplexobj(pool.y))

    def chosen(self, pool: Pool) -> dict[str, Learner]:
        """Return the user's learners that suit the rows and have not failed, the cheapest first."""
        return self.surviving(lambda: _suiting(self.learners, self.task_for(pool), self.failures))

    def suited(self, pool: Pool) -> dict[str, Learner]:
        """Return the same but, rather than none, the series learner."""
        return self.chosen(pool) or {"series": installed_learners()["series"]}

    def leader(self, pool: Pool) -> tuple[str, Learner]:
        """Return the cheapest learner that can take all outputs at once."""
        for name, learner in self.suited(pool).items():
            if pool.y.shape[1] == 1 or accepts_outputs(learner):
                return name, learner
        return "line", Line()

    def strays(self, pool: Pool) -> Flags:
        task = self.task_for(pool)
        return self.surviving(lambda: find_strays(pool.rows(), next(iter(self.suited(pool).values())), task))

    def surviving(self, step: Callable[[], _Result]) -> _Result:
        """Take a step with BLAS on one thread, and again without each learner that fails in it."""
        while True:
            try:
                with one_blas_thread():
                    return step()
            except LearnerError as error:
                if error.name in self.failures:
                    raise
                self.failures[error.name] = str(error)


def guarded_learners(learners: Mapping[str, Learner] | None, task: Task) -> dict[str, Learner]:
    """Return the user's learners, if any of them suits the task, or else all that are installed."""
    guarded: dict[str, Learner] = {
        name: Guarded(name, each) for name, each in (learners or installed_learners()).items()
    }
    if learners is not None and not _suiting(guarded, task, {}):
        raise ArgumentError(
            f"None of the learners {', '.join(learners)} suits {task.size:,} rows of these inputs and values. "
            "Add 'series', which suits every task, or leave learners out."
        )
    return guarded


def _suiting(learners: Mapping[str, Learner], task: Task, left_out: Mapping[str, str]) -> dict[str, Learner]:
    ranked = sorted((item for item in learners.items() if item[0] not in left_out), key=lambda item: cost(item[1]))
    single = replace(task, outputs=1)
    return {name: each for name, each in ranked if each.suits(task if accepts_outputs(each) else single)}
