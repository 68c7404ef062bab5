"""The replay: rows that were paid for before, which a run uses and counts whether or not it would ask for them."""

from __future__ import annotations

import numpy as np

from orthosift import ArgumentError, ModelError, Progress, Sampler
from orthosift.plugin import Floats, Values


class Replay:
    """The door to f for a driver: it serves `known` runs itself, and keeps track of the black box's recorded ones.

    A rerun asks for the recorded points in their old order. Only where it would have to pay while other rows lie
    unused has it left the old path, and then it should take those rows first.

    Attributes
    ----------
    known
        The points of the known runs, (n, d), without those that the black box has on record too.
    shape
        () or (m,): the shape of f's value at one point; None until there is one.
    """

    def __init__(self, sampler: Sampler, known: tuple[Floats, Values] | None) -> None:
        self._sampler, empty = sampler, np.empty((0, sampler.basis.dimension))
        recorded = sampler.memory.x if sampler.memory is not None else empty
        self._unused = {point.tobytes(): point for point in np.asarray(recorded, np.float64)}
        x, y = known or (empty, np.empty(0))
        new = np.array([point.tobytes() not in self._unused for point in x], bool)
        self.known: Floats = x[new]
        self._known_values: Values = y[new]
        self._order = [self.known]

    @property
    def shape(self) -> tuple[int, ...] | None:
        if self._sampler.shape is None and len(self.known):
            return self._known_values.shape[1:]
        return self._sampler.shape

    @property
    def samples(self) -> int:
        """The rows so far, known and failed ones too."""
        return self._sampler.samples + len(self.known)

    @property
    def left(self) -> float:
        """The samples that the budget still allows, recorded ones among them."""
        return max(0, self._sampler.limits.samples - len(self.known))

    @property
    def affordable(self) -> float:
        """The new evaluations that the budget still allows."""
        return max(0, self.left - len(self._unused))

    @property
    def spare(self) -> int:
        """The recorded rows that have not been handed out, as far as the budget allows: they cost nothing."""
        return int(min(self.left, len(self._unused)))

    @property
    def points(self) -> Floats:
        """Every point so far, in order, the known ones first."""
        return np.concatenate(self._order)

    def known_values(self) -> Values:
        """Return the values of the known runs, in shape (n, m)."""
        return self._known_values.reshape(len(self.known), -1)

    def all_failed(self) -> ModelError:
        return ModelError(f"f failed at all of {self.samples} points. Repair it, or narrow the inputs' ranges.")

    def progress(self, message: str, budget: int | None) -> Progress:
        return Progress(message, min(self.samples, budget or self.samples), budget, self.samples)

    def price(self, x: Floats) -> int:
        """Return how many of the points `x` are not on record."""
        return sum(point.tobytes() not in self._unused for point in x) if self._unused else len(x)

    def passed_over(self, wanted: Floats) -> Floats:
        """Return the unused recorded points that should come before paying for any of the points `wanted`."""
        if not self._unused or not self.price(wanted):
            return wanted[:0]
        keys = {point.tobytes() for point in wanted}
        others = [point for key, point in self._unused.items() if key not in keys]
        return np.array(others[: self.spare]).reshape(-1, wanted.shape[1])

    def __call__(self, x: Floats) -> Values:
        """Return f at the points `x`, in shape (n, m)."""
        y = self._sampler(x)
        self._order.append(x.copy())
        for point in x if self._unused else ():
            self._unused.pop(point.tobytes(), None)
        if len(self.known) and self._sampler.shape is not None and y.shape[1] != self.known_values().shape[1]:
            raise ArgumentError(
                f"f has {y.shape[1]} outputs, but the known runs have {self.known_values().shape[1]}. "
                "Give a column for each output of f."
            )
        return y
