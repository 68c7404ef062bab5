"""Pruning: drops the terms that add next to nothing, under the inputs' measure and at the rows alike."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Ints, Values
from orthosift_terms import Columns

_SHARES = (1.0, 0.1, 0.01, 1e-4)  # of the allowance, tried in turn: correlated columns can add up to far more
_LEEWAY = 2.0  # times the allowance may be lost at the rows


def needed_terms(columns: Columns, norms: Floats, coefficients: Values, loadings: Values, allowance: Floats) -> Ints:
    """Return the constant, and the terms without which some output would lose a mean square above its `allowance`.

    The outputs' coefficients are `loadings`, (m, q), times `coefficients`, (q, terms).
    """
    energy = np.zeros((len(loadings), len(norms)))
    for part in (loadings.real, loadings.imag) if np.iscomplexobj(loadings) else (loadings,):
        energy += np.abs(part @ coefficients) ** 2
    energy *= np.maximum(norms, 1)
    ranked = np.sort(energy, axis=1)
    totals, ranked = np.cumsum(ranked, axis=1), np.column_stack([ranked, np.full(len(ranked), np.inf)])
    for share in _SHARES:
        least = ranked[np.arange(len(ranked)), (totals <= share * allowance[:, None]).sum(axis=1)]
        kept = np.union1d(0, np.flatnonzero((energy >= least[:, None]).any(axis=0)))
        dropped = coefficients.copy()
        dropped[:, kept] = 0
        if ((np.abs(loadings @ columns.apply(dropped)) ** 2).sum(axis=1) <= _LEEWAY * allowance).all():
            return np.asarray(kept)
    return np.arange(len(norms))
