"""Features: for each input, the real orthonormal functions of which the model's one-input functions are made."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Flags, Floats, Ints

MOST_LEVEL = 40  # a smooth function has converged by then, and a rough one gains little more
_MOST_INDEX = 127  # for labels and wavelets, which have many indices a level: the rows would not fix more
_PROBES = 1024  # enough to meet a corner in which a product is huge
_NEAREST = 1e-5  # to a bound, in standard deviations: keeps a logarithm finite there
_VALUES_FOR_A_KINK = 16  # fewer distinct values cannot place one
_QUANTILES = (np.arange(256) + 0.5) / 256  # stand for an input's measure where a few digits will do


def first_indices(factor: Factor, most: int) -> Ints:
    """Return the factor's indices up to the size `most`, coarsest first."""
    low, high = factor.index_range
    indices = np.arange(int(max(low, -most)), int(min(high, most)) + 1)
    return indices[np.argsort(np.abs(indices), kind="stable")]


@dataclass(frozen=True)
class Axis:
    """The features of one input: the factor's functions `indices`, and then a corner and a step for each kink.

    The first is the constant. A conjugate pair gives its real and imaginary parts. `quantiles` are equally likely
    values of the input in ascending order, and `kinks` are places in its standardised value. Beyond `reach`, the
    features level off.
    """

    factor: Factor
    indices: Ints
    quantiles: Floats
    may_kink: bool
    kinks: tuple[float, ...] = ()
    reach: tuple[float, float] = (-np.inf, np.inf)

    @classmethod
    def of(cls, factor: Factor, column: Floats) -> Axis:
        """Return the features that the values in `column` can tell apart."""
        indices, distinct = first_indices(factor, _MOST_INDEX), len(np.unique(column))
        levels = factor.fineness(indices)
        seen = levels <= min(MOST_LEVEL, levels[:distinct].max())
        may_kink = distinct >= _VALUES_FOR_A_KINK and factor.ordered and not factor.periodic
        return cls(factor, indices[seen], np.sort(factor.from_uniform(_QUANTILES)), may_kink)

    @cached_property
    def levels(self) -> Ints:
        """How fine each feature is. A kink counts as coarse, since its coefficient is as large as a slope."""
        return np.append(self.factor.fineness(self.indices), [1] * 2 * len(self.kinks)).astype(np.int64)

    def values(self, x: Floats) -> Floats:
        """Return the features at the points `x`, in shape (features, len(x))."""
        x = np.clip(x, *self.reach)
        values = self.factor.values(self.indices, x).T
        if np.iscomplexobj(values):
            side = np.sign(self.indices - self.factor.conjugate(self.indices))[:, None]
            values = np.where(side < 0, values.imag, values.real) * np.where(side == 0, 1, np.sqrt(2))
        if self.kinks:
            places = np.array(self.kinks)
            steps = np.sign(self.standardised(x) - places[:, None]) * np.isfinite(places)[:, None]
            values = np.vstack([values, np.stack([self.corners(places, x), steps], axis=1).reshape(-1, len(x))])
        return np.asarray(values, float)

    def corners(self, places: Floats, x: Floats) -> Floats:
        """Return |t - place| less its mean, in shape (len(places), len(x)), where t is the standardised input.

        An infinite place stands for the bound on that side, and gives the logarithm of the distance from it.
        """
        t = self.standardised(np.append(x, self.quantiles))
        corners = np.abs(t - places[:, None])
        for row in np.flatnonzero(np.isinf(places)):
            bound = self.standardised(np.array(self.factor.support))[int(places[row] > 0)]
            corners[row] = np.log(np.abs(t - bound) + _NEAREST)
        return np.asarray(corners[:, : len(x)] - corners[:, len(x) :].mean(axis=1, keepdims=True))

    @cached_property
    def bounded(self) -> bool:
        """Whether the input has two finite bounds."""
        return bool(np.isfinite(self.factor.support).all())

    def standardised(self, x: Floats) -> Floats:
        """Return the input with mean 0 and variance 1. If it is unbounded, the factor's first function stands in."""
        if self.bounded:
            return np.asarray((x - self.quantiles.mean()) / (self.quantiles.std() or 1.0))
        return np.asarray(self.factor.values(self.indices[1:2], x)[:, 0].real)

    @cached_property
    def at_quantiles(self) -> Floats:
        """The features at `quantiles`."""
        return self.values(self.quantiles)

    def rank(self, x: Floats) -> Floats:
        """Return about the probability of a value below each of `x`."""
        return np.interp(x, self.quantiles, _QUANTILES)


@dataclass(frozen=True)
class Features:
    """The axes of the inputs that vary, and those inputs' positions. Arrays over them are padded with zeros."""

    inputs: list[int]
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, basis: Basis, x: Floats) -> Features:
        """Return the features that the points `x` can tell apart."""
        axes = [Axis.of(factor, column) for factor, column in zip(basis.factors, x.T, strict=True)]
        inputs = [j for j, axis in enumerate(axes) if len(axis.indices) > 1]
        return cls(inputs, tuple(axes[j] for j in inputs))

    @cached_property
    def levels(self) -> Ints:
        """How fine each feature is, in shape (inputs, width)."""
        levels = np.zeros((len(self.axes), max((len(axis.levels) for axis in self.axes), default=1)), np.int64)
        for row, axis in zip(levels, self.axes, strict=True):
            row[: len(axis.levels)] = axis.levels
        return levels

    def table(self, x: Floats) -> Floats:
        """Return the features at the points `x`, in shape (inputs, width, len(x))."""
        table = np.zeros((*self.levels.shape, len(x)))
        for own, axis, j in zip(table, self.axes, self.inputs, strict=True):
            own[: len(axis.levels)] = axis.values(np.ascontiguousarray(x[:, j]))
        return table

    @cached_property
    def probes(self) -> Floats:
        """The table of some points of the inputs' measure: a Latin hypercube, and always the same one."""
        table, rng = np.zeros((*self.levels.shape, _PROBES)), np.random.default_rng(0)
        for own, axis in zip(table, self.axes, strict=True):
            own[: len(axis.levels)] = axis.at_quantiles[:, rng.permutation(_PROBES) % len(_QUANTILES)]
        return table


@dataclass(frozen=True)
class Data:
    """Rows as the training sees them: `y` has a standard deviation of about 1, and `weights` a mean of about 1."""

    features: Features
    x: Floats
    table: Floats
    y: Floats
    weights: Floats

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: Ints | Flags) -> Data:
        table = np.ascontiguousarray(self.table[:, :, rows])
        return Data(self.features, self.x[rows], table, self.y[rows], self.weights[rows])

    def with_values(self, y: Floats) -> Data:
        """Return the same points with other values."""
        return replace(self, y=y)

    def with_features(self, features: Features) -> Data:
        """Return the same rows with other features."""
        if features is self.features:
            return self
        return replace(self, features=features, table=features.table(self.x))

    def mean(self, values: Floats) -> float:
        """Return the weighted mean of one value a row."""
        return float(self.weights @ values / self.weights.sum())

    def rms(self, values: Floats) -> float:
        """Return the weighted root mean square of one value a row."""
        return float(np.sqrt(self.mean(values * values)))

    def coarse(self, level: int) -> tuple[Flags, Floats]:
        """Return which features have a level from 1 to `level`, and their values in shape (count, rows)."""
        chosen = (self.features.levels > 0) & (self.features.levels <= level)
        return chosen, self.table[chosen]
