"""Checks of a table of runs: that of `fit`, or the known runs of a study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Floats, Values
from .._basis.points import as_points, outside
from .._basis.product import Basis
from .._errors import ArgumentError, warn
from .._expansion.outputs import Range, limits
from .._sampling.sampler import names_of
from .._sampling.validation import leaves_range


@dataclass(frozen=True)
class Table:
    """Finite points, (n, d), their values, (n,) or (n, m), and the outputs' names if the values came with any."""

    x: Floats
    y: Values
    output_names: tuple[str, ...] | None


def checked_table(x: Any, y: Any, basis: Basis, output_range: Range | None, drop: bool = False) -> Table:
    """Return the table. If `drop`, rows whose values are not finite are left out rather than refused."""
    points, names = as_points(x, basis)[0], names_of(y, basis)
    try:
        y = np.column_stack(list(y.values())) if isinstance(y, Mapping) else y
        values: Values = np.ma.array(y, complex if np.iscomplexobj(y) else float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise ArgumentError("y must hold numbers only, in shape (n,) or (n, m).") from None
    if values.ndim not in (1, 2) or len(values) != len(points) or not values.size:
        raise ArgumentError(
            f"x has {len(points)} rows, but y has shape {values.shape}. Give some points, and one row of y for each."
        )
    columns = values.reshape(len(points), -1)
    for name, table in (("x", points), ("y", columns)):
        finite = np.isfinite(table).all(axis=1)
        if not finite.all() and not (drop and name == "y" and finite.any()):
            raise ArgumentError(
                f"{name} is not finite in {np.sum(~finite)} rows, first in row {finite.argmin()}. Remove those rows."
            )
    if beyond := outside(points, basis):
        raise ArgumentError(f"{beyond} Widen the inputs' ranges, or remove those rows.")
    if output_range is not None:
        if np.iscomplexobj(values):
            raise ArgumentError("y is complex, so it has no output_range. Leave that option out.")
        if len(rows := np.flatnonzero(leaves_range(columns, output_range).any(axis=1) & finite)):
            raise ArgumentError(
                f"y is outside the output_range {output_range} in {len(rows)} rows, first in row {rows[0]}. "
                "Widen the range, or remove those rows."
            )
        values = np.clip(values, *limits(output_range))
    if not finite.all():
        warn(f"{np.sum(~finite)} known runs have no finite value and are left out, first row {finite.argmin()}.")
        points, values = points[finite], values[finite]
    return Table(points, values, names)


def known_runs(known: Any, basis: Basis, output_range: Range | None, drop: bool) -> Table | None:
    """Return the table that ``known=`` stands for, or None if it has no rows."""
    if known is None:
        return None
    if not isinstance(known, tuple | list) or len(known) != 2:
        raise ArgumentError(f"known is a pair (x, y) of earlier points and their values, not {known!r:.80}.")
    if all(hasattr(part, "__len__") and len(part) == 0 for part in known):
        return None
    try:
        return checked_table(known[0], known[1], basis, output_range, drop)
    except ArgumentError as error:
        raise ArgumentError(f"In the known runs: {error}") from None
