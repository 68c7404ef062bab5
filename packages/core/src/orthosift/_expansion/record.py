"""What a run records about itself, beside its series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arrays import Flags, Floats, Ints, Values
from .._errors import ArgumentError


@dataclass(frozen=True)
class StepRecord:
    """One step of `detect`.

    Attributes
    ----------
    inputs
        The positions of its inputs.
    candidates, samples, kept
        How many indices it tested, how many samples it took, and how many indices it kept.
    seconds
        Its wall time, that of f included.
    """

    inputs: tuple[int, ...]
    candidates: int
    samples: int
    kept: int
    seconds: float


@dataclass(frozen=True)
class Finding:
    """A warning that a run gave.

    Attributes
    ----------
    kind
        A word for the cause, such as "noise", "jump", "few samples", "strays", "coverage" or "failed".
    message
        The warning's text, which ends with its remedy.
    """

    kind: str
    message: str


@dataclass(frozen=True, eq=False)
class Strays:
    """Rows whose values were set aside, since the other rows contradict them.

    Attributes
    ----------
    rows
        Shape (k,): their positions from 0, in the table given to `fit` or in the order of the samples.
    x, y
        Shapes (k, d) and (k, m).
    """

    rows: Ints
    x: Floats
    y: Values

    def __post_init__(self) -> None:
        rows, x, y = np.array(self.rows, np.int64), np.array(self.x, float), _columns(self.y)
        if (rows.ndim, x.ndim, y.ndim) != (1, 2, 2) or not len(rows) == len(x) == len(y):
            raise ArgumentError(f"Strays need shapes (k,), (k, d) and (k, m), not {rows.shape, x.shape, y.shape}.")
        self.__dict__.update(rows=rows, x=x, y=y)

    def __len__(self) -> int:
        return len(self.rows)


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Some rows' values, beside what was predicted for each without it.

    Attributes
    ----------
    actual, predicted
        Shape (n, m).
    stray
        Shape (n,): whether the row was set aside.
    """

    actual: Values
    predicted: Values
    stray: Flags

    def __post_init__(self) -> None:
        actual, predicted, stray = _columns(self.actual), _columns(self.predicted), np.array(self.stray, bool)
        if actual.ndim != 2 or actual.shape != predicted.shape or stray.shape != actual.shape[:1]:
            shapes = actual.shape, predicted.shape, stray.shape
            raise ArgumentError(f"A cross-validation needs shapes (n, m), (n, m) and (n,), not {shapes}.")
        self.__dict__.update(actual=actual, predicted=predicted, stray=stray)


def _columns(given: Values) -> Values:
    values = np.asarray(given, complex if np.iscomplexobj(given) else float)
    return values[:, None] if values.ndim == 1 else values
