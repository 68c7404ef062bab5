"""Shares of the variance, read off orthonormal coefficients of shape (s, m)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._arrays import Flags, Floats, Ints, Values
from .series import Series

ROUNDING = 64 * float(np.finfo(float).eps)  # an output that varies by less than this share of its mean is constant


def norms(columns: Values) -> Floats:
    """Return the Euclidean norm of each column, where the squares would overflow too."""
    sizes = np.abs(columns)
    scale = sizes.max(axis=0, initial=0)
    return np.asarray(scale * np.sqrt(((sizes / np.where(scale > 0, scale, 1)) ** 2).sum(axis=0)))


def rms(columns: Values) -> Floats:
    """Return the root mean square of each column, or 0 if there are no rows."""
    return np.asarray(norms(columns) / np.sqrt(max(len(columns), 1)))


def deviations(coefficients: Values, constant: Flags) -> Floats:
    """Return each output's standard deviation, or 0 if that is rounding noise. `constant` marks the index 0."""
    spread = norms(coefficients[~constant])
    return np.where(spread > ROUNDING * np.abs(coefficients[constant].sum(axis=0)), spread, 0)


def relative_sizes(coefficients: Values, constant: Flags) -> Floats:
    """Return each term's largest size over the outputs, each output measured by its own standard deviation."""
    spread, sizes = deviations(coefficients, constant), np.abs(coefficients)
    scale = np.where(spread > 0, spread, sizes.max(axis=0, initial=0))
    return np.asarray((sizes / np.where(scale > 0, scale, 1)).max(axis=1))


@dataclass(frozen=True)
class Pooled:
    """The outputs' Sobol indices, of shape (d,), weighted by their variances."""

    sobol_first: Floats
    sobol_total: Floats


def pool(shares: Floats, std: Floats) -> Floats:
    """Return the mean of `shares`, (..., m, d), over the outputs, each weighted by the square of `std`, (..., m)."""
    largest = std.max(axis=-1, keepdims=True)
    weights = (std / np.where(largest > 0, largest, 1)) ** 2
    return np.asarray((weights[..., None] * shares).sum(axis=-2) / np.maximum(weights.sum(axis=-1, keepdims=True), 1))


class ExactStatistics:
    """The statistics of a series of independent inputs. Moments have shape (m,), and indices (m, d)."""

    def __init__(self, series: Series) -> None:
        self._series = series

    @property
    def mean(self) -> Values:
        mean = self._series.columns[self._series.constant].sum(axis=0)
        return np.asarray(mean.real if self._series.real else mean)

    @property
    def std(self) -> Floats:
        return self._analysis[0]

    @property
    def sobol_first(self) -> Floats:
        return self._by_input(self._orders == 1)

    @property
    def sobol_total(self) -> Floats:
        return self._by_input(self._orders > 0)

    @property
    def shapley(self) -> Floats:
        # Each term's share is split evenly among its inputs (Owen 2014).
        return self._by_input(1 / np.maximum(self._orders, 1))

    def group(self, members: Flags, kind: str) -> Floats:
        """Return the share of each output's variance that belongs to the inputs `members`, (d,)."""
        inside = self._series.used[:, members].sum(axis=1)
        within = inside == self._orders
        terms = {"exact": within & (inside == members.sum()), "first": within, "total": inside > 0}[kind]
        return np.asarray(self._shares[terms].sum(axis=0))

    def interactions(self) -> tuple[Flags, Floats]:
        """Return each set of inputs that some terms depend on, (g, d), and the sum of those terms' shares, (g, m)."""
        packed = np.ascontiguousarray(np.packbits(self._series.used, axis=1))
        _, first, where = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
        totals = np.zeros((len(first), self._series.outputs))
        np.add.at(totals, where, self._shares)
        return self._series.used[first], totals

    @cached_property
    def _orders(self) -> Ints:
        return np.asarray(self._series.used.sum(axis=1))

    @property
    def _shares(self) -> Floats:
        """Each term's share of each output's variance; zeros for a constant output."""
        return self._analysis[1]

    @cached_property
    def _analysis(self) -> tuple[Floats, Floats]:
        """The standard deviations and the shares. They are made in place, since every draw of a field needs them."""
        squares = np.abs(self._series.columns)
        squares[self._series.constant] = 0
        scale = squares.max(axis=0, initial=0)
        squares /= np.where(scale > 0, scale, 1)
        squares *= squares
        total = squares.sum(axis=0)
        varies = (spread := scale * np.sqrt(total)) > ROUNDING * np.abs(self.mean)
        squares /= np.where(varies, total, np.inf)
        return np.where(varies, spread, 0), squares

    def _by_input(self, weights: Floats | Flags) -> Floats:
        """Return the sum of the shares of each input's terms, each times its weight."""
        return np.asarray(self._shares.T @ (self._series.used * weights[:, None]).astype(float))
