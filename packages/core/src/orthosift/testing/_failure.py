"""How a conformance check fails."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._errors import OrthosiftError


class ConformanceError(OrthosiftError, AssertionError):
    """A basis, method, strategy or learner breaks its protocol."""


def expect(holds: object, subject: object, fault: str) -> None:
    """Raise a `ConformanceError` unless `holds`."""
    if not holds:
        raise ConformanceError(f"{subject!r}: {fault}")


def expect_close(actual: ArrayLike, wanted: ArrayLike, tolerance: float, subject: object, fault: str) -> None:
    """Raise a `ConformanceError` unless the arrays agree to `tolerance`, relative to `wanted` where that is large."""
    actual, wanted = np.asarray(actual), np.asarray(wanted)
    expect(actual.shape == wanted.shape, subject, f"{fault} (Shape {actual.shape}, not {wanted.shape}.)")
    gap = np.abs(actual - wanted).max(initial=0) / max(1, np.abs(wanted).max(initial=0))
    expect(gap <= tolerance, subject, f"{fault} (Off by {gap:.2g}.)")
