"""Measurements in a table as people save it: its columns or its rows are the outputs, by name or in order."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from orthosift import FileError
from orthosift.plugin import Floats, suggestion
from orthosift_tables import COUNTER_NAME, Table, folded, read_table

_NOISE_NAME = re.compile(
    r"(noise|sigma|σ|std|sd|st(d|andard)? ?dev(iation)?|err(or)?|uncertainty)\.?( ?[(\[].*)?"  # noqa: RUF001
)
_ALIKE = 0.5  # of their spread: columns that differ by less are repeated experiments, whatever their names


@dataclass(frozen=True)
class Content:
    """What a table holds. `values` and `noise` are by name, or else in the order of the outputs."""

    values: Floats | dict[str, Floats]
    noise: Floats | dict[str, Floats] | None = None
    coordinate: tuple[str, Floats] | None = None
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sheet:
    """A table that has been read. Its `cells`, and not its path, tell one study from another."""

    cells: list[list[str]]
    table: Table = field(repr=False)
    remarks: tuple[str, ...] = field(repr=False)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Sheet:
        remarks: list[str] = []
        table = read_table(os.fspath(path), [], remark=remarks.append, open_ended=True, bare=True)
        if not any(map(table.has_numbers, range(len(table.names)))):
            raise FileError(f"{path} holds no measurement. It needs a header, and numbers under it.")
        table.numbers([j for j in range(len(table.names)) if table.has_numbers(j)][-1:], gaps=True)
        return cls([table.names, *table.cells], table, tuple(remarks))

    def content(self, count: int, quantities: Mapping[str, Sequence[int]] | None) -> Content:
        """Return the measurements of `count` outputs. If those have names, `quantities` has each name's positions."""
        remarks = list(self.remarks)
        table = replace(self.table, remark=remarks.append)
        found = table.find(list(quantities or ()))
        numeric = [
            j
            for j, name in enumerate(table.names)
            if j not in found.values() and table.has_numbers(j) and not COUNTER_NAME.fullmatch(name)
        ]
        noise = next((j for j in numeric if _NOISE_NAME.fullmatch(folded(table.names[j]))), None)
        others = [j for j in numeric if j != noise]
        is_bare = table.lines[0] == 1
        is_one_curve = count > 1 and any(len(own) == count for own in (quantities or {}).values())
        if quantities and found:
            content = _named_columns(table, quantities, found, others, noise)
        elif quantities and (column := _column_of_names(table, quantities)) is not None:
            content = _named_rows(table, quantities, column, others, noise)
        elif len(table) == count and others and (len(numeric) != count or _is_axis(table, others)):
            content = _rows_in_order(table, others, noise)
        elif len(numeric) == count and (not quantities or is_bare or is_one_curve):
            content = _columns_in_order(table, numeric)
        else:
            names = f" Name the columns as the outputs: {', '.join(list(quantities)[:12])}." if quantities else ""
            raise FileError(
                f"{table.path} has {len(table)} rows and the columns {', '.join(table.names[:12])}, but f has {count} "
                f"outputs. Give a row for each output, or a column for each.{names}"
            )
        return replace(content, remarks=tuple(dict.fromkeys(remarks)))


def _named_columns(
    table: Table, quantities: Mapping[str, Sequence[int]], found: dict[str, int], others: list[int], noise: int | None
) -> Content:
    """Each column is a curve, or the repeated measurements of one output."""
    for j in others:
        if hint := suggestion(table.names[j], [name for name in quantities if name not in found and "[" not in name]):
            raise FileError(f"{table.path}: the column {table.names[j]!r} is no output.{hint} Rename or remove it.")
    values, lengths = {}, {len(quantities[name]) for name in found}
    for name, j in found.items():
        column, length = _column(table, j), len(quantities[name])
        values[name] = column[:length] if length > 1 and np.isnan(column[length:]).all() else column
    is_one_curve = lengths == {len(table)} and len(found) == 1 and len(table) > 1
    if noise is not None and not is_one_curve:
        table.remark(f"{table.path}: the column {table.names[noise]!r} is not used. Give its values as noise.")
    return Content(
        values,
        {next(iter(found)): _column(table, noise)} if noise is not None and is_one_curve else None,
        _coordinate(table, others[0])
        if others and lengths == {len(table)} and _is_monotone(_column(table, others[0]))
        else None,
    )


def _column_of_names(table: Table, quantities: Mapping[str, Sequence[int]]) -> int | None:
    known = set(map(folded, quantities))
    texts = (j for j in range(len(table.names)) if not table.has_numbers(j))
    return next((j for j in texts if known & set(map(folded, table.texts(j)))), None)


def _named_rows(
    table: Table, quantities: Mapping[str, Sequence[int]], column: int, others: list[int], noise: int | None
) -> Content:
    """Each row names its output. A name that recurs is that of a curve, or of a repeated measurement."""
    known, rows = {folded(name): name for name in quantities}, dict[str, list[int]]()
    for row, cell in enumerate(table.texts(column)):
        name = cell if cell in quantities else known.get(folded(cell))
        if name is None:
            raise table.error(row, column, f"{cell!r} is no output.{suggestion(cell, quantities)} Rename or remove it.")
        rows.setdefault(name, []).append(row)
    numbers = _experiments(table, others)
    values = {
        name: numbers[:, own] if len(quantities[name]) > 1 else numbers[:, own].ravel() for name, own in rows.items()
    }
    if noise is None:
        return Content(values)
    levels = _column(table, noise)
    for name, own in rows.items():
        if len(quantities[name]) == 1 and np.ptp(levels[own]) > 0:
            raise table.error(own[-1], noise, f"{name!r} has several levels of noise. Give one for each output.")
    return Content(values, {name: levels[own[: len(quantities[name])]] for name, own in rows.items()})


def _rows_in_order(table: Table, others: list[int], noise: int | None) -> Content:
    """Each row is an output, and each column an experiment. The first may be an axis such as the time."""
    has_axis = _is_axis(table, others)
    return Content(
        _experiments(table, others[1:] if has_axis else others),
        None if noise is None else _column(table, noise),
        _coordinate(table, others[0]) if has_axis else None,
    )


def _columns_in_order(table: Table, columns: list[int]) -> Content:
    """Each column is an output, and each row an experiment. Without a header, the first may be the times."""
    rows = table.numbers(columns, gaps=True)
    if table.lines[0] == 1 and len(rows) > 1 and _is_monotone(rows[0]) and not _are_close(rows[0], rows[-1]):
        table.remark(f"{table.path}: row {table.lines[0]} is taken for the curve's axis, and not for an experiment.")
        return Content(rows[1:], coordinate=("position", rows[0]))
    return Content(rows)


def _experiments(table: Table, columns: list[int]) -> Floats:
    """Return columns that measure the same thing, in shape (experiments, rows)."""
    if not columns:
        raise FileError(f"{table.path} has no column of measurements. Add one.")
    if odd := [j for j in columns[:-1] if not _are_alike(table, j, columns[-1])]:
        raise FileError(
            f"{table.path}: which column holds the measurements, {table.names[odd[0]]!r} or "
            f"{table.names[columns[-1]]!r}? Remove the other, or name it as f's output. Number the columns of repeated "
            "experiments, as in 'test 1' and 'test 2'."
        )
    return table.numbers(columns, gaps=True).T


def _is_axis(table: Table, columns: list[int]) -> bool:
    """Return whether the first of the columns says where the others were measured."""
    return (
        len(columns) > 1 and _is_monotone(_column(table, columns[0])) and not _are_alike(table, columns[0], columns[-1])
    )


def _is_monotone(values: Floats) -> bool:
    steps = np.diff(values)
    return len(steps) > 1 and bool((steps > 0).all() or (steps < 0).all())


def _are_alike(table: Table, first: int, second: int) -> bool:
    """Return whether two columns are repeated experiments: their names differ by a number, or their values little."""
    stems = {re.sub(r"[\d\W_]", "", folded(table.names[j])) for j in (first, second)}
    return len(stems) == 1 or _are_close(_column(table, first), _column(table, second))


def _are_close(first: Floats, second: Floats) -> bool:
    pair = np.array([first, second])[:, np.isfinite(first + second)]
    if pair.shape[1] < 2:
        return False
    is_grid = pair.shape[1] > 3 and np.ptp(np.diff(pair[0])) <= 1e-3 * np.ptp(pair[0]) / pair.shape[1]
    return not is_grid and bool(np.abs(pair[0] - pair[1]).mean() < _ALIKE * pair.std(axis=1).min())


def _column(table: Table, column: int) -> Floats:
    return table.numbers([column], gaps=True)[:, 0]


def _coordinate(table: Table, column: int) -> tuple[str, Floats]:
    return table.names[column], table.numbers([column])[:, 0]
