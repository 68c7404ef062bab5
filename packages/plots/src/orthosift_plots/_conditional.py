"""The output's mean given the value of one input."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Ints, Values

_POINTS = 256  # for each mean over correlated inputs; with matched moments they are as good as many thousands
_QUANTILES = 2**14  # of the table in which a value's probability is looked up


class ConditionalMean:
    """Gives E[f | input `j` = `x`] for expansions with the inputs of `e`, such as its draws.

    A term that involves another input has mean 0, unless that input is correlated with some other. So the result is
    exact for independent inputs, and only correlated ones are averaged over points.
    """

    def __init__(self, e: Expansion, j: int, x: Floats) -> None:
        self._basis, self._j, self._x = e.basis, j, x
        self._correlation = np.eye(1) if e.correlation is None else e.correlation
        correlated = np.flatnonzero(np.count_nonzero(self._correlation, axis=1) > 1)
        self._others = correlated[correlated != j]
        self._known: dict[bytes, Values] = {}  # all draws have the same indices

    def __call__(self, e: Expansion) -> Values:
        inputs = np.append(self._j, self._others)
        surviving = np.count_nonzero(e.indices, axis=1) == np.count_nonzero(e.indices[:, inputs], axis=1)
        indices = e.indices[surviving][:, inputs].astype(np.int64)
        if (key := indices.tobytes()) not in self._known:
            self._known[key] = self._means_of_terms(indices)
        means = self._known[key] @ e.coefficients[surviving]
        return np.asarray(means.real if e.real else means.astype(complex))

    def _means_of_terms(self, indices: Ints) -> Values:
        """Return each term's conditional mean, in shape (len(x), terms). Input j is the first of `indices`."""
        own = self._basis.select([self._j]).values(indices[:, :1], self._x[:, None])
        if not len(self._others):
            return own
        basis = self._basis.select(self._others.tolist())
        distinct, where = np.unique(indices[:, 1:], axis=0, return_inverse=True)
        # Given its normal score z, those of the others are normal with mean z * link and the covariance that is left.
        link = self._correlation[self._others, self._j]
        variances, axes = np.linalg.eigh(self._correlation[np.ix_(self._others, self._others)] - np.outer(link, link))
        scatter = _matched_normals(len(link)) @ (axes * np.sqrt(np.maximum(variances, 0))).T
        means = [basis.values(distinct, basis.from_normal(scatter + np.outer(z, link))).mean(0) for z in self._scores()]
        return np.asarray(own * np.array(means)[:, where.ravel()])

    def _scores(self) -> Floats:
        """Return normal scores, (len(x), points), that give each value. A discrete one has a whole interval of them."""
        table = self._basis.factors[self._j].from_uniform((np.arange(_QUANTILES) + 0.5) / _QUANTILES)
        low, high = (np.searchsorted(table, self._x, side)[:, None] for side in ("left", "right"))
        # Each pair of opposite points shares a score.
        steps = np.tile((np.arange(_POINTS // 2) + 0.5) / (_POINTS // 2), 2)
        probabilities = np.clip(low + (high - low) * steps, 0.5, _QUANTILES - 0.5) / _QUANTILES
        return np.asarray(np.vectorize(NormalDist().inv_cdf)(probabilities))


def _matched_normals(columns: int) -> Floats:
    """Return standard normal points in opposite pairs, with an exact covariance if they are enough for that."""
    half = np.random.default_rng(0).standard_normal((_POINTS // 2, columns))
    if columns < len(half):
        half = np.linalg.qr(half)[0] * np.sqrt(len(half))
    return np.concatenate([half, -half])
