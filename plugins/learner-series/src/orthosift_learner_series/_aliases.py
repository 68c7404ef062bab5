"""Aliases: interactions that terms in fewer inputs reproduce exactly at the rows, as in sweeps of one input at a time.

The rows cannot tell the two explanations apart, so the simpler one stays.
"""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Flags, Floats
from orthosift_terms import Columns

_RANK = 1e-13  # of a column's square: with less of its own, it adds nothing to a span
_ALIASED = 1e-9  # of a column's square may lie outside the span of the simpler ones
_FULL = 0.8  # of the rows: simpler terms that span more come close to anything


def aliased(columns: Columns) -> Flags:
    """Return which terms lie in the span of those that have fewer inputs."""
    matrix, gram = columns.dense()
    sizes = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
    gram = gram / np.outer(sizes, sizes)
    orders = columns.spread(np.count_nonzero(columns.terms, axis=1))
    found = np.zeros(len(orders), bool)
    for order in np.unique(orders[orders > 1]):
        simpler, own = np.flatnonzero((orders < order) & ~found), np.flatnonzero(orders == order)
        rank, inside = _projected(gram[np.ix_(simpler, simpler)], gram[np.ix_(simpler, own)])
        if rank > _FULL * matrix.shape[1]:
            break
        found[own] = inside > 1 - _ALIASED
    return np.asarray(columns.mean(1.0 * found) == 1)


def _projected(gram: Floats, crossed: Floats) -> tuple[int, Floats]:
    """Return the rank of some columns, and the squares of others' projections on them, from their inner products."""
    from scipy.linalg import lapack, solve_triangular

    root, pivots, rank, _ = lapack.dpstrf(gram, tol=_RANK, lower=1)
    parts = solve_triangular(root[:rank, :rank], crossed[pivots[:rank] - 1], lower=True, check_finite=False)
    return int(rank), np.asarray((parts**2).sum(axis=0))
