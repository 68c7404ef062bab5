"""Putting runs that were made elsewhere into a journal."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, Basis
from orthosift.plugin import Floats, Values, as_basis

from . import _inputs, _results
from ._journal import Journal
from ._results import NOTHING, Told

_SAME_POINT = 1e-13  # relative: a point that comes back from a spreadsheet, with its 15 digits, is still that point


def import_runs(
    journal: str | os.PathLike[str],
    inputs: Any,
    x: Any,
    y: ArrayLike,
    *,
    outputs: Sequence[str] | None = None,
    causes: Sequence[str | None] | None = None,
    replace: bool = False,
    row_names: Sequence[str] | None = None,
) -> Told:
    """Record runs from anywhere in a journal, all of them or none. A study then uses them as its own.

    Parameters
    ----------
    journal
        The path of the journal, which is created if there is none.
    inputs
        As for `orthosift.approximate`. They must be the journal's, and the points must lie within their ranges.
    x
        Shape (n, d), or a dict or data frame with a column for each input. A label may be its text or its position.
    y
        Shape (n,) or (n, m), real or complex. NaN or infinity marks a failed run, which never displaces a value.
    outputs, causes
        As for `AskTell.tell`.
    replace
        Whether a value may overwrite a different one that the journal has for the same point. Importing a row twice is
        always harmless, and two different values for one point in `y` are always refused.
    row_names
        What a message calls each row. By default "row 1", "row 2" and so on.

    Examples
    --------
    >>> import tempfile
    >>> from orthosift_models import import_runs
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     import_runs(f"{folder}/runs.sqlite", {"a": (0, 1)}, {"a": [0.2, 0.7, 0.2]}, [1.5, 4.0, 1.5])
    Told(new=2, repeated=1, failed=0, waiting=0)
    """
    basis = as_basis(inputs)
    points = _results.as_table(x, basis.names, _inputs.labels(basis))
    values = _results.as_values(y, len(points), "points")
    reasons = _results.as_causes(causes, values, "it was imported as failed")
    rows = [f"row {row + 1}" for row in range(len(points))] if row_names is None else list(row_names)
    if len(rows) != len(points):
        raise ArgumentError(f"row_names must have an entry for each of the {len(points)} points. {NOTHING}")
    _check_ranges(points, basis, rows)
    chosen = _one_row_a_point(_snapped(points, points[:0]), values, rows)
    book = Journal(journal)
    with book.open():
        book.adopt(basis)
        values, names = _results.align(values, _results.output_names(y, outputs), book)
        ids = book.number(_snapped(points, book.x(list(book.points))))
        chosen = [row for row in chosen if reasons[row] is None or ids[row] not in book.values]
        new = _results.news([ids[r] for r in chosen], values[chosen], book, replace, [rows[r] for r in chosen])
        return _results.record(book, ids, values, reasons, names, [chosen[row] for row in new])


def _check_ranges(points: Floats, basis: Basis, rows: Sequence[str]) -> None:
    for j, name in enumerate(basis.names):
        if len(blank := np.flatnonzero(~np.isfinite(points[:, j]))):
            raise ArgumentError(f"There is no value of {name} in {rows[blank[0]]}. Give every input. {NOTHING}")
    if len(outside := np.argwhere(~_inputs.inside(points, basis))):
        (row, j), count = outside[0], len(set(outside[:, 0]))
        low, high = basis.factors[j].support
        raise ArgumentError(
            f"Of the {len(points)} points, {count} would lie outside the inputs' ranges: first {rows[row]}, where "
            f"{basis.names[j]}={points[row, j]:.15g} is not in [{low:.15g}, {high:.15g}]. Leave such rows out, or "
            f"widen the ranges in a new study. {NOTHING}"
        )


def _snapped(points: Floats, recorded: Floats) -> Floats:
    """Return the points, each replaced by the first recorded or earlier one from which only rounding separates it."""
    every = np.concatenate([recorded, points])
    groups = np.empty(every.shape, np.int64)
    for j, column in enumerate(every.T):
        distinct, where = np.unique(column, return_inverse=True)
        apart = np.diff(distinct, prepend=-np.inf) > _SAME_POINT * abs(distinct)
        groups[:, j] = np.cumsum(apart)[where]
    _, first, which = np.unique(groups, axis=0, return_index=True, return_inverse=True)
    return np.asarray(every[first[which.ravel()[len(recorded) :]]])


def _one_row_a_point(points: Floats, values: Values, rows: Sequence[str]) -> list[int]:
    """Return the row that counts for each point. A failure gives way to a value, as when a run was repeated."""
    good = [bool(np.isfinite(value).all()) for value in values]
    chosen: dict[tuple[float, ...], int] = {}
    for row, point in enumerate(map(tuple, points.tolist())):
        earlier = chosen.setdefault(point, row)
        if good[row] and not good[earlier]:
            chosen[point] = row
        elif good[row] and not _results.same(values[row], values[earlier]):
            raise ArgumentError(
                f"One point has two results: {values[earlier]} in {rows[earlier]}, and {values[row]} in {rows[row]}. "
                f"A journal holds one value a point, so keep one row, or their mean. {NOTHING}"
            )
    return list(chosen.values())
