"""orthosift report"""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Real
from pathlib import Path

import click

import orthosift as osf
from orthosift.plugin import replacing
from orthosift_study import Result, load_result, shown
from orthosift_tables import Cell

from .. import _summary
from .._columns import output_names
from .._destination import check_destination
from .._members import needed_for
from .._summary import CONFIDENCE, as_text, confidence_option, index_rows
from .._tables import semicolons_option, write_table
from .._terminal import note, say


@click.command()
@click.argument("model", metavar="MODEL.npz", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--html", "page", metavar="FILE", type=Path, help="Write one self-contained page with pictures.")
@click.option("--csv", "table", metavar="FILE", type=Path, help="Write the indices and their intervals. - prints them.")
@click.option("--output", metavar="NAME", help="Show only this output, by its name or by its number from 0.")
@confidence_option
@semicolons_option
def report(
    model: Path,
    as_json: bool,
    page: Path | None,
    table: Path | None,
    output: str | None,
    confidence: float | None,
    semicolons: bool,
) -> None:
    """Show an expansion's mean, spread, error and Sobol indices, or the saved result of another goal.

    \b
    Examples:
      orthosift report model.npz
      orthosift report model.npz --html report.html
      orthosift report model.npz --csv indices.csv
    """
    printed = str(table) == "-"
    if printed and as_json:
        raise click.UsageError("--json and --csv - would both print. Give --csv the name of a file.")
    check_destination(page, [model])
    check_destination(None if printed else table, [model, page])
    result, level = load_result(model), confidence or CONFIDENCE
    if isinstance(result, Result) and (output is not None or confidence is not None):
        raise click.UsageError(f"--output and --confidence are for an expansion, and {model} holds another result.")
    if output is not None:
        names = output_names(result)
        chosen = int(output) if output.isdecimal() and output not in names else output
        result = replace(result, output_names=tuple(names)).output(chosen)
    if table is not None:
        header, rows, labels = _table(result, level)
        write_table(None if printed else table, header, rows, semicolons=semicolons, labels=labels)
        if not printed:
            note(f"Wrote {table}.")
    if page is not None:
        with needed_for("An HTML report"):
            from orthosift_plots import html_report, result_page

            html = result_page(result) if isinstance(result, Result) else html_report(result)
        with replacing(page) as file:
            file.write(html)
        note(f"Wrote {page}.")
    if as_json:
        say(_summary.as_json(result, level))
    elif page is None and table is None:
        for finding in result.findings:
            note(f"Warning: {finding.message}")
        say(as_text(result, level))


def _table(result: osf.Expansion | Result, level: float) -> tuple[list[str], Iterable[list[Cell]], list[str]]:
    """Return the header, the rows, and the texts among their cells."""
    if isinstance(result, osf.Expansion):
        return *index_rows(result, level), [*result.names, *output_names(result), *result.groups]
    figures = {name: [value] for name, value in result.summary().items()}
    columns = result.table() or figures
    rows = [list(map(_cell, row)) for row in zip(*columns.values(), strict=True)]
    return list(columns), rows, [cell for row in rows for cell in row if isinstance(cell, str)]


def _cell(value: object) -> Cell:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else shown(value)
