"""Factors on which methods and learners are tried, so that their checks need no basis plugin."""

from __future__ import annotations

import math
from statistics import NormalDist

import numpy as np

from .._arrays import Floats, Ints, Values
from .._basis.factor import Factor, TrigonometricForm
from .._basis.product import Basis


class _Waves(Factor):
    name = "waves"
    index_range = (-math.inf, math.inf)
    periodic = True
    trigonometric_form = TrigonometricForm(lambda t: t, even=False)

    def values(self, k: Ints, x: Floats) -> Values:
        return np.asarray(np.exp(2j * np.pi * np.outer(x, k)))

    def from_uniform(self, u: Floats) -> Floats:
        return u


class _Cosines(Factor):
    name = "cosines"
    trigonometric_form = TrigonometricForm(lambda t: 1 - np.abs(1 - 2 * t), even=True)

    def values(self, k: Ints, x: Floats) -> Values:
        return np.asarray(np.where(k, math.sqrt(2), 1) * np.cos(np.pi * np.outer(x, k)))

    def from_uniform(self, u: Floats) -> Floats:
        return u


class _Polynomials(Factor):
    """Chebyshev's second kind, whose measure is that of the first coordinate of a point in a disc."""

    name = "polynomials"

    def values(self, k: Ints, x: Floats) -> Values:
        angle = np.arccos(x)[:, None] / np.pi
        return np.asarray((k + 1) * np.sinc((k + 1) * angle) / np.sinc(angle))

    def from_uniform(self, u: Floats) -> Floats:
        angle = np.linspace(0, np.pi, 2049)
        return np.asarray(np.interp(u, (angle - np.sin(2 * angle) / 2) / np.pi, -np.cos(angle)))

    def sample(self, u: Floats) -> tuple[Floats, Floats]:
        return -np.cos(np.pi * u), 2 * np.sin(np.pi * u) ** 2


class _Uniform(Factor):
    name = "uniform"

    def values(self, k: Ints, x: Floats) -> Values:
        return np.asarray(np.polynomial.legendre.legvander(x, int(k.max(initial=0)))[:, k] * np.sqrt(2 * k + 1))

    def from_uniform(self, u: Floats) -> Floats:
        return 2 * u - 1


class _Normal(Factor):
    name = "normal"
    support = (-math.inf, math.inf)

    def values(self, k: Ints, x: Floats) -> Values:
        table = [np.zeros(len(x)), np.ones(len(x))]
        for n in range(int(k.max(initial=0))):
            table.append((x * table[-1] - math.sqrt(n) * table[-2]) / math.sqrt(n + 1))
        return np.column_stack(table[1:])[:, k]

    def from_uniform(self, u: Floats) -> Floats:
        return np.array([NormalDist().inv_cdf(each) for each in np.clip(u, 2.0**-53, 1 - 2.0**-53)])

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(degree + 1)
        return nodes, weights / weights.sum()


class _Levels(Factor):
    """The equally likely values 0 to count - 1, which may stand for labels."""

    name = "levels"

    def __init__(self, count: int, named: bool = False) -> None:
        self.count, self.named = count, named

    @property
    def index_range(self) -> tuple[float, float]:
        return 0, self.count - 1

    @property
    def ordered(self) -> bool:
        return not self.named

    @property
    def labels(self) -> tuple[str, ...] | None:
        return tuple(f"label {j}" for j in range(self.count)) if self.named else None

    def values(self, k: Ints, x: Floats) -> Values:
        return np.asarray(np.where(k, math.sqrt(2), 1) * np.cos(np.pi * np.outer(x + 0.5, k) / self.count))

    def from_uniform(self, u: Floats) -> Floats:
        return np.asarray(np.minimum(np.floor(u * self.count), self.count - 1))

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        return np.arange(float(self.count)), np.full(self.count, 1 / self.count)


def learners_bases() -> dict[str, Basis]:
    """Return a basis of three inputs for each kind of input that a learner may meet, the plainest first."""
    last = {
        "bounded inputs": _Uniform(),
        "a periodic input": _Waves().moved(0, 360),
        "an unbounded input": _Normal(),
        "a discrete input": _Levels(4),
        "labels": _Levels(3, named=True),
        "a fixed input": _Levels(1),
        "a family that is not polynomial": _Cosines(),
    }
    return {kind: Basis([_Uniform().moved(1000, 3000), _Uniform(), factor]) for kind, factor in last.items()}


def reference_bases() -> list[Basis]:
    """Return bases that are complex, even, both, moved, and with weights but no trigonometric form."""
    waves, cosines, polynomials = _Waves(), _Cosines(), _Polynomials()
    return [
        Basis([waves]),
        Basis([waves] * 3),
        Basis([cosines] * 3),
        Basis([cosines.moved(2, 5), waves.moved(0, 360), cosines]),
        Basis([polynomials] * 3),
        Basis([polynomials, waves]),
    ]
