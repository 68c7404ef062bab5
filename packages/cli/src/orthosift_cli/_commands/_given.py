"""orthosift given"""

import tomllib
from pathlib import Path

import click

import orthosift as osf

from .._destination import check_destination
from .._study import read_changes
from .._summary import CONFIDENCE, as_text
from .._terminal import note, quoted, say


@click.command()
@click.argument("model", metavar="MODEL.npz", type=Path)
@click.argument("changes", metavar="NAME=VALUE...", nargs=-1, required=True)
@click.option("--out", metavar="FILE", type=Path, help="Save the changed expansion, for report, eval and code.")
def given(model: Path, changes: tuple[str, ...], out: Path | None) -> None:
    """Ask what if: fix inputs, narrow them or change their distributions, with no new runs.

    A value is written as in a study's [inputs], or is one label. It must stay within the study's range.

    \b
    Examples:
      orthosift given model.npz load=200 "length=[298, 302]" material=steel --out narrow.npz
      orthosift given model.npz "load={distribution='norm', loc=200, scale=5}"
    """
    check_destination(out, [model], expansion=True)
    expansion = osf.load(model)
    values: dict[str, object] = {}
    for change in changes:
        name, value = _parsed(change, expansion.basis)
        if name in values:
            raise click.UsageError(f"{quoted(name)} is changed twice. Keep one change.")
        values[name] = value
    changed = expansion.given(read_changes(values, "The change of"))
    if out is not None:
        changed.save(out)
        note(f"Wrote {out}.")
    for finding in changed.findings:
        note(f"Warning: {finding.message}")
    say(as_text(changed, CONFIDENCE))


def _parsed(change: str, basis: osf.Basis) -> tuple[str, object]:
    """Return an input's name and its value. A name may itself hold an equals sign."""
    if "=" not in change:
        raise click.UsageError(
            f'{quoted(change)} is no change. Write NAME=VALUE, in quotes if it has spaces: "length=[298, 302]".'
        )
    name = max((name for name in basis.names if change.startswith(f"{name}=")), key=len, default=change.split("=")[0])
    name, text = name.strip(), change[len(name) + 1 :].strip()
    labels = basis.factors[basis.position(name)].labels
    if labels is not None and (text in labels or not text.startswith(("[", "{", '"', "'"))):
        return name, text
    try:
        return name, float(text)
    except ValueError:
        pass
    try:
        return name, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise click.UsageError(
            f"{quoted(text)} is no value for {name}. Write it like 1.5, [1, 2], ['raw', 'painted'] or "
            "{distribution='norm', loc=5, scale=0.1}, with the whole change in double quotes."
        ) from None
