"""Users' names, made safe to show."""

from __future__ import annotations

from typing import Any

from orthosift import Expansion
from orthosift.plugin import printable

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""Matplotlib's settings under which a dollar sign is a dollar sign."""

_LONGEST = 32  # characters of a name in a figure: more would squeeze the axes to nothing


def label(text: str, longest: int = _LONGEST) -> str:
    """Return a printable name without its middle if it is long. Names tend to differ at their ends."""
    text = printable(text)
    return text if len(text) <= longest else f"{text[: longest // 2 - 1]}…{text[-(longest // 2) :]}"


def with_unit(e: Expansion, name: str, longest: int = _LONGEST) -> str:
    """Return the `label` of an input, an output or a coordinate, with its unit if it has one."""
    return label(name, longest) + unit_of(e, name)


def unit_of(e: Expansion, name: str) -> str:
    """Return what follows the label of an axis, such as " [Pa]"."""
    return f" [{label(e.units[name])}]" if name in e.units else ""
