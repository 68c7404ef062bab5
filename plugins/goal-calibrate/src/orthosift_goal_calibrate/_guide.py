"""The distribution that proposes a sampler's moves. It is fitted to the points so far, in the prior's normal scores."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from orthosift.plugin import Flags, Floats

from ._mixture import Mixture
from ._shear import Shear

_TIED = 0.4  # an input's spread given all the others, in normal scores, under which it may be part of a ridge
_OUTSIDE = 50.0  # the normal score of a proposal beyond an input's range. The sampler rejects it
_ROOT = np.sqrt(2 * np.pi)


@dataclass(frozen=True)
class Guide:
    """A `mixture`, in coordinates that a `shear` has straightened.

    Normal scores bend a ridge sharply where it meets the end of an input's range. So an input that `is_bounded` and
    lies on a ridge is taken by its probability instead: it `is_flattened`.
    """

    is_bounded: Flags
    is_flattened: Flags
    shear: Shear
    mixture: Mixture

    @classmethod
    def prior(cls, is_bounded: Flags) -> Guide:
        dimension = len(is_bounded)
        zeros = np.zeros((1, dimension))
        mixture = Mixture(np.ones(1), zeros, np.eye(dimension)[None])
        return cls(is_bounded, np.zeros(dimension, bool), Shear(np.arange(dimension), zeros, zeros, {}), mixture)

    def fitted(self, z: Floats, rng: np.random.Generator, weights: Floats | None = None) -> Guide:
        """Return the guide for other points `z`, (n, d), of the same inputs."""
        weights = np.ones(len(z)) if weights is None else weights
        z, weights = z[weights > 1e-12], weights[weights > 1e-12]
        _, firsts, copies = np.unique(z[:, 0], return_index=True, return_inverse=True)  # resampling leaves copies
        z, shares = z[firsts], np.bincount(copies, weights) / weights.sum()
        gaps = z - shares @ z
        precision = np.linalg.inv((gaps.T * shares) @ gaps + 1e-9 * np.eye(z.shape[1]))
        is_flattened = self.is_bounded & (precision.diagonal() > _TIED**-2)
        v = _flattened(z, is_flattened)
        shear = Shear.fit(v, shares)
        return Guide(self.is_bounded, is_flattened, shear, Mixture.fit(shear.straightened(v), shares, rng))

    def rvs(self, count: int, rng: np.random.Generator) -> Floats:
        return self._scores(self.mixture.rvs(count, rng))

    def log_density(self, z: Floats) -> Floats:
        """Return it up to a constant that depends on the dimension alone."""
        jacobian = -np.sum(z[:, self.is_flattened] ** 2, axis=1) / 2
        return np.asarray(self.mixture.log_density(self._straightened(z)) + jacobian)

    def moved(self, z: Floats, rng: np.random.Generator) -> Floats:
        """Return a proposal from each point. The move is reversible for this distribution."""
        return self._scores(self.mixture.moved(self._straightened(z), rng))

    def _straightened(self, z: Floats) -> Floats:
        return self.shear.straightened(_flattened(z, self.is_flattened))

    def _scores(self, w: Floats) -> Floats:
        z = self.shear.bent(w)
        z[:, self.is_flattened] = special.ndtri(np.clip(z[:, self.is_flattened] / _ROOT + 0.5, 0, 1))
        return z.clip(-_OUTSIDE, _OUTSIDE)


def _flattened(z: Floats, which: Flags) -> Floats:
    """Return the scores with some replaced by their probabilities, scaled to the same slope at 0."""
    return np.where(which, _ROOT * (special.ndtr(z) - 0.5), z)
