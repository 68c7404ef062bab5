"""Stray rows, named as the user knows them: by their lines in a table, or by their ids in a journal."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import orthosift as osf
from orthosift.plugin import Finding

from ._terminal import counted, note

_NAMED = 10  # rows that the warning spells out


@contextmanager
def strays_unmentioned() -> Iterator[None]:
    """Hold back the library's warning, which counts rows from 0. `name_strays` takes its place."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "(?s).*keep_strays", osf.OrthosiftWarning)
        yield


def name_strays(expansion: osf.Expansion, places: Sequence[str], keeping: str) -> osf.Expansion:
    """Warn of the stray rows, which are at these `places`, and return the expansion with that in its findings."""
    own = [finding for finding in expansion.findings if "keep_strays" in finding.message]
    if not expansion.strays:
        for finding in own:
            note(f"Warning: {finding.message}")
        return expansion
    rows = [
        f"{place} ({values[0]:.6g})" if len(values) == 1 else place
        for place, values in zip(places[:_NAMED], expansion.strays.y, strict=False)
    ]
    more = f", and {len(places) - _NAMED:,} more" if len(places) > _NAMED else ""
    message = (
        f"The other samples contradict {counted(len(places), 'sample')}, now set aside: {', '.join(rows)}{more}. "
        f"Correct a value that is wrong. If they are right, {keeping}."
    )
    note(f"Warning: {message}")
    others = [finding for finding in expansion.findings if finding not in own]
    return replace(expansion, findings=(Finding("strays", message), *others))
