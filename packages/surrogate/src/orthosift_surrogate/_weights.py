"""What rows from elsewhere stand for: the inputs' distribution, a tilted design's, or only themselves."""

from __future__ import annotations

import numpy as np

from orthosift import Basis
from orthosift.plugin import Copula, Floats

from ._design import Design

_REFERENCE = 1024  # points of the inputs' distribution, with which the rows are compared
_TESTED = 4000  # rows: more would show departures too small to matter
_CHANCE = 4.5  # standard errors by which a moment of random rows may be off


def table_weights(x: Floats, basis: Basis, copula: Copula | None) -> tuple[Floats, bool]:
    """Return the rows' weights, and whether with those the rows follow the inputs' distribution.

    Rows that an earlier run's design drew get that design's weights back. All others weigh 1.
    """
    rng, ones = np.random.default_rng(0), np.ones(len(x))
    u = (rng.permuted(np.tile(np.arange(_REFERENCE), (basis.dimension, 1)), axis=1).T + 0.5) / _REFERENCE
    reference = basis.from_uniform(u) if copula is None else copula.from_uniform(u)
    tested, continuous = x[:_TESTED], [j for j, factor in enumerate(basis.factors) if not factor.discrete]
    if any(len(np.unique(tested[:, j])) < len(tested) / 2 for j in continuous):
        return ones, False
    rows, reference = _ranks(tested, reference), _ranks(reference, reference)
    weights = Design(basis, rng, copula).weights(x)
    if weights.min() > 0 and np.log(weights).mean() < 0 and _agree(rows, weights[:_TESTED], reference):
        return weights, True
    return ones, _agree(rows, ones[:_TESTED], reference)


def _ranks(x: Floats, reference: Floats) -> Floats:
    """Return each value's place among the reference's, from -1 to 1."""
    ranks = np.empty(x.shape)
    for j, ordered in enumerate(np.sort(reference, axis=0).T):
        below, up_to = np.searchsorted(ordered, x[:, j]), np.searchsorted(ordered, x[:, j], side="right")
        ranks[:, j] = (below + up_to) / len(ordered) - 1
    return ranks


def _agree(rows: Floats, weights: Floats, reference: Floats) -> bool:
    """Return whether the first two moments of the ranks, mixed ones too, agree up to chance."""
    shares = weights / weights.sum()
    chance = _CHANCE * np.sqrt(shares @ shares + 1 / len(reference))
    means = shares @ rows - reference.mean(axis=0)
    products = (rows.T * shares) @ rows - reference.T @ reference / len(reference)
    return bool(np.abs(means).max() < chance / np.sqrt(3) and np.abs(products).max() < chance / 3)
