"""What both languages share: the function's name, the opening comment, and rows of numbers."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator
from typing import Any

import numpy as np

from orthosift import ArgumentError, Expansion, __version__
from orthosift.plugin import printable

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


def description(expansion: Expansion, x: str, y: str) -> list[str]:
    """Return the lines of the opening comment. `x` and `y` are patterns for an input's and an output's place."""
    size = "in pieces" if expansion.pieces else f"of {len(expansion.indices):,} terms"
    lines = [f"An expansion {size}, written by orthosift {__version__}.", ""]
    for j, (name, factor) in enumerate(zip(expansion.names, expansion.basis.factors, strict=True)):
        if factor.labels is None:
            lines.append(f"{x.format(j)}  {name!r}: {factor!r}")
        else:
            lines.append(f"{x.format(j)}  {name!r}: the position of a label")
            lines += [f"    {position} for {label!r}" for position, label in enumerate(factor.labels)]
    return [printable(line) for line in (*lines, *_outputs(expansion, y))]


def _outputs(expansion: Expansion, y: str) -> Iterator[str]:
    names = expansion.output_names or ()
    yield from (f"{y.format(j)}  {name!r}" for j, name in enumerate(names[:_NAMED_OUTPUTS]))
    if len(names) > _NAMED_OUTPUTS:
        yield f"and {len(names) - _NAMED_OUTPUTS:,} more outputs"
    if expansion.output_coordinate is not None:
        name, values = expansion.output_coordinate
        yield f"The outputs run along {name!r}, from {values[0]:g} to {values[-1]:g}."
    if expansion.error_estimate is not None:
        yield ""
        worst = np.max(expansion.error_estimate)
        yield f"Estimated RMS error over the standard deviation, of the worst output: {worst:.2g}"


def limits(expansion: Expansion) -> tuple[float | None, float | None]:
    """Return the finite bounds to which values are clipped."""
    return expansion.output_range or (None, None)


def number_lines(array: Any, separator: str) -> Iterator[str]:
    """Yield an array's numbers, with all their digits, in short lines."""
    words, count = list(map(repr, array.ravel().tolist())), _A_LINE[array.dtype.kind]
    for start in range(0, len(words), count):
        yield separator.join(words[start : start + count])
