"""Named inputs, each with a family of its own."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from orthosift import ArgumentError, ArgumentTypeError, Basis
from orthosift.plugin import Factor, Floats, Ints, Recurrence, TrigonometricForm, Values, factor, hookimpl

from ._labels import Labels, recognise

__all__ = ["Fixed", "Labels"]


@dataclass(frozen=True, repr=False)
class Fixed(Factor):
    """An input that always has one value. Its only function is the constant."""

    value: float

    name = "fixed"
    index_range = (0, 0)

    def __post_init__(self) -> None:
        if not math.isfinite(self.value):
            raise ArgumentError(f"A fixed input must be a finite number, not {self.value}.")

    def values(self, k: Ints, x: Floats) -> Values:
        return np.ones((len(x), len(k)))

    def from_uniform(self, u: Floats) -> Floats:
        return np.full(len(u), self.value, float)

    @property
    def trigonometric_form(self) -> TrigonometricForm:
        return TrigonometricForm(self.from_uniform, even=True)

    def recurrence(self, degree: int) -> Recurrence:
        return Recurrence(np.zeros_like, np.zeros_like, np.zeros(degree), np.zeros(degree), np.zeros(degree))

    def __repr__(self) -> str:
        return f"fixed at {self.value:g}"


def _mixed(inputs: Any) -> Basis:
    if isinstance(inputs, Mapping):
        return Basis([factor(description, name) for name, description in inputs.items()], inputs)
    if not isinstance(inputs, list | tuple | np.ndarray) or getattr(inputs, "ndim", 1) == 0:
        raise ArgumentTypeError(f"inputs must be a dict such as {{'length': (1, 2)}}, or a list, not {inputs!r}.")
    if len(inputs) and all(isinstance(description, Real) for description in inputs):
        raise ArgumentError(f"inputs={inputs!r} would fix every input. Give a pair for each, as in [(0, 1)].")
    return Basis(factor(description, f"x{j}") for j, description in enumerate(inputs))


@hookimpl
def orthosift_bases() -> dict[str, Any]:
    return {"mixed": _mixed}


@hookimpl
def orthosift_families() -> list[type[Factor]]:
    return [Fixed, Labels]


@hookimpl
def orthosift_factor(description: Any) -> Factor | None:
    """One number is a fixed input, and strings are labels."""
    return Fixed(float(description)) if isinstance(description, Real) else recognise(description)
