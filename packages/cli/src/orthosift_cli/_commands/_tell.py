"""orthosift tell"""

from pathlib import Path

import click

import orthosift as osf
from orthosift_tables import Reading

from .._journal import known_runs, outputs_of, recorded
from .._members import needed_for
from .._results import read_results
from .._study import read_study
from .._tables import reading_options
from .._terminal import command_line, counted, listed, note, say


@click.command()
@click.argument("path", metavar="STUDY.toml", type=Path)
@click.argument("table", metavar="RESULTS.csv", type=Path)
@click.option("--replace", is_flag=True, help="Let a result overwrite a different one with the same id.")
@click.option("--replicate", is_flag=True, help="Keep such a result as another run at that point.")
@reading_options
def tell(path: Path, table: Path, replace: bool, replicate: bool, reading: Reading) -> None:
    """Record the results for points from ask, in any order and in any parts.

    The table needs the column id and the results. An empty result is still to come, and nan marks a failed run. Inputs
    may be rounded or left out. If one row is refused, none is recorded.

    \b
    Example:
      orthosift tell study.toml points.csv
    """
    with needed_for("A study"):
        from orthosift_models import AskTell
    study = read_study(path)
    if (records := recorded(study)) is None or not len(records.ids):
        raise osf.FileError(
            f"{path} has not asked for any point. Begin with {command_line('ask', path)} or, for a table of points "
            "that you chose yourself, use orthosift import or fit."
        )
    results = read_results(table, records.names, records.labels, outputs_of(study, records, known_runs(study)), reading)
    if not results.ids:
        raise osf.FileError(f"{table} has no results under {listed(results.outputs)}. Enter them, and save the file.")
    told = AskTell(study.journal).tell(
        results.ids,
        results.y if len(results.outputs) > 1 else results.y[:, 0],
        results.x,
        jac=results.gradients,
        outputs=results.outputs,
        causes=results.causes,
        replace=replace,
        replicate=replicate,
    )
    failed = f", {told.failed:,} of them as failed" * bool(told.failed)
    repeated = f" Known already: {told.repeated:,}." * bool(told.repeated)
    say(f"Recorded {counted(told.new, 'result')} for {listed(results.outputs)}{failed}.{repeated}")
    note(
        f"Still waiting for {counted(told.waiting, 'point')}." if told.waiting else f"Next: {command_line('ask', path)}"
    )
