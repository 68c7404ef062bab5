"""A learner that fails must not cost the runs that were paid for: it is named, and the others go on without it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from orthosift import OrthosiftError
from orthosift.plugin import Fit, Floats, Learner, Rows, Task, Values

from ._fits import predict


class LearnerError(OrthosiftError):
    """The learner `name` has raised an exception, or has given values that cannot be used."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"The learner {name!r} failed ({cause}).")
        self.name = name


def _blamed(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        raise LearnerError(name, f"{type(error).__name__}: {error}") from error


@dataclass(frozen=True)
class GuardedFit:
    name: str
    inner: Fit

    def predict(self, x: Floats) -> Values:
        values: Values = _blamed(self.name, predict, self.inner, x)
        if np.isnan(values).any():
            raise LearnerError(self.name, "it predicted NaN")
        return values

    def __getattr__(self, member: str) -> Any:
        """Return the fit's optional members."""
        found = getattr(self.inner, member)
        return (lambda *arguments: _blamed(self.name, found, *arguments)) if callable(found) else found


@dataclass(frozen=True)
class Guarded:
    """A learner whose every failure is a `LearnerError`."""

    name: str
    inner: Learner

    def suits(self, task: Task) -> bool:
        return bool(_blamed(self.name, self.inner.suits, task))

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> GuardedFit:
        own_start = start.inner if isinstance(start, GuardedFit) else None
        return GuardedFit(self.name, _blamed(self.name, self.inner.fit, task, rows, own_start))

    def __getattr__(self, member: str) -> Any:
        return getattr(self.inner, member)
