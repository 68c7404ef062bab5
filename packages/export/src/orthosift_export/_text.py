"""What both languages share: the function's name, the opening comment, and rows of numbers."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from typing import Any

from orthosift import ArgumentError, Expansion, __version__
from orthosift.plugin import printable

from ._caveats import accuracy, curves, output_units, possible_labels, validity
from ._excerpt import Excerpt
from ._steps import width

_NAMED_OUTPUTS = 200  # a longer list, as of a curve's, would bury the code
_A_LINE = {"f": 4, "i": 16}  # numbers of each kind, for lines of about 100 characters


def check_name(name: str, taken: Container[str], language: str) -> None:
    """Refuse a function's name that is no plain identifier, or that the language has `taken`."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name):
        raise ArgumentError(
            f"{name!r} cannot be a function's name. Start with a letter, and use only letters, digits and underscores."
        )
    if name in taken:
        raise ArgumentError(f"The name {name!r} already means something in {language}. Choose another.")


def description(chosen: Excerpt, x: str, y: str) -> list[str]:
    """Return the lines of the opening comment. `x` and `y` are patterns for an input's and an output's place."""
    e = chosen.expansion
    size = "in pieces" if e.pieces else f"of {len(e.indices):,} terms"
    lines = [f"An expansion {size}, written by orthosift {__version__}.", ""]
    for j, (name, factor) in enumerate(zip(e.names, e.basis.factors, strict=True)):
        if factor.labels is None:
            lines.append(f"{x.format(j)}  {name!r}: {validity(e, j)}")
        else:
            lines.append(f"{x.format(j)}  {name!r}: the position of a label")
            lines += [f"    {position} for {factor.labels[position]!r}" for position in possible_labels(factor)]
    names = e.output_names or (("y",) if "y" in e.units and width(e) == 1 else ())
    for j, (name, unit) in enumerate(zip(names[:_NAMED_OUTPUTS], output_units(e), strict=False)):
        lines.append(f"{y.format(j)}  {name!r}" + (f", in {unit}" if unit else ""))
    if len(names) > _NAMED_OUTPUTS:
        lines.append(f"and {len(names) - _NAMED_OUTPUTS:,} more outputs")
    lines += curves(e)
    if errors := list(accuracy(chosen)):
        lines += ["", *errors]
    return list(map(printable, lines))


def limits(expansion: Expansion) -> tuple[float | None, float | None]:
    """Return the finite bounds to which values are clipped."""
    return expansion.output_range or (None, None)


def number_lines(array: Any, separator: str) -> Iterator[str]:
    """Yield an array's numbers, with all their digits, in short lines."""
    words, count = list(map(repr, array.ravel().tolist())), _A_LINE[array.dtype.kind]
    for start in range(0, len(words), count):
        yield separator.join(words[start : start + count])
