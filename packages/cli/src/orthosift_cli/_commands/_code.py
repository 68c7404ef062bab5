"""orthosift code"""

from pathlib import Path
from typing import Any

import click

import orthosift as osf
from orthosift.plugin import replacing

from .._columns import output_names
from .._destination import check_destination
from .._members import needed_for
from .._terminal import note

_BY_SUFFIX = {".c": "c", ".h": "c", ".py": "python", ".xlsx": "spreadsheet", ".tsv": "spreadsheet"}


def _share(context: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    try:
        return None if text is None else float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is no share. Write it like 0.01 or 1%.") from None


@click.command()
@click.argument("model", metavar="MODEL.npz", type=Path)
@click.option(
    "--language",
    type=click.Choice(["c", "python", "formula", "spreadsheet"], case_sensitive=False),
    help="By default that of the suffix of --out, .c, .py or .xlsx, and else a formula.",
)
@click.option("--name", default="model", show_default=True, help="The function's name.")
@click.option(
    "--output",
    "outputs",
    metavar="NAME",
    multiple=True,
    help="Write only this quantity or output, by its name or by its number from 0. Repeat it for more.",
)
@click.option(
    "--tolerance",
    metavar="SHARE",
    callback=_share,
    help="Keep the fewest terms that stay within this share of the standard deviation, such as 0.01 or 1%.",
)
@click.option("--terms", type=click.IntRange(min=1), metavar="N", help="Keep only the N largest terms.")
@click.option("--out", metavar="FILE", type=Path, help="Write the code here instead of printing it.")
def code(
    model: Path,
    language: str | None,
    name: str,
    outputs: tuple[str, ...],
    tolerance: float | None,
    terms: int | None,
    out: Path | None,
) -> None:
    """Write an expansion as C, as Python, as a formula or as a spreadsheet.

    The C is one file of C99 with the function void NAME(const double *x, double *y), for one point. The Python is one
    module with NAME(x), for rows of points, and imports only NumPy. A label is passed as its position. A spreadsheet
    is an .xlsx file, or else text to paste at the cell A1.

    \b
    Examples:
      orthosift code model.npz --language c --name beam --out beam.c
      orthosift code model.npz --output stress --tolerance 1%
      orthosift code model.npz --out beam.xlsx
    """
    with needed_for("Writing code"):
        from orthosift_export import c_source, formula, python_source, spreadsheet, workbook
    check_destination(out, [model])
    suffix = "" if out is None else out.suffix.lower()
    language = language or _BY_SUFFIX.get(suffix, "formula")
    if suffix in (".xls", ".xlsm", ".ods") or (suffix == ".csv" and language == "spreadsheet"):
        raise click.UsageError(f"A spreadsheet cannot be written as {suffix}. Give --out a name that ends in .xlsx.")
    if suffix == ".xlsx" and language != "spreadsheet":
        raise click.UsageError(f"{out} would hold a spreadsheet. Leave --language out, or choose another name.")
    expansion = osf.load(model)
    names = output_names(expansion)
    chosen = [int(each) if each.isdecimal() and each not in names else each for each in outputs]
    options: dict[str, Any] = {"outputs": chosen or None, "terms": terms, "tolerance": tolerance}
    content: str | bytes
    if language == "formula":
        content = formula(expansion, **options) + "\n"
    elif language == "spreadsheet":
        content = workbook(expansion, **options) if suffix == ".xlsx" else spreadsheet(expansion, **options)
    else:
        content = (c_source if language == "c" else python_source)(expansion, name, **options)
    if out is None:
        print(str(content), end="", flush=True)  # it is escaped already, and a spreadsheet needs its tabs
        return
    with replacing(out, "utf-8" if isinstance(content, str) else None) as file:
        file.write(content)
    note(f"Wrote {out}.")
