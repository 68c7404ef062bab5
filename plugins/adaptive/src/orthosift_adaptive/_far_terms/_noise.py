"""What anchored steps need under noise: anchors at which no term is small, and a test of the terms that they find."""

from __future__ import annotations

import math

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Flags, Floats, Ints, Values

_TRIED = 1024  # values of an input, at evenly spaced quantiles
_BEST = 4  # of them, among which chance decides, so that terms do not cancel at every anchor alike
_LARGE = 0.1  # a function that is too large by some factor does this share of the harm of one that is as much too small
_FALSE = 0.1  # candidates of a step that pass the test by chance
_RIDGE = 1e-9  # of a column's squared norm: keeps the test defined where columns coincide


def strong_anchor(basis: Basis, top: int, rng: np.random.Generator, worked: Floats | None = None) -> Floats:
    """Return a point at which few functions of an index up to `top` are small.

    A step sees a term times its functions of the other inputs at the anchor. At a random one, that product is often
    lost in the noise, and with it the term. For polynomials, the strong anchors lie near the bounds. That is where
    models tend to fail, so each input can be kept to the range of some points at which f has `worked`.
    """
    factors = {id(factor): factor for factor in basis.factors}
    ranked = {key: _strongest_first(factor, top, rng) for key, factor in factors.items()}
    anchor = np.empty(basis.dimension)
    for j, factor in enumerate(basis.factors):
        x = ranked[id(factor)]
        if worked is not None and (is_safe := (worked[:, j].min() <= x) & (x <= worked[:, j].max())).any():
            x = x[is_safe]
        anchor[j] = rng.choice(x[:_BEST])
    return anchor


def _strongest_first(factor: Factor, top: int, rng: np.random.Generator) -> Floats:
    x = factor.from_uniform((rng.permutation(_TRIED) + rng.random(_TRIED)) / _TRIED)
    k = np.arange(int(max(factor.index_range[0], -top)), int(min(factor.index_range[1], top)) + 1)
    logs = np.log(np.maximum(np.abs(factor.values(k, x)), 1e-6))
    harm = np.maximum(-logs, _LARGE * logs).mean(axis=1)
    return np.asarray(x[np.argsort(harm.round(6), kind="stable")])


def significant(basis: Basis, terms: Ints, nodes: Floats, values: Values, candidates: int) -> Flags:
    """Return which `terms`, chosen among some `candidates`, stand out of the noise in some row of `values`.

    The values are in units of the noise. This is backward elimination, of the weaker half of the doubtful terms a time.
    """
    answers = np.isfinite(values).sum(axis=1)
    values = values[2 * answers >= answers.max()]  # an anchor at which f mostly fails would leave no node
    known = np.isfinite(values).all(axis=0)
    matrix, data = basis.values(terms, nodes[known]), values[:, known].T
    gram, sums = matrix.conj().T @ matrix, matrix.conj().T @ data
    gram += np.diag(_RIDGE * gram.diagonal().real + 1e-300)
    limit, kept = 2 * math.log(candidates * len(values) / _FALSE), np.ones(len(terms), bool)
    while kept.any():
        inverse = np.linalg.inv(gram[np.ix_(kept, kept)])
        coefficients = inverse @ sums[kept]
        squares = (np.abs(data - matrix[:, kept] @ coefficients) ** 2).sum(axis=0)
        variances = np.maximum(squares / max(1, len(data) - kept.sum()), 1)
        scores = (np.abs(coefficients) ** 2 / variances).max(axis=1) / inverse.diagonal().real
        if not (doubtful := np.count_nonzero(scores < limit)):
            break
        kept[np.flatnonzero(kept)[np.argsort(scores, kind="stable")[: (doubtful + 1) // 2]]] = False
    return kept
