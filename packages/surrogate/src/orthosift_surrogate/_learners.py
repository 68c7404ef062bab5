"""Which of the learners can take part in a task."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

from orthosift import ArgumentError
from orthosift.plugin import Finding, Learner, Task
from orthosift.plugin import learners as installed
from orthosift_kernels import one_blas_thread

from ._abilities import accepts_outputs, cost, is_gaussian
from ._blend import Line
from ._guard import Guarded, LearnerError

_Result = TypeVar("_Result")


class Learners:
    """The user's learners, or else all that are installed. One that fails is left out from then on."""

    def __init__(self, chosen: Mapping[str, Learner] | None) -> None:
        self._all = {name: Guarded(name, each) for name, each in (chosen or installed()).items()}
        self._failures: dict[str, str] = {}

    def require(self, task: Task) -> None:
        """Raise an error unless one of them suits the task."""
        if not self._suiting(self._all, task):
            raise ArgumentError(
                f"None of the learners {', '.join(self._all)} suits {task.size:,} rows of these inputs and values. "
                "Add 'series', which suits every task, or leave learners out."
            )

    def suited(self, task: Task) -> dict[str, Learner]:
        """Return those that suit the task, the cheapest first. Rather than none, the cheapest that is installed."""
        if own := self.surviving(lambda: self._suiting(self._all, task)):
            return own
        others = {name: Guarded(name, each) for name, each in installed().items()}
        return dict(list(self.surviving(lambda: self._suiting(others, task)).items())[:1]) or {"line": Line()}

    def has_gaussian(self, task: Task) -> bool:
        """Return whether one that suits the task has a Gaussian posterior, which is quick to ask again and again."""
        return any(map(is_gaussian, self.suited(task).values()))

    def leader(self, task: Task) -> tuple[str, Learner]:
        """Return the cheapest one that can take all outputs at once."""
        for name, learner in self.suited(task).items():
            if task.outputs == 1 or accepts_outputs(learner):
                return name, learner
        return "line", Line()

    def surviving(self, step: Callable[[], _Result]) -> _Result:
        """Take a step with BLAS on one thread, and again without each learner that fails in it."""
        while True:
            try:
                with one_blas_thread():
                    return step()
            except LearnerError as error:
                if error.name in self._failures:
                    raise
                self._failures[error.name] = str(error)

    def findings(self, task: Task) -> list[Finding]:
        """Return a finding for each learner that failed, or one if none suits the task."""
        remedy = "It was left out. Repair it, or name the other learners."
        messages = [f"{failure} {remedy}" for failure in self._failures.values()]
        if not messages and not self._suiting(self._all, task):
            names, other = ", ".join(self._all), next(iter(self.suited(task)))
            messages = [f"None of the learners {names} suits these rows, so the {other} learner fitted them. Add it."]
        return [Finding("learners", message) for message in messages]

    def _suiting(self, learners: Mapping[str, Learner], task: Task) -> dict[str, Learner]:
        sound = [(name, each) for name, each in learners.items() if name not in self._failures]
        single = replace(task, outputs=1)
        ranked = sorted(sound, key=lambda item: cost(item[1], task))
        return {name: each for name, each in ranked if each.suits(task if accepts_outputs(each) else single)}
