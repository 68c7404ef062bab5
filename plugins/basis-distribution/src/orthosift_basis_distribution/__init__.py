"""Bases for inputs with any scipy.stats distribution, or with measured values."""

from __future__ import annotations

from typing import Any

from orthosift import Basis
from orthosift.plugin import Factor, hookimpl

from . import _salib
from ._factor import Distribution
from ._measured import Measured

__all__ = ["Distribution", "Measured"]


@hookimpl
def orthosift_names() -> dict[str, object]:
    return {"Measured": Measured}


@hookimpl
def orthosift_families() -> list[type[Factor]]:
    return [Distribution]


@hookimpl
def orthosift_factor(description: Any) -> Factor | None:
    """Whatever descends from a class of scipy.stats is meant as a distribution. Telling so needs no import."""
    if isinstance(description, Measured):
        return Distribution(description)
    lineage = (description if isinstance(description, type) else type(description)).__mro__
    return Distribution(description) if any(c.__module__.startswith("scipy.stats") for c in lineage) else None


@hookimpl
def orthosift_inputs(description: Any) -> Basis | None:
    """A SALib problem, or the path of a SALib parameter file."""
    return _salib.recognise(description)
