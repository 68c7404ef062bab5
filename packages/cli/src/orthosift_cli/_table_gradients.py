"""Partial derivatives as columns of a table, under names such as dforce/dlength."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from orthosift.plugin import Floats
from orthosift_tables import Table, folded

from ._terminal import counted, note


def gradient_names(outputs: Iterable[str], inputs: Sequence[str]) -> list[str]:
    """Return the columns' names, output by output."""
    return [f"d{output}/d{name}" for output in outputs for name in inputs]


def gradient_columns(table: Table, outputs: Iterable[str], inputs: Sequence[str]) -> dict[int, int]:
    """Return the position among the `gradient_names` of each column that has one of them."""
    if not (titles := {j: title for j, title in enumerate(table.names) if "/" in title}):
        return {}
    positions = {_key(name): k for k, name in enumerate(gradient_names(outputs, inputs))}
    return {j: positions[key] for j, title in titles.items() if (key := _key(title)) in positions}


def read_gradients(table: Table, outputs: Sequence[str], inputs: Sequence[str]) -> Floats | None:
    """Return shape (rows, outputs, inputs), with NaN for an empty cell or a missing column. None without any."""
    found = gradient_columns(table, outputs, inputs)
    if not (
        found := {j: k for j, k in found.items() if table.names[j] not in (*outputs, *inputs) and any(table.cells[j])}
    ):
        return None
    table.find([table.names[j] for j in found])  # no derivative may have two columns
    gradients = np.full((len(table), len(outputs) * len(inputs)), np.nan)
    gradients[:, list(found.values())] = table.numbers(list(found), gaps=True, remedy=" If it is not known, clear it.")
    note(f"{table.path} has partial derivatives in {counted(len(found), 'column')}.")
    return gradients.reshape(len(table), len(outputs), len(inputs))


def _key(name: str) -> tuple[str, ...]:
    return tuple(folded(part.replace("∂", "d").replace(" ", "")) for part in name.split("/"))
