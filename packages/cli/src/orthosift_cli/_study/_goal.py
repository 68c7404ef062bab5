"""The goal of a study. Its table has the name of an installed goal, and the parameters of its function for keys."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Literal

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats
from orthosift_study import Options

from ._settings import Count, Number, Numbers, Settings, Text

DEFAULT_GOAL = "approximate"

_SPACES: dict[str, type[osf.SearchSpace]] = {
    "full-grid": osf.FullGrid,
    "hyperbolic-cross": osf.HyperbolicCross,
    "lp-ball": osf.LpBall,
}
_SpaceKind = Literal["full-grid", "hyperbolic-cross", "lp-ball"]
_MOST_OUTPUTS = 10**7  # far more than can be learnt; a larger count is a slip that would fill the memory


def read_goal(
    top: Settings, shared: Collection[str], elsewhere: Mapping[str, str], outputs: Sequence[str] | None
) -> tuple[str, dict[str, Any]]:
    """Return the goal's name and its own arguments. Refuse a key at the `top` that is neither its own nor `shared`.

    Without a table, the goal is the default one, and its keys stand at the top.
    """
    others = [key for key in top.values if key not in shared]
    goals = _installed() if set(others) - set(default_keys()) else []  # to ask imports every plugin
    name, *rivals = [key for key in others if key in goals] or [DEFAULT_GOAL]
    if rivals:
        raise top.error(f"[{name}] and [{rivals[0]}] are two goals. Keep one: the next can start from its journal.")
    parameters = _parameters(name)
    if (table := top.table(name)) is None:
        top.allow([*shared, *parameters, *goals], elsewhere)
        table = top.without(*shared)
    else:
        for key in (key for key in others if key in default_keys() and key not in parameters):
            raise top.error(f"{key} has no meaning beside [{name}]. Remove one of them.")
        top.allow([*shared, name], {**elsewhere, **dict.fromkeys(parameters, f"under [{name}]")})
        table.allow(parameters, dict.fromkeys(shared, "at the top of the file"))
    function = getattr(osf, name)
    objects = {key: read(given, outputs) for key, read in _OBJECTS.items() if (given := table.table(key))}
    plain = {key: parameter for key, parameter in parameters.items() if key not in objects}
    return name, table.without(*objects).arguments(function, plain) | objects


def default_keys() -> list[str]:
    """Return the keys of the default goal, if it is installed."""
    return list(_parameters(DEFAULT_GOAL)) if hasattr(osf, DEFAULT_GOAL) else []


def _installed() -> list[str]:
    return [name for plugin in osf.plugins() for kind, name in plugin.offers if kind == "goal"]


def _parameters(goal: str) -> dict[str, inspect.Parameter]:
    """Return those that follow f and the inputs, less what every goal takes."""
    return {
        parameter.name: parameter
        for parameter in list(inspect.signature(getattr(osf, goal)).parameters.values())[2:]
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        and parameter.name not in ("budget", *Options.__annotations__)
    }


def _space(space: Settings, _: Sequence[str] | None) -> osf.SearchSpace:
    return space.without("kind").call(_SPACES[space.get("kind", _SpaceKind) or "full-grid"])


def _output_coordinate(axis: Settings, outputs: Sequence[str] | None) -> tuple[str, Floats]:
    name, values = axis.call(coordinate)
    if outputs and len(outputs) != len(values):
        raise axis.error(f"it has {len(values):,} values, but outputs has {len(outputs):,} names. Give one for each.")
    return name, values


def coordinate(
    name: Text | None = None,
    values: Numbers | None = None,
    start: Number | None = None,
    stop: Number | None = None,
    count: Count | None = None,
) -> tuple[str, Floats]:
    if name and values and (start, stop, count) == (None, None, None):
        return name, np.array(values)
    if name and not values and start is not None and stop is not None and count and count <= _MOST_OUTPUTS:
        return name, np.linspace(start, stop, count)
    raise osf.FileError('give name = "time", and either values = [0, 0.5, 2] or start, stop and count.')


# Arguments that TOML has no value for, and how a table stands for each.
_OBJECTS = {"space": _space, "output_coordinate": _output_coordinate}
