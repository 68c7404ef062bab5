"""The goal behind `orthosift.probability`: runs go where it is in doubt whether f passes a limit."""

from __future__ import annotations

from orthosift.plugin import hookimpl

from ._door import probability
from ._result import Probability

__all__ = ["Probability", "probability"]


@hookimpl
def orthosift_goals() -> dict[str, object]:
    return {"probability": probability}


@hookimpl
def orthosift_names() -> dict[str, object]:
    return {"Probability": Probability}
