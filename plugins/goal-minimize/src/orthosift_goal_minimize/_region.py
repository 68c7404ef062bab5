"""The trust region: a box about the best design, which grows after a long step that succeeds and shrinks otherwise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats

from ._evidence import Evidence

_FIRST, _WIDEST, _NARROWEST = 0.2, 0.4, 1e-6  # radii, in the inputs' quantiles
_GROWTH = 2.0  # after a success, the radius is at least this many times the step
_HALVING = 0.5  # failures for each input that halve the radius: each teaches the model one direction
_MOST_HALVINGS = 1.5  # after one batch, whose runs have not learnt from each other
_SAME = 1e-9  # designs that are closer differ by rounding


@dataclass(frozen=True)
class Region:
    """The designs within `radius` of the `centre`, and the logarithm of what the last step in it did `promise`."""

    centre: Floats
    radius: float = _FIRST
    promise: float = np.inf

    @classmethod
    def of(cls, evidence: Evidence, centre: Floats) -> Region:
        """Return the region about the best design, given how the steps in the last one went."""
        if not evidence.is_exact or not (noted := evidence.state.noted("region")):
            return cls(centre)  # a step's success cannot be seen from one run
        radius, promise, inside, *last = noted[-1]
        stride = np.abs(centre - last).max()
        if stride > radius + _SAME:
            return cls(centre, float(np.clip(stride, radius, _FIRST)))
        if stride > _SAME:
            return cls(centre, float(np.clip(_GROWTH * stride, radius, _WIDEST)))
        failures = max(0, cls(centre, radius)._inside(evidence) - inside)
        halvings = min(_MOST_HALVINGS, failures / (_HALVING * (len(centre) + 1)))
        return cls(centre, max(radius * 0.5**halvings, _NARROWEST), promise)

    def note(self, evidence: Evidence) -> Floats:
        """Return what the next proposal's region is made from."""
        return np.array([self.radius, self.promise, self._inside(evidence), *self.centre])

    def box(self, evidence: Evidence) -> tuple[Floats, Floats]:
        """Return the lower and upper corner. It holds one label, and the nearest other values of a whole number."""
        space, gaps = evidence.space, np.abs(evidence.designs - self.centre)
        nearest = np.where(gaps > _SAME, gaps, 1).min(axis=0)
        reach = np.where(space.is_continuous, self.radius, np.maximum(self.radius, nearest)) * ~space.is_label
        return np.maximum(self.centre - reach, 0), np.minimum(self.centre + reach, 1)

    def _inside(self, evidence: Evidence) -> int:
        low, high = self.box(evidence)
        is_within = (low - _SAME <= evidence.designs) & (evidence.designs <= high + _SAME)
        return int(is_within.all(axis=1).sum())
