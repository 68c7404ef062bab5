"""Gradients as further rows: which partial derivatives enter a search, and how much they weigh beside the values."""

from __future__ import annotations

import numpy as np

from orthosift import Basis
from orthosift.plugin import Floats, Rows, Values
from orthosift_terms import Partials

FIRST_WEIGHT = 0.5  # of a partial beside a value, until the residuals show it
_WEIGHTS = 1e-4, 3.0  # the least and the greatest
_MOST_ROWS, _MOST_OBSERVED = 2000, 6000  # gradients need a dense matrix, which with more would hold too few terms
_FLAT = 0.3  # of its typical slope: where an input's first function has less, as at a crest, this sets the scale


def observed(basis: Basis, rows: Rows, weight: float) -> tuple[Floats, Partials, Values] | None:
    """Return the values' scale, the partials, and those of each output in shape (m, partials). None without any.

    A partial is that by its input's first function, so that such a term's column has a norm of about 1.
    """
    if rows.gradients is None or len(rows) > _MOST_ROWS:
        return None
    slopes, is_known = np.zeros(rows.x.shape), np.asarray(np.isfinite(rows.gradients[:, rows.spread > 0]).all(axis=1))
    for j, factor in enumerate(basis.factors):
        if is_known[:, j].any() and not factor.discrete:
            own = np.abs(factor.derivatives(np.ones(1, np.int64), rows.x[:, j])[:, 0])
            slopes[:, j] = np.maximum(own, _FLAT * np.median(own))
    points, inputs = (each[: _MOST_OBSERVED - len(rows)] for each in np.nonzero(is_known & (slopes > 0)))
    if not len(points):
        return None
    scale = np.sqrt(rows.shares / (1 + weight**2))
    partials = Partials(points, inputs, weight * scale[points] / slopes[points, inputs])
    return scale, partials, rows.gradients[points, :, inputs].T


def balanced(weight: float, residuals: Floats, values: int) -> float:
    """Return the weight with which the `residuals`, (m, rows), of the partials would be as large as the values'."""
    of_values, of_partials = (np.sqrt(np.mean(part**2)) for part in np.split(residuals, [values], axis=1))
    return float(np.clip(weight * of_values / of_partials, *_WEIGHTS)) if of_partials else weight
