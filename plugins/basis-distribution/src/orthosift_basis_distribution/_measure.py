"""What every kind of distribution gives to its factor, and the sampling density that is built on it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats, Ints

SIGMAS = 6.0  # the model is never asked for a value that is rarer than this many standard deviations of a normal
TAIL = 9.865876450376946e-10  # the probability beyond them, on one side
NEAR = 0.5  # a bound within this share of the likely values' range is no extreme value, so no tail is cut there
CELLS = 512  # of the sampling density: enough to follow the polynomials up to a degree of some hundreds
_SPREAD = 1.04  # the mean square of a weight: 30 inputs then keep 30% of their samples' worth, and 50 keep 14%
_SHARES = 0.5 * 0.9 ** np.arange(32)  # of the samples, that may be spent on high degrees; the last is under _SPREAD - 1


@dataclass(frozen=True)
class Scale:
    """The map of [low, high] onto [-1, 1]: linear, or linear in log(x - pole)."""

    low: float
    high: float
    pole: float | None = None

    def variable(self, x: Floats) -> Floats:
        if self.pole is None:
            return (x - self.low) * self._rate - 1
        return np.asarray(np.log(self._distance(x) / (self.low - self.pole)) * self._rate - 1)

    def slope(self, x: Floats) -> Floats:
        return np.full(np.shape(x), self._rate) if self.pole is None else self._rate / self._distance(x)

    def edges(self, cells: int) -> Floats:
        """Return the edges of cells that crowd towards the ends, as the zeros of polynomials do."""
        steps = (1 - np.cos(np.linspace(0, np.pi, cells + 1)[1:-1])) / self._rate
        inner = self.low + steps if self.pole is None else self.pole + (self.low - self.pole) * np.exp(steps)
        return np.concatenate([[self.low], inner, [self.high]])

    def _distance(self, x: Floats) -> Floats:
        return np.maximum(x - (self.pole or 0), np.finfo(float).tiny)

    @property
    def _rate(self) -> float:
        if self.pole is None:
            return 2 / ((self.high - self.low) or 1)
        return 2 / float(np.log((self.high - self.pole) / (self.low - self.pole)))


@dataclass(frozen=True)
class Arcsinh:
    """A map of [low, high] onto [-1, 1] that is linear within `width` of `centre`, and logarithmic far from it."""

    low: float
    high: float
    centre: float
    width: float

    def variable(self, x: Floats) -> Floats:
        return self._line.variable(np.arcsinh((x - self.centre) / self.width))

    def slope(self, x: Floats) -> Floats:
        return np.asarray(self._line.slope(x) / np.hypot(x - self.centre, self.width))

    def edges(self, cells: int) -> Floats:
        inner = self.centre + self.width * np.sinh(self._line.edges(cells)[1:-1])
        return np.concatenate([[self.low], inner, [self.high]])

    @property
    def _line(self) -> Scale:
        return Scale(*(float(np.arcsinh((end - self.centre) / self.width)) for end in (self.low, self.high)))


class Measure(ABC):
    """A distribution, before its shift and scale, seen through a variable t that maps its reach onto [-1, 1].

    The reach is the support without its far tails. It is divided into cells.

    Attributes
    ----------
    kind
        The name of the variable, for saved files.
    masses, angles
        Each cell's probability, and its share of the density that suits high degrees.
    tails
        Nodes in t, and weights, for what lies outside the reach.
    spread
        The mean square that the sampling weights may have.
    discrete
        Whether the rule is the same for every degree, with nodes that the input can take.
    """

    kind: str
    masses: Floats
    angles: Floats
    tails: tuple[Floats, Floats]
    discrete = False
    max_degree: float = np.inf
    spread = _SPREAD

    @abstractmethod
    def variable(self, x: Floats) -> Floats:
        """Return t."""

    @abstractmethod
    def slope(self, x: Floats) -> Floats:
        """Return dt/dx."""

    @abstractmethod
    def quantile(self, u: Floats) -> Floats:
        """Return the quantiles of the whole distribution."""

    @abstractmethod
    def place(self, cells: Ints, shares: Floats) -> Floats:
        """Return the points that have these shares of their cells' probability below them."""

    @abstractmethod
    def rule(self, degree: int) -> tuple[Floats, Floats]:
        """Return nodes in t, and weights, that integrate polynomials up to twice `degree` over the reach."""

    @abstractmethod
    def points(self, degree: int) -> Floats:
        """Return the same rule's nodes in x."""


def arcsine(edges: Floats) -> Floats:
    """Return the arcsine distribution's probabilities between `edges` in [-1, 1]."""
    return np.asarray(np.diff(np.arcsin(np.clip(edges, -1, 1))) / np.pi)


def sampling_masses(measure: Measure) -> Floats:
    """Return each cell's probability under the sampling density.

    The squares of high polynomials, times the density, tend to the arcsine density. Mixing in a share s of that keeps
    every weighted function below about sqrt(2 / s). The share is the largest whose weights stay nearly even.
    """
    masses = measure.masses / measure.masses.sum()
    possible = masses > 0
    wide = np.where(possible, measure.angles, 0) / measure.angles[possible].sum()
    for share in _SHARES:
        mixed: Floats = (1 - share) * masses + share * wide
        if np.sum(masses[possible] ** 2 / mixed[possible]) <= measure.spread:
            break
    return mixed


def choose(masses: Floats, u: Floats) -> tuple[Ints, Floats]:
    """Return the cell that holds each quantile `u`, never an empty one, and the share of that cell below it."""
    possible = np.flatnonzero(masses > 0)
    sizes = masses[possible] / masses.sum()
    ends = np.cumsum(sizes)
    found = np.minimum(np.searchsorted(ends, u), len(ends) - 1)
    return possible[found], np.clip(1 - (ends[found] - u) / sizes[found], 0, 1)
