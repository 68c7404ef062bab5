"""Moments and parts of the variance of a cheap function of jointly normal scores, by scrambled Sobol' points.

First-order and total parts come from pairs of points that share some inputs (Kucherenko, Tarantola and Annoni 2012),
and Shapley's from random orders of the inputs (Song, Nelson and Staum 2016). Every estimate has the function's linear
part as a control variate: that part's share is known in closed form, so only the rest is left to chance.
"""

from __future__ import annotations

import itertools
import math
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri
from scipy.stats import qmc

from orthosift.plugin import Flags, Floats, Ints, Values

from ._function import Function, points

_MOMENT_POINTS = 2**18  # give a variance to about 0.1%
_EVALUATIONS = 2**20  # for one index of every input: they give shares to about 0.003, in a second or two
_PAIRS = (2**12, 2**17)  # the fewest and the most pairs of points behind one index
_ORDERS = 512  # of the inputs, for Shapley's shares
_LINEAR_ORDERS = 4096  # for the linear part, where an order costs no evaluations
_ENTRIES = 2**22  # numbers that one array may hold
_LEAST_POINTS = 2**9  # whatever the effort
_HALF_A_BIT = 2.0**-31  # keeps a Sobol' number off 0


class SampledSensitivity:
    """Estimates for the outputs of `function`, or for those times `loadings`, where the scores have this `matrix`.

    `effort` is the share of the usual number of points to take, but the moments take at `least` so many. One `seed`
    gives the same points for every function.
    """

    def __init__(
        self,
        function: Function,
        matrix: Floats,
        effort: float,
        seed: int,
        loadings: Floats | None = None,
        least: float = 0,
    ) -> None:
        used = function.used if function.used.any() else np.arange(len(matrix)) == 0
        _, blocks = connected_components(matrix != 0, directed=False)
        involved = np.flatnonzero(np.isin(blocks, blocks[used]))
        self._function, self._involved, self._used, self._loadings = function, involved, used[involved], loadings
        self._effort, self._seed, self._inputs, self._d = effort, seed, len(matrix), len(involved)
        self._matrix = matrix[np.ix_(involved, involved)]
        self._root = np.linalg.cholesky(self._matrix)
        self._count = self._points(float(np.clip(_EVALUATIONS / self._d, *_PAIRS)))
        self._moment_count = self._points(max(min(_MOMENT_POINTS, 16 * _EVALUATIONS / self._d), least / effort))
        self._block = max(self._count, self._points(least / effort) if least else 0)

    def moments(self) -> tuple[Values, Floats]:
        """Return the means and the variances, each of shape (m,)."""
        count, source = self._moment_count, self._source(self._d, 0)
        block = min(count, self._block)
        centre = self._pairs[2].mean(axis=0)
        shift, square = np.zeros_like(centre), np.zeros(1)
        for _ in range(count // block):
            z = normal(source, block) @ self._root.T
            values, linear = self._f(z) - centre, z @ self._slopes
            shift += (values - linear).sum(axis=0) / count
            square = square + (self._dot(values, values) - self._dot(linear, linear)) / count
        variance = square + self._explained(np.ones(self._d, bool)) - self._dot(shift[None], shift[None])
        mean = centre + shift
        return mean if self._loadings is None else mean @ self._loadings, np.maximum(variance, 0)

    def first(self, members: Flags) -> Floats:
        """Return Var(E[f | members]) / Var(f), of shape (m,). `members`, of shape (d,), marks some inputs."""
        kept, (z, other, values, other_values) = members[self._involved], self._pairs
        if not kept.any():
            return np.zeros_like(self._variance)
        between = self._redrawn(kept, z, other)
        sampled = self._dot(values - values.mean(axis=0), self._f(between) - other_values)
        linear = self._dot(z @ self._slopes, (between - other) @ self._slopes)
        return self._share((sampled - linear) / len(z) + self._explained(kept))

    def total(self, members: Flags) -> Floats:
        """Return E[Var(f | the other inputs)] / Var(f), of shape (m,)."""
        kept, (z, other, values, _) = ~members[self._involved], self._pairs
        if kept[self._used].all():
            return np.zeros_like(self._variance)
        between = self._redrawn(kept, z, other)
        change, linear = values - self._f(between), (z - between) @ self._slopes
        excess = (self._dot(change, change) - self._dot(linear, linear)) / (2 * len(z))
        return self._share(excess + self._explained(np.ones(self._d, bool)) - self._explained(kept))

    def shapley(self) -> Floats:
        """Return the Shapley shares, of shape (m, d)."""
        d, rng = self._d, np.random.default_rng([self._seed, 2])
        orders = random_orders(d, max(32, round(_ORDERS * self._effort)), rng)
        count, source = 2 ** max(3, round(math.log2(self._count / len(orders)))), self._source(2 * d, 3)
        parts = np.zeros((d, len(self._variance)))
        for order in orders:
            # In this order, each score is a sum of independent steps. Redrawing the last k of them keeps the others.
            steps = np.linalg.cholesky(self._matrix[np.ix_(order, order)]).T[:, np.argsort(order)]
            w, other = np.hsplit(normal(source, count), 2)
            moves = np.cumsum((other - w).T[::-1, :, None] * steps[::-1, None, :], axis=0)
            z = w @ steps
            values = self._f(np.concatenate([z[None], z + moves]).reshape(-1, d)).reshape(d + 1, count, -1)
            change, linear = values[1:] - values[0], moves @ self._slopes
            excess = (self._dot(change, change) - self._dot(linear, linear)) / (2 * count * len(orders))
            parts[order[::-1]] += np.diff(excess, axis=0, prepend=0)
        return self._normalised(parts + self._linear_shapley(rng))

    def _f(self, z: Floats) -> Values:
        return self._function.values(self._points_at(z))

    def _points_at(self, z: Floats) -> Floats:
        return points(self._function.basis, self._involved[self._used].tolist(), z[:, self._used])

    def _normalised(self, parts: Floats) -> Floats:
        parts = np.maximum(parts, 0)
        shares = np.zeros((len(self._variance), self._inputs))
        shares[:, self._involved] = (parts / np.where(parts.any(axis=0), parts.sum(axis=0), 1)).T
        return shares

    def _linear_shapley(self, rng: np.random.Generator) -> Floats:
        room = _ENTRIES // (self._d * max(self._d, self._slopes.shape[1]))
        orders = random_orders(self._d, max(32, min(room, round(_LINEAR_ORDERS * self._effort))), rng)
        roots = np.linalg.cholesky(self._matrix[orders[:, :, None], orders[:, None, :]])
        steps = roots.swapaxes(1, 2) @ self._slopes[orders]
        by_input = np.take_along_axis(steps, np.argsort(orders)[:, :, None], axis=1).swapaxes(0, 1)
        return self._dot(by_input, by_input) / len(orders)

    @cached_property
    def _pairs(self) -> tuple[Floats, Floats, Values, Values]:
        """Two independent sets of scores, and the values at each."""
        z, other = (w @ self._root.T for w in np.hsplit(normal(self._source(2 * self._d, 1), self._count), 2))
        return z, other, self._f(z), self._f(other)

    @cached_property
    def _slopes(self) -> Values:
        """The linear part, of shape (d, k)."""
        z, _, values, _ = self._pairs
        centred = z[:, self._used] - z[:, self._used].mean(axis=0)
        slopes = np.zeros((self._d, values.shape[1]), values.dtype)
        slopes[self._used] = np.linalg.lstsq(centred.T @ centred, centred.T @ values, rcond=None)[0]
        return slopes

    @cached_property
    def _variance(self) -> Floats:
        """The variance as the pairs see it. Its error cancels some of that of the parts."""
        z, _, values, _ = self._pairs
        centred, linear = values - values.mean(axis=0), z @ self._slopes
        excess = (self._dot(centred, centred) - self._dot(linear, linear)) / len(z)
        return excess + self._explained(np.ones(self._d, bool))

    def _redrawn(self, kept: Flags, z: Floats, other: Floats) -> Floats:
        """Return scores that share the inputs `kept` with `z`, and otherwise follow the independent `other`."""
        pull = np.linalg.solve(self._matrix[np.ix_(kept, kept)], self._matrix[kept])
        return np.where(kept, z, other + (z - other)[:, kept] @ pull)

    def _explained(self, kept: Flags) -> Floats:
        """Return the variance of the linear part's mean, given the inputs `kept`."""
        covariances = self._matrix[kept] @ self._slopes
        return self._dot(covariances, np.linalg.solve(self._matrix[np.ix_(kept, kept)], covariances))

    def _dot(self, a: Values, b: Values) -> Floats:
        """Return each output's sum of products over the rows: from shapes (..., n, k) to (..., m)."""
        if self._loadings is None:
            return np.asarray(np.einsum("...nk,...nk->...k", a.conj(), b).real)
        return np.asarray((((a.conj().swapaxes(-1, -2) @ b).real @ self._loadings) * self._loadings).sum(axis=-2))

    def _share(self, part: Floats) -> Floats:
        return np.clip(np.divide(part, self._variance, out=np.zeros_like(part), where=self._variance > 0), 0, 1)

    def _points(self, full: float) -> int:
        return max(_LEAST_POINTS, 1 << round(math.log2(full * self._effort)))

    def _source(self, dimension: int, purpose: int) -> qmc.Sobol:
        return qmc.Sobol(dimension, seed=np.random.default_rng([self._seed, purpose]))


def normal(source: qmc.Sobol, count: int) -> Floats:
    return np.asarray(ndtri(source.random(count) + _HALF_A_BIT))


def random_orders(d: int, count: int, rng: np.random.Generator) -> Ints:
    """Return every order of d inputs, or `count` random ones in mirrored pairs, which settle who precedes whom."""
    if math.factorial(d) <= count:
        return np.array(list(itertools.permutations(range(d))))
    half = rng.permuted(np.tile(np.arange(d), (count // 2, 1)), axis=1)
    return np.concatenate([half, half[:, ::-1]])
