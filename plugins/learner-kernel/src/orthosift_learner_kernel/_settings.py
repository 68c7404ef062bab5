"""The hyperparameters of a process, as one vector, and their prior."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from orthosift.plugin import Floats

from ._coordinates import SHAPES

# The positions of the single numbers. All but LINK are logarithms.
NOISE, ROUGH_SHARE, ROUGH_SCALE, LINK, ADDITIVE, PARTIAL_NOISE = range(6)
_SINGLE = 6
_START = [-8.0, -2.0, 0.3, 0.0, -5.0, -10.0]
_PRIOR_MEANS = [-16.0, -3.0, 0.3, 0.0, -5.0, -10.0]  # simulators are mostly free of noise, and smooth
_PRIOR_SPREADS = [5.0, 4.0, 1.0, 2.5, 3.0, 5.0]
_SCALE_SPREAD, _COMMON_SPREAD = 2.0, 1.5  # of a coordinate's log inverse length, and of all of them together
_WARP_SPREAD, _RIDGE_SPREAD = 0.12, 0.1  # wider priors overfit at 100 rows
_ADDITIVE_DECAY = 0.3  # of the additive part's amplitude, from one shape to the next
_ROOM_FOR_A_RIDGE = 0.7  # a new ridge takes over some of the variation, so the coordinates' scales start lower


@dataclass(frozen=True)
class Settings:
    """The single numbers, then each coordinate's log inverse length, its warps, and the weights of each ridge.

    A coordinate plus its warps is a warped coordinate. The features are those over their lengths, and the ridges:
    linear combinations of them. The correlation depends on the distance between features.
    """

    vector: Floats
    coordinates: int

    @classmethod
    def first(cls, coordinates: int) -> Settings:
        """Return the settings from which a search starts."""
        scales = np.full(coordinates, -0.7 - 0.5 * np.log(coordinates))
        return cls(np.concatenate([_START, scales, np.zeros(coordinates * (SHAPES - 1))]), coordinates)

    @property
    def unwarped(self) -> int:
        """The number of entries before the warps."""
        return _SINGLE + self.coordinates

    @property
    def scales(self) -> Floats:
        return np.exp(self.vector[_SINGLE : self.unwarped])

    @property
    def warps(self) -> Floats:
        return self.vector[self.unwarped : _SINGLE + SHAPES * self.coordinates].reshape(self.coordinates, -1)

    @property
    def ridges(self) -> Floats:
        return self.vector[_SINGLE + SHAPES * self.coordinates :].reshape(-1, self.coordinates)

    @cached_property
    def mixing(self) -> Floats:
        """The matrix that takes warped coordinates to features."""
        return np.hstack([np.diag(self.scales), self.ridges.T])

    @property
    def rough(self) -> tuple[float, float]:
        """The Matern part's variance and inverse length, beside those of the squared-exponential part."""
        return float(np.exp(self.vector[ROUGH_SHARE])), float(np.exp(self.vector[ROUGH_SCALE]))

    @property
    def prior(self) -> tuple[Floats, Floats]:
        """The normal prior's mean and precision matrix."""
        return _prior(self.coordinates, len(self.ridges))

    def warped(self, shapes: Floats) -> Floats:
        return np.asarray(shapes[:, :, 0] + np.einsum("ncs,cs->nc", shapes[:, :, 1:], self.warps))

    def features(self, shapes: Floats) -> Floats:
        warped = self.warped(shapes)
        return np.hstack([warped * self.scales, warped @ self.ridges.T])

    def additive(self, shapes: Floats) -> Floats:
        """Return the functions whose random sum is the process's additive part, in shape (n, functions)."""
        amplitudes = np.exp(self.vector[ADDITIVE] / 2) * _ADDITIVE_DECAY ** np.arange(SHAPES)
        return np.asarray(shapes * amplitudes).reshape(len(shapes), -1)

    def plus(self, step: Floats) -> Settings:
        """Return these settings with `step` added to the first entries."""
        vector = self.vector.copy()
        vector[: len(step)] += step
        return Settings(vector, self.coordinates)

    def with_entry(self, position: int, value: float) -> Settings:
        vector = self.vector.copy()
        vector[position] = value
        return Settings(vector, self.coordinates)

    def with_scales(self, logarithms: Floats) -> Settings:
        vector = self.vector.copy()
        vector[_SINGLE : self.unwarped] = logarithms
        return Settings(vector, self.coordinates)

    def with_ridge(self, direction: Floats) -> Settings:
        """Return these settings with one more ridge, along a unit vector."""
        vector = np.concatenate([self.vector, direction * np.linalg.norm(self.scales * direction)])
        vector[_SINGLE : self.unwarped] += np.log(_ROOM_FOR_A_RIDGE)
        return Settings(vector, self.coordinates)


@lru_cache(maxsize=16)
def _prior(coordinates: int, ridges: int) -> tuple[Floats, Floats]:
    warps = np.tile(_WARP_SPREAD / np.arange(1, SHAPES), coordinates)
    scales = np.full(coordinates, _SCALE_SPREAD)
    spreads = np.concatenate([_PRIOR_SPREADS, scales, warps, np.full(ridges * coordinates, _RIDGE_SPREAD)])
    block, covariance, means = slice(_SINGLE, _SINGLE + coordinates), np.diag(spreads**2), np.zeros(len(spreads))
    covariance[block, block] += _COMMON_SPREAD**2
    means[:_SINGLE], means[block] = _PRIOR_MEANS, -1 - 0.5 * np.log(coordinates)
    return means, np.linalg.inv(covariance)
