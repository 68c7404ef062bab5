"""The answer of `minimize`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from orthosift.plugin import Floats
from orthosift_study import Result

from ._figures import progress, slices


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Optimum(Result):
    """The result of `minimize`. It also has `samples`, `failed`, `findings` and `save`.

    Attributes
    ----------
    x : ndarray
        The chosen inputs of the best design, in the order of `names`. A label is its position. NaN without success.
    fun, error : float
        The objective there, and its standard error: 0 if a run tells it.
    success : bool
        Whether a feasible design was found.
    message : str
    nearest : ndarray
        The design that comes nearest to feasible. With success, it is `x`.
    violated : tuple of str
        The constraints that it misses.
    margins : dict
        For each constraint, how far inside its limits that design is, in the output's units.
    names, labels : tuple
        The chosen inputs' names, and each one's labels or None.
    objective : str
    maximized : bool
    is_estimate : bool
        Whether `fun` and the margins come from the surrogate, since f is noisy or other inputs vary.
    history : ndarray
        Shape (samples, 2): each run's objective, and 1 if it was within all limits.
    slices : ndarray
        Shape (chosen inputs, points, 5). Along each input through that design: its value, the surrogate's objective,
        the ends of a band of two standard errors, and 1 where the design may be feasible.
    """

    x: Floats
    fun: float
    error: float
    success: bool
    message: str
    nearest: Floats
    violated: tuple[str, ...]
    margins: dict[str, float]
    names: tuple[str, ...]
    labels: tuple[tuple[str, ...] | None, ...]
    objective: str
    maximized: bool
    is_estimate: bool
    history: Floats
    slices: Floats

    @property
    def design(self) -> dict[str, float | str]:
        """The entries of `x` by name, with labels as text. Empty without success."""
        return self._named() if self.success else {}

    def summary(self) -> dict[str, Any]:
        if not self.success:
            return {"success": False, "violated": list(self.violated), "nearest": self._named()}
        return {"success": True, "fun": self.fun, "error": self.error, "x": self.design, "margins": self.margins}

    def sentences(self) -> list[str]:
        if not self.success:
            return [self.message]
        extreme = "greatest" if self.maximized else "least"
        margins = [f"{constraint} holds by a margin of {margin:.3g}." for constraint, margin in self.margins.items()]
        return [f"The {extreme} {self.objective} found is {self._value()}, at {self._place()}.", *margins]

    def table(self) -> dict[str, list[Any]]:
        heading = "best design" if self.success else "nearest design (infeasible)"
        return {"input": list(self.names), heading: list(self._named().values())}

    def figures(self) -> dict[str, Any]:
        through = "best" if self.success else "nearest"
        estimate = self.fun if self.success and self.is_estimate else None
        curves = slices(self.slices, self.nearest, self.names, self.labels, self.objective)
        return {
            "The progress of the search": progress(self.history, self.objective, self.maximized, estimate),
            f"The surrogate along each input, through the {through} design": curves,
        }

    def __repr__(self) -> str:
        if not self.success:
            return f"<Optimum: none feasible, the nearest misses {' and '.join(self.violated)}, {self.cost()}>"
        return f"<Optimum: {self.objective} {self._value()} at {self._place()}, {self.cost()}>"

    def _named(self) -> dict[str, float | str]:
        entries = zip(self.names, self.labels, self.nearest.tolist(), strict=True)
        return {name: labels[int(value)] if labels else value for name, labels, value in entries}

    def _value(self) -> str:
        return f"{self.fun:.6g} (standard error {self.error:.2g})" if self.error else f"{self.fun:.6g}"

    def _place(self) -> str:
        named = self._named().items()
        return ", ".join(
            f"{name}={value}" if isinstance(value, str) else f"{name}={value:.6g}" for name, value in named
        )
