"""Where a table leaves most of the box empty, a fit to noisy rows may do anything there. This keeps it near a line."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Fit, Floats, Rows
from orthosift_terms import affine, total

from .._abilities import own_series, predict
from .._blend import Candidate, Mixture

_WILD = 2.0  # a series' RMS distance from the line over the whole box, over that at the rows
_PRECISE = 0.01  # of the spread: a fit with less error has found f's form, and is trusted beyond the rows


@dataclass(frozen=True)
class _Tamed:
    """A fit, kept within the band around the line in which the rows lie."""

    fit: Fit
    line: Fit
    band: tuple[float, float]

    def predict(self, x: Floats) -> Floats:
        line = predict(self.line, x)
        return np.asarray(line + np.clip(predict(self.fit, x) - line, *self.band))


def is_wild(series: Expansion, error: float, line: Candidate, pool: Rows) -> bool:
    """Return whether the series of one real output strays far further from the line than the rows do."""
    straight = own_series(line.fit, np.zeros(1), len(series.indices))
    if straight is None or not series.real or error < _PRECISE * pool.spread[0]:
        return False
    gap = total([series, affine(straight, np.zeros(1), -np.eye(1))]).coefficients
    return bool(np.hypot.reduce(np.abs(gap[:, 0])) > _WILD * pool.rms(pool.y - predict(line.fit, pool.x))[0])


def tamed(mixture: Mixture, line: Candidate, pool: Rows) -> Mixture:
    """Return the mixture with each fit kept near the line. At the rows that changes next to nothing."""
    gaps = pool.y - predict(line.fit, pool.x)
    band = float(gaps.min()), float(gaps.max())
    members = [(replace(each, fit=_Tamed(each.fit, line.fit, band)), weight) for each, weight in mixture.members]
    return Mixture(tuple(members))
