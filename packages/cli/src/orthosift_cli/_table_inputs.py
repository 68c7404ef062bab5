"""The inputs of a fit: which columns they are, and what ranges they have."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import orthosift as osf
from orthosift.plugin import Floats
from orthosift_tables import COUNTER_NAME, Table

from ._dakota import dakota_columns, settle_border
from ._table_labels import has_few_values
from ._terminal import listed, note, quoted, shell_words

IGNORE = " If the column is no input, pass --ignore with its name, and if it holds labels, --labels."
_ROUNDED = 1e-6  # of a range: a value this far outside is a bound that lost digits in a spreadsheet
_SUMMED = 4  # rows from which a last row that equals their sum is no coincidence


def choose_inputs(table: Table, outputs: Sequence[int], ignored: Sequence[int], labelled: Sequence[int]) -> list[int]:
    """Return the `labelled` columns and the other columns of numbers, less those that by their names are no inputs."""
    free = [j for j in range(len(table.names)) if j not in (*outputs, *ignored, *labelled) and any(table.cells[j])]
    records, responses = dakota_columns(table, free, outputs)
    free = [j for j in free if j not in records + responses]
    counters = [j for j in free if is_counter(table, j)]
    texts = [j for j in free if not table.has_numbers(j)]
    chosen = sorted([*labelled, *(j for j in free if j not in counters + texts)])
    for j in texts:
        if table.has_quantities(j):
            table.numbers([j], remedy=IGNORE)
    if nameless := [j for j in chosen if not table.names[j]]:
        raise osf.FileError(
            f"{table.path}: column {nameless[0] + 1} has numbers but no name. Name it, or choose columns with --input."
        )
    few = [
        table.names[j] for j in texts if table.names[j] and has_few_values(table, j) and len(set(table.cells[j])) > 1
    ]
    as_labels = f" To make {quoted(few[0])} an input, pass --labels {shell_words(few[0])}." if few else ""
    if not chosen:
        raise osf.FileError(f"{table.path} has no column of numbers that could be an input.{as_labels or ' Add one.'}")
    for left_out, kind, remedy in (
        (records, "Dakota's record of the run", ""),
        (responses, "Dakota's responses", " To fit one, name it with --output."),
        (counters, "row numbers", ""),
        (texts, "text", as_labels),
    ):
        if left_out:
            note(f"Left out as {kind}: {listed(table.names[j] or f'column {j + 1}' for j in left_out)}.{remedy}")
    settle_border(table, [j for j in chosen if j not in labelled], chosen)
    return table.require([table.names[j] for j in chosen])


def outside_ranges(basis: osf.Basis, x: Floats) -> NDArray[np.bool_]:
    """Return which coordinates lie outside their inputs' ranges, by more than rounding."""
    low, high = basis.box
    slack = _ROUNDED * np.nan_to_num(np.where(high > low, high - low, abs(low)), posinf=0)
    return np.asarray((x < low - slack) | (x > high + slack))


def clip_to_ranges(table: Table, basis: osf.Basis, x: Floats) -> Floats:
    """Return the points with rounded bounds put back, and refuse those that lie outside the inputs' ranges."""
    low, high = basis.box
    strays = outside_ranges(basis, x)
    if strays.any():
        row, j = (int(position) for position in np.argwhere(strays)[0])
        raise table.error(
            row,
            table.require([basis.names[j]])[0],
            f"{x[row, j]:.10g} is outside the study's range [{low[j]:.10g}, {high[j]:.10g}]. "
            "Widen the range, or remove the rows outside it.",
        )
    return np.asarray(np.clip(x, low, high))


def refuse_totals(table: Table, values: Floats) -> None:
    """Refuse a last row that is the sum of the others."""
    with np.errstate(all="ignore"):
        sums = values[:-1].sum(axis=0)
        is_total = np.allclose(values[-1], sums, rtol=1e-3, atol=0) and np.count_nonzero(sums) > 1
    if len(values) > _SUMMED and is_total:
        raise osf.FileError(f"{table.path}, row {table.lines[-1]} is the sum of the rows above it. Remove it.")


def is_counter(table: Table, column: int) -> bool:
    """Return whether a column merely numbers the rows."""
    if not COUNTER_NAME.fullmatch(table.names[column]):
        return False
    rows = {row for row in zip(*table.cells, strict=True) if row[column]}  # export gives the known runs no id
    cells = {row[column] for row in rows}  # a row that was copied whole has the same number
    return all(re.fullmatch(r"\d+([.,]0+)?", cell) for cell in cells) and len(cells) == len(rows)
