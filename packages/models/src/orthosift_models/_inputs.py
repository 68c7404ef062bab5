"""Whether a study's inputs are those of a journal."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from orthosift import Basis, OrthosiftError
from orthosift.plugin import Factor, Flags, Floats, outside

from ._database import Header

_ROUNDING = 1e-12  # relative: a parameter that the user's script has computed may round differently on another machine
_TABULATED = 1e-6  # of the spread: two machines' tables of one density agree to this, even from a noisy density
_PROBES = 2**14  # quantiles at which two tables are compared
_OFFSET = (5**0.5 - 1) / 2  # irrational, so that no probe falls on a step of a discrete distribution


def state(basis: Basis) -> list[dict[str, Any]]:
    """Return the inputs as they come back from a journal."""
    entries: list[dict[str, Any]] = json.loads(json.dumps(basis.state()))
    return entries


def labels(basis: Basis) -> dict[str, list[str]]:
    """Return the labels of the inputs that have some, by name."""
    return {name: list(f.labels) for name, f in zip(basis.names, basis.factors, strict=True) if f.labels}


def inside(x: Floats, basis: Basis) -> Flags:
    """Return which points of `x`, (n, d), lie within the inputs' ranges, up to rounding."""
    low, high = basis.box
    is_inside = np.asarray(((low <= x) & (x <= high)).all(axis=1))
    for row in np.flatnonzero(~is_inside & np.isfinite(x).all(axis=1)):
        is_inside[row] = not outside(x[[row]], basis)
    return is_inside


def difference(header: Header, basis: Basis) -> str:
    """Say how the inputs of `basis` differ from the journal's, or nothing."""
    if header.dimension not in (None, basis.dimension):
        return f"it has {header.dimension} of them, not {basis.dimension}"
    for old, new, factor in zip(header.inputs or (), state(basis), basis.factors, strict=False):
        name = old["name"]
        if name != new["name"]:
            return f"it has {name!r} in the place of {new['name']!r}"
        if not _same(old, new) and not _same_but_for_tables(old, new, factor):
            if (there := _describe(old)) == (here := _describe(new)):
                return f"{name} is {here} in both, but with other values or probabilities"
            return f"{name} is {there} there, and {here} here"
    return ""


def _same(old: Any, new: Any) -> bool:
    """Compare plain data."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=_ROUNDING) or (math.isnan(old) and math.isnan(new))
    return bool(old == new)


def _same_but_for_tables(old: dict[str, Any], new: dict[str, Any], factor: Factor) -> bool:
    """Return whether only lists of numbers differ, and they give the same distribution.

    A density that is code can only be stored as a table. Another processor gives it other digits and even other knots.
    """
    if new["bounds"] is not None or not _same(_without_tables(old), _without_tables(new)):
        return False
    u = (np.arange(_PROBES) + _OFFSET) / _PROBES
    try:
        before = type(factor).from_state(old["state"]).from_uniform(u)
    except (OrthosiftError, ValueError, TypeError, LookupError):  # the journal's state is not one of this family
        return False
    now = factor.from_uniform(u)
    spread = now[-_PROBES // 10] - now[_PROBES // 10]
    return bool(np.allclose(before - now, 0, atol=_TABULATED * (abs(spread) + abs(now - np.median(now)))))


def _without_tables(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: value if key == "bounds" else _without_tables(value) for key, value in data.items()}
    is_table = isinstance(data, list) and all(isinstance(entry, int | float) for entry in data)
    return [] if is_table else data


def _describe(entry: dict[str, Any]) -> str:
    parameters = f" {entry['state']!s:.120}" if entry["state"] else ""
    return f"{entry['family']}{parameters}" + (f" on {entry['bounds']}" if entry["bounds"] else "")
