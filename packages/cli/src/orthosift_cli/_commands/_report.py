"""orthosift report"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path

import click

import orthosift as osf
from orthosift.plugin import replacing
from orthosift_statistics.summary import Limits, summaries
from orthosift_study import Result, load_result, shown
from orthosift_tables import Cell

from .. import _summary
from .._columns import chosen_outputs, output_names
from .._destination import check_destination
from .._members import needed_for
from .._summary import CONFIDENCE, as_text, confidence_option, detailed, index_rows
from .._tables import semicolons_option, write_table
from .._terminal import counted, note, quoted, say


@click.command()
@click.argument("model", metavar="MODEL.npz", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@click.option("--html", "page", metavar="FILE", type=Path, help="Write one self-contained page with pictures.")
@click.option("--csv", "table", metavar="FILE", type=Path, help="Write the indices and their intervals. - prints them.")
@click.option("--pictures", metavar="FOLDER", type=Path, help="Write the page's pictures as PNG files.")
@click.option("--title", metavar="TEXT", help="The page's heading.")
@click.option(
    "--output",
    "outputs",
    metavar="NAME",
    multiple=True,
    help="Show only this quantity, or output by its name or its number from 0. May be repeated, or hold a *.",
)
@click.option(
    "--above", metavar="NAME=LIMIT", multiple=True, help="Give the chance of a larger value. May be repeated."
)
@click.option("--below", metavar="NAME=LIMIT", multiple=True, help="The same for a smaller value.")
@click.option("--given-success", is_flag=True, help="Leave out the inputs at which the model fails.")
@confidence_option
@semicolons_option
def report(
    model: Path,
    as_json: bool,
    page: Path | None,
    table: Path | None,
    pictures: Path | None,
    title: str | None,
    outputs: tuple[str, ...],
    above: tuple[str, ...],
    below: tuple[str, ...],
    given_success: bool,
    confidence: float | None,
    semicolons: bool,
) -> None:
    """Say how each quantity varies, what drives it and how far to trust that, or show the result of another goal.

    \b
    Examples:
      orthosift report model.npz
      orthosift report model.npz --above stress=2.5e8 --html report.html
      orthosift report model.npz --csv indices.csv
    """
    printed = str(table) == "-"
    if printed and as_json:
        raise click.UsageError("--json and --csv - would both print. Give --csv the name of a file.")
    if pictures is not None and pictures.exists() and not pictures.is_dir():
        raise click.UsageError(f"--pictures takes a folder, and {pictures} is a file.")
    check_destination(page, [model])
    check_destination(None if printed else table, [model, page])
    whole, level = load_result(model), confidence or CONFIDENCE
    result, chosen, told, upper, lower = whole, [], [], _limits("--above", above), _limits("--below", below)
    if isinstance(whole, osf.Expansion):
        whole = whole.given_success() if given_success else whole
        result = whole = replace(whole, output_names=tuple(output_names(whole))) if outputs else whole
        if chosen := [name for given in outputs for name in _matching(whole, given)]:
            result = _selected(whole, chosen)
        told = summaries(whole, chosen or detailed(whole), above=upper, below=lower, level=level)
    elif outputs or above or below or given_success or confidence:
        raise click.UsageError(
            f"--output, --above, --below, --given-success and --confidence are for an expansion, and {model} holds "
            "another result."
        )
    if table is not None:
        header, rows, labels = _table(result, level)
        write_table(None if printed else table, header, rows, semicolons=semicolons, labels=labels)
        if not printed:
            note(f"Wrote {table}.")
    if page is not None or pictures is not None:
        with needed_for("An HTML report" if page else "A picture"):
            from orthosift_plots import Report

            drawn = Report(whole, title=title, outputs=chosen or None, above=upper, below=lower)
            if page is not None:
                html = drawn.html()
                with replacing(page) as file:
                    file.write(html)
                note(f"Wrote {page}.")
            if pictures is not None:
                note(f"Wrote {counted(len(drawn.save_pictures(pictures)), 'picture')} into {pictures}.")
    if as_json:
        say(_summary.as_json(result, level, told))
    elif page is None and table is None and pictures is None:
        for finding in result.findings:
            note(f"Warning: {finding.message}")
        say(as_text(result, level, told))


def _limits(flag: str, given: Sequence[str]) -> Limits:
    """Return limits by their quantities' names, or one that stands alone."""
    limits = {}
    for each in given:
        name, _, number = each.rpartition("=")
        if name.strip() in limits:
            raise click.UsageError(f"{flag} has two limits for one quantity. Keep one.")
        try:
            limits[name.strip()] = float(number)
        except ValueError:
            raise click.UsageError(f"{quoted(each)} is no limit. Write it like {flag} stress=2.5e8.") from None
    return limits[""] if list(limits) == [""] else limits or None


def _matching(e: osf.Expansion, given: str) -> list[str | int]:
    """Return the quantities or outputs that one --output stands for."""
    quantities, names = [each.name for each in e.quantities], output_names(e)
    if given in quantities or given in names:
        return [given]
    pattern = ".*".join(map(re.escape, given.split("*")))
    for known in (quantities, names):
        if found := [name for name in known if re.fullmatch(pattern, name)]:
            return [*found]
    return [int(given) if given.isdecimal() else given]


def _selected(e: osf.Expansion, chosen: Sequence[str | int]) -> osf.Expansion:
    some = e.output(osf.Quantity("chosen", tuple(chosen_outputs(e, list(map(str, chosen))))))
    return replace(some, units=e.units | some.units, coordinates=e.coordinates)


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
