"""The names of the columns that the commands add to the inputs'."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats, Values, curve_of, output_positions
from orthosift_tables import Cell, folded


def free_name(name: str, taken: Iterable[str]) -> str:
    """Return `name`, changed if a reader could take it for one of the `taken`.

    >>> free_name("id", ["ID", "length"])
    'run_id'
    """
    used = set(map(folded, taken))
    while folded(name) in used:
        name = f"run_{name}"
    return name


def default_outputs(shape: tuple[int, ...], inputs: Iterable[str]) -> list[str]:
    """Return y or y0, y1, ... for values of this shape at one point, changed if an input has such a name."""
    names, used = [f"y{j}" for j in range(shape[0])] if shape else ["y"], set(map(folded, inputs))
    while used.intersection(names):
        names = [f"output_{name}" for name in names]
    return names


def output_names(expansion: osf.Expansion) -> list[str]:
    """Return the outputs' own names, or else the default ones."""
    return list(expansion.output_names or default_outputs(expansion.coefficients.shape[1:], expansion.names))


def chosen_outputs(expansion: osf.Expansion, given: Sequence[str]) -> list[int]:
    """Return the positions that --output stands for: quantities, or outputs by name or number. By default all."""
    names = output_names(expansion)
    chosen: list[int] = []
    quantities = {each.name: each.outputs for each in expansion.quantities}
    for name in given:
        wanted = int(name) if name.isdecimal() and name not in names else name
        chosen += quantities.get(name) or output_positions(wanted, names, len(names))
    return list(dict.fromkeys(chosen or range(len(names))))


def with_curves(outputs: Sequence[str], header: Sequence[str]) -> list[str]:
    """Return the outputs' names, with a header's own columns for a curve that it lacks or spells in another way.

    >>> with_curves(["stress", "tip"], ["load", "tip[0]", "tip[1]", "stress [Pa]"])
    ['stress', 'tip[0]', 'tip[1]']
    """
    places: dict[str | None, list[str]] = {}
    for title in header:
        places.setdefault(curve_of(title), []).append(title)
    counts, titles, names = Counter(map(curve_of, outputs)), set(header), []
    for name in outputs:
        curve = curve_of(name) or name
        own = places.get(curve, [])
        is_whole = len(own) > 1 and (name == curve or counts[curve] == len(own))
        names += own if is_whole and name not in titles else [name]
    return list(dict.fromkeys(names))


def real_columns(values: Values, names: Sequence[str]) -> tuple[Floats, list[str]]:
    """Return the values in shape (rows, columns), and the columns' names. A complex output takes two."""
    table = np.ascontiguousarray(values).reshape(len(values), len(names))
    if not np.iscomplexobj(table):
        return table.real, list(names)
    return table.view(np.float64), [f"{name}.{part}" for name in names for part in ("real", "imag")]


def labels_by_name(basis: osf.Basis) -> dict[str, tuple[str, ...]]:
    """Return the labels of each input that has any."""
    return {name: factor.labels for name, factor in zip(basis.names, basis.factors, strict=True) if factor.labels}


def all_labels(basis: osf.Basis) -> list[str]:
    """Return the labels of all inputs."""
    return [label for factor in basis.factors for label in factor.labels or ()]


def point_cells(labels_by_input: Sequence[Sequence[str] | None], x: Floats) -> list[list[Cell]]:
    """Return the points as a table has them: with a label in place of its position."""
    rows: list[list[Cell]] = x.tolist()
    for j, labels in enumerate(labels_by_input):
        if labels:
            for row, position in zip(rows, x[:, j].astype(int).tolist(), strict=True):
                row[j] = labels[position]
    return rows
