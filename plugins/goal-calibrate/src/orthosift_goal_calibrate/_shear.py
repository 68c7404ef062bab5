"""A change of coordinates that straightens a curved ridge, and keeps volumes.

The coordinates are ordered from the loosest to the tightest. From each, a polynomial in those before it is taken away.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import linalg

from orthosift.plugin import Floats, Ints

_CURVED = 4  # of the loosest coordinates may bend the others
_DEGREE = 3
_REACH = 5.0  # standard deviations, beyond which the polynomials go on as straight lines
_POINTS_A_TERM = 4
_WORTHWHILE = 0.7  # of the linear fit's squared error must be left at the most, or no curve is taken
_TERMS = sorted(
    (term for degree in range(2, _DEGREE + 1) for term in combinations_with_replacement(range(_CURVED), degree)),
    key=lambda term: (len(term) + max(term) / 2, term),
)


@dataclass(frozen=True)
class Shear:
    """The coordinates' `order`, the `centre` and `scale` of each in that order, and each step's coefficients."""

    order: Ints
    centre: Floats
    scale: Floats
    steps: dict[int, Floats]

    @classmethod
    def fit(cls, z: Floats, weights: Floats) -> Shear:
        """Return the shear for distinct points `z`, (n, d), whose `weights` sum to 1."""
        roots, most = np.sqrt(weights)[:, None], int(1 / np.sum(weights**2) / _POINTS_A_TERM)
        order = linalg.qr((z - weights @ z) * roots, mode="r", pivoting=True)[1]
        u = z[:, order]
        shear = cls(order, weights @ u, np.sqrt(weights @ (u - weights @ u) ** 2) + 1e-12, {})
        for step in range(1, min(z.shape[1], most - 2)):
            terms, values = shear._terms(z, step)[:, :most] * roots, z[:, order[step]] * roots[:, 0]
            basis = np.linalg.qr(terms)[0]
            residuals = values[:, None] - np.cumsum(basis * (values @ basis), axis=1)
            errors = ((residuals / np.maximum(1 - np.cumsum(basis**2, axis=1), 1e-6)) ** 2).sum(axis=0)  # leave one out
            if errors.min() < _WORTHWHILE * errors[: step + 1].min():
                solution = np.linalg.lstsq(terms[:, : errors.argmin() + 1], values, rcond=1e-7)[0]
                shear.steps[step] = np.asarray(solution, float)
        return shear

    def straightened(self, z: Floats) -> Floats:
        w = z.copy()
        for step, coefficients in self.steps.items():
            w[:, self.order[step]] -= self._terms(z, step)[:, : len(coefficients)] @ coefficients
        return w

    def bent(self, w: Floats) -> Floats:
        """Return the inverse of `straightened`."""
        z = w.copy()
        for step, coefficients in self.steps.items():
            z[:, self.order[step]] += self._terms(z, step)[:, : len(coefficients)] @ coefficients
        return z

    def _terms(self, z: Floats, step: int) -> Floats:
        """Return 1, the coordinates before this step, and products of the loosest."""
        before, count = z[:, self.order[:step]], min(step, _CURVED)
        u = np.clip((before[:, :count] - self.centre[:count]) / self.scale[:count], -_REACH, _REACH).T
        products = [u[list(term)].prod(axis=0) for term in _TERMS if max(term) < count]
        return np.column_stack([np.ones(len(z)), before, *products])
