"""The answer of `probability`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from orthosift_study import Result


@dataclass(frozen=True, eq=False, repr=False)
class Probability(Result):
    """The result of `probability`. It also has `samples`, `failed`, `findings` and `save`.

    Attributes
    ----------
    probability : float
    low, high : float
        Its 95% interval.
    convergence : tuple of (int, float, float, float)
        The samples, the probability and its interval after each batch.
    """

    probability: float
    low: float
    high: float
    convergence: tuple[tuple[int, float, float, float], ...] = field(default=(), kw_only=True)

    def summary(self) -> dict[str, Any]:
        return {"probability": self.probability, "low": self.low, "high": self.high}

    def __float__(self) -> float:
        return float(self.probability)

    def __repr__(self) -> str:
        return f"<Probability: {self.probability:.3g}, 95% interval {self.low:.3g} to {self.high:.3g}, {self.cost()}>"
