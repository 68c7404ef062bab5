"""The Fourier basis, for periodic inputs."""

from __future__ import annotations

import math

import numpy as np

from orthosift.plugin import Factor, Floats, Ints, Recurrence, TrigonometricForm, Values, hookimpl

__all__ = ["Fourier"]


def _wave(x: Floats) -> Values:
    """Return exp(2 pi i x) from the tangent of the half angle: one call of a costly function, not two."""
    tangent = np.tan(np.pi * (x - np.rint(x)))  # whole turns are removed exactly, before pi rounds them
    squares, wave = tangent * tangent, np.empty(x.shape, complex)
    np.divide(1 - squares, 1 + squares, out=wave.real)
    np.divide(2 * tangent, 1 + squares, out=wave.imag)
    return wave


class Fourier(Factor):
    """exp(2 pi i k x) for every integer k, orthonormal for the uniform measure on [0, 1)."""

    name = "fourier"
    index_range = (-math.inf, math.inf)
    periodic = True
    is_complex = True
    trigonometric_form = TrigonometricForm(lambda t: t, even=False)

    def values(self, k: Ints, x: Floats) -> Values:
        return _wave(np.outer(x, k))

    def from_uniform(self, u: Floats) -> Floats:
        return u

    def recurrence(self, degree: int) -> Recurrence:
        return Recurrence(_wave, lambda x: 2j * np.pi * _wave(x), np.ones(degree), np.zeros(degree), np.zeros(degree))

    def derivatives(self, k: Ints, x: Floats) -> Values:
        return np.asarray(2j * np.pi * k * self.values(k, x))

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        count = 2 * degree + 1
        return (np.arange(count) + 0.5) / count, np.full(count, 1 / count)

    def bound(self, k: Ints) -> Floats:
        return np.ones(len(k))


@hookimpl
def orthosift_families() -> list[type[Factor]]:
    return [Fourier]
