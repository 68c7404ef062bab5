"""The answer of `probability`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from orthosift_study import Result

_RARE, _RAREST = 0.1, 1e-12  # between these, a probability is also told as 1 in so many
_DEPTH = 1e3  # the figure shows early intervals down to the last estimate over this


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
    output : str
    above, below : float or None
        The event: the output's name and its limits.
    """

    probability: float
    low: float
    high: float
    convergence: tuple[tuple[int, float, float, float], ...] = field(default=(), kw_only=True)
    output: str = field(default="y", kw_only=True)
    above: float | None = field(default=None, kw_only=True)
    below: float | None = field(default=None, kw_only=True)

    def summary(self) -> dict[str, Any]:
        names = "output", "above", "below", "probability", "low", "high"
        return {name: getattr(self, name) for name in names} | {"confidence_level": 0.95}

    def sentences(self) -> list[str]:
        limits = {"above": self.above, "below": self.below}
        event = " or ".join(f"{side} {limit:.10g}" for side, limit in limits.items() if limit is not None)
        numbers = self.probability, self.low, self.high
        for digits in range(2, 7):  # as many as tell the three apart, which near 1 are many
            probability, low, high = (f"{number:.{digits}g}" for number in numbers)
            if len({probability, low, high}) == len(set(numbers)):
                break
        interval = f"with a 95% interval of [{low}, {high}]"
        sentences = [f"The probability of {self.output} {event} is {probability}, {interval}."]
        if _RAREST < self.probability < _RARE:
            sentences.append(f"That is about 1 in {float(f'{1 / self.probability:.2g}'):,.0f}.")
        return sentences

    def figures(self) -> dict[str, Any]:
        if not self.convergence:
            return {}
        from matplotlib.figure import Figure
        from matplotlib.ticker import LogFormatter

        samples, probability, low, high = np.array(self.convergence).T
        figure = Figure(figsize=(6.4, 3.6), layout="constrained")
        ax = figure.add_subplot(xlabel="samples", ylabel="probability")
        ax.fill_between(samples, low, high, alpha=0.25, linewidth=0)
        ax.plot(samples, probability, marker="o")
        if 0 < self.probability < _RARE:
            ax.set_yscale("log")
            ax.set_ylim(bottom=max(ax.get_ylim()[0], self.probability / _DEPTH))
            ax.yaxis.set(major_formatter="{x:g}", minor_formatter=LogFormatter(minor_thresholds=(1.5, 0.5)))
        return {"The estimate and its 95% interval after each batch of runs.": figure}

    def __float__(self) -> float:
        return float(self.probability)

    def __repr__(self) -> str:
        return f"<Probability: {self.probability:.3g}, 95% interval {self.low:.3g} to {self.high:.3g}, {self.cost()}>"
