"""Quantities: the numbers and curves that a model's outputs make up.

The outputs' names declare them, since those travel through every study, journal and table. The columns ``tip[0]``,
``tip[0.25]`` or ``tip[x=0.25]`` are places on the curve "tip". Any other column is a number of its own.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from .._arguments import suggestion
from .._arrays import Floats, Values, as_values
from .._errors import ArgumentError
from .outputs import Coordinate

_PLACE = re.compile(r"(?P<curve>.*\S)\[(?:(?P<along>[^\[\]=]+)=)?(?P<at>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?)\]")
_COUNTED = "index"  # the coordinate of a curve whose places are 0, 1, 2, ...
_LISTED = 12  # names that a message spells out


@dataclass(frozen=True, eq=False)
class Quantity:
    """One thing that a model gives: a number, or a curve. `Expansion.output` takes it or its name.

    Attributes
    ----------
    name
    outputs
        The positions of its outputs.
    unit
    coordinate
        A curve's: a name, and its value at each of the outputs. None for a number.
    """

    name: str
    outputs: tuple[int, ...]
    unit: str | None = None
    coordinate: tuple[str, Floats] | None = None


def quantities_of(
    names: Sequence[str] | None,
    outputs: int,
    *,
    along: Coordinate | None = None,
    units: Mapping[str, str] | None = None,
    coordinates: Mapping[str, Coordinate] | None = None,
) -> tuple[Quantity, ...]:
    """Return the quantities of that many `outputs`. A coordinate `along` all of them makes them one curve.

    Examples
    --------
    >>> [(each.name, each.outputs) for each in quantities_of(["stress", "tip[0]", "tip[1]"], 3)]
    [('stress', (0,)), ('tip', (1, 2))]
    """
    units, coordinates = units or {}, coordinates or {}
    if along is not None and outputs > 1:
        curves = {curve_of(name) for name in names or ()}
        name = (curves.pop() if len(curves) == 1 else None) or "y"
        return (Quantity(name, tuple(range(outputs)), units.get(name), along),)
    if names is None:
        names = ["y"] if outputs == 1 else [f"y{j}" for j in range(outputs)]
    taken = set(names)
    groups: dict[str | int, list[int]] = {}
    for j, name in enumerate(names):
        curve = curve_of(name)
        groups.setdefault(j if curve is None or curve in taken else curve, []).append(j)
    found = []
    for key, members in groups.items():
        if len(members) == 1:
            name = names[members[0]]
            found.append(Quantity(name, tuple(members), units.get(name) or units.get(curve_of(name) or name)))
        else:
            coordinate = coordinates.get(name := str(key))
            if coordinate is None or len(coordinate[1]) != len(members):
                coordinate = _coordinate([names[j] for j in members])
            found.append(Quantity(name, tuple(members), units.get(name), coordinate))
    return tuple(found)


def curve_of(name: str) -> str | None:
    """Return the curve on which an output's name is a place, if it is one."""
    return place["curve"] if (place := _PLACE.fullmatch(name)) else None


def place_names(curve: str, along: str, values: Iterable[float]) -> list[str]:
    """Return the names of a curve's outputs.

    >>> place_names("tip", "x", [0, 0.25])
    ['tip[x=0]', 'tip[x=0.25]']
    """
    axis = re.sub(r"[\[\]=]", "", along)
    return [f"{curve}[{axis}={value:.12g}]" if axis else f"{curve}[{value:.12g}]" for value in values]


def _coordinate(names: Sequence[str]) -> Coordinate:
    places = [place for name in names if (place := _PLACE.fullmatch(name))]
    values = np.array([float(place["at"]) for place in places])
    values.flags.writeable = False
    is_count = np.array_equal(values, np.arange(len(values)))
    return places[0]["along"] or (_COUNTED if is_count else "position"), values


def output_positions(wanted: str | int, names: Sequence[str] | None, outputs: int) -> tuple[int, ...]:
    """Return the positions of a quantity's outputs, or that of one output given by its name or position.

    >>> output_positions("tip", ["stress", "tip[0]", "tip[1]"], 3)
    (1, 2)
    """
    return find(wanted, quantities_of(names, outputs), names)


def find(wanted: str | int, quantities: Sequence[Quantity], names: Sequence[str] | None) -> tuple[int, ...]:
    """Return the positions that a name or a position stands for."""
    outputs, known = sum(len(each.outputs) for each in quantities), [each.name for each in quantities]
    if isinstance(wanted, Integral) and -outputs <= int(wanted) < outputs:
        return (int(wanted) % outputs,)
    if isinstance(wanted, str) and wanted in known:
        return quantities[known.index(wanted)].outputs
    if isinstance(wanted, str) and names and wanted in names:
        return (names.index(wanted),)
    if len(known) == 1 and names and curve_of(names[0]) is None:  # a curve whose outputs have names of their own
        known = list(names)
    listed = f", or one of the names {', '.join(known[:_LISTED])}{', ...' if len(known) > _LISTED else ''}"
    raise ArgumentError(
        f"There is no output {wanted!r}.{suggestion(str(wanted), [*known, *(names or ())])} "
        f"Give a position from 0 to {outputs - 1}{listed if names else ''}."
    )


def matching_columns(names: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Return where each of the `wanted` outputs stands among the `names`, or None if they are other outputs.

    A curve whose places are only counted matches any curve of its name and length.

    >>> matching_columns(["tip[0]", "tip[1]", "stress"], ["stress", "tip[x=2]", "tip[x=5]"])
    [2, 0, 1]
    """
    places = {name: j for j, name in enumerate(names)}
    if not len(places) == len(names) == len(wanted):
        return None
    if places.keys() == set(wanted):
        return [places[name] for name in wanted]
    own = {each.name: each for each in quantities_of(names, len(names))}
    order: dict[int, int] = {}
    for quantity in quantities_of(wanted, len(wanted)):
        other = own.pop(quantity.name, None)
        if other is None or len(other.outputs) != len(quantity.outputs):
            return None
        if other.coordinate and quantity.coordinate:
            is_counted = _COUNTED in (other.coordinate[0], quantity.coordinate[0])
            if not is_counted and not np.array_equal(other.coordinate[1], quantity.coordinate[1]):
                return None
        order |= dict(zip(quantity.outputs, other.outputs, strict=True))
    return [order[j] for j in range(len(wanted))]


def renamed(own: Sequence[str] | None, given: Sequence[str] | None) -> tuple[str, ...] | None:
    """Return the outputs' names, where a user has `given` some. If those name the model's `own`, its order holds.

    >>> renamed(["stress", "tip[0]", "tip[1]"], ["tip", "stress"])
    ('stress', 'tip[0]', 'tip[1]')
    """
    if own and given:
        if (order := matching_columns(given, own)) is not None:
            return tuple(given[j] for j in order)
        if {curve_of(name) or name for name in own} == {curve_of(name) or name for name in given}:
            return tuple(own if len(own) != len(given) else given)
    return tuple(given or own or ()) or None


def columns_of(quantities: Mapping[Any, Any]) -> tuple[Values, tuple[str, ...]]:
    """Return a dict of numbers, (n,), and curves, (n, m), as one table with its columns' names.

    >>> columns_of({"stress": [5.0], "tip": [[1.0, 2.0]]})
    (array([[5., 1., 2.]]), ('stress', 'tip[0]', 'tip[1]'))

    Raises
    ------
    ValueError
        With the cause, if the entries do not make a table.
    """
    blocks: list[Values] = []
    names: list[str] = []
    for name, given in quantities.items():
        try:
            block = as_values(given)
        except (TypeError, ValueError):
            raise ValueError(f"{name!r} is {given!r:.60}, which is no array of numbers") from None
        if block.ndim not in (1, 2) or block.shape[1:] == (0,):
            raise ValueError(f"{name!r} has shape {block.shape}, not (n,) for a number or (n, m) for a curve")
        if blocks and len(block) != len(blocks[0]):
            raise ValueError(f"{name!r} has {len(block)} rows, but {next(iter(quantities))!r} has {len(blocks[0])}")
        blocks.append(block if block.ndim == 2 else block[:, None])
        width = blocks[-1].shape[1]
        names += [str(name)] if width == 1 else [f"{name}[{k}]" for k in range(width)]
    if not blocks:
        raise ValueError("there is no entry")
    return np.hstack(blocks), tuple(names)
