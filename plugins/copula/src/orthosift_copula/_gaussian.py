"""The joint distribution in which the inputs' normal scores are jointly normal."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr, ndtri

from orthosift import Basis
from orthosift.plugin import Factor, Floats

_EDGE = 2.0**-53  # keeps a uniform number off 0 and 1, which have no normal score
_FARTHEST = 8.0  # the greatest score whose probability float64 tells from 1
_HALVINGS = 44  # of the range of scores, which leaves 1e-12


class GaussianCopula:
    """Joins the inputs of `basis` so that their normal scores have the correlation `matrix`."""

    def __init__(self, basis: Basis, matrix: Floats) -> None:
        self.matrix, self._basis, self._root = matrix, basis, np.linalg.cholesky(matrix)

    def from_uniform(self, u: Floats) -> Floats:
        return self.from_normal(ndtri(np.clip(u, _EDGE, 1 - _EDGE)))

    def from_normal(self, z: Floats) -> Floats:
        return self._basis.from_uniform(ndtr(z @ self._root.T))

    def scores(self, x: Floats) -> Floats:
        return np.column_stack(
            [_scores(factor, column) for factor, column in zip(self._basis.factors, x.T, strict=True)]
        )


def _scores(factor: Factor, x: Floats) -> Floats:
    """Invert `from_uniform` by bisection, which asks nothing else of a family."""
    ends = factor.from_uniform(np.array([_EDGE, 1 - _EDGE]))
    sign = -1.0 if ends[0] > ends[1] else 1.0
    if factor.periodic:
        low, high = factor.support
        x = np.where((x < low) | (x > high), low + (x - low) % (high - low), x)
    distinct, where = np.unique(sign * x, return_inverse=True)

    def boundary(is_before: np.ufunc) -> Floats:
        z, step = np.zeros(len(distinct)), _FARTHEST
        for _ in range(_HALVINGS):
            step /= 2
            z += np.where(is_before(sign * factor.from_uniform(ndtr(z)), distinct), step, -step)
        return np.asarray(ndtr(z))

    # A value that the input takes with some probability covers a range of uniform numbers.
    middle = (boundary(np.less) + boundary(np.less_equal)) / 2
    return np.asarray(ndtri(middle)[where])
