"""Failure codes: the numbers that programs write in place of a result, such as -9999 or 1e30."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orthosift.plugin import Flags, Floats, Values

_NINES = np.array([float("9" * whole + "." + "9" * decimals) for whole in range(2, 16) for decimals in range(5)][1:])
_PENALTY = 1e6  # a power of ten from here on is customary
_DWARFS = 1e3  # times the other values: only then is such a power taken for a code, since limits are round too
_FILL = 1e20  # and so is any number from here on, such as the largest float
_SINGLE = 1e-7  # a code that went through single precision is off by less than this share
_RANGE_OVER_DECILES = 2.0  # as for a few hundred normal values


def has_code(y: Values, codes: Sequence[float]) -> Flags:
    """Return the rows of `y`, (n, m), that hold one of the `codes`."""
    found = np.zeros(len(y), bool)
    for code in codes:
        found |= np.isclose(y, code, rtol=_SINGLE, atol=0).any(axis=1)
    return found


def failure_codes_in(y: Values, factor: float = 1.0) -> Flags:
    """Return which entries of `y`, (n, m), are customary codes that lie far outside their output's other values.

    Such a code is also at least `factor` times as large as any of those.
    """
    found = _is_customary(np.abs(y))
    for j in np.flatnonzero(found.any(axis=0)):
        found[:, j] = _stand_apart(y[:, j].real, found[:, j], factor)
    return found


def _is_customary(sizes: Floats) -> Flags:
    exponents = np.log10(np.maximum(sizes, 1))
    is_penalty = (sizes >= _PENALTY) & (np.abs(exponents - np.round(exponents)) < _SINGLE)
    return np.asarray(np.isin(sizes, _NINES) | is_penalty | (sizes >= _FILL))


def _stand_apart(values: Floats, is_customary: Flags, factor: float) -> Flags:
    others = values[~is_customary]
    if not others.any():
        return np.zeros(len(values), bool)
    sizes, largest = np.abs(values), np.abs(others).max()
    margin = _RANGE_OVER_DECILES * np.ptp(np.quantile(others, [0.1, 0.9]))
    is_outside = (values > others.max() + margin) | (values < others.min() - margin)
    # Values that span many decades, as those of exp(100 x) do, may well go on for as many more.
    with np.errstate(over="ignore"):
        span = largest / np.median(np.abs(others[others != 0]))
        least = np.where(np.isin(sizes, _NINES), factor, max(factor, _DWARFS, span)) * largest
    return np.asarray(is_customary & is_outside & (sizes >= least))
