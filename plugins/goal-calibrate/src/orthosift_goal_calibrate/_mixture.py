"""A mixture of normal distributions that follows a cloud of points, and moves that leave it invariant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats

_MOST_COMPONENTS = 6  # more follow the points too closely, and lose the ends of a ridge
_POINTS_A_DIMENSION = 4  # effective points that a component needs, for each dimension and two more
_EM_STEPS = 8
_POOLED = 0.3  # points' worth of the components' mean covariance that each gets, so that none collapses
_FEW_DIMENSIONS = 6  # with more, a component's own covariance is too noisy, and it gets more of that mean
_TAIL_SHARE, _TAIL_WIDTH = 0.2, 1.8  # each component has a wider twin, so that importance weights stay bounded
_WHOLE_SHARES = 0.15, 0.15  # for one component that spans all points, and for its twin: they reach beyond the others
_JUMPS = 0.4  # of the moves are fresh draws, which can reach another mode
_SHORTEST = 0.07  # of a component's width: the shortest of the other moves


@dataclass(frozen=True)
class Mixture:
    """Shapes (k,), (k, d) and (k, d, d). The `roots` are the covariances' lower Cholesky factors."""

    shares: Floats
    means: Floats
    roots: Floats

    @classmethod
    def fit(cls, z: Floats, weights: Floats, rng: np.random.Generator) -> Mixture:
        """Return the mixture for distinct points `z`, (n, d), whose `weights` sum to 1, by expectation maximisation."""
        size = 1 / np.sum(weights**2)
        count = int(np.clip(size / (_POINTS_A_DIMENSION * (z.shape[1] + 2)), 2, _MOST_COMPONENTS))
        members = _first_members(z, weights, count, rng)
        for _ in range(_EM_STEPS):
            found = cls._of_members(z, members * weights, size)
            members = found._memberships(z)
        whole = cls._of_members(z, weights[None], size)
        width = _TAIL_WIDTH ** min(1, np.sqrt(_FEW_DIMENSIONS / z.shape[1]))
        return cls(
            np.concatenate(
                [(1 - _TAIL_SHARE - sum(_WHOLE_SHARES)) * found.shares, _TAIL_SHARE * found.shares, _WHOLE_SHARES]
            ),
            np.concatenate([found.means, found.means, whole.means, whole.means]),
            np.concatenate([found.roots, width * found.roots, whole.roots, width * whole.roots]),
        )

    @classmethod
    def _of_members(cls, z: Floats, weights: Floats, size: float) -> Mixture:
        """Return the components that have these `weights`, (k, n), of `size` effective points."""
        weights, dimension = weights[weights.sum(axis=1) > 1e-8], z.shape[1]
        shares = weights.sum(axis=1)
        means = weights @ z / shares[:, None]
        gaps = z - means[:, None]
        own = (gaps * weights[:, :, None]).transpose(0, 2, 1) @ gaps / shares[:, None, None]
        pooled, counts = np.tensordot(shares, own, 1), (size * shares)[:, None, None]
        # Too few points span no volume. With more, a larger diagonal would blur a thin ridge.
        pooled += np.diag(pooled.diagonal() * (0.1 if size < 2 * dimension else 1e-12) + 1e-24)
        lent = _POOLED + dimension * np.minimum(1, dimension / counts) + max(0, dimension - _FEW_DIMENSIONS) ** 2
        return cls(shares / shares.sum(), means, np.linalg.cholesky((counts * own + lent * pooled) / (counts + lent)))

    def rvs(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.shares), count, p=self.shares)
        normal = rng.standard_normal((count, self.means.shape[1], 1))
        return np.asarray(self.means[chosen] + (self.roots[chosen] @ normal)[:, :, 0])

    def log_density(self, z: Floats) -> Floats:
        """Return it up to a constant that depends on the dimension alone."""
        return np.asarray(np.logaddexp.reduce(self._logs(z), axis=0))

    def moved(self, z: Floats, rng: np.random.Generator) -> Floats:
        """Return a proposal from each point: a fresh draw, or a Crank-Nicolson step within one of its components.

        Both are reversible for the mixture, so the chance of acceptance comes from the target's ratio to it.
        """
        chosen = (self._memberships(z).cumsum(axis=0)[:-1] < rng.random(len(z))).sum(axis=0)
        lengths, centres = _SHORTEST ** rng.random((len(z), 1)), self.means[chosen]
        steps = (self.roots[chosen] @ rng.standard_normal((*z.shape, 1)))[:, :, 0]
        near = centres + np.sqrt(1 - lengths**2) * (z - centres) + lengths * steps
        return np.where(rng.random((len(z), 1)) < _JUMPS, self.rvs(len(z), rng), near)

    @cached_property
    def _whitenings(self) -> Floats:
        return np.asarray(np.linalg.inv(self.roots).transpose(0, 2, 1))

    def _logs(self, z: Floats) -> Floats:
        """Return each component's share times its density, as logarithms in shape (k, n)."""
        white = (z - self.means[:, None]) @ self._whitenings
        heights = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(heights[:, None] - np.einsum("knd,knd->kn", white, white) / 2)

    def _memberships(self, z: Floats) -> Floats:
        logs = self._logs(z)
        chances = np.exp(logs - logs.max(axis=0))
        return np.asarray(chances / chances.sum(axis=0))


def _first_members(z: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Return shape (count, n): 1 for each point's nearest centre, with the centres drawn as by k-means++."""
    distances, chances = np.empty((count, len(z))), weights
    for k in range(count):
        distances[k] = ((z - z[rng.choice(len(z), p=chances / chances.sum())]) ** 2).sum(axis=1)
        chances = weights * (distances[: k + 1].min(axis=0) + 1e-200)
    return np.asarray(np.equal.outer(np.arange(count), distances.argmin(axis=0)), float)
