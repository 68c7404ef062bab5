"""`orthosift.approximate`, the goal of a series that is accurate everywhere, and `orthosift.fit` for a table."""

from __future__ import annotations

from orthosift.plugin import hookimpl

from ._doors import approximate, fit

__all__ = ["approximate", "fit"]


@hookimpl
def orthosift_goals() -> dict[str, object]:
    return {"approximate": approximate}


@hookimpl
def orthosift_names() -> dict[str, object]:
    return {"fit": fit}
