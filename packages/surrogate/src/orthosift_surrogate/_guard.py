"""A learner that fails must not cost the runs that were paid for: it is named, and the others go on without it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from orthosift import OrthosiftError
from orthosift.plugin import Fit, Floats, Gaussian, Learner, Posterior, Restartable, Rows, Task, Values

from ._abilities import Wrapper, noise, out_of_fold, own_series, predict, training_error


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
class GuardedFit(Wrapper):
    """A fit whose every failure is a `LearnerError`."""

    name: str

    def predict(self, x: Floats) -> Values:
        values: Values = _blamed(self.name, predict, self.inner, x)
        if np.isnan(values).any():
            raise LearnerError(self.name, "it predicted NaN")
        return values

    def out_of_fold(self) -> Any:
        return _blamed(self.name, out_of_fold, self.inner)

    def project(self, tolerance: Floats, terms: int) -> Any:
        return _blamed(self.name, own_series, self.inner, tolerance, terms)

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Any:
        return _blamed(self.name, cast(Posterior, self.inner).draws, x, count, rng)

    def std(self, x: Floats) -> Any:
        return _blamed(self.name, cast(Gaussian, self.inner).std, x)

    def out_of_fold_std(self) -> Any:
        return _blamed(self.name, cast(Gaussian, self.inner).out_of_fold_std)

    @property
    def training_error(self) -> Any:
        return _blamed(self.name, training_error, self.inner)

    @property
    def noise(self) -> Any:
        return _blamed(self.name, noise, self.inner)

    @property
    def settings(self) -> Floats | None:
        return self.inner.settings if isinstance(self.inner, Restartable) else None


@dataclass(frozen=True)
class Guarded:
    """A learner whose every failure is a `LearnerError`."""

    name: str
    inner: Learner

    def suits(self, task: Task) -> bool:
        return bool(_blamed(self.name, self.inner.suits, task))

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> GuardedFit:
        own_start = start.inner if isinstance(start, GuardedFit) else None
        return GuardedFit(_blamed(self.name, self.inner.fit, task, rows.read_only(), own_start), self.name)

    def __getattr__(self, member: str) -> Any:
        return getattr(self.inner, member)
