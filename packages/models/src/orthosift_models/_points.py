"""Points as a black box receives them, and as users write and read them: with labels in place of their positions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orthosift import ArgumentError, Basis
from orthosift.plugin import Floats

Labels: TypeAlias = Mapping[str, Sequence[str]]  # of the inputs that have some, by name


def as_points(x: ArrayLike, basis: Basis | None) -> Floats:
    """Return `x` as a float64 array of shape (n, d)."""
    wanted = f"real numbers in shape (n, {basis.dimension if basis else 'd'})"
    try:
        if np.iscomplexobj(x):
            raise TypeError
        points = np.asarray(x, np.float64)
    except (TypeError, ValueError):
        raise ArgumentError(f"The points must be {wanted}, not {x!r:.80}.") from None
    if points.ndim != 2 or not points.shape[1] or (basis and points.shape[1] != basis.dimension):
        raise ArgumentError(f"The points have shape {points.shape}. Give {wanted}, even for one point.")
    return points


def describe(point: Floats, basis: Basis | None) -> str:
    """Return a point as text, with the inputs' names if they are known."""
    return basis.describe(point) if basis else f"x={point.tolist()}"


def label(name: str, known: Sequence[str], position: float) -> str:
    """Return the label at a position."""
    if not (float(position).is_integer() and 0 <= position < len(known)):
        raise ArgumentError(f"{name} has no label at position {position:g}. Its labels are {list(known)}, from 0.")
    return known[int(position)]


def to_columns(x: Floats, names: Sequence[str], labels: Labels) -> dict[str, NDArray[Any]]:
    """Return a column for each input: its numbers, or its labels."""
    columns: dict[str, NDArray[Any]] = dict(zip(names, x.T.copy(), strict=True))
    for name in columns.keys() & labels.keys():
        columns[name] = np.array([label(name, labels[name], position) for position in columns[name]], object)
    return columns


def from_table(table: Any, names: Sequence[str], labels: Labels) -> Floats:
    """Return shape (n, d) for rows, or for a dict or data frame of columns. A column that it lacks is NaN."""
    keys = table if isinstance(table, Mapping) else getattr(table, "columns", ())
    try:
        if isinstance(table, Mapping) or any(name in keys for name in names):
            given = {name: np.array(table[name], object, ndmin=1) for name in names if name in keys}
        else:
            given = dict(zip(names, np.array(table, object, ndmin=2).T, strict=True))
        ((count,),) = {column.shape for column in given.values()}
    except ValueError:
        raise ArgumentError(
            f"x must be rows in shape (n, {len(names)}), or columns of one length under the names {list(names)}."
        ) from None
    missing = np.full(count, np.nan)
    return np.column_stack([_numbers(n, given[n], labels.get(n)) if n in given else missing for n in names])


def _numbers(name: str, column: NDArray[Any], known: Sequence[str] | None) -> Floats:
    positions = {text: position for position, text in enumerate(known or ())}
    if known and (unknown := [cell for cell in column if isinstance(cell, str) and cell not in positions]):
        raise ArgumentError(f"{name} has no label {str(unknown[0])!r:.80}. Give one of {list(known)}.")
    try:
        numbers = np.array([positions.get(cell, cell) for cell in column] if known else column.tolist())
        if np.iscomplexobj(numbers):
            raise TypeError
        numbers = numbers.astype(np.float64).reshape(len(column))
    except (TypeError, ValueError):
        raise ArgumentError(f"x must hold real numbers only, and its column {name} does not.") from None
    if known:
        for position in np.unique(numbers[~np.isnan(numbers)]):
            label(name, known, position)
    return numbers
