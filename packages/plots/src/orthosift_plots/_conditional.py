"""The output's mean given the value of one input."""

from __future__ import annotations

from functools import cached_property
from statistics import NormalDist

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Flags, Floats, Ints, Values

_POINTS = 256  # for each mean over correlated inputs; with matched moments they are as good as many thousands
_SAMPLED, _FOR_A_DRAW = 1024, 48  # points for each mean of pieces. Draws share theirs, so their errors cancel
_QUANTILES = 2**14  # of the table in which a value's probability is looked up


class ConditionalMean:
    """Gives E[f | input `j` = `x`] for expansions with the inputs of `e`, such as its draws.

    A term that involves another input has mean 0, unless that input is correlated with some other. So the result is
    exact for independent inputs, and only correlated ones are averaged over points. Pieces, and
    means given success, are averaged over points in all inputs.
    """

    def __init__(self, e: Expansion, j: int, x: Floats) -> None:
        self._basis, self._j, self._x = e.basis, j, x
        self._e, self._points = e, dict[int, Floats]()
        self._correlation = np.eye(1) if e.correlation is None else e.correlation
        correlated = np.flatnonzero(np.count_nonzero(self._correlation, axis=1) > 1)
        self._others = correlated[correlated != j]
        self._known: dict[bytes, Values] = {}  # all draws have the same indices

    def __call__(self, e: Expansion) -> Values:
        if e.pieces or e.success_only:
            return self._sampled(e)
        inputs = np.append(self._j, self._others)
        surviving = np.count_nonzero(e.indices, axis=1) == np.count_nonzero(e.indices[:, inputs], axis=1)
        indices = e.indices[surviving][:, inputs].astype(np.int64)
        if (key := indices.tobytes()) not in self._known:
            self._known[key] = self._means_of_terms(indices)
        means = self._known[key] @ e.coefficients[surviving]
        return np.asarray(means.real if e.real else means.astype(complex))

    def succeeds(self) -> Flags:
        """Return at which of the values f does not always fail."""
        return np.asarray(self._weights(self._e, self._around(_SAMPLED)).any(axis=1))

    def _sampled(self, e: Expansion) -> Values:
        points = self._around(_SAMPLED if e is self._e else _FOR_A_DRAW)
        values, weights = e(points).reshape(len(self._x), -1), self._weights(e, points)
        weights[~weights.any(axis=1)] = True
        return np.asarray(np.average(values, axis=1, weights=weights))

    def _weights(self, e: Expansion, points: Floats) -> Flags:
        counts = e.feasible(points) > 0 if e.success_only and e.feasible else np.ones(len(points), bool)
        return np.reshape(counts, (len(self._x), -1))

    def _around(self, count: int) -> Floats:
        """Return so many points for each value in turn, from one Latin hypercube of the other inputs given that."""
        if count not in self._points:
            d, j = self._basis.dimension, self._j
            matrix = np.eye(d) if self._e.correlation is None else self._e.correlation
            levels = [NormalDist().inv_cdf((i + 0.5) / count) for i in range(count)]
            z = np.random.default_rng(0).permuted(np.tile(levels, (d, 1)), axis=1).T @ np.linalg.cholesky(matrix).T
            if np.count_nonzero(matrix[j]) > 1:
                moves = (self._scores.mean(axis=1)[:, None] - z[:, j])[..., None] * matrix[j]
                points = self._basis.from_normal((z + moves).reshape(-1, d))
            else:
                points = np.tile(self._basis.from_normal(z), (len(self._x), 1))
            points[:, j] = self._x.repeat(count)
            self._points[count] = points
        return self._points[count]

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
        means = [basis.values(distinct, basis.from_normal(scatter + np.outer(z, link))).mean(0) for z in self._scores]
        return np.asarray(own * np.array(means)[:, where.ravel()])

    @cached_property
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
