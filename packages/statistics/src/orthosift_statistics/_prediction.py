"""The distribution of what f would return at some points."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from orthosift.plugin import Floats, Ints

from ._error_map import skewed

_HALVINGS = 14  # of the range in which a probability is split between two sides
_CERTAIN = 1e-9  # a side with a smaller probability is left out
_NODES = 16  # of the quadrature for the moments behind a link


class Predictive(Protocol):
    """A distribution for each of n points and m outputs."""

    def moments(self) -> tuple[Floats, Floats]:
        """Return the means and the standard deviations, each of shape (n, m)."""

    def quantile(self, z: Floats, rows: Ints) -> Floats:
        """Return the values that have the normal scores `z`, of shape (k, len(rows), m), at some of the points."""


@dataclass(frozen=True)
class Normal:
    centre: Floats
    spread: Floats

    def moments(self) -> tuple[Floats, Floats]:
        return self.centre, self.spread

    def quantile(self, z: Floats, rows: Ints) -> Floats:
        return np.asarray(self.centre[rows] + z * self.spread[rows])


@dataclass(frozen=True)
class Skewed(Normal):
    """A sinh-arcsinh distribution with this mean and standard deviation. `tails` has shape (m,)."""

    skew: Floats
    tails: Floats

    def quantile(self, z: Floats, rows: Ints) -> Floats:
        return np.asarray(self.centre[rows] + skewed(z, self.skew[rows], self.tails) * self.spread[rows])


@dataclass(frozen=True)
class Transformed:
    """A smooth distribution of the `shape` (n, m), passed through a rising function."""

    inner: Predictive
    transform: Callable[[Floats], Floats]
    shape: tuple[int, ...]

    def moments(self) -> tuple[Floats, Floats]:
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        values = self.quantile(nodes[:, None, None] + np.zeros(self.shape), np.arange(self.shape[0]))
        weights = weights[:, None, None] / weights.sum()
        mean = (weights * values).sum(axis=0)
        return mean, np.hypot.reduce(np.sqrt(weights) * (values - mean), axis=0)

    def quantile(self, z: Floats, rows: Ints) -> Floats:
        return self.transform(self.inner.quantile(z, rows))


@dataclass(frozen=True)
class Mixture:
    """`above` with the probability `weight`, of shape (n,), and else `below`."""

    below: Predictive
    above: Predictive
    weight: Floats

    @classmethod
    def by(cls, gate: Predictive, below: Predictive, above: Predictive) -> Mixture:
        """Weight the sides by a gate's value over its spread."""
        from scipy.special import ndtr

        value, spread = (each[:, 0] for each in gate.moments())
        return cls(
            below, above, ndtr(np.divide(value, spread, out=np.where(value > 0, np.inf, -np.inf), where=spread > 0))
        )

    def moments(self) -> tuple[Floats, Floats]:
        (mean_0, std_0), (mean_1, std_1), w = self.below.moments(), self.above.moments(), self.weight[:, None]
        within = np.hypot(np.sqrt(1 - w) * std_0, np.sqrt(w) * std_1)
        return (1 - w) * mean_0 + w * mean_1, np.hypot(within, np.sqrt(w * (1 - w)) * (mean_1 - mean_0))

    def quantile(self, z: Floats, rows: Ints) -> Floats:
        out, below, above = np.empty_like(z), self.weight[rows] < _CERTAIN, self.weight[rows] > 1 - _CERTAIN
        for some, find in ((below, self.below.quantile), (above, self.above.quantile), (~below & ~above, self._mixed)):
            if some.any():
                out[:, some] = find(z[:, some], rows[some])
        return out

    def _mixed(self, z: Floats, rows: Ints) -> Floats:
        """Split each tail's probability between the sides, by bisection, so that their quantiles agree."""
        from scipy.special import ndtr, ndtri

        tail, sign, w = ndtr(-np.abs(z)), np.where(z > 0, -1, 1), self.weight[rows, None]
        low, high = np.maximum(tail - (1 - w), 0), np.minimum(tail, w)
        for _ in range(_HALVINGS):
            share = (low + high) / 2
            z_0, z_1 = (sign * ndtri(np.clip(p, 1e-300, 1 - 1e-16)) for p in ((tail - share) / (1 - w), share / w))
            below, above = self.below.quantile(z_0, rows), self.above.quantile(z_1, rows)
            more = sign * above < sign * below
            low, high = np.where(more, share, low), np.where(more, high, share)
        # Sides that lie apart never agree. The quantile then belongs to the one that is not pushed to its end.
        is_empty, is_full = low == np.maximum(tail - (1 - w), 0), high == np.minimum(tail, w)
        is_above = (is_full & (tail <= w)) | (is_empty & (tail > 1 - w)) | (~is_full & ~is_empty & (w > 0.5))
        return np.where(is_above, above, below)


@dataclass(frozen=True)
class Stacked:
    """The distributions of some outputs each. A later one replaces an earlier one."""

    blocks: list[tuple[list[int], Predictive]]
    shape: tuple[int, ...]

    def moments(self) -> tuple[Floats, Floats]:
        mean, std = np.empty(self.shape), np.empty(self.shape)
        for outputs, block in self.blocks:
            mean[:, outputs], std[:, outputs] = block.moments()
        return mean, std

    def quantile(self, z: Floats, rows: Ints) -> Floats:
        out = np.empty_like(z)
        for outputs, block in self.blocks:
            out[..., outputs] = block.quantile(z[..., outputs], rows)
        return out
