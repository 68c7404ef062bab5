"""The option ``units``: the units of inputs and quantities, and the coordinates of curves."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from .._arguments import suggestion
from .._errors import ArgumentError, warn
from .outputs import Coordinate, checked_coordinate
from .quantities import Quantity

Expansion: TypeAlias = Any  # its module imports this one

_EXAMPLE = "{'load': 'N', 'tip': {'unit': 'm', 'coordinate': ('x', places)}}"


@dataclass(frozen=True, eq=False)
class Units:
    """The checked option.

    Attributes
    ----------
    units
        By the name of an input, a quantity or a coordinate.
    coordinates
        By the name of a curve.
    """

    units: dict[str, str] = field(default_factory=dict)
    coordinates: dict[str, Coordinate] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Any) -> Units:
        """Return what a user's dict says. Each value is a unit, or a dict with a "unit", a "coordinate" or both."""
        if not isinstance(given, Mapping | None):
            raise ArgumentError(f"units is a dict such as {_EXAMPLE}, not {given!r:.80}.")
        found = cls()
        for name, entry in (given or {}).items():
            parts = entry if isinstance(entry, Mapping) else {"unit": entry}
            if set(parts) - {"unit", "coordinate"} or not isinstance(parts.get("unit"), str | None):
                raise ArgumentError(f"units is a dict such as {_EXAMPLE}, but has {entry!r:.80} for {name!r}.")
            if parts.get("unit"):
                found.units[str(name)] = parts["unit"]
            if coordinate := checked_coordinate(parts.get("coordinate"), None, f"The coordinate of {name!r}"):
                found.coordinates[str(name)] = coordinate
        return found

    def mistakes(self, inputs: Sequence[str], quantities: Sequence[Quantity]) -> list[str]:
        """Return a message for each entry that does not fit a model's inputs and quantities."""
        curves = {each.name: each.coordinate for each in quantities if each.coordinate}
        axes = [name for name, _ in (*curves.values(), *self.coordinates.values())]
        known = [*inputs, *(each.name for each in quantities), *axes]
        found = [
            f"units has {name!r}, which is no input, quantity or coordinate.{suggestion(name, known)}"
            for name in self.units | self.coordinates
            if name not in known
        ]
        for name, (axis, values) in self.coordinates.items():
            if name in known and name not in curves:
                found.append(f"{name!r} is no curve, so it has no coordinate.")
            elif name in curves and (count := len(curves[name][1])) != len(values):
                found.append(f"The curve {name!r} needs {count} values of its coordinate {axis!r}, not {len(values)}.")
        return found

    def attached(self, e: Expansion) -> Expansion:
        """Return the expansion with these units and coordinates. A mistake must not cost a result, so it only warns."""
        if not self.units and not self.coordinates:
            return e
        for mistake in self.mistakes(e.names, e.quantities):
            warn(f"{mistake} That entry is ignored.")
        return replace(e, units=e.units | self.units, coordinates=e.coordinates | self.coordinates)
