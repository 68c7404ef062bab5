"""Predictions outside the inputs' ranges, where a polynomial of high degree would run wild."""

from __future__ import annotations

import numpy as np

from orthosift import Basis, Expansion
from orthosift.plugin import Flags, Floats

_SECANT = 0.25  # of an input's range: the longest base of a secant, so that the slope is still that near the edge
_HALVINGS = 20  # of a secant's base, at the most, until it crosses no jump


def nearest_inside(basis: Basis, x: Floats) -> Floats:
    """Return the nearest points within the ranges. Periodic inputs and labels have no outside."""
    return np.where([factor.ordered for factor in basis.factors], np.clip(x, *basis.box), x)


def continuation(expansion: Expansion, x: Floats, inside: Floats) -> Floats:
    """Return what to add to the values at `inside` to go on to `x` in a straight line, in shape (n, outputs).

    The line is a secant through a point as far inside as x is outside, up to a quarter of the range. Unlike the
    gradient at the edge, its slope does not grow with the degree. It stops short of any jump. A discrete or fixed
    input stays at its end.
    """
    outputs = int(np.prod(expansion.coefficients.shape[1:]))
    step, beyond = np.zeros((len(x), outputs)), x - inside
    for j in np.flatnonzero(beyond.any(axis=0)):
        factor, rows = expansion.basis.factors[j], np.flatnonzero(beyond[:, j])
        if factor.discrete:
            continue
        base = np.sign(beyond[rows, j]) * np.minimum(np.abs(beyond[rows, j]), _SECANT * np.ptp(factor.support))
        mirrored = inside[rows]
        mirrored[:, j] -= base
        for _ in range(_HALVINGS):
            if not (crosses := _crosses(expansion, inside[rows], mirrored)).any():
                break
            base[crosses] /= 2
            mirrored[:, j] = inside[rows, j] - base
        rise = np.reshape(expansion(inside[rows]) - expansion(mirrored), (len(rows), outputs))
        step[rows] += rise * (beyond[rows, j] / base)[:, None]
    return step


def _crosses(expansion: Expansion, a: Floats, b: Floats) -> Flags:
    """Return which pairs of points lie on different sides of any gate."""
    crosses = np.zeros(len(a), bool)
    for pieces in expansion.pieces:
        if pieces.gate is not None:
            crosses |= np.ravel((pieces.gate(a) > 0) != (pieces.gate(b) > 0))
        for part in pieces.parts:
            crosses |= _crosses(part, a, b)
    return crosses
