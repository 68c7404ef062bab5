"""Runs that stand in a table: those to fit, to import, or to start a study from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats, Ints
from orthosift_study import has_code
from orthosift_tables import Reading, Table

from ._columns import all_labels, default_outputs, free_name, with_curves
from ._table_gradients import gradient_columns, read_gradients
from ._table_inputs import clip_to_ranges, is_counter
from ._table_screening import warn_of_wild_cells
from ._tables import read_table
from ._terminal import counted, listed, note, quoted

DROP_MISSING = " To leave out the rows with an empty or failed output, pass --drop-missing."
_ROUNDED = 1e-9  # of a bound: what a model's own arithmetic may pass it by


@dataclass(frozen=True)
class Runs:
    """Points (n, d) and values (n, m), which are NaN for a failed run, with the rows and the columns they are from."""

    table: Table
    basis: osf.Basis
    x: Floats
    y: Floats
    outputs: list[int]

    @property
    def names(self) -> list[str]:
        """The outputs' names, as the table has them."""
        return [self.table.names[j] for j in self.outputs]

    @property
    def values(self) -> Floats:
        """The values in shape (n,) if there is one output."""
        return self.y if len(self.outputs) > 1 else self.y[:, 0]

    @property
    def named_values(self) -> Floats | dict[str, Floats]:
        """The values by name if there are several outputs, so that a model may give them in another order."""
        return dict(zip(self.names, self.y.T, strict=True)) if len(self.outputs) > 1 else self.values

    @property
    def gradients(self) -> Floats | None:
        """Those that the table has, in shape (n, m, d)."""
        return read_gradients(self.table, self.names, self.basis.names)

    def standard_errors(self, names: Sequence[str], failure_codes: Sequence[float]) -> Floats:
        """Return these columns in shape (n, 1) or (n, m). A row with a failure code needs none."""
        if len(names) not in (1, len(self.outputs)):
            raise osf.ArgumentError(
                f"--sigma names {len(names)} columns for {counted(len(self.outputs), 'output')}. "
                "Give one for all outputs, or one for each in their order."
            )
        columns = self.table.require(names)
        errors = self.table.numbers(columns, gaps=True)
        for row, j in np.argwhere(~(errors > 0) & ~has_code(self.y, failure_codes)[:, None])[:1]:
            raise self.table.error(row, columns[j], "a standard error must be positive. Give an exact row a tiny one.")
        return errors

    def complete(self) -> Runs:
        """Return the runs that have all their outputs."""
        table, rows = complete_rows(self.table, self.y)
        return self if table is self.table else replace(self, table=table, x=self.x[rows], y=self.y[rows])

    def refuse_outside(self, options: Mapping[str, Any]) -> None:
        """Refuse a value that is outside the `output_range` of these options, and none of their `failure_codes`."""
        low, high = options.get("output_range", (-np.inf, np.inf))
        is_outside = (self.y < low - _ROUNDED * abs(low)) | (self.y > high + _ROUNDED * abs(high))
        is_outside[has_code(self.y, options.get("failure_codes", ()))] = False
        for row, j in np.argwhere(is_outside)[:1]:
            cause = f"{self.y[row, j]:.10g} is outside the output range [{low:.10g}, {high:.10g}]."
            raise self.table.error(row, self.outputs[j], f"{cause} Widen the range, or remove the row.")


def complete_rows(table: Table, y: Floats) -> tuple[Table, Ints]:
    """Return the rows that have all their outputs `y`, and their positions. Say how many are left out."""
    rows = np.flatnonzero(np.isfinite(y).all(axis=1))
    if len(rows) == len(y):
        return table, rows
    note(f"Left out {counted(len(y) - len(rows), 'row')} with an empty or failed output.")
    return table.rows(rows.tolist()), rows


def read_runs(
    path: Path,
    reading: Reading,
    basis: osf.Basis,
    outputs: Sequence[str] | None,
    *,
    gaps: bool,
    remedy: str,
    others: Sequence[str] = (),
) -> Runs:
    """Read runs of a study's inputs. With `gaps` an output may be missing; `remedy` says how to allow that.

    A column `status`, as export writes it, shows the rows that failed or are still waiting. The `others` are
    columns that hold no results.
    """
    wanted = [*basis.names, *(outputs or ())]
    table = read_table(path, wanted, reading, labels=all_labels(basis))
    outputs = with_curves(outputs or (), table.names)
    wanted = [*basis.names, *outputs]
    table.find(wanted)  # no column may stand for two names
    inputs = table.input_columns(basis)
    taken = [*inputs.values(), *table.require(others)]
    columns = output_columns(table, outputs, taken) if outputs else _unnamed_outputs(table, basis, taken)
    for status in table.find([free_name("status", wanted)]).values():
        unfinished = [row for row, cell in enumerate(table.cells[status]) if cell == "waiting"]
        if waiting := {row for row in unfinished if not any(table.cells[j][row] for j in columns)}:
            note(f"Left out {counted(len(waiting), 'row')} whose result is still to come.")
            table = table.rows([row for row in range(len(table)) if row not in waiting])
    y = table.numbers(columns, gaps=gaps, remedy="" if gaps else remedy)
    x = clip_to_ranges(table, basis, table.points(basis, inputs))
    unbounded = [j for j in inputs if not np.isfinite(basis.factors[j].support).all()]
    warn_of_wild_cells(table, [inputs[j] for j in unbounded], x[:, unbounded], sets_range=False)
    return Runs(table, basis, x, y, columns)


def output_columns(table: Table, outputs: Sequence[str], taken: Sequence[int] = ()) -> list[int]:
    """Return the outputs' columns. A name such as u_* that no column has stands for all that match it."""
    patterns = [name for name in outputs if "*" in name and name not in table.names]
    named = [name for name in outputs if name not in patterns]
    found, columns = dict(zip(named, table.require(named), strict=True)), []
    for name in outputs:
        pattern = name.replace("[", "[[]")  # brackets hold a unit
        if name in found:
            columns.append(found[name])
        elif matching := [
            j for j, title in enumerate(table.names) if j not in taken and title and fnmatchcase(title, pattern)
        ]:
            columns += matching
        else:
            columns += table.require([name])
    return list(dict.fromkeys(columns))


def _unnamed_outputs(table: Table, basis: osf.Basis, taken: Sequence[int]) -> list[int]:
    """Return the columns that ask and export write, or else the only other column of numbers."""
    places = {name: j for j, name in enumerate(table.names)}
    numbered = sum(1 for _ in takewhile(lambda k: f"y{k}" in places or f"output_y{k}" in places, count()))
    for names in (default_outputs((), basis.names), default_outputs((numbered,), basis.names)):
        if names and all(name in places for name in names):
            return [places[name] for name in names]
    taken = [*taken, *gradient_columns(table, table.names, basis.names)]
    others = [
        j for j in range(len(table.names)) if j not in taken and table.has_numbers(j) and not is_counter(table, j)
    ]
    if not others:
        raise osf.FileError(f"{table.path} has no column of results beside the inputs. Add one.")
    if len(others) > 1 or not table.names[others[0]]:
        names = [table.names[j] or f"column {j + 1}" for j in others]
        raise osf.FileError(
            f"{table.path}: it is not clear which of {listed(names)} are results. Name them at the top of the study, "
            f"as in outputs = [{quoted(names[-1])}]."
        )
    return others
