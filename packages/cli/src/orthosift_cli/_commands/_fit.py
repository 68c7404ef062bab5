"""orthosift fit"""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import orthosift as osf
from orthosift.plugin import Floats, Units
from orthosift_tables import Reading, Table

from .._coarse_model import coarse_option
from .._columns import with_curves
from .._destination import check_destination
from .._progress import following, progress_bar
from .._study import Study, read_study
from .._summary import as_text
from .._table_distributions import correlation_of_rows, inputs_of_rows
from .._table_gradients import gradient_columns
from .._table_inputs import IGNORE, choose_inputs, refuse_totals
from .._table_labels import labels_of
from .._table_runs import DROP_MISSING, Runs, complete_rows, output_columns, read_runs
from .._table_screening import idle_counters, warn_of_results, warn_of_wild_cells
from .._tables import read_table, reading_options
from .._terminal import counted, listed, note, quoted, say
from .._wording import CommandSpelling

_NUMBER = re.compile(r"(?:(?<![^\W_])-)?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?")
_OF_A_STUDY = (
    *("rng", "learners", "correlation", "output_range", "failure_codes"),
    *("sparsity", "space", "keep_strays", "output_coordinate"),
)


@click.command()
@click.argument("path", metavar="TABLE.csv", type=Path)
@click.option("--output", "outputs", metavar="COLUMN", multiple=True, help="To fit. May be repeated, or hold a *.")
@click.option("--out", metavar="MODEL.npz", type=Path, required=True, help="Where to save the expansion.")
@click.option("--input", "inputs", metavar="COLUMN", multiple=True, help="An input. By default, all other numbers.")
@click.option("--ignore", metavar="COLUMN", multiple=True, help="A column that is no input. May be repeated.")
@click.option("--labels", metavar="COLUMN", multiple=True, help="An input whose values are labels. May be repeated.")
@click.option("--sigma", metavar="COLUMN", multiple=True, help="Standard errors: one column, or one for each output.")
@click.option("--study", "study_path", metavar="STUDY.toml", type=Path, help="Take inputs and options from this study.")
@click.option("--measured", is_flag=True, help="Take the inputs' distributions and their correlation from the rows.")
@click.option("--independent", is_flag=True, help="Leave out the correlation of --measured or of the study.")
@click.option("--correlation", metavar="A B R", type=(str, str, float), multiple=True, help="That of two inputs.")
@click.option(
    "--group", "groups", metavar="NAME A,B", type=(str, str), multiple=True, help="Inputs to report together."
)
@click.option("--output-range", metavar="LOW HIGH", type=(float, float), help="What an output can be, such as 0 inf.")
@click.option("--output-coordinate", metavar="NAME", help="What the numbers in the outputs' names are, such as time.")
@click.option("--unit", "units", metavar="NAME UNIT", type=(str, str), multiple=True, help="Of an input or a quantity.")
@click.option("--learner", "learners", metavar="NAME", multiple=True, help="Use only these. series is the quickest.")
@click.option("--failure-code", "failure_codes", metavar="CODE", type=float, multiple=True, help="Marks a failed run.")
@click.option("--keep-strays", is_flag=True, help="Fit the rows too that the others contradict.")
@click.option("--sparsity", metavar="TERMS", type=click.IntRange(1), help="The most terms, over all outputs.")
@click.option("--rng", metavar="SEED", type=click.IntRange(0), help="Decides which rows are held out.")
@click.option("--drop-missing", is_flag=True, help="Leave out the rows in which an output is empty or NaN.")
@reading_options
def fit(
    path: Path,
    outputs: tuple[str, ...],
    out: Path,
    inputs: tuple[str, ...],
    ignore: tuple[str, ...],
    labels: tuple[str, ...],
    sigma: tuple[str, ...],
    study_path: Path | None,
    measured: bool,
    independent: bool,
    correlation: tuple[tuple[str, str, float], ...],
    groups: tuple[tuple[str, str], ...],
    output_coordinate: str | None,
    units: tuple[tuple[str, str], ...],
    drop_missing: bool,
    reading: Reading,
    **flags: Any,
) -> None:
    """Fit an expansion to a table that already exists.

    The statistics refer to the inputs of --study, to the rows' own distribution with --measured, or else to inputs that
    are uniform over the ranges of the data. Columns such as dforce/dlength hold partial derivatives.

    \b
    Examples:
      orthosift fit table.csv --output force --out model.npz
      orthosift fit runs.csv --study wing.toml --out model.npz
      orthosift fit mixes.xlsx --output strength --labels cement --measured --out model.npz
    """
    if sum(map(bool, (inputs, ignore, study_path))) > 1:
        raise click.UsageError("--input, --ignore and --study each choose the inputs. Give only one of them.")
    if study_path and (labels or measured):
        raise click.UsageError("--study describes the inputs. Give --labels and --measured only without it.")
    if correlation and independent:
        raise click.UsageError("--correlation and --independent contradict each other. Give one of them.")
    if not outputs and not study_path:
        raise click.UsageError("Name the column to fit with --output.")
    if (ends := flags["output_range"]) and not ends[0] < ends[1]:
        raise click.UsageError("--output-range takes two rising numbers, such as 0 1 or 0 inf.")
    study = None if study_path is None else read_study(study_path)
    check_destination(out, [path, *(study.files if study else ())], expansion=True)
    named = [
        *outputs,
        *ignore,
        *dict.fromkeys(sigma),
        *(dict.fromkeys([*inputs, *labels]) if study is None else study.basis.names),
    ]
    if twice := {name for name in named if named.count(name) > 1}:
        raise click.UsageError(f"{listed(sorted(twice))} is named twice. A column is one input or one output.")

    options: dict[str, Any]
    if study is None:
        table = read_table(path, named, reading)
        outputs = tuple(with_curves(outputs, table.names))
        table.find(with_curves(named, table.names))  # no column may stand for two names
        runs = _runs_of_table(table, outputs, inputs, (*ignore, *sigma), labels, measured, drop_missing)
        options = {"correlation": correlation_of_rows(runs.basis, runs.x)} if measured else {}
    else:
        runs = _runs_of_study(path, reading, study, outputs, sigma, drop_missing)
        options = {key: value for key, value in study.options.items() if key in _OF_A_STUDY} | coarse_option(study)
    options |= {name: value for name, value in flags.items() if value not in (None, ()) and value is not False}
    if correlation or independent:
        options["correlation"] = {(a, b): r for a, b, r in correlation} or None
    if output_coordinate is not None:
        options["output_coordinate"] = output_coordinate, _numbers_in(runs.names)
    elif outputs and "output_coordinate" in options and len(options["output_coordinate"][1]) != len(runs.names):
        del options["output_coordinate"]  # only some of the study's outputs are fitted
    options["units"] = dict(units)
    if sigma:
        options["sigma"] = runs.standard_errors(sigma, options.get("failure_codes", ()))

    expansion = _fitted(runs, _grouped(runs.basis, groups), options)
    if study is not None:  # its units may also be those of quantities that are not fitted
        own = Units.of(study.options.get("units"))
        expansion = replace(expansion, units=own.units | expansion.units, coordinates=own.coordinates)
    expansion.save(out)
    note(f"Saved {out}.")
    say(as_text(expansion))


def _fitted(runs: Runs, basis: osf.Basis, options: dict[str, Any]) -> osf.Expansion:
    runs.refuse_outside(options)
    options = options | {"jac": runs.gradients}
    with progress_bar("Fitting") as advance, CommandSpelling(fit, runs.table).in_use():
        return osf.fit(runs.x, runs.values, basis, output_names=runs.names, progress=following(advance), **options)


def _runs_of_study(
    path: Path, reading: Reading, study: Study, outputs: Sequence[str], sigma: Sequence[str], drop_missing: bool
) -> Runs:
    outputs = outputs or study.outputs or ()
    gaps = drop_missing or study.drops
    runs = read_runs(path, reading, study.basis, outputs, gaps=gaps, remedy=DROP_MISSING, others=sigma).complete()
    _refuse_few(runs.table)
    note(f"The inputs' ranges are those of {study.path}.")
    return runs


def _runs_of_table(
    table: Table,
    outputs: Sequence[str],
    inputs: Sequence[str],
    ignore: Sequence[str],
    labels: Sequence[str],
    measured: bool,
    drop_missing: bool,
) -> Runs:
    """Choose the inputs among the table's columns, and describe them by their values."""
    results = output_columns(table, outputs, list(table.find([*inputs, *ignore, *labels]).values()))
    y = table.numbers(results, gaps=drop_missing, remedy="" if drop_missing else DROP_MISSING)
    table, rows = complete_rows(table, y)
    y = y[rows]
    _refuse_few(table)
    if inputs:
        columns = table.require(list(dict.fromkeys([*inputs, *labels])))
    else:
        derivatives = gradient_columns(table, [table.names[j] for j in results], table.names)
        columns = choose_inputs(table, results, [*table.require(ignore), *derivatives], table.require(labels))
    texts = {*table.require(labels), *(j for j in columns if not (table.has_numbers(j) or table.has_quantities(j)))}
    choices = {table.names[j]: labels_of(table, j) for j in columns if j in texts}
    values = {j: table.values(j, choices.get(table.names[j]), remedy="" if inputs else IGNORE) for j in columns}
    refuse_totals(table, np.column_stack([*(values[j] for j in columns if j not in texts), y]))
    if not inputs:
        idle = idle_counters(np.column_stack(list(values.values())), y, [table.names[j] for j in columns], choices)
        columns = [j for position, j in enumerate(columns) if position not in idle]
    x, names = np.column_stack([values[j] for j in columns]), [table.names[j] for j in columns]
    numeric = [position for position, j in enumerate(columns) if j not in texts]
    if not inputs:
        warn_of_results(x[:, numeric], [names[k] for k in numeric])
    warn_of_wild_cells(table, [columns[k] for k in numeric], x[:, numeric], sets_range=not measured)
    if measured:
        note("The inputs' distributions are those of the rows.")
    else:
        note("The inputs' ranges are those of the data. To set them, pass --study.")
    return Runs(table, inputs_of_rows(names, x, choices, measured=measured), x, y, results)


def _refuse_few(table: Table) -> None:
    if len(table) < 2:
        raise osf.FileError(f"{table.path} has {counted(len(table), 'row')} of data. Add some: a fit needs several.")


def _grouped(basis: osf.Basis, groups: Sequence[tuple[str, str]]) -> osf.Basis:
    named = {
        name: [inputs] if inputs in basis.names else list(map(str.strip, inputs.split(","))) for name, inputs in groups
    }
    return osf.Basis(basis.factors, basis.names, groups=dict(basis.groups) | named)


def _numbers_in(names: Sequence[str]) -> Floats:
    """Return the number by which each name differs from the others.

    >>> _numbers_in(["u2 at -0.5 s", "u2 at 10 s"]).tolist()
    [-0.5, 10.0]
    """
    for numbers in zip(*map(_NUMBER.findall, names), strict=False):
        values = list(map(float, numbers))
        if len(set(values)) == len(names) and all(map(math.isfinite, values)):
            return np.array(values)
    raise osf.FileError(
        f"The outputs' names, such as {quoted(names[0])}, do not each hold a number of their own, as u_0.5 and u_1 do. "
        "Rename them, or give the coordinate in a study."
    )
