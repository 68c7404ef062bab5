"""A table of results, as it comes back for the points that were asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from orthosift import FileError
from orthosift.plugin import Floats
from orthosift_tables import Reading, Table

from ._columns import default_outputs, free_name, with_curves
from ._table_gradients import gradient_columns, read_gradients
from ._table_inputs import is_counter
from ._tables import read_table
from ._terminal import listed, quoted

_NAME_THEM = 'Name the results at the top of the study, as in outputs = ["force"].'
_FAILED = " For a failed run write nan, and for one still to come leave the cell empty."


@dataclass(frozen=True)
class Results:
    """The rows that have a result. `x` is NaN where the table lacks an input, and `y` for a failed run."""

    ids: list[int]
    x: Floats
    y: Floats
    outputs: list[str]
    causes: list[str | None]
    gradients: Floats | None


def read_results(
    path: Path,
    inputs: Sequence[str],
    labels: Mapping[str, Sequence[str]],
    outputs: Sequence[str] | None,
    reading: Reading,
) -> Results:
    """Read the results. Without `outputs`, they are the one column of numbers beside the id and the inputs."""
    key, status, cause = (free_name(name, [*inputs, *(outputs or ())]) for name in ("id", "status", "cause"))
    wanted = [key, *inputs, *(outputs or ())]
    table = read_table(
        path, wanted, reading, labels=chain.from_iterable(labels.values()), open_ended=True
    ).without_empty_twins()
    outputs = with_curves(outputs or (), table.names)
    found = table.find([key, *inputs, *outputs, status, cause])
    if key not in found:
        raise FileError(
            f"{path} has no column {quoted(key)}, which says to which point a result belongs. Keep that column of the "
            f"table from ask. Its columns are {listed(filter(None, table.names))}."
        )
    columns = table.require(outputs) if outputs else _unnamed_outputs(table, inputs, set(found.values()))
    names = list(outputs or (table.names[j] for j in columns))
    failed = [cell.lower() == "failed" for cell in _cells(table, found.get(status))]
    known = [cell == "known" for cell in _cells(table, found.get(status))]  # export lists them, without an id
    table = table.rows(
        [row for row in range(len(table)) if not known[row] and (_has_result(table, row, columns) or failed[row])]
    )
    x = np.full((len(table), len(inputs)), np.nan)
    for j, name in enumerate(inputs):
        if name in found:
            x[:, j] = table.values(found[name], labels.get(name), gaps=True)
    y = table.numbers(columns, gaps=True, remedy=_FAILED)
    causes = [cell or None for cell in _cells(table, found.get(cause))]
    return Results(_ids(table, found[key]), x, y, names, causes, read_gradients(table, names, inputs))


def _cells(table: Table, column: int | None) -> list[str]:
    return [""] * len(table) if column is None else table.cells[column]


def _unnamed_outputs(table: Table, inputs: Sequence[str], taken: set[int]) -> list[int]:
    """Return the one column that can hold the results. A second one could as well be a note, such as the run time."""
    offered = list(table.find(default_outputs((), inputs)).values())
    taken = taken | gradient_columns(table, table.names, inputs).keys()
    free = [j for j in range(len(table.names)) if j not in taken and any(table.cells[j]) and not is_counter(table, j)]
    columns = [j for j in free if j in offered or table.has_numbers(j) or table.has_quantities(j)]
    if len(columns) > 1 or not all(table.names[j] for j in columns):
        names = listed(table.names[j] or f"column {j + 1}" for j in columns)
        raise FileError(f"{table.path}: it is not clear which of {names} are results. {_NAME_THEM}")
    if not columns and not offered:
        raise FileError(f"{table.path} has no column of results. Add one beside the ids, with a name and numbers.")
    return columns or offered


def _has_result(table: Table, row: int, columns: Sequence[int]) -> bool:
    filled = [bool(table.cells[j][row]) for j in columns]
    if any(filled) and not all(filled) and any(map(table.rows([row]).has_numbers, columns)):
        raise table.error(
            row,
            columns[filled.index(False)],
            "the cell is empty, but other outputs of this run are not. Complete the row, clear it, or write nan.",
        )
    return any(filled)


def _ids(table: Table, column: int) -> list[int]:
    ids = table.numbers([column], remedy=" Each result needs the id from ask.")[:, 0]
    if (odd := (ids != ids.round()) | (abs(ids) > 2**53)).any():
        row = int(odd.argmax())
        raise table.error(row, column, f"{quoted(table.cells[column][row])} is no id. Restore the one from ask.")
    return [int(number) for number in ids.tolist()]
