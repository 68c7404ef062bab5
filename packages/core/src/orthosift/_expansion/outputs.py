"""Checks of what is said about the outputs: their names, their range and their coordinate."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Floats
from .._errors import ArgumentError

Range: TypeAlias = tuple[float | None, float | None]
Coordinate: TypeAlias = tuple[str, Floats]


def checked_names(given: Any, outputs: int | None) -> tuple[str, ...] | None:
    """Return one name an output. `outputs` is their number, if that is known."""
    if given is None:
        return None
    names = tuple(map(str, given)) if isinstance(given, Iterable) and not isinstance(given, str) else (str(given),)
    if outputs not in (None, len(names)):
        raise ArgumentError(f"{outputs} outputs need as many names, not {names!r:.200}.")
    return names


def checked_range(given: Any) -> Range | None:
    """Return the pair (low, high), with None for an open end; None if both are open."""
    if given is None:
        return None
    match given.tolist() if isinstance(given, np.ndarray) else given:
        case [Real() | None as low, Real() | None as high]:
            least, most = limits((None if low is None else float(low), None if high is None else float(high)))
            if least < most:
                ends = (least if math.isfinite(least) else None, most if math.isfinite(most) else None)
                return None if ends == (None, None) else ends
    raise ArgumentError(f"output_range is a pair (low, high) with low < high, such as (0, None), not {given!r}.")


def limits(output_range: Range | None) -> tuple[float, float]:
    """Return a range with infinities for its open ends."""
    low, high = output_range or (None, None)
    return -math.inf if low is None else low, math.inf if high is None else high


def checked_coordinate(given: Any, outputs: int | None, what: str = "output_coordinate") -> Coordinate | None:
    """Return the name of the outputs' coordinate, and its read-only values."""
    if given is None:
        return None
    try:
        name, values = next(iter(given.items())) if isinstance(given, Mapping) and len(given) == 1 else given
        values = np.array(values, float)
        if not isinstance(name, str) or values.ndim != 1 or not np.isfinite(values).all():
            raise ValueError
    except (TypeError, ValueError):
        raise ArgumentError(
            f"{what} is a name and one finite number an output, as in ('time', times), not {given!r:.80}."
        ) from None
    if outputs not in (None, len(values)):
        raise ArgumentError(f"{outputs} outputs need as many values of the coordinate {name!r}, not {len(values)}.")
    values.flags.writeable = False
    return name, values
