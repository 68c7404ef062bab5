"""Putting a point into arguments and templates."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

from orthosift import ArgumentError, Basis
from orthosift.plugin import warn

from ._points import Labels, label

_BRACED = re.compile(r"\{([^{}\n]{1,80})\}")
_MISSPELT = 0.75  # similarity from which a word in braces is taken for an attempt at an unused input's name


def fill(text: str, names: Sequence[str], point: Iterable[float], labels: Labels | None = None) -> str:
    """Replace each {name} by its label, or the shortest text that reads back as the same double. Other braces stay."""
    values = {}
    for name, value in zip(names, point, strict=True):
        # A whole number has no ".0": every reader of reals takes it so, and a reader of integers only so.
        known = (labels or {}).get(name)
        values[f"{{{name}}}"] = label(name, known, value) if known else repr(float(value)).removesuffix(".0")
    return re.sub("|".join(map(re.escape, values)), lambda match: values[match.group()], text)


def check_use(texts: Iterable[str], basis: Basis) -> None:
    """Object to inputs that never reach the program, since the result would calmly say that they do not matter."""
    text = "\n".join(texts)
    varying = [name for name, f in zip(basis.names, basis.factors, strict=True) if f.support[0] != f.support[1]]
    unused = [name for name in varying if f"{{{name}}}" not in text]
    strangers = {word.strip().casefold(): word for word in _BRACED.findall(text) if word not in basis.names}
    for name in unused:
        meant = [word for word in strangers if word.split(":")[0] == name.casefold()]
        if near := meant or get_close_matches(name.casefold(), list(strangers), 1, _MISSPELT):
            raise ArgumentError(f"The program gets {{{strangers[near[0]]}}}, which is no input. Write {{{name}}}.")
    listed = ", ".join(f"{{{name}}}" for name in unused)
    if unused and unused == varying:
        raise ArgumentError(f"No input reaches the program. Put {listed} into its command or its template.")
    if unused:
        warn(f"Neither the command nor a template holds {listed}, so the program's result cannot depend on that.")
