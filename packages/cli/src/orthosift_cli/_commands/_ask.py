"""orthosift ask"""

from __future__ import annotations

from pathlib import Path

import click

from .._columns import all_labels, default_outputs, free_name, point_cells
from .._destination import check_destination
from .._journal import known_runs, next_batch, outputs_of, recorded
from .._study import read_study
from .._table_gradients import gradient_names
from .._tables import semicolons_option, write_table
from .._terminal import command_line, counted, note
from .._untold import refuse_losing


@click.command()
@click.argument("path", metavar="STUDY.toml", type=Path)
@click.option("--out", metavar="FILE", type=Path, help="Write the table here instead of printing it.")
@click.option("--at-least", metavar="N", type=click.IntRange(1), default=1, help="Add points until so many are open.")
@click.option("--retry-failed", is_flag=True, help="Ask again for the points that were told as failed.")
@semicolons_option
def ask(path: Path, out: Path | None, at_least: int, retry_failed: bool, semicolons: bool) -> None:
    """Write the points that a study needs next, for a model that you run yourself.

    Fill in the empty column, and give the table to tell. Asking again gives the same points, less those that have been
    told. A table without rows means that the study is finished: run then saves its result.

    \b
    Example:
      orthosift ask study.toml --out points.csv
    """
    study = read_study(path)
    check_destination(out, study.files)
    refuse_losing(out, study, if_unreadable=True)
    known = known_runs(study)
    batch = next_batch(study, known, retry_failed, at_least)
    outputs = outputs_of(study, recorded(study), known) or default_outputs((), batch.names)
    if study.options.get("jac"):
        outputs = [*outputs, *gradient_names(outputs, batch.names)]
    names = [*batch.names, *outputs]
    points = point_cells([factor.labels for factor in study.basis.factors], batch.x)
    rows = ([int(number), *point, *[None] * len(outputs)] for number, point in zip(batch.ids, points, strict=True))
    write_table(out, [free_name("id", names), *names], rows, semicolons=semicolons, labels=all_labels(study.basis))
    if not batch.finished:
        tell = command_line("tell", path, out or "RESULTS.csv")
        note(f"The study waits for {counted(len(batch.ids), 'point')}. Enter their results, then: {tell}")
    else:
        note(f"The study is finished. To save its result: {command_line('run', path)}")
