"""orthosift import"""

from pathlib import Path

import click

import orthosift as osf
from orthosift.plugin import renamed
from orthosift_tables import Reading

from .._journal import recorded, recorded_outputs
from .._members import needed_for
from .._study import read_study
from .._table_runs import DROP_MISSING, read_runs
from .._tables import reading_options
from .._terminal import command_line, counted, listed, note, say


@click.command("import")
@click.argument("path", metavar="STUDY.toml", type=Path)
@click.argument("table", metavar="RUNS.csv", type=Path)
@click.option("--output", "outputs", metavar="COLUMN", multiple=True, help="A result. By default, the study's outputs.")
@click.option("--drop-missing", is_flag=True, help="Leave out the rows in which an output is empty or NaN.")
@click.option("--replace", is_flag=True, help="Let a row overwrite a different result at the same point.")
@click.option("--replicate", is_flag=True, help="Keep such a row as another run at that point.")
@reading_options
def import_runs(
    path: Path,
    table: Path,
    outputs: tuple[str, ...],
    drop_missing: bool,
    replace: bool,
    replicate: bool,
    reading: Reading,
) -> None:
    """Record earlier runs from anywhere in a study's journal.

    The table needs a column for each input that is not fixed, and the results. Its rows count toward the budget, and
    new points go where they leave the most doubt. If one row is refused, none is recorded.

    \b
    Example:
      orthosift import study.toml old-runs.csv
    """
    with needed_for("A study"):
        import orthosift_models as models
    study = read_study(path)
    names = recorded_outputs(recorded(study), study.outputs)
    gaps = drop_missing or study.drops
    runs = read_runs(table, reading, study.basis, outputs or names, gaps=gaps, remedy=DROP_MISSING).complete()
    if not len(runs.x):
        raise osf.FileError(f"{table} has no rows with results. Add them.")
    names = list(renamed(runs.names, names) or ())
    if len(names) != len(runs.names):
        raise click.UsageError(f"The study has the outputs {listed(names)}. Give one --output for each, in that order.")
    runs.refuse_outside(study.options)
    lines = [f"{table}, row {line}" for line in runs.table.lines]
    told = models.import_runs(
        study.journal,
        study.basis,
        runs.x,
        runs.values,
        jac=runs.gradients,
        outputs=names,
        replace=replace,
        replicate=replicate,
        row_names=lines,
    )
    repeated = f" Known already: {told.repeated:,}." if told.repeated else ""
    say(f"Recorded {counted(told.new, 'run')} for {listed(names)}.{repeated}")
    records = recorded(study)
    done = 0 if records is None else int((records.status == "done").sum())
    if study.budget is not None and done >= study.budget:
        note(f"The journal's {counted(done, 'run')} use up the budget of {study.budget:,}. Raise it for more.")
    note(f"Next: {command_line('ask' if study.model is None else 'run', path)}")
