"""Continuous distributions: polynomials in the value if it is bounded, and in the normal score if not."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from orthosift.plugin import Floats, Ints

from . import _panels
from ._measure import CELLS, NEAR, SIGMAS, TAIL, Arcsinh, Measure, Scale, arcsine
from ._polynomials import lanczos

_LOPSIDED = 0.1  # a positive input whose median lies this low in its range spans decades: use its logarithm
_LAST_SCORE = 8.3  # of the greatest probability below 1; further out, the functions level off
_END_SCORE = SIGMAS + 1e-3  # just outside the reach
_SMOOTH_DEGREE, _SMOOTH_ERROR = 12, 1e-4  # a smooth density's values are this near such a polynomial in their score
_LIGHT = 50  # in distances of the quartiles, the longest reach of light tails; Laplace's distribution has 29
_RARE_SCORE, _ABRUPT = 3.7, 1.5  # tails are light too if the reach is no longer than this many times that score's
_FAR = 25  # a measured value is far if its squared distance from the mean is so many variances
_FOR_FAR_VALUES = 0.25  # more spread of the weights if those carry all the variance: a tenth of the samples hit them
_FAR_SCORE = 14.0  # beyond it, the normal density adds nothing to the moments that a fold keeps


class Bounded(Measure):
    """A density with a short reach, through its value, or the logarithm or the arcsinh of that.

    It may jump at `breaks`. The arcsinh has a `knee`: the centre and the half-width of its straight part.
    """

    def __init__(self, law: Any, breaks: Floats, kind: str | None = None, knee: Sequence[float] = ()) -> None:
        self._law, self._breaks = law, breaks
        first, last = map(float, law.support())
        low, median, high = float(law.ppf(TAIL)), float(law.ppf(0.5)), float(law.isf(TAIL))
        near = NEAR * (high - low)
        low, high = first if low - first <= near else low, last if last - high <= near else high
        spans_decades = low > 0 and median - low < _LOPSIDED * (high - low) and high > low / _LOPSIDED
        self.kind = kind or ("logarithm" if spans_decades else "value")
        pole = 0.0 if self.kind == "logarithm" else None
        self._scale = Arcsinh(low, high, *knee) if self.kind == "arcsinh" else Scale(low, high, pole)
        self._edges = np.unique(self._scale.edges(CELLS))
        x, weights = self._integrate(self._edges)
        cells = np.clip(np.searchsorted(self._edges, x) - 1, 0, len(self._edges) - 2)
        self.masses = np.asarray(np.bincount(cells, weights, len(self._edges) - 1), np.float64)
        self.angles = arcsine(self.variable(self._edges))
        steps = (high - low) * np.append(0, 2.0 ** np.arange(-6, 6))
        below, above = (self._integrate(np.clip(edges, first, last)) for edges in (low - steps, high + steps))
        self.tails = self.variable(np.append(below[0], above[0])), np.append(below[1], above[1])
        self._below = below[1].sum() + np.append(0, np.cumsum(self.masses)[:-1])
        self._above = above[1].sum() + np.append(np.cumsum(self.masses[::-1])[-2::-1], 0)

    def variable(self, x: Floats) -> Floats:
        return self._scale.variable(x)

    def slope(self, x: Floats) -> Floats:
        return self._scale.slope(x)

    def quantile(self, u: Floats) -> Floats:
        return np.asarray(self._law.ppf(u))

    def place(self, cells: Ints, shares: Floats) -> Floats:
        below = self._below[cells] + shares * self.masses[cells]
        above = self._above[cells] + (1 - shares) * self.masses[cells]
        return np.clip(_quantiles(self._law, below, above), self._edges[cells], self._edges[cells + 1])

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        x, weights = self._integrate(self._scale.edges(degree + 32))
        return self.variable(x), weights

    def points(self, degree: int) -> Floats:
        return self._integrate(self._scale.edges(degree + 32))[0]

    def _integrate(self, edges: Floats) -> tuple[Floats, Floats]:
        if edges.min() == edges.max():
            return np.empty(0), np.empty(0)
        breaks = self._breaks[(self._breaks > edges.min()) & (self._breaks < edges.max())]
        edges, weights = _panels.integrate(self._law.pdf, self._law.cdf, np.append(edges, breaks))
        return _panels.nodes(edges)[weights > 0], weights[weights > 0]


class Empirical(Bounded):
    """The histogram of a sample, in which a few far values may carry most of the variance.

    Those are sampled in proportion to that variance. The arcsine density alone would seldom hit them.
    """

    def __init__(self, law: Any, breaks: Floats, kind: str | None, knee: Sequence[float]) -> None:
        super().__init__(law, breaks, kind, knee)
        x = Scale(self._edges[0], self._edges[-1]).variable((self._edges[:-1] + self._edges[1:]) / 2)
        variances = self.masses * (x - np.sum(self.masses * x)) ** 2
        variances /= variances.sum()
        self.angles = (self.angles + variances) / 2
        self.spread += _FOR_FAR_VALUES * float(variances[variances > _FAR * self.masses].sum())


class Unbounded(Measure):
    """A density on a line or half-line, through its normal score z, the standard normal value of the same rank."""

    kind = "normal score"

    def __init__(self, law: Any) -> None:
        self._law = law
        # A half-line's end has an infinite score, and lies next to the reach: there the functions level off.
        low, high = (_LAST_SCORE if np.isinf(end) else _END_SCORE for end in law.support())
        self._limits = -low, high
        edges = Scale(-SIGMAS, SIGMAS).edges(CELLS)
        self._ranks = ndtr(edges)
        self.masses, self.angles = np.diff(self._ranks), arcsine(edges / SIGMAS)
        t, weights = _normal_rule(np.linspace(SIGMAS, _FAR_SCORE, 9))
        self.tails = np.append(-t, t), np.tile(weights, 2)

    def variable(self, x: Floats) -> Floats:
        return self.score(x) / SIGMAS

    def slope(self, x: Floats) -> Floats:
        return self.score_slope(x) / SIGMAS

    def quantile(self, u: Floats) -> Floats:
        return self.from_score(ndtri(u))

    def place(self, cells: Ints, shares: Floats) -> Floats:
        return self.from_score(np.clip(ndtri(self._ranks[cells] + shares * self.masses[cells]), -SIGMAS, SIGMAS))

    def rule(self, degree: int) -> tuple[Floats, Floats]:
        return _normal_rule(Scale(-SIGMAS, SIGMAS).edges(degree + 32))

    def points(self, degree: int) -> Floats:
        return self.from_score(SIGMAS * self.rule(degree)[0])

    def score(self, x: Floats) -> Floats:
        z = ndtri(self._law.cdf(x))
        if (upper := z > 0).any():
            z[upper] = -ndtri(self._law.sf(x[upper]))
        return np.asarray(np.clip(z, *self._limits))

    def score_slope(self, x: Floats) -> Floats:
        z = self.score(x)
        return np.where(np.isin(z, self._limits), 0, _panels.densities(self._law.pdf, x) / _normal_density(z))

    def from_score(self, z: Floats) -> Floats:
        return _quantiles(self._law, ndtr(z), ndtr(-z))


class Normal(Unbounded):
    """The standard normal distribution, which is its own score."""

    def score(self, x: Floats) -> Floats:
        return x

    def score_slope(self, x: Floats) -> Floats:
        return np.ones_like(x)

    def from_score(self, z: Floats) -> Floats:
        return z


class Lognormal(Unbounded):
    """exp(sigma z), in closed form."""

    def __init__(self, law: Any, sigma: float) -> None:
        super().__init__(law)
        self._sigma = sigma

    def score(self, x: Floats) -> Floats:
        return np.where(x > 0, np.log(np.where(x > 0, x, 1)) / self._sigma, -SIGMAS)

    def score_slope(self, x: Floats) -> Floats:
        return 1 / (self._sigma * np.where(x > 0, x, np.inf))

    def from_score(self, z: Floats) -> Floats:
        return np.exp(self._sigma * z)


def continuous(law: Any, breaks: Floats, kind: str | None) -> Measure:
    """Return the measure of a density, in the variable `kind` or else in the one that suits it."""
    if kind is None:
        finite = np.isfinite(law.support())
        scored = not finite.all() and (finite.any() or not _light_and_rough(law))
    else:
        scored = kind == Unbounded.kind
    return Unbounded(law) if scored else Bounded(law, breaks, kind)


def _light_and_rough(law: Any) -> bool:
    """Return whether a kink or a dip in the density would make every smooth model rough in the normal score."""
    t, weights = _normal_rule(np.linspace(-SIGMAS, SIGMAS, 25))
    x = Unbounded(law).from_score(SIGMAS * t)
    x = (x - law.ppf(0.5)) / (law.ppf(0.75) - law.ppf(0.25))
    table = lanczos(t, weights, _SMOOTH_DEGREE)[1]
    rest = x - np.einsum("k,kn->n", np.einsum("kn,n->k", table, weights * x), table)
    light = np.ptp(x) < max(_LIGHT, _ABRUPT * np.ptp(x[np.abs(SIGMAS * t) < _RARE_SCORE]))
    return bool(light and np.sum(weights * rest**2) > _SMOOTH_ERROR**2)


def _quantiles(law: Any, below: Floats, above: Floats) -> Floats:
    """Invert from the nearer end, where the probability has all its digits."""
    x, lower = np.empty(len(below)), below <= above
    x[lower], x[~lower] = law.ppf(below[lower]), law.isf(above[~lower])
    return x


def _normal_density(z: Floats) -> Floats:
    return np.asarray(np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def _normal_rule(edges: Floats) -> tuple[Floats, Floats]:
    z = _panels.nodes(edges)
    return z.ravel() / SIGMAS, (_normal_density(z) * _panels.WEIGHTS * np.diff(edges)[:, None] / 2).ravel()
