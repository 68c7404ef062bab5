"""The goal behind `orthosift.minimize`: runs go where a better design is expected."""

from __future__ import annotations

from orthosift.plugin import hookimpl

from ._door import minimize
from ._result import Optimum

__all__ = ["Optimum", "minimize"]


@hookimpl
def orthosift_goals() -> dict[str, object]:
    return {"minimize": minimize}


@hookimpl
def orthosift_names() -> dict[str, object]:
    return {"Optimum": Optimum}
