"""The density of the random nodes: for each input, the mean square of the candidates' functions of that input.

An input in which most candidates are constant is drawn nearly from its measure, and one in which they have high
degrees from where those are large. The factors' own sampling densities would do for few inputs, but the product of
their weights spreads exponentially with the dimension.
"""

from __future__ import annotations

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Floats, Ints
from orthosift_kernels import invert_histogram

_CELLS = 256  # of the piecewise constant density; any number gives exact weights
_INDICES = 48  # of an input, at evenly spaced ranks, stand for all of its candidates
_EVEN_SHARE = 0.05  # of the density is flat, so that no cell is left out and no weight is large


class Density:
    """Draws weighted nodes that suit an index set."""

    def __init__(self, basis: Basis, indices: Ints) -> None:
        self._basis = basis
        self._masses = [_masses(factor, k) for factor, k in zip(basis.factors, indices.T, strict=True)]

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a Latin hypercube of nodes, (count, inputs), and their weights, whose mean is about 1."""
        u, density = np.empty((count, len(self._masses))), np.ones(count)
        for j, masses in enumerate(self._masses):
            strata = (rng.permutation(count) + rng.random(count)) / count
            u[:, j], cells = invert_histogram(_CELLS * masses, strata)
            density *= _CELLS * masses[cells]
        nodes, weights = self._basis.sample(u)
        return nodes, weights / density


def _masses(factor: Factor, k: Ints) -> Floats:
    """Return the probability of each cell of the uniform number that `factor.sample` takes."""
    ranks = ((np.arange(_INDICES) + 0.5) / _INDICES * len(k)).astype(int)
    distinct, counts = np.unique(np.sort(k)[ranks], return_counts=True)
    x, weights = factor.sample((np.arange(_CELLS) + 0.5) / _CELLS)
    masses = weights * np.einsum("ik,k->i", np.abs(factor.values(distinct.astype(np.int64), x)) ** 2, counts)
    return np.asarray((1 - _EVEN_SHARE) * masses / masses.sum() + _EVEN_SHARE / _CELLS)
