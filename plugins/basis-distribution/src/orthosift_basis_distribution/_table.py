"""A density as a table: how a distribution that is code becomes data, and one with slow quantiles becomes quick."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from orthosift import ArgumentError
from orthosift.plugin import Floats, Ints

from . import _panels

_LANDMARKS = np.array([0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99])  # quantiles that show where the density lives
_DOUBLINGS = 128  # of the quartiles' distance: enough to leave 1e-30 in a Cauchy tail
_NEGLIGIBLE = 1e-30  # a tail this light adds nothing to the moments that a fold keeps
_MISSING = 1e-5  # of the probability: more than a density that SciPy takes from differences loses
_OVERLOOKED = 1e-9  # of the probability: a peak as light as a tail that is cut is not looked for
_SEARCHES = 40  # for peaks between the nodes; each divides a panel's probability by four or more
_STEPS = 60  # of Newton's method, each at worst a bisection


class Table:
    """A density that is a polynomial between each two `edges`, with the probabilities `weights` at its Gauss nodes.

    It has those methods of a frozen distribution that a measure needs.
    """

    def __init__(self, edges: Floats, weights: Floats, support: tuple[float, float]) -> None:
        weights = weights / weights.sum()
        self._edges, self._support, self._masses = edges, support, weights.sum(axis=1)
        self._series = np.einsum("pn,nk->kp", weights / _panels.WEIGHTS, _panels.TO_LEGENDRE)
        self._integrals = legendre.legint(self._series, lbnd=-1)
        self._below = np.append(0, np.cumsum(self._masses)[:-1])
        self._above = np.append(np.cumsum(self._masses[::-1])[-2::-1], 0)

    def support(self) -> tuple[float, float]:
        return self._support

    def pdf(self, x: Floats) -> Floats:
        panels, t = self._locate(x)
        density = _series(t, self._series[:, panels]) * 2 / np.diff(self._edges)[panels]
        return np.where((x < self._edges[0]) | (x > self._edges[-1]), 0, np.maximum(density, 0))

    def cdf(self, x: Floats) -> Floats:
        panels, t = self._locate(x)
        return np.asarray(np.clip(self._below[panels] + _series(t, self._integrals[:, panels]), 0, 1))

    def sf(self, x: Floats) -> Floats:
        panels, t = self._locate(x)
        rest = self._masses[panels] - _series(t, self._integrals[:, panels])
        return np.asarray(np.clip(self._above[panels] + rest, 0, 1))

    def ppf(self, q: ArrayLike) -> Floats:
        possible = np.flatnonzero(self._masses > 0)
        panels = possible[np.searchsorted(self._below[possible], q, "right") - 1]
        return self._invert(panels, q - self._below[panels])

    def isf(self, q: ArrayLike) -> Floats:
        possible = np.flatnonzero(self._masses > 0)[::-1]
        panels = possible[np.searchsorted(self._above[possible], q, "right") - 1]
        return self._invert(panels, self._masses[panels] - (q - self._above[panels]))

    def _locate(self, x: Floats) -> tuple[Ints, Floats]:
        panels = np.clip(np.searchsorted(self._edges, x, "right") - 1, 0, len(self._masses) - 1)
        return panels, np.clip(2 * (x - self._edges[panels]) / np.diff(self._edges)[panels] - 1, -1, 1)

    def _invert(self, panels: Ints, wanted: Floats) -> Floats:
        series, integrals, masses = self._series[:, panels], self._integrals[:, panels], self._masses[panels]
        t = np.clip(2 * wanted / masses - 1, -1, 1)
        wanted, low, high = (t + 1) / 2 * masses, -np.ones_like(t), np.ones_like(t)
        for _ in range(_STEPS):
            excess = _series(t, integrals) - wanted
            if (done := np.abs(excess) <= 16 * np.finfo(float).eps * masses).all():
                break
            low, high = np.where(excess < 0, t, low), np.where(excess > 0, t, high)
            with np.errstate(all="ignore"):
                newton = t - excess / _series(t, series)
            t = np.where(done, t, np.where((newton > low) & (newton < high), newton, (low + high) / 2))
        return np.asarray(self._edges[panels] + np.diff(self._edges)[panels] * (t + 1) / 2)


def tabulate(law: Any, noisy: bool = False, own_cdf: bool = False) -> tuple[Floats, Floats]:
    """Return the edges and weights of a `Table` for `law`.

    Its density is `noisy` if it comes from differences. A distribution function of its own, which is not merely the
    density's integral, shows peaks that are too narrow or too far out for the nodes to hit.
    """
    landmarks = np.asarray(law.ppf(_LANDMARKS), float)
    median, width = landmarks[3], landmarks[4] - landmarks[2]
    if not 0 < width < np.inf:
        raise ArgumentError(f"The distribution's quantiles are {landmarks}. Check its parameters and its density.")
    low, high = (_steps(law, median, width, end) for end in law.support())
    edges, weights = _panels.integrate(law.pdf, law.cdf, np.concatenate([low, landmarks, high]), noisy)
    for _ in range(_SEARCHES if own_cdf else 0):
        if not len(found := _overlooked(law, edges, weights)):
            break
        edges, weights = _panels.integrate(law.pdf, law.cdf, np.append(edges, found), noisy)
    if not abs(weights.sum() - 1) <= _MISSING:
        raise ArgumentError(
            f"The density integrates to {weights.sum():.8g}, not to 1. Normalise it, and give its support as a and b."
        )
    used = np.flatnonzero(weights.any(axis=1))
    return edges[used[0] : used[-1] + 2], weights[used[0] : used[-1] + 1]


def _overlooked(law: Any, edges: Floats, weights: Floats) -> Floats:
    """Return further edges where the distribution function holds more probability than the nodes have found."""
    if not weights.sum() < 1 - _OVERLOOKED:
        return np.empty(0)
    below = np.concatenate([[0], law.cdf(edges), [1]])
    short = np.flatnonzero(np.diff(below) - np.pad(weights.sum(axis=1), 1) > _OVERLOOKED / 2)
    if not len(short):
        return np.empty(0)
    found = np.asarray(law.ppf((below[short, None] + np.diff(below)[short, None] * _LANDMARKS).ravel()), float)
    return np.setdiff1d(found[np.isfinite(found)], edges)


def _steps(law: Any, median: float, width: float, end: float) -> list[float]:
    """Return ever wider steps from the median, up to `end` or to where nothing is left."""
    edges: list[float] = []
    quiet = 0
    for distance in width * 2.0 ** np.arange(_DOUBLINGS):
        if distance >= abs(end - median):
            return [*edges, end]
        edges.append(median + np.copysign(distance, end - median))
        # One point of zero density may lie in a gap.
        quiet = 0 if _panels.densities(law.pdf, np.array(edges[-1:]))[0] * distance > _NEGLIGIBLE else quiet + 1
        if quiet > 1 and np.isinf(end):
            break
    return edges


def _series(t: Floats, coefficients: Floats) -> Floats:
    return np.asarray(legendre.legval(t, coefficients, tensor=False))
