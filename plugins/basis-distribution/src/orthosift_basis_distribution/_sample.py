"""From measured values to a small histogram with their range, their mean and their variance.

1. Many values are moved onto a few of them, the knots, in a way that keeps the mean.
2. Each two neighbours give equal shares of their probability to the gap between them, which keeps the mean too.
   What a knot has left, as a tie or an end does, stays in a narrow bin around it.
3. A slight tilt of the probabilities restores the variance.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Floats

_BINS = 64  # of equal probability: finer than a sample of ten thousand resolves
_TAIL_LEVELS = 2.0 ** -np.arange(7, 25)  # further quantiles on each side, since tails carry the variance
_WIDEST = 16  # gaps whose two ends are knots, so that clusters and wild values stay apart
_BITS = 38  # values that share so many leading bits, eleven digits, count as one
_NARROW = 1e-4  # a knot's own bin, in gaps to its nearer neighbour: too narrow to show in the variance ...
_RESOLVED = 1e-13  # ... but, relative to its value, wide enough for distinct Gauss nodes
_LOSSES = (0.1, 0.01, 0.001)  # shares of the variance that filling one gap may cost, tried until the tilt can undo it
_TILT = 0.25  # no probability changes by more than this share
_CROWDED = 0.02  # a share of the range that polynomials in the value resolve only at a degree of some dozens
_ROOMY = 0.1  # the share that is enough


def describe_sample(values: Floats, weights: Floats | None) -> dict[str, Any]:
    """Return the histogram of a sample, and the variable that suits it."""
    weights = np.ones(len(values)) if weights is None else weights / weights.max()
    values, weights = values[weights > 0], weights[weights > 0] / weights.sum()
    width = float(values.max()) - float(values.min())
    if not np.isfinite(width):
        raise ArgumentError("The range of the measured values overflows. Use a larger unit.")
    if width <= 16 * 2.0**-_BITS * np.abs(values).max():
        return {"form": "listed", "values": [float(values[0])], "probabilities": [1.0]}
    mean = values[0] + np.sum(weights * (values - values[0]))
    std = width * np.sqrt(np.sum(weights * ((values - mean) / width) ** 2))
    x, masses = _distinct(values, weights)
    knots = _knots(x, masses)
    at_knots = _gather(x, masses, knots)
    edges = _edges(knots)
    for loss in _LOSSES:
        bins = _spread(at_knots, np.diff(knots) / std, loss)
        bins, exact = _tilt((edges - mean) / std, bins)
        if exact:
            break
    histogram = {"edges": edges.tolist(), "probabilities": bins.tolist()}
    return {"form": "measured", "count": len(values)} | histogram | _variable(x)


def _distinct(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the values that differ by more than rounding, ascending, with their probabilities."""
    fractions, exponents = np.frexp(values)
    x, where = np.unique(np.ldexp(np.rint(np.ldexp(fractions, _BITS)), exponents - _BITS), return_inverse=True)
    x[0], x[-1] = values.min(), values.max()
    return x, np.asarray(np.bincount(where, weights), np.float64)


def _knots(x: Floats, masses: Floats) -> Floats:
    if len(x) <= _BINS:
        return x
    levels = np.concatenate([np.arange(1, _BINS) / _BINS, _TAIL_LEVELS, 1 - _TAIL_LEVELS])
    # Both neighbours of a tie are knots, or the gap beside it would take the probability of many values.
    ties = np.flatnonzero(masses > 2 / _BINS)
    widest = np.argsort(np.diff(x), kind="stable")[-_WIDEST:]
    quantiles = np.searchsorted(np.cumsum(masses), levels)
    chosen = np.concatenate([[0, len(x) - 1], quantiles, ties - 1, ties + 1, widest, widest + 1])
    return np.asarray(x[np.unique(np.clip(chosen, 0, len(x) - 1))])


def _gather(x: Floats, masses: Floats, knots: Floats) -> Floats:
    """Share each value's probability between the knots on its two sides (linear binning)."""
    left = np.minimum(np.searchsorted(knots, x, "right") - 1, len(knots) - 2)
    right = masses * ((x - knots[left]) / np.diff(knots)[left])
    return np.asarray(np.bincount(left, masses - right, len(knots)) + np.bincount(left + 1, right, len(knots)), float)


def _edges(knots: Floats) -> Floats:
    """Return the edges of bins that are, in turn, a knot's own and a gap."""
    gaps = np.diff(knots)
    half = np.maximum(_NARROW * np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps)), _RESOLVED * np.abs(knots))
    return np.asarray(np.clip(np.column_stack([knots - half, knots + half]).ravel(), knots[0], knots[-1]))


def _spread(masses: Floats, gaps: Floats, loss: float) -> Floats:
    """Return the bins' probabilities. Filling a gap g with the probability m takes m g^2 / 6 from the variance."""
    filled = np.minimum(masses[:-1], masses[1:])
    filled /= np.maximum(1, filled * gaps**2 / (6 * loss))
    bins = np.empty(2 * len(masses) - 1)
    bins[1::2] = filled
    bins[::2] = np.maximum(masses - (np.append(filled, 0) + np.append(0, filled)) / 2, 0)
    return bins


def _tilt(edges: Floats, bins: Floats) -> tuple[Floats, bool]:
    """Return probabilities with mean 0 and variance 1, and whether a slight tilt was enough for the variance."""
    first = (edges[:-1] + edges[1:]) / 2
    second = first**2 + np.diff(edges) ** 2 / 12
    first = first - (offset := np.sum(bins * first))
    spread = np.sum(bins * first**2)
    shift = -offset / spread * first
    # This part of the second moment moves neither the total probability nor the mean.
    bend = second - np.sum(bins * second)
    bend -= np.sum(bins * bend * first) / spread * first
    wanted = (1 - np.sum(bins * (1 + shift) * second)) / np.sum(bins * bend**2)
    most = _TILT / np.abs(bend[bins > 0]).max()
    factors = 1 + np.clip(shift, -_TILT, _TILT) + np.clip(wanted, -most, most) * bend
    return np.where(bins > 0, bins * factors, 0.0), bool(abs(wanted) <= most)


def _variable(x: Floats) -> dict[str, Any]:
    """Choose the value itself, unless most of the distinct values crowd into a small part of the range."""
    low, first, median, third, high = np.quantile(x, [0, 0.25, 0.5, 0.75, 1])
    lopsided = low > 0 and median - low < _CROWDED * (high - low)
    if lopsided and np.log(third) - np.log(first) > _ROOMY * (np.log(high) - np.log(low)):
        return {"variable": "logarithm"}
    if third - first < _CROWDED * (high - low):
        return {"variable": "arcsinh", "knee": [float(median), float(2 * (third - first))]}
    return {"variable": "value"}
