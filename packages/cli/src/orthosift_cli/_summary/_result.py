"""The answer of any goal, as text and as data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from orthosift.plugin import printable
from orthosift_study import Result, shown

from .._terminal import aligned
from ._data import FORMAT_VERSION, findings_of


def result_as_text(result: Result) -> str:
    """Return its sentences or else its figures, then its table and its cost."""
    sentences, table = result.sentences(), result.table()
    figures = [(name, shown(value)) for name, value in result.summary().items() if value is not None]
    parts = ["\n".join(map(printable, sentences)) if sentences else aligned(figures)]
    if table:
        parts.append(aligned([list(table), *([*map(shown, row)] for row in zip(*table.values(), strict=True))]))
    return "\n\n".join([*filter(None, parts), f"From {result.cost()}."])


def result_as_data(result: Result) -> dict[str, Any]:
    """Return its figures by their names, and what every result has."""
    return {
        "format_version": FORMAT_VERSION,
        **_plain(result.summary()),
        "sentences": result.sentences(),
        "table": _plain(result.table()),
        "units": result.units,
        "samples": int(result.samples),
        "failed": len(result.failed),
        "findings": findings_of(result),
    }


def _plain(value: Any) -> Any:
    """Return what strict JSON can hold. It has no NaN and no infinity, so they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)
