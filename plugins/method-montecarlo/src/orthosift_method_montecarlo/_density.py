"""The density of the nodes, and the mass m that fixes their number.

Let B_k be the product of the factors' bounds over the non-zero entries of k, and m the sum of B_k^2 over the
candidates. A node picks a candidate with probability B_k^2 / m. Its non-zero inputs follow their factors' sampling
densities, and the others their measures. The weighted squares of all candidates then sum to at most m at any node,
which is what makes m log m nodes enough. The sampling density in every input at once would instead cost a constant
factor for each input: pi / 2 for Legendre.

A function that is large even when weighted, as Hermite's are in the tails, gets a density that follows its own
square, and the bound that goes with that. Otherwise each such entry of k would multiply the nodes by up to 65.

Factors that sample their own measure take no part in this, so Fourier and Chebyshev nodes are the paper's.
"""

from __future__ import annotations

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Floats, Ints, Values
from orthosift_kernels import ProductOperator, invert_histogram

_CELLS = 1024  # of the histogram that stands for a measure: with hundreds of inputs, the weights still stay near 1
_PROBES = 4  # points a cell
_LEAST_HEIGHT = 1e-6  # of a cell, so that no part of the measure is out of reach
_INDICES_AT_ONCE = 64  # bounds and envelopes come from a table of indices by many points
_PEAKED = 2.5  # a squared bound above this gets a density of its own; Legendre's is 2
_MEASURE_SHARE = 0.5  # such a density stays above this share of the measure, so that no weight is large


class Density:
    """Draws nodes and weights for the `candidates`."""

    def __init__(self, basis: Basis, candidates: Ints) -> None:
        self._basis = basis
        self._heights: dict[int, Floats] = {}  # of each weighted input: densities of its uniform number, a row each
        shares, rows = np.ones(len(candidates)), []
        for j, factor in enumerate(basis.factors):
            k, where = np.unique(candidates[:, j].astype(np.int64), return_inverse=True)
            squares = np.where(k, np.concatenate([factor.bound(part) for part in _parts(k)]) ** 2, 1.0)
            x, weights = factor.sample((np.arange(_CELLS * _PROBES) + 0.5) / (_CELLS * _PROBES))
            if (weights != 1).any():
                measure = np.maximum(weights.reshape(_CELLS, _PROBES).mean(axis=1), _LEAST_HEIGHT)
                peaked = squares > _PEAKED
                envelopes = np.maximum(_envelopes(factor, k[peaked], x, weights), _MEASURE_SHARE * measure)
                squares[peaked] = envelopes.mean(axis=1)
                heights = np.vstack([measure, np.ones(_CELLS), envelopes])
                self._heights[j] = heights / heights.mean(axis=1, keepdims=True)
                rows.append(np.where(peaked, 1 + np.cumsum(peaked), k != 0).astype(np.int32)[where])
            shares *= squares[where]
        self.mass = float(shares.sum())
        if rows:
            keys = np.column_stack(rows)
            _, first, which = np.unique(keys.view(f"V{keys[0].nbytes}").ravel(), return_index=True, return_inverse=True)
            self._rows, self._shares = keys[first], np.bincount(which, shares)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return nodes, (count, inputs), and weights whose mean is about 1."""
        u = rng.random((count, self._basis.dimension))
        if not self._heights:
            return self._basis.sample(u)
        picked = rng.choice(len(self._shares), count, p=self._shares / self._shares.sum())
        cells, density = np.empty((count, len(self._heights))), np.ones(count)
        for i, (j, heights) in enumerate(self._heights.items()):
            u[:, j], at = invert_histogram(heights, u[:, j], self._rows[picked, i])
            cells[:, i] = at
            density *= heights[0, at]
        ratios = ProductOperator(Basis(map(_Ratios, self._heights.values())), self._rows, cells)
        density *= ratios.apply(self._shares[None] / self.mass, real=True)[0].real
        nodes, weights = self._basis.sample(u)
        return nodes, weights / density


class _Ratios(Factor):
    """Row k of the heights over row 0, in cell x. It is no orthonormal family, but lets the kernels sum the mixture."""

    name = "ratios"

    def __init__(self, heights: Floats) -> None:
        self._table = (heights / heights[0]).T

    def values(self, k: Ints, x: Floats) -> Values:
        return np.asarray(self._table[np.ix_(x.astype(np.intp), k)])

    def from_uniform(self, u: Floats) -> Floats:
        return u


def _envelopes(factor: Factor, k: Ints, x: Floats, weights: Floats) -> Floats:
    """Return the largest weighted square of each function in each cell, (len(k), cells), from the probes `x`."""
    squares = (weights * np.abs(factor.values(part, x).T) ** 2 for part in _parts(k))
    return np.vstack([np.empty((0, _CELLS)), *(each.reshape(-1, _CELLS, _PROBES).max(axis=2) for each in squares)])


def _parts(k: Ints) -> list[Ints]:
    return [k[i : i + _INDICES_AT_ONCE] for i in range(0, len(k), _INDICES_AT_ONCE)]
