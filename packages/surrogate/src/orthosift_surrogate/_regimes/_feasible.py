"""Where f gives values: the gate between the good runs and the failed ones."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Basis
from orthosift.plugin import Floats
from orthosift_study import Runs

from ._gate import Gate


@dataclass(frozen=True)
class Feasibility:
    """The `share` of the runs that gave values, and a `gate` that is positive there if the failures have a place."""

    share: float
    gate: Gate | None = None

    @classmethod
    def of(cls, basis: Basis, runs: Runs) -> Feasibility:
        is_good = ~runs.failed
        if is_good.all() or not is_good.any():
            return cls(float(is_good.all()))
        gate = Gate.of(basis, runs.x, is_good)
        return cls(float(is_good.mean()), gate if gate.has_places else None)

    def chance(self, x: Floats) -> Floats:
        """Return the chance that a run at each of the points `x` gives values."""
        return np.full(len(x), self.share) if self.gate is None else self.gate.chance(x)
