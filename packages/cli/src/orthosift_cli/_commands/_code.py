"""orthosift code"""

from pathlib import Path

import click

import orthosift as osf
from orthosift.plugin import replacing

from .._destination import check_destination
from .._members import needed_for
from .._terminal import note, say

_BY_SUFFIX = {".c": "c", ".h": "c", ".py": "python"}


@click.command()
@click.argument("model", metavar="MODEL.npz", type=Path)
@click.option(
    "--language",
    type=click.Choice(["c", "python", "formula"], case_sensitive=False),
    help="By default that of the suffix of --out, .c or .py, and else a formula.",
)
@click.option("--name", default="model", show_default=True, help="The function's name.")
@click.option("--terms", type=click.IntRange(min=1), metavar="N", help="Keep only the N largest terms.")
@click.option("--out", metavar="FILE", type=Path, help="Write the code here instead of printing it.")
def code(model: Path, language: str | None, name: str, terms: int | None, out: Path | None) -> None:
    """Write an expansion as C, as Python or as a formula.

    The C is one file of C99 with the function void NAME(const double *x, double *y), for one point. The Python is one
    module with NAME(x), for rows of points, and imports only NumPy. A label is passed as its position.

    \b
    Examples:
      orthosift code model.npz --language c --name beam --out beam.c
      orthosift code model.npz --language python --name beam --out beam.py
      orthosift code model.npz --language formula --terms 10
    """
    with needed_for("Writing code"):
        from orthosift_export import c_source, formula, python_source
    check_destination(out, [model])
    expansion = osf.load(model)
    if terms is not None:
        expansion = expansion.truncate(terms)
    language = language or _BY_SUFFIX.get("" if out is None else out.suffix.lower(), "formula")
    if language == "formula":
        text = formula(expansion) + "\n"
    else:
        text = (c_source if language == "c" else python_source)(expansion, name)
    if out is None:
        say(text.removesuffix("\n"))
        return
    with replacing(out) as file:
        file.write(text)
    note(f"Wrote {out}.")
