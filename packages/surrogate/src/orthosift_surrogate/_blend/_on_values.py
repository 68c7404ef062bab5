"""Where there are gradients, a learner also enters the race without them, so that they cannot make the result worse."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from orthosift.plugin import Fit, Learner, Rows, Task

from .._abilities import cost, is_gaussian, uses_gradients


@dataclass(frozen=True)
class OnValues:
    """A learner that gets no gradients. They can mislead, as those of a function with fine ripples do."""

    inner: Learner

    def cost(self, task: Task) -> float:
        return cost(self.inner, task)

    def suits(self, task: Task) -> bool:
        return self.inner.suits(task)

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> Fit:
        return self.inner.fit(task, replace(rows, gradients=None), start)


def on_values(learners: Mapping[str, Learner], rows: Rows) -> dict[str, Learner]:
    """Return those learners again that would use the gradients of the `rows`: the Gaussian ones, if there are any."""
    able = {name: each for name, each in learners.items() if rows.gradients is not None and uses_gradients(each)}
    gaussian = {name: each for name, each in able.items() if is_gaussian(each)}
    return {f"{name} on values": OnValues(each) for name, each in (gaussian or able).items()}
