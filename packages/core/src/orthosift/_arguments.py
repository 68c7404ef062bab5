"""Checks of plain arguments, made once at the door."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from numbers import Real

import numpy as np

from ._arrays import Seed
from ._errors import ArgumentError, ArgumentTypeError


def whole_number(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int of at least `least`; 1e6 counts as whole."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ArgumentTypeError(f"{name} must be a whole number, not {value!r}.")
    if not math.isfinite(value) or value != math.floor(value) or value < least:
        raise ArgumentError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(math.floor(value))  # noqa: RUF046 (NumPy's floor gives a float)


def positive_number(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a finite float above zero."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ArgumentTypeError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value) or value < 0 or (float(value) == 0 and not or_zero):
        raise ArgumentError(f"{name} must be a finite number {'of at least' if or_zero else 'above'} 0, not {value!r}.")
    return float(value)


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    """Return `value`, which must be one of the words `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ArgumentError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def generator(rng: Seed) -> np.random.Generator:
    """Return the Generator that `rng` stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ArgumentError(f"rng must be a whole number from 0, a NumPy Generator or None, not {rng!r}.") from None


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean ...?" with the nearest known name, or nothing."""
    nearest = get_close_matches(name, list(known), n=1)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""
