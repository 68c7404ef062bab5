"""The joint distribution in which the inputs' normal scores are jointly normal."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr, ndtri

from orthosift import Basis
from orthosift.plugin import Factor, Flags, Floats, Values

from ._sensitivity import SampledSensitivity

_EDGE = 2.0**-53  # keeps a uniform number off 0 and 1, which have no normal score
_FARTHEST = 8.0  # the greatest score whose probability float64 tells from 1
_HALVINGS = 44  # of the range of scores, which leaves 1e-12
_CELLS = 2**16  # of a table of quantiles: the nearest entry is then off by at most 1e-4 of a score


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

    def sensitivity(
        self, f: Callable[[Floats], Values], used: Flags, loadings: Floats | None, effort: float, seed: int
    ) -> SampledSensitivity:
        _, blocks = connected_components(self.matrix != 0, directed=False)
        involved = np.flatnonzero(np.isin(blocks, blocks[used]))
        middle = self._basis.from_uniform(np.full((1, len(used)), 0.5))

        def in_scores(z: Floats) -> Values:
            x = np.repeat(middle, len(z), axis=0)
            for j, column in zip(involved, z.T, strict=True):
                if used[j]:
                    cells = ((column + _FARTHEST) * (_CELLS / (2 * _FARTHEST))).astype(np.int64)
                    x[:, j] = _quantiles(self._basis, int(j)).take(cells, mode="clip")
            return f(x)

        return SampledSensitivity(in_scores, self.matrix, involved, used[involved], loadings, effort, seed)


@lru_cache(maxsize=128)
def _quantiles(basis: Basis, j: int) -> Floats:
    """Tabulate an input against its score. Statistics take millions of quantiles, and SciPy's can be slow."""
    scores = (np.arange(_CELLS) + 0.5) * (2 * _FARTHEST / _CELLS) - _FARTHEST
    return basis.factors[j].from_uniform(ndtr(scores))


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
