"""The learner "series", which grows a sparse series. It suits every task."""

from __future__ import annotations

from orthosift.plugin import Learner, hookimpl

from ._learner import SeriesLearner

__all__ = ["SeriesLearner"]


@hookimpl
def orthosift_learners() -> dict[str, Learner]:
    return {"series": SeriesLearner()}
