"""A quadrature that asks nothing of a factor but its values and `from_uniform`, and refines itself."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Ints
from .._basis.factor import Factor

_NODES = 9  # of a panel. They include its ends, so that no jump can hide beside one
_FIRST_PANELS = 64
_MOST_PANELS = 2**12  # that are still being halved: functions that need more are too rough for this rule
_HALVINGS = 46  # take a first panel down to the spacing of numbers near 1
_SETTLED = 1e-11  # halving a panel that changes its integrals by no more than this ends there
_EDGE = 2.0**-53  # the uniform numbers come no nearer to 0 and 1
_TAIL = 4.0  # what lies beyond is taken for this many times the last value, over that distance


def refined_quadrature(factor: Factor, k: Ints) -> tuple[Floats, Floats, Floats]:
    """Return nodes and weights for products of the functions `k`, and about the error that is left for each."""
    unit, unit_weights = _clenshaw_curtis()

    def nodes(starts: Floats, width: float) -> Floats:
        return factor.from_uniform(np.clip(starts[:, None] + width * unit, _EDGE, 1 - _EDGE).ravel())

    def integrals(starts: Floats, width: float) -> Floats:
        table = factor.values(k, nodes(starts, width)).reshape(len(starts), _NODES, len(k))
        return np.asarray(width * unit_weights @ np.concatenate([table.real, np.abs(table) ** 2], axis=2))

    starts, width = np.arange(_FIRST_PANELS) / _FIRST_PANELS, 1 / _FIRST_PANELS
    whole, rules, error = integrals(starts, width), [], np.zeros(len(k))
    for halving in range(1, _HALVINGS + 1):
        width /= 2
        starts = np.concatenate([starts, starts + width])
        halves = integrals(starts, width)
        change = np.abs(halves[: len(whole)] + halves[len(whole) :] - whole)
        is_rough = (change > _SETTLED * np.maximum(1, np.abs(whole))).any(axis=1)
        if halving == _HALVINGS or is_rough.sum() > _MOST_PANELS:
            is_rough = np.zeros_like(is_rough)
        error += change[~is_rough].sum(axis=0).reshape(2, len(k)).max(axis=0)
        is_rough = np.tile(is_rough, 2)
        if not is_rough.all():
            rules.append((nodes(starts[~is_rough], width), np.tile(width * unit_weights, (~is_rough).sum())))
        starts, whole = starts[is_rough], halves[is_rough]
        if not len(starts):
            break
    ends = factor.values(k, factor.from_uniform(np.array([_EDGE, 1 - _EDGE])))
    points, weights = map(np.concatenate, zip(*rules, strict=True))
    error += _TAIL * _EDGE * (np.abs(ends) ** 2).sum(axis=0)
    # A function may happen to be small at the ends, so it is trusted no more than any of lower degree.
    return points, weights, np.array([error[np.abs(k) <= degree].max() for degree in np.abs(k)])


def _clenshaw_curtis() -> tuple[Floats, Floats]:
    """Return Chebyshev's extreme points on [0, 1], and the weights that integrate polynomials through them."""
    t = -np.cos(np.linspace(0, np.pi, _NODES))
    return (t + 1) / 2, np.linalg.solve(np.polynomial.legendre.legvander(t, _NODES - 1).T, np.eye(_NODES)[0])
