"""The learner "lowrank": sums of products and tensor trains, fitted to scattered rows."""

from orthosift.plugin import Learner, hookimpl

from ._learner import LowRank

__all__ = ["LowRank"]


@hookimpl
def orthosift_learners() -> dict[str, Learner]:
    return {"lowrank": LowRank()}
