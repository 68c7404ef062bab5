"""The learner "kernel": Gaussian processes on a learnt map of the inputs."""

from __future__ import annotations

from orthosift.plugin import Learner, hookimpl

from ._learner import Kernel

__all__ = ["Kernel"]


@hookimpl
def orthosift_learners() -> dict[str, Learner]:
    return {"kernel": Kernel()}
