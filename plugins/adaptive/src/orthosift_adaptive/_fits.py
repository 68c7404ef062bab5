"""What the drivers ask of a learner and of its fit, with a default for each thing that is optional."""

from __future__ import annotations

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Fit, Floats, Learner, Values

_COST = 10.0  # of a learner that does not say


def cost(learner: Learner) -> float:
    return float(getattr(learner, "cost", _COST))


def accepts_outputs(learner: Learner) -> bool:
    return bool(getattr(learner, "accepts_outputs", False))


def has_own_link(learner: Learner) -> bool:
    return bool(getattr(learner, "own_link", False))


def predict(fit: Fit, x: Floats) -> Values:
    """Return the fit's values at `x`, in shape (n, m)."""
    values = np.asarray(fit.predict(x))
    if values.ndim not in (1, 2) or len(values) != len(x):
        raise ArgumentError(
            f"{type(fit).__name__}.predict gave shape {values.shape} for {len(x)} points. It must give a row for each."
        )
    return values[:, None] if values.ndim == 1 else values


def out_of_fold(fit: Fit) -> Values | None:
    found = getattr(fit, "out_of_fold", lambda: None)()
    return None if found is None else np.reshape(found, (len(found), -1))


def training_error(fit: Fit) -> Floats | None:
    found = getattr(fit, "training_error", None)
    return None if found is None else np.ravel(found)


def noise(fit: Fit) -> Floats | None:
    found = getattr(fit, "noise", None)
    return None if found is None else np.ravel(found)


def can_project(fit: Fit) -> bool:
    return hasattr(fit, "project")


def own_series(fit: Fit, tolerance: Floats, terms: int) -> Expansion | None:
    found: Expansion | None = getattr(fit, "project", lambda *_: None)(tolerance, terms)
    return found
