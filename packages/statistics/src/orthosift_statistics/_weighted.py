"""The estimates of `SampledSensitivity` from weighted points, for a function that is steep or counts only in a region.

Points outside the region have no weight, and the shares are those of inputs that depend on each other through it
(Kucherenko, Klymenko and Shah 2017). For a steep function, copies of the points are moved to where the mean and the
variance come from, and weighted by the balance heuristic (Veach and Guibas 1995).
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Flags, Floats, Ints, Values

from ._sensitivity import SampledSensitivity, normal, random_orders

_SCOUTS, _STEPS = 2**12, 6  # points and rounds in which the cross-entropy method finds where a moment comes from
_FOLLOWED = 4  # outputs whose moments are followed there
_TRIES = 50  # to redraw a point within the region: one that stays where it is biases the shares little
_ORDERS = 96  # of the inputs, for Shapley's shares
_RIM = 5.5  # the normal score past which a series of a heavy-tailed input says little


class WeightedSensitivity(SampledSensitivity):
    def moments(self) -> tuple[Values, Floats]:
        return self._moments[:2]

    def share_centres(self, known: dict[bytes, Floats]) -> None:
        """Take the centres of a like function, or leave these for it. Any centres give unbiased estimates."""
        if (key := self._involved.tobytes()) in known:
            self.__dict__["_centres"] = known[key]
        else:
            known[key] = self._centres

    def rim_shares(self) -> Floats:
        """Return the share of the mean and of the variance, (2, d), that lies past each input's rim, at the worst."""
        shares = np.zeros((2, self._inputs))
        shares[:, self._involved] = self._moments[2]
        return shares

    def first(self, members: Flags) -> Floats:
        kept = members[self._involved]
        return self._share(self._covariance(kept) - self._baseline) if kept.any() else np.zeros_like(self._variance)

    def total(self, members: Flags) -> Floats:
        return self._share(self._variance - self._covariance(~members[self._involved]))

    def shapley(self) -> Floats:
        d, rng = self._d, np.random.default_rng([self._seed, 2])
        orders = random_orders(d, 2 * math.ceil(_ORDERS * self._effort / (2 * d)), rng)
        orders = np.concatenate([np.roll(orders, shift, axis=1) for shift in range(d)])  # each input in each place
        parts = np.zeros((d, len(self._variance)))
        for order, rows in zip(orders, np.array_split(np.arange(len(self._sample[0])), len(orders)), strict=True):
            sums = [self._covariance(np.isin(np.arange(d), order[:k]), rows) for k in range(d + 1)]
            parts[order] += np.diff(sums, axis=0)
        return self._normalised(parts)

    @cached_property
    def _moments(self) -> tuple[Values, Floats, Floats]:
        centre, source = self._sample[3], self._source(self._d, 0)
        block = min(self._moment_count, self._block) >> (len(self._centres) // 2).bit_length()
        mass, shift, square, whole, rim = 0.0, 0.0, 0.0, 0.0, 0.0
        for _ in range(max(1, self._moment_count // min(self._moment_count, self._block))):
            z, weights, _ = self._weighted(normal(source, block), self._centres)
            values = self._f(z) - centre
            sizes = weights[:, None] * np.array([np.abs(values), np.abs(values) ** 2])
            mass, shift, square = mass + weights.sum(), shift + weights @ values, square + sizes[1].sum(axis=0)
            whole, rim = whole + sizes.sum(axis=1, keepdims=True), rim + (np.abs(z) > _RIM).T @ sizes
        rim_shares = np.max(rim / np.where(np.asarray(whole) > 0, whole, 1), axis=2)
        return centre + shift / mass, np.maximum(square / mass - np.abs(shift / mass) ** 2, 0), rim_shares

    @cached_property
    def _centres(self) -> Floats:
        """Where the copies of the points are centred, in independent scores: shape (k, d)."""
        centres = [np.zeros(self._d)]
        if not self._function.is_steep:
            return np.array(centres)
        w = normal(self._source(self._d, 4), self._points(_SCOUTS))
        values = self._f(w @ self._root.T)
        middle = np.median(values, axis=0)
        for j in np.linspace(0, len(middle) - 1, min(len(middle), _FOLLOWED)).astype(int):
            centre = centres[0]
            for power in (1, 2):
                for _ in range(_STEPS // 2 * power):
                    z, weights, _ = self._weighted(w, np.array([centres[0], centre]))
                    sizes = weights * np.abs(self._f(z)[:, j] - middle[j]) ** power
                    if sizes.any():
                        centre = np.linalg.solve(self._root, sizes @ z / sizes.sum())
                centres.append(centre)
        return np.array(centres)

    def _weighted(self, w: Floats, centres: Floats) -> tuple[Floats, Floats, Ints]:
        """Copy independent scores to each centre. Return those in the region, their weights and their rows in `w`."""
        moved = (w[:, None] + centres).reshape(-1, self._d)
        z = moved @ self._root.T
        if not len(inside := np.flatnonzero(self._is_allowed(z))):
            raise ArgumentError("f fails almost everywhere, so there are no statistics given success.")
        # The first centre is 0, so the sum is at least 1; and no score is large enough to overflow.
        weights = 1 / np.exp(moved[inside] @ centres.T - (centres**2).sum(axis=1) / 2).sum(axis=1)
        return z[inside], weights, inside // len(centres)

    @cached_property
    def _sample(self) -> tuple[Floats, Floats, Values, Values, Floats]:
        """Scores, independent ones for each, the centred values at the first, their mean, and the weights."""
        count = self._count >> (len(self._centres) // 2).bit_length()
        w, other = np.hsplit(normal(self._source(2 * self._d, 1), count), 2)
        z, weights, rows = self._weighted(w, self._centres)
        values, weights = self._f(z), weights / weights.sum()
        mean = weights @ values
        return z, other[rows] @ self._root.T, values - mean, mean, weights

    @cached_property
    def _variance(self) -> Floats:
        return self._covariance(np.ones(self._d, bool))

    @cached_property
    def _baseline(self) -> Floats:
        """What chance adds to the covariance if nothing is kept."""
        return self._covariance(np.zeros(self._d, bool))

    def _covariance(self, kept: Flags, rows: Ints | slice = slice(None)) -> Floats:
        """Return the covariance of the values at two points that share the inputs `kept`, or some rows' part of it."""
        z, other, values, mean, weights = self._sample
        z, other, values, weights = z[rows], other[rows], values[rows], weights[rows, None]
        if kept[self._used].all() or not len(z):
            return self._dot(weights * values, values)
        between, waiting, rng = z.copy(), np.arange(len(z)), np.random.default_rng([self._seed, 5])
        for _ in range(_TRIES):
            proposed = self._redrawn(kept, z[waiting], other)
            inside = self._is_allowed(proposed)
            between[waiting[inside]] = proposed[inside]
            if not len(waiting := waiting[~inside]):
                break
            other = rng.standard_normal((len(waiting), self._d)) @ self._root.T
        return self._dot(weights * values, self._f(between) - mean)

    def _is_allowed(self, z: Floats) -> Flags:
        allowed = self._function.allowed
        return np.ones(len(z), bool) if allowed is None else allowed(self._points_at(z))
