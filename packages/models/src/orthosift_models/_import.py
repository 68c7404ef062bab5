"""Putting runs that were made elsewhere into a journal."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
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
    y: ArrayLike | Mapping[str, ArrayLike],
    *,
    jac: Any = None,
    outputs: Sequence[str] | None = None,
    causes: Sequence[str | None] | None = None,
    replace: bool = False,
    replicate: bool = False,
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
        Different values at one point are replicates. Equal ones count once, so importing a row twice is harmless.
    jac, outputs, causes
        As for `AskTell.tell`.
    replace, replicate
        Whether a value overwrites a different one that the journal has for the point and `y` lacks, or is kept beside
        it. With neither, such a value is refused.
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
    _results.check_choice(replace, replicate)
    basis = as_basis(inputs)
    points = _results.as_table(x, basis.names, _inputs.labels(basis))
    values, outputs = _results.named_values(y, outputs, len(points), "points")
    reasons = _results.as_causes(causes, values, "it was imported as failed")
    rows = [f"row {row + 1}" for row in range(len(points))] if row_names is None else list(row_names)
    if len(rows) != len(points):
        raise ArgumentError(f"row_names must have an entry for each of the {len(points)} points. {NOTHING}")
    _check_ranges(points, basis, rows)
    book = Journal(journal)
    with book.open():
        book.adopt(basis)
        values, names = _results.align(values, outputs, book)
        gradients = _results.aligned_gradients(jac, values, outputs, book)
        ids = book.number(_snapped(points, book.x(list(book.points))))
        groups: dict[int, list[int]] = {}
        for row, number in enumerate(ids):
            groups.setdefault(number, []).append(row)
        placed: dict[int, int] = {}
        for number, group in groups.items():
            placed |= _new_runs(book, number, {row: values[row] for row in group}, rows, replace, replicate)
        ids = [placed.get(row, number) for row, number in enumerate(ids)]
        return _results.record(book, ids, values, reasons, names, sorted(placed), gradients)


def _check_ranges(points: Floats, basis: Basis, rows: Sequence[str]) -> None:
    for j, name in enumerate(basis.names):
        if len(blank := np.flatnonzero(~np.isfinite(points[:, j]))):
            raise ArgumentError(f"There is no value of {name} in {rows[blank[0]]}. Give every input. {NOTHING}")
    if len(outside := np.flatnonzero(~_inputs.inside(points, basis))):
        row, count = outside[0], len(outside)
        j = int(np.argmax(abs(points[row] - np.clip(points[row], *basis.box))))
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


def _new_runs(
    journal: Journal, number: int, given: dict[int, Values], rows: Sequence[str], replace: bool, replicate: bool
) -> dict[int, int]:
    """Return the id for each of the `given` rows at the point of the run `number` that is new to the journal."""
    runs = journal.replicates(number)
    recorded = {run: journal.y([run])[0] for run in runs if run in journal.values}
    good = {row: value for row, value in given.items() if np.isfinite(value).all()}
    if not good:  # a failure gives way to a value, as when a run was repeated
        return {} if recorded or number in journal.causes else {min(given): number}
    new: list[int] = []
    for row, value in good.items():
        if not any(_results.same(value, other) for other in (*recorded.values(), *(good[each] for each in new))):
            new.append(row)
    free = [run for run in runs if run not in recorded]
    contradicted = [run for run, old in recorded.items() if not any(_results.same(y, old) for y in good.values())]
    if new and contradicted and not replicate:
        if not replace:
            raise _results.conflict(f"The point in {rows[new[0]]}", recorded[contradicted[0]], good[new[0]])
        if len(contradicted) > len(new):
            raise ArgumentError(
                f"The point in {rows[new[0]]} has {len(recorded)} results, so it is not clear which to replace. Give "
                f"all that it is to have, or tell the new one by its id. {NOTHING}"
            )
        free = contradicted + free
    return {row: free.pop(0) if free else journal.replicate(number) for row in new}
