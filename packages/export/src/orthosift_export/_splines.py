"""Functions of one input as piecewise Chebyshev series, in the rows that the routine `spline` reads."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from statistics import NormalDist

import numpy as np
from numpy.polynomial import chebyshev

from orthosift.plugin import Factor, Floats

from ._calls import Call

Function = Callable[[Floats], Floats]

_DEGREE = 15  # a logarithm is then exact to twelve digits on each octave
_TOLERANCE = 1e-12  # of the function's size
_PROBABILITY_NOISE = 1e-15  # a distribution function's rounding, which a function of the rank cannot be better than
_HALVINGS = 1100  # enough to reach any float
_MOST_PIECES = 2**14  # more means that the function is noisy, and halving does not help
_TAILS = np.array([NormalDist().cdf(-score) for score in range(8, 0, -1)])  # further out, 1 - p is no float
_NEARBY = np.arange(-4, 5)  # floats around a jump, among which the factor's own rounding puts it


def reach(factor: Factor) -> tuple[Floats, Floats]:
    """Return edges that cover an input's values, and the probability of the tail in which each part lies."""
    if np.isfinite(factor.support).all():
        return np.array(factor.support, float), np.array([0.5])
    levels = np.concatenate([_TAILS, [0.5], 1 - _TAILS[::-1]])
    with np.errstate(all="ignore"):
        x = np.asarray(factor.from_uniform(levels), float)
    edges, first = np.unique(x[np.isfinite(x)], return_index=True)
    tails = np.minimum(levels, 1 - levels)[np.isfinite(x)][first]
    return edges, np.maximum(tails[:-1], tails[1:])


def within_reach(factor: Factor) -> Call:
    """Return the call that brings any number into the part that `tabulate` covers."""
    low, high = reach(factor)[0][[0, -1]]
    return Call("wrap", None, low, high - low) if factor.periodic else Call("clip", None, low, high)


def tabulate(function: Function, factor: Factor) -> Floats:
    """Return pieces for a function of the factor's input, halved until each is exact to about twelve digits."""
    edges, tails = reach(factor)
    low, high, done = edges[:-1], edges[1:], []
    pieces = _interpolate(function, low, high, _DEGREE)
    size = np.abs(pieces[:, 3:]).max()
    allowed = size * (_TOLERANCE + _PROBABILITY_NOISE / tails)
    for _ in range(_HALVINGS):
        rounding = 16 * np.spacing(np.maximum(np.abs(low), np.abs(high))) * pieces[:, 2] * np.abs(pieces[:, 4])
        middle = pieces[:, 1]
        rough = (np.abs(pieces[:, -2:]).sum(axis=1) > allowed + rounding) & (high - low > np.finfo(float).tiny * 1e4)
        if not 0 < rough.sum() <= _MOST_PIECES:
            break
        done.append(pieces[~rough])
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
        allowed, pieces = np.tile(allowed[rough], 2), _interpolate(function, low, high, _DEGREE)
    pieces = np.vstack([*done, pieces])
    return pieces[np.argsort(pieces[:, 0])]


def from_pieces(function: Function, factor: Factor, breaks: Floats, degree: int) -> Floats:
    """Return pieces for a function that is a polynomial between its `breaks`, and beyond the first and the last."""
    first, last = reach(factor)[0][[0, -1]]
    # An outer piece is fitted within the range if it has a part there: a fine function is huge a little further out.
    low = first if breaks.min(initial=np.inf) > first else breaks[0] - (last - first)
    high = last if breaks.max(initial=-np.inf) < last else breaks[-1] + (last - first)
    edges = np.concatenate([[low], breaks, [high]])
    pieces = _interpolate(function, edges[:-1], edges[1:], degree)
    for before, piece in pairwise(pieces):
        x = piece[0] + _NEARBY * np.spacing(max(abs(first), abs(last)))
        left, right = (np.abs(Call("spline", None, each[None])(x) - function(x)) for each in (before, piece))
        if (left > right).any():
            piece[0] = x[np.argmax(left > right)]
    return pieces


def _interpolate(function: Function, low: Floats, high: Floats, degree: int) -> Floats:
    nodes = chebyshev.chebpts1(degree + 1)
    half = (high - low) / 2
    centre = low + half
    values = function((centre[:, None] + half[:, None] * nodes).ravel()).reshape(len(low), -1)
    series = np.einsum("pn,nk->pk", values, chebyshev.chebvander(nodes, degree)) * (2 / len(nodes))
    series[:, 0] /= 2
    return np.column_stack([low, centre, 1 / half, series])
