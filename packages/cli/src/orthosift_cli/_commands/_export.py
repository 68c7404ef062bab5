"""orthosift export"""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import click
import numpy as np

from orthosift.plugin import Values
from orthosift_tables import Cell

from .._columns import default_outputs, free_name, point_cells, real_columns
from .._destination import check_destination, is_database
from .._journal import known_runs, outputs_of, recorded_outputs
from .._members import needed_for
from .._study import read_study
from .._table_gradients import gradient_names
from .._tables import semicolons_option, write_table
from .._terminal import counted, note
from .._untold import refuse_losing


@click.command()
@click.argument("path", metavar="STUDY.toml|JOURNAL.sqlite", type=Path)
@click.option("--out", metavar="FILE", type=Path, help="Write the table here instead of printing it.")
@semicolons_option
def export(path: Path, out: Path | None, semicolons: bool) -> None:
    """Write the runs in a journal as a table, failed ones too.

    The columns are id, the inputs, the outputs, any partial derivatives, status (done, failed, waiting or known) and
    the cause of a failure. The study may be running meanwhile.

    \b
    Example:
      orthosift export study.toml --out runs.csv
    """
    with needed_for("Reading a journal"):
        from orthosift_models import read_journal
    study = None if is_database(path) else read_study(path)
    check_destination(out, [path] if study is None else study.files)
    if study is not None:
        refuse_losing(out, study, if_unreadable=False)
    records = read_journal(path if study is None else study.journal)
    known = None if study is None else known_runs(study)
    named = recorded_outputs(records, None) if study is None else outputs_of(study, records, known)
    outputs = named or default_outputs((), records.names)
    y, slopes, earlier_slopes = records.y, records.gradients, None if known is None else known.gradients
    has_gradients = slopes is not None or earlier_slopes is not None
    if has_gradients:
        y, outputs = _with_gradients(y, slopes, len(records.names)), [*outputs, *gradient_names(outputs, records.names)]
    if "done" in records.status:
        y, outputs = real_columns(y, outputs)
    names, labels = [*records.names, *outputs], [records.labels.get(name) for name in records.names]
    key, status, cause = (free_name(name, names) for name in ("id", "status", "cause"))
    points = point_cells(labels, records.x)
    rows: Iterable[list[Cell]] = (
        [int(records.ids[i]), *x, *(y[i].tolist() if end == "done" else [None] * len(outputs)), str(end), why]
        for i, (x, end, why) in enumerate(zip(points, records.status, records.causes, strict=True))
    )
    if known is not None:
        done = {tuple(x) for x, end in zip(points, records.status, strict=True) if end == "done"}
        table = _with_gradients(known.y, earlier_slopes, len(records.names)) if has_gradients else known.y
        earlier = zip(point_cells(labels, known.x), table.tolist(), strict=True)
        rows = chain(([None, *x, *values, "known", None] for x, values in earlier if tuple(x) not in done), rows)
    texts = chain.from_iterable(records.labels.values())
    count = write_table(out, [key, *names, status, cause], rows, semicolons=semicolons, labels=texts)
    if out is not None:
        note(f"Wrote {counted(count, 'row')} to {out}.")


def _with_gradients(y: Values, gradients: Values | None, inputs: int) -> Values:
    """Return a table of the values and then their partial derivatives, with NaN for those that are not known."""
    table = y[:, None] if y.ndim == 1 else y
    shape = len(table), table.shape[1] * inputs
    return np.hstack([table, np.full(shape, np.nan) if gradients is None else gradients.reshape(shape)])
