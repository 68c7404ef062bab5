"""orthosift report"""

from dataclasses import replace
from pathlib import Path

import click

import orthosift as osf
from orthosift.plugin import replacing

from .._columns import output_names
from .._destination import check_destination
from .._members import needed_for
from .._spellings import respelled
from .._summary import CONFIDENCE, as_data, as_text, confidence_option, index_rows, json_text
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
    """Show an expansion's mean, spread, error and Sobol indices.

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
    expansion, level = osf.load(model), confidence or CONFIDENCE
    if output is not None:
        names = output_names(expansion)
        chosen = int(output) if output.isdecimal() and output not in names else output
        expansion = replace(expansion, output_names=tuple(names)).output(chosen)
    if table is not None:
        write_table(
            None if printed else table,
            *index_rows(expansion, level),
            semicolons=semicolons,
            labels=[*expansion.names, *output_names(expansion), *expansion.groups],
        )
        if not printed:
            note(f"Wrote {table}.")
    if page is not None:
        with needed_for("An HTML report"):
            from orthosift_plots import html_report

            html = html_report(expansion)
        with replacing(page) as file:
            file.write(html)
        note(f"Wrote {page}.")
    if as_json:
        say(json_text(as_data(expansion, level)))
    elif page is None and table is None:
        for finding in expansion.findings:
            note(f"Warning: {respelled(finding.message)}")
        say(as_text(expansion, level))
