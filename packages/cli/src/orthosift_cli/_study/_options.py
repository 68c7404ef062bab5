"""The keys of a study that say how to learn from its runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Predicate

import orthosift as osf
from orthosift.plugin import Floats

from .._terminal import quoted, suggestion
from ._settings import Count, Flag, Number, Numbers, Settings, Text, Texts, Whole

_SPACES: dict[str, type[osf.SearchSpace]] = {
    "full-grid": osf.FullGrid,
    "hyperbolic-cross": osf.HyperbolicCross,
    "lp-ball": osf.LpBall,
}
_SpaceKind = Literal["full-grid", "hyperbolic-cross", "lp-ball"]
_Correlation = Annotated[
    dict[str, dict[str, float]] | list[list[float]],
    "a matrix, or a table [correlation] with lines such as length.load = 0.8",
]
_Range = Annotated[
    tuple[float, float], Predicate(lambda ends: ends[0] < ends[1]), "two rising numbers such as [0, 1] or [0, inf]"
]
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


OPTION_KEYS = [field.name for field in fields(Options)]


def read_options(top: Settings, basis: osf.Basis, outputs: Sequence[str] | None) -> Options:
    """Return the options at the top of a study."""
    space, axis = top.table("space"), top.table("output_coordinate")
    coordinate = axis.call(_coordinate) if axis else None
    if axis and coordinate and outputs and len(outputs) != (count := len(coordinate[1])):
        raise axis.error(f"it has {count:,} values, but outputs has {len(outputs):,} names. Give one for each.")
    return Options(
        rng=top.get("rng", Whole),
        sparsity=top.get("sparsity", Count),
        space=space.without("kind").call(_SPACES[space.get("kind", _SpaceKind) or "full-grid"]) if space else None,
        learners=top.get("learners", Texts),
        correlation=_correlation(top, basis),
        output_range=top.get("output_range", _Range),
        keep_strays=top.get("keep_strays", Flag) or None,
        output_coordinate=coordinate,
    )


def read_limits(top: Settings) -> dict[str, float] | None:
    """Return the limits of a table [probability]."""
    if (table := top.table("probability")) is None:
        return None
    for key in ("rtol", "sparsity", "space", "keep_strays", "output_coordinate"):
        if key in top.values:
            raise top.error(f"{key} has no meaning beside [probability], which gives no expansion. Remove one of them.")
    return table.call(_limits, {"budget": "at the top of the file"})


def _limits(above: Number | None = None, below: Number | None = None) -> dict[str, float]:
    if above is None and below is None:
        raise osf.FileError("there is no limit. Give one such as above = 250 or below = 0.")
    return {key: limit for key, limit in (("above", above), ("below", below)) if limit is not None}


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


def _coordinate(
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
