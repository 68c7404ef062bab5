"""Checks of the points that a user hands in."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from .._arguments import suggestion
from .._arrays import Floats, Values
from .._errors import ArgumentError
from .product import Basis

_SLACK = 1e-12  # of an input's width: a bound that went through arithmetic still counts as inside
_NAMED = 3  # inputs that one message names


def as_points(x: Any, basis: Basis) -> tuple[Floats, bool]:
    """Return `x` in shape (n, d), with each label as its position, and whether it was one bare point."""
    d, labelled = basis.dimension, _labelled(basis)
    keys = _keys(x)
    by_name = len(keys) > 0 and (isinstance(x, Mapping) or any(name in keys for name in basis.names))
    if by_name and (missing := [name for name in basis.names if name not in keys]):
        raise ArgumentError(f"The points have no column for {', '.join(missing)}. Give one for every input.")
    try:
        if by_name:
            columns = [_numbers(x[name], name, labelled.get(j)) for j, name in enumerate(basis.names)]
            points = np.stack(np.broadcast_arrays(*columns), -1)
        elif labelled and (table := np.asarray(x)).dtype.kind in "OUT":
            table = np.asarray(x, object)
            points = _numbers(table, basis.names[0], labelled[0]) if d == 1 else _by_column(table, basis)
        else:
            points = _numbers(x)
    except ArgumentError:
        raise
    except (TypeError, ValueError):
        raise ArgumentError(f"The points must be real numbers in shape (n, {d}), not {x!r:.80}.") from None
    if np.ma.isMaskedArray(x) and not by_name:
        points = np.where(np.ma.getmaskarray(x), np.nan, points)
    if d == 1 and points.ndim < 2 and not by_name:
        points = points[..., None]
    if points.ndim not in (1, 2) or points.shape[-1] != d:
        raise ArgumentError(f"The points have shape {points.shape}, but there are {d} inputs. Give shape (n, {d}).")
    for j, labels in labelled.items():
        column = np.ravel(points[..., j])
        if len(wrong := column[~np.isin(column, range(len(labels))) & ~np.isnan(column)]):
            raise _no_such_label(float(wrong[0]), basis.names[j], labels)
    return points.reshape(-1, d), points.ndim == 1


def _keys(x: Any) -> Any:
    """Return the names under which a dict, a data frame, a pandas Series or a structured array holds its entries."""
    if isinstance(x, np.ndarray):
        return x.dtype.names or ()
    if hasattr(x, "columns"):
        return x.columns
    return x.keys() if hasattr(x, "keys") else ()


@lru_cache(maxsize=16)
def _labelled(basis: Basis) -> dict[int, tuple[str, ...]]:
    return {j: labels for j, factor in enumerate(basis.factors) if (labels := factor.labels)}


def _by_column(table: Values, basis: Basis) -> Floats:
    if table.shape[-1:] != (basis.dimension,):
        return np.zeros(table.shape)  # the caller names the wrong shape
    labelled = _labelled(basis)
    return np.stack([_numbers(table[..., j], name, labelled.get(j)) for j, name in enumerate(basis.names)], -1)


def _numbers(given: Any, name: str = "", labels: tuple[str, ...] | None = None) -> Floats:
    array = np.asarray(given)
    if labels and array.dtype.kind in "OUT":
        positions = {label: position for position, label in enumerate(labels)}
        entries = np.asarray(given, object).ravel().tolist()
        for entry in entries:
            if isinstance(entry, str) and entry not in positions:
                raise _no_such_label(str(entry), name, labels)
        array = np.reshape([positions.get(entry, entry) for entry in entries], array.shape)
    if array.dtype.kind == "c":
        raise TypeError
    return array.astype(np.float64, copy=False)


def _no_such_label(given: str | float, name: str, labels: tuple[str, ...]) -> ArgumentError:
    return ArgumentError(
        f"The input {name} has no label {given!r}.{suggestion(str(given), labels)} Give one of "
        f"{', '.join(map(repr, labels))}, or its position from 0 to {len(labels) - 1}."
    )


@lru_cache(maxsize=16)
def _box(basis: Basis) -> tuple[Floats, Floats]:
    low, high = basis.box
    slack = np.nan_to_num(_SLACK * (high - low) + 4 * np.finfo(float).eps * np.maximum(abs(low), abs(high)), posinf=0)
    return low - slack, high + slack


@lru_cache(maxsize=16)
def _excluded(basis: Basis) -> list[tuple[int, int, str]]:
    """Return the input, the position and the name of each label that only keeps its position."""
    return [
        (j, int(position), labels[position])
        for j, labels in _labelled(basis).items()
        for position in np.setdiff1d(range(len(labels)), basis.factors[j].quadrature(len(labels))[0])
    ]


def outside(points: Floats, basis: Basis) -> str:
    """Return a sentence for each input whose range some points leave, or nothing."""
    low, high = _box(basis)
    strays = (points < low) | (points > high)
    for j, position, label in _excluded(basis):
        if count := np.sum(points[:, j] == position):
            return f"{basis.names[j]} is {label!r}, which has no probability, at {count} of {len(points)} points."
    if not strays.any():
        return ""
    inputs = np.flatnonzero(strays.any(axis=0))
    sentences = [
        "{} is outside its range [{:.10g}, {:.10g}] at {} of {} points, first at {:.10g}.".format(
            basis.names[j], *basis.factors[j].support, strays[:, j].sum(), len(points), points[strays[:, j].argmax(), j]
        )
        for j in inputs[:_NAMED]
    ]
    return " ".join(sentences + [f"So are {len(inputs) - _NAMED} more inputs."] * (len(inputs) > _NAMED))
