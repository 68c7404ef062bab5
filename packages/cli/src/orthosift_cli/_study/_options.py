"""The keys at the top of a study, which every goal takes."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Annotated, Any, Literal, get_type_hints

import numpy as np
from annotated_types import Predicate

import orthosift as osf
from orthosift.plugin import Floats, Units
from orthosift_study import Options

from .._terminal import quoted, suggestion
from ._goal import coordinate
from ._settings import File, Finite, Flag, Keys, Settings, Text, Texts, Whole

_Correlation = Annotated[
    dict[str, dict[str, float]] | list[list[float]],
    "a matrix, or a table [correlation] with lines such as length.load = 0.8",
]
# The types that are narrower in a file than in Python.
_TYPES: dict[str, Any] = {
    "rng": Whole,
    "jac": Flag,
    "learners": Texts,
    "on_nonfinite": Annotated[Literal["raise", "drop"], '"raise" or "drop"'],
    "failure_codes": Annotated[list[Finite], "a list of numbers such as [-9999]"],
    "output_range": Annotated[
        tuple[float, float], Predicate(lambda ends: ends[0] < ends[1]), "two rising numbers such as [0, 1] or [0, inf]"
    ],
}
# The command itself gives the others.
OPTION_KEYS = [key for key in Options.__annotations__ if key not in ("known", "output_names", "progress")]


def read_options(top: Settings, basis: osf.Basis) -> dict[str, Any]:
    """Return those of the `orthosift_study.Options` that the study sets."""
    types = get_type_hints(Options) | _TYPES
    is_function = re.search(r":[\w.]+$", given := str(top.values.get("coarse"))) and not given.endswith(".npz")
    types["coarse"] = Text if is_function else File
    readers = {"correlation": _correlation, "units": _units}
    return {
        key: readers[key](top, basis) if key in readers else top.get(key, types[key])
        for key in OPTION_KEYS
        if key in top.values
    }


def _units(top: Settings, _: osf.Basis) -> dict[str, Any]:
    """Return the table [units], in which a curve's coordinate is written as `output_coordinate` is."""
    units = dict(top.get("units", Keys))
    for name, entry in units.items():
        if isinstance(entry, dict) and (axis := replace(top, values=entry).table("coordinate")):
            units[name] = entry | {"coordinate": axis.call(coordinate)}
    try:
        Units.of(units)
    except osf.ArgumentError:
        raise top.error(
            'each line of [units] is like load = "N" or, for a curve, like '
            'tip = { unit = "m", coordinate = { name = "x", values = [0, 0.5, 2] } }.'
        ) from None
    return units


def _correlation(top: Settings, basis: osf.Basis) -> Floats | None:
    """Return the matrix that a table of pairs, as in length.load = 0.8, or a list of rows stands for."""
    if (given := top.get("correlation", _Correlation)) is None:
        return None
    if isinstance(given, dict):
        given = {(one, other): value for one, partners in given.items() for other, value in partners.items()}
        for name in (name for pair in given for name in pair if name not in basis.names):
            raise top.error(f"the correlation names {quoted(name)}, which is no input.{suggestion(name, basis.names)}")
    try:
        return osf.Expansion(basis, np.zeros((1, basis.dimension), int), np.ones(1), correlation=given).correlation
    except osf.OrthosiftError as error:
        raise top.error(str(error)) from None
