"""The keys of a study that say how to learn from its runs."""

from __future__ import annotations

import inspect
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats

from .._terminal import quoted, suggestion
from ._settings import Settings, is_number

OPTION_KEYS = (
    "rng",
    "seed",
    "sparsity",
    "space",
    "learners",
    "correlation",
    "output_range",
    "keep_strays",
    "output_coordinate",
)
_SPACES: dict[str, type[osf.SearchSpace]] = {
    "full-grid": osf.FullGrid,
    "hyperbolic-cross": osf.HyperbolicCross,
    "lp-ball": osf.LpBall,
}
_MOST_OUTPUTS = 10**7  # far more than can be learnt; a larger count is a slip that would fill the memory


@dataclass(frozen=True)
class Options:
    """The arguments that `orthosift.approximate` and `orthosift.fit` share. None stands for the default."""

    rng: int | None = None
    sparsity: int | None = None
    space: osf.SearchSpace | None = None
    learners: Sequence[str] | None = None
    correlation: dict[tuple[str, str], float] | Floats | None = None
    output_range: tuple[float, float] | None = None
    keep_strays: bool | None = None
    output_coordinate: tuple[str, Floats] | None = None

    def given(self) -> dict[str, Any]:
        """Return those that are set, by name."""
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}


def read_options(top: Settings, basis: osf.Basis, outputs: Sequence[str] | None) -> Options:
    """Return the options at the top of a study."""
    if {"rng", "seed"} <= set(top.values):
        raise top.error("rng and seed mean the same. Give one of them.")
    return Options(
        rng=top.whole("rng" if "rng" in top.values else "seed", 0),
        sparsity=top.whole("sparsity", 1),
        space=_space(top.table("space")),
        learners=top.texts("learners", '["series", "kernel"]'),
        correlation=_correlation(top, basis),
        output_range=_output_range(top),
        keep_strays=top.flag("keep_strays") or None,
        output_coordinate=_coordinate(top.table("output_coordinate"), outputs),
    )


def read_limits(top: Settings) -> dict[str, float] | None:
    """Return the limits of a table [probability]."""
    if (table := top.table("probability")) is None:
        return None
    table.allow(["above", "below"], {"budget": "at the top of the file"})
    if not table.values:
        raise table.error("there is no limit. Give one such as above = 250 or below = 0.")
    for key in ("rtol", "sparsity", "space", "keep_strays", "output_coordinate"):
        if key in top.values:
            raise top.error(f"{key} has no meaning beside [probability], which gives no expansion. Remove one of them.")
    return {key: limit for key in table.values if (limit := table.number(key)) is not None}


def _space(table: Settings | None) -> osf.SearchSpace | None:
    if table is None:
        return None
    kind = _SPACES[table.text("kind", list(_SPACES)) or "full-grid"]
    parameters = inspect.signature(kind).parameters
    table.allow(["kind", *parameters])
    if missing := [name for name, p in parameters.items() if p.default is p.empty and name not in table.values]:
        raise table.error(f"{missing[0]} is missing. Add it, as in {missing[0]} = 8.")
    try:
        return kind(**{key: value for key, value in table.values.items() if key != "kind"})
    except osf.OrthosiftError as error:
        raise table.error(str(error)) from None


def _correlation(top: Settings, basis: osf.Basis) -> Floats | None:
    """Return the matrix that a table of pairs, as in length.load = 0.8, or a list of rows stands for."""
    given: Any = top.values.get("correlation")
    if isinstance(given, dict) and all(isinstance(partners, dict) for partners in given.values()):
        given = {(one, other): value for one, partners in given.items() for other, value in partners.items()}
        for name in (name for pair in given for name in pair if name not in basis.names):
            raise top.error(f"the correlation names {quoted(name)}, which is no input.{suggestion(name, basis.names)}")
    elif given is None:
        return None
    elif not (isinstance(given, list) and all(isinstance(row, list) and all(map(is_number, row)) for row in given)):
        raise top.error("correlation must be a matrix, or a table [correlation] with lines such as length.load = 0.8.")
    try:
        return osf.Expansion(basis, np.zeros((1, basis.dimension), int), np.ones(1), correlation=given).correlation
    except osf.OrthosiftError as error:
        raise top.error(str(error)) from None


def _output_range(top: Settings) -> tuple[float, float] | None:
    match top.values.get("output_range"):
        case None:
            return None
        case [low, high] if all(is_number(end) or end in (-math.inf, math.inf) for end in (low, high)) and low < high:
            return float(low), float(high)
        case other:
            raise top.error(f"output_range must be two rising numbers such as [0, 1] or [0, inf], not {other!r:.80}.")


def _coordinate(table: Settings | None, outputs: Sequence[str] | None) -> tuple[str, Floats] | None:
    if table is None:
        return None
    table.allow(["name", "values", "start", "stop", "count"])
    name, listed = table.text("name"), table.numbers("values")
    start, stop, count = table.number("start"), table.number("stop"), table.whole("count", 1)
    if name and listed and (start, stop, count) == (None, None, None):
        values = np.array(listed)
    elif name and not listed and start is not None and stop is not None and count and count <= _MOST_OUTPUTS:
        values = np.linspace(start, stop, count)
    else:
        raise table.error('give name = "time", and either values = [0, 0.5, 2] or start, stop and count.')
    if outputs and len(outputs) != len(values):
        raise table.error(f"it has {len(values):,} values, but outputs has {len(outputs):,} names. Give one for each.")
    return name, values
