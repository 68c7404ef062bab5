"""The design: one sequence for a seed, whatever the budget and the values, so a longer run extends it."""

from __future__ import annotations

import numpy as np
from scipy.stats import qmc

from orthosift import Basis
from orthosift.plugin import Copula, Factor, Floats
from orthosift_kernels import invert_histogram

_BITS = 30  # of a Sobol' point's coordinates
_CELLS = 1024  # of the piecewise constant density; any number gives exact weights
_UNEVENNESS = 2.0  # the weights' mean square: they cost at most half of the effective samples
_RARE = 10.0  # the kurtosis of a switch that is on one time in twelve
_RARE_SHARE, _RARE_SHARES = 0.3, 0.8  # for one such input, and for all together: they add a half to the unevenness
_EDGES = np.linspace(0, 1, _CELLS + 1)
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2


class Design:
    """Scrambled Sobol' points, tilted from the inputs' measure towards the factors' sampling densities.

    A factor's own sampling density suits one input, but a product of many such weights leaves few rows that count.
    So the density is measure^(1 - tilt) * sampling^tilt, with a tilt that shrinks as the inputs grow in number.
    An input whose variance comes from rare values gets a share of its own sampling density on top.
    Correlated inputs follow their joint distribution, without a tilt.
    """

    def __init__(self, basis: Basis, rng: np.random.Generator, copula: Copula | None = None) -> None:
        self._basis, self._rng, self.copula = basis, rng, copula
        self._cells, self._weights = map(np.array, zip(*(f.sample(_MIDDLES) for f in basis.factors), strict=True))
        density = self._weights ** (1 - _tilt(self._weights))
        rare = np.array(
            [_kurtosis(*each) > _RARE for each in zip(basis.factors, self._cells, self._weights, strict=True)]
        )
        share = (rare * min(_RARE_SHARE, _RARE_SHARES / max(1, rare.sum())))[:, None]
        self._density = (1 - share) * density / density.mean(axis=1, keepdims=True) + share
        self._sobol = qmc.Sobol(basis.dimension, bits=_BITS, seed=rng) if basis.dimension <= qmc.Sobol.MAXDIM else None
        self._uniform = np.empty((0, basis.dimension))

    def points(self, start: int, count: int) -> tuple[Floats, Floats]:
        """Return `count` points of the sequence from number `start` on, and their weights."""
        while len(self._uniform) < start + count:
            self._extend()
        u, density = self._uniform[start : start + count].copy(), np.ones(count)
        if self.copula is not None:
            return self.copula.from_uniform(u), density
        for column, own in zip(u.T, self._density, strict=True):
            column[:], cells = invert_histogram(own, column)
            density *= own[cells]
        x, weights = self._basis.sample(u)
        return x, weights / density

    def weights(self, x: Floats) -> Floats:
        """Return about the weights that the points `x` have if they come from a design like this one."""
        weights = np.ones(len(x))
        if self.copula is not None:
            return weights
        for column, cells, own in zip(x.T, self._cells, self._weights / self._density, strict=True):
            order = np.argsort(cells, kind="stable")
            weights *= np.interp(column, cells[order], own[order])
        return weights

    def _extend(self) -> None:
        count = max(64, len(self._uniform))  # Sobol' points come in powers of two
        if self._sobol is None:
            more = self._rng.random((count, self._basis.dimension))
        else:
            more = self._sobol.random(count) + 2.0 ** -(_BITS + 1)
        self._uniform = np.concatenate([self._uniform, more])


def _tilt(weights: Floats) -> float:
    """Return the largest tilt that keeps the weights even enough, from the factors' own in each cell."""
    weights = weights / weights.mean(axis=1, keepdims=True)
    for tilt in np.geomspace(1, 0.01, 64):
        squares = (weights ** (1 + tilt)).mean(axis=1) * (weights ** (1 - tilt)).mean(axis=1)
        if np.log(squares).sum() <= np.log(_UNEVENNESS):
            return float(tilt)
    return 0.0


def _kurtosis(factor: Factor, x: Floats, weights: Floats) -> float:
    """Return the mean fourth power of the factor's first function, from weighted points."""
    return float(np.mean(weights * np.abs(factor.values(np.array([min(1, factor.index_range[1])], int), x)[:, 0]) ** 4))
