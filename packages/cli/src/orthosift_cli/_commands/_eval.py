"""orthosift eval"""

import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import click
import numpy as np

import orthosift as osf
from orthosift.plugin import ExtrapolationWarning, Floats
from orthosift_tables import Cell, Reading, Table

from .._columns import all_labels, chosen_outputs, output_names, point_cells, real_columns
from .._destination import check_destination
from .._summary import CONFIDENCE, confidence_option
from .._table_inputs import outside_ranges
from .._tables import read_blocks, reading_options, semicolons_option, write_table
from .._terminal import counted, note

_VALUES = 50_000  # results that are held at a time
_NAMED = 3  # inputs that get a warning of their own


@click.command("eval")
@click.argument("model", metavar="MODEL.npz", type=Path)
@click.argument("points", metavar="POINTS.csv", type=Path)
@click.option("--out", metavar="FILE", type=Path, help="Write the table here instead of printing it.")
@click.option("--output", "outputs", metavar="NAME", multiple=True, help="Only this quantity. May be repeated.")
@click.option("--keep", metavar="COLUMN", multiple=True, help="Copy this column too, such as a label. May be repeated.")
@click.option("--intervals", is_flag=True, help="Add the ends of each output's prediction interval.")
@confidence_option
@semicolons_option
@reading_options
def evaluate(
    model: Path,
    points: Path,
    out: Path | None,
    outputs: tuple[str, ...],
    keep: tuple[str, ...],
    intervals: bool,
    confidence: float | None,
    semicolons: bool,
    reading: Reading,
) -> None:
    """Evaluate an expansion at the rows of a table.

    The table needs a column for each input that is not fixed, in any order. The result is a table of the inputs and
    the outputs. A POINTS.csv of - is standard input.

    \b
    Example:
      orthosift eval model.npz points.csv --out values.csv
    """
    check_destination(out, [model, points])
    expansion = osf.load(model)
    labels = all_labels(expansion.basis)
    level = (confidence or CONFIDENCE) if intervals or confidence else None
    chosen = chosen_outputs(expansion, outputs)
    results = _results(expansion, np.empty((0, len(expansion.names))), chosen, level)[1]
    taken = [*expansion.names, *results]
    copied = [f"{name} given" if name.casefold() in map(str.casefold, taken) else name for name in keep]
    blocks = read_blocks(points, [*expansion.names, *keep], reading, labels=labels)
    count = write_table(
        out, [*copied, *taken], _rows(expansion, blocks, keep, chosen, level), semicolons=semicolons, labels=labels
    )
    if out is not None:
        note(f"Wrote {counted(count, 'row')} to {out}.")


def _rows(
    expansion: osf.Expansion, blocks: Iterator[Table], keep: Sequence[str], chosen: list[int], level: float | None
) -> Iterator[list[Cell]]:
    """Yield the rows of the result, and warn once of the points outside the inputs' ranges."""
    first = next(blocks)
    if not len(first):
        raise osf.FileError(f"{first.path} has a header but no rows. Add a row for each point.")
    kept, inputs, names = first.require(keep), first.input_columns(expansion.basis), output_names(expansion)
    step = max(_VALUES // len(names), 1)
    labels = [factor.labels for factor in expansion.basis.factors]
    outside = _Outside(expansion.basis)
    for table in chain([first], blocks):
        points = table.points(expansion.basis, inputs)
        outside.add(points, table.lines)
        for start in range(0, len(table), step):
            x = points[start : start + step]
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ExtrapolationWarning)  # told once, by rows
                values, _ = _results(expansion, x, chosen, level)
            for i, (point, results) in enumerate(zip(point_cells(labels, x), values.tolist(), strict=True), start):
                yield [*(table.cells[j][i] for j in kept), *point, *results]
    outside.warn()


def _results(expansion: osf.Expansion, x: Floats, chosen: list[int], level: float | None) -> tuple[Floats, list[str]]:
    """Return the `chosen` outputs, each followed by any interval's ends, and the columns' names."""
    names, parts = output_names(expansion), {"": expansion(x)}
    if level is not None:
        parts["_low"], parts["_high"] = expansion.prediction_interval(x, confidence_level=level)
    values = np.stack([part.reshape(len(x), len(names))[:, chosen] for part in parts.values()], axis=-1)
    return real_columns(values, [f"{names[j]}{end}" for j in chosen for end in parts])


class _Outside:
    """How often each input has left its range, and where first."""

    def __init__(self, basis: osf.Basis) -> None:
        self.basis = basis
        self.counts: Counter[int] = Counter()
        self.firsts: dict[int, tuple[int, float]] = {}

    def add(self, x: Floats, lines: Sequence[int]) -> None:
        outside = outside_ranges(self.basis, x)
        for j in np.flatnonzero(outside.any(axis=0)).tolist():
            row = int(outside[:, j].argmax())
            self.counts[j] += int(outside[:, j].sum())
            self.firsts.setdefault(j, (lines[row], x[row, j]))

    def warn(self) -> None:
        for j, (line, value) in islice(self.firsts.items(), _NAMED):
            low, high = self.basis.factors[j].support
            note(
                f"Warning: {self.basis.names[j]} is outside its range [{low:.10g}, {high:.10g}] in "
                f"{counted(self.counts[j], 'row')}, first in row {line}, at {value:.10g}. The expansion extrapolates "
                "there, and may be far off."
            )
        if len(self.firsts) > _NAMED:
            note(f"Warning: The same holds for {counted(len(self.firsts) - _NAMED, 'more input')}.")
