"""What is asked of a learner and of its fit, with a default for each ability that is optional."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import (
    CrossValidated,
    Fit,
    Floats,
    Learner,
    Noisy,
    Projectable,
    SelfAssessed,
    Task,
    Values,
)

_COST = 10.0  # of a learner that does not say


@dataclass(frozen=True)
class Wrapper:
    """A fit that has the methods of every protocol, and the abilities of its `inner` one."""

    inner: Fit


def has(fit: Fit, ability: type) -> bool:
    """Return whether a fit follows the protocol `ability`."""
    return isinstance(fit, ability) and (not isinstance(fit, Wrapper) or has(fit.inner, ability))


def cost(learner: Learner, task: Task) -> float:
    stated = getattr(learner, "cost", _COST)
    return float(stated(task) if callable(stated) else stated)


def accepts_outputs(learner: Learner) -> bool:
    return bool(getattr(learner, "accepts_outputs", False))


def has_own_link(learner: Learner) -> bool:
    return bool(getattr(learner, "own_link", False))


def uses_gradients(learner: Learner) -> bool:
    return bool(getattr(learner, "uses_gradients", False))


def is_gaussian(learner: Learner) -> bool:
    return bool(getattr(learner, "is_gaussian", False))


def predict(fit: Fit, x: Floats) -> Values:
    """Return the fit's values at `x`, in shape (n, m)."""
    values = np.asarray(fit.predict(x))
    if values.ndim not in (1, 2) or len(values) != len(x):
        raise ArgumentError(
            f"{type(fit).__name__}.predict gave shape {values.shape} for {len(x)} points. It must give a row for each."
        )
    return values[:, None] if values.ndim == 1 else values


def out_of_fold(fit: Fit) -> Values | None:
    found = fit.out_of_fold() if isinstance(fit, CrossValidated) else None
    return None if found is None else np.reshape(found, (len(found), -1))


def training_error(fit: Fit) -> Floats | None:
    found = fit.training_error if isinstance(fit, SelfAssessed) else None
    return None if found is None else np.ravel(found)


def noise(fit: Fit) -> Floats | None:
    found = fit.noise if isinstance(fit, Noisy) else None
    return None if found is None else np.ravel(found)


def can_project(fit: Fit) -> bool:
    return has(fit, Projectable)


def own_series(fit: Fit, tolerance: Floats, terms: int) -> Expansion | None:
    return fit.project(tolerance, terms) if isinstance(fit, Projectable) else None
