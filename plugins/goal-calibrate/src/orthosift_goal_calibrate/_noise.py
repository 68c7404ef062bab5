"""The measurements as one target with white noise, and the levels of that noise that are in question."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from orthosift import ArgumentError
from orthosift.plugin import Flags, Floats

from ._observed import Measurements, quantities, require_surplus

SIGNIFICANCE = 1e-3  # a misfit that chance gives less often than this counts as real
_UNDERSTATED = 0.1  # prior chance that a given noise is too low, as long as no run explains the data
_LEVEL_STEP = 0.12  # between the logarithms of neighbouring levels
_MOST_LEVELS = 40
_INFERRED = 1 / 40, 3.0  # times the best run's misfit: the range of an inferred noise
_LEAST_NOISE = 1e-9  # of the values' size: exact data get this much
_FEWEST = 3  # measurements from which a quantity's own noise is inferred
_REWEIGHTINGS = 3
_UNEVEN = 0.01  # differences among the outputs' scatter that chance gives less often than this count as real


@dataclass(frozen=True)
class Target:
    """The mean of the experiments, for the k outputs that were measured.

    Attributes
    ----------
    is_measured
        Shape (m,).
    mean
        Shape (k,).
    whitening
        Shape (k,) or (k, k). It maps the noise of the mean to independent standard normal numbers.
    noise
        Shape (k,): the standard deviation of one measurement.
    scatter, repeats
        The squared whitened distance of the experiments from their mean, and its degrees of freedom.
    is_inferred
        Whether the noise is only a first guess, whose level is unknown.
    """

    is_measured: Flags
    mean: Floats
    whitening: Floats
    noise: Floats
    scatter: float
    repeats: int
    is_inferred: bool = False

    @classmethod
    def of(cls, measurements: Measurements, y: Floats, unknowns: int) -> Target:
        """Return the target. If the noise is not given, the runs' values `y` give the first guess."""
        is_measured, noise = np.asarray(np.isfinite(measurements.values).any(axis=0)), measurements.noise
        values = measurements.values[:, is_measured]
        if noise is None:
            require_surplus(int(np.isfinite(values).sum()), unknowns)
            names = [name for name, kept in zip(measurements.names, is_measured, strict=True) if kept]
            guess = _guessed_noise(values, y[:, is_measured], names)
            return replace(cls._independent(is_measured, values, guess), is_inferred=True)
        if noise.ndim == 1:
            return cls._independent(is_measured, values, noise[is_measured])
        return cls._correlated(is_measured, values, noise[np.ix_(is_measured, is_measured)])

    @classmethod
    def _independent(cls, is_measured: Flags, values: Floats, noise: Floats) -> Target:
        mean, counts = np.nanmean(values, axis=0), np.isfinite(values).sum(axis=0)
        scatter = float(np.nansum(((values - mean) / noise) ** 2))
        return cls(is_measured, mean, np.sqrt(counts) / noise, noise, scatter, int(counts.sum() - len(mean)))

    @classmethod
    def _correlated(cls, is_measured: Flags, values: Floats, covariance: Floats) -> Target:
        """Return the generalised least-squares mean of experiments that may each lack other outputs."""
        noise, centre = np.sqrt(covariance.diagonal()), np.nanmean(values, axis=0)
        correlation, precision = covariance / np.outer(noise, noise), np.zeros_like(covariance)
        pull, squares = np.zeros(len(noise)), 0.0
        for row, has in zip((values - centre) / noise, np.isfinite(values), strict=True):
            own = linalg.inv(correlation[np.ix_(has, has)])
            precision[np.ix_(has, has)] += own
            pull[has] += own @ row[has]
            squares += row[has] @ own @ row[has]
        root = linalg.cholesky((precision + precision.T) / 2, lower=True)
        shift = linalg.cho_solve((root, True), pull)
        repeats = int(np.isfinite(values).sum() - len(noise))
        return cls(
            is_measured, centre + noise * shift, root / noise[:, None], noise, max(0.0, squares - pull @ shift), repeats
        )

    @property
    def count(self) -> int:
        """The number of measurements."""
        return len(self.mean) + self.repeats

    @property
    def scatter_level(self) -> float:
        """The experiments' scatter over the noise, or 0 if none was repeated."""
        return float(np.sqrt(self.scatter / max(self.repeats, 1)))

    def residuals(self, y: Floats) -> Floats:
        """Return how far values of all outputs, (n, m), lie from the target: whitened, and in shape (n, k)."""
        gaps = y[:, self.is_measured] - self.mean
        return np.asarray(gaps * self.whitening if self.whitening.ndim == 1 else gaps @ self.whitening)

    def analysis(self, axes: Floats) -> Floats:
        """Return the matrix, (k, q), that takes gaps from the mean to their whitened components along the `axes`."""
        return np.asarray(self.whitening[:, None] * axes if self.whitening.ndim == 1 else self.whitening @ axes)

    def distances(self, y: Floats) -> Floats:
        """Return the lengths of those residuals."""
        return np.asarray(np.hypot.reduce(np.abs(self.residuals(y)), axis=1))

    def explains(self, distance: float) -> bool:
        """Return whether the noise accounts for values at this distance, and for the experiments' scatter."""
        return bool(np.hypot(distance, np.sqrt(self.scatter)) < np.sqrt(special.chdtri(self.count, SIGNIFICANCE)))

    def levels(self, least_distance: float) -> tuple[Floats, Floats]:
        """Return the factors on the noise that are in question, and the logarithms of their prior chances."""
        if not self.is_inferred and self.explains(least_distance):
            return np.ones(1), np.zeros(1)
        misfit = np.hypot(least_distance, np.sqrt(self.scatter)) / np.sqrt(self.count)
        low, high = _INFERRED if self.is_inferred else (1.0, _INFERRED[1] * misfit)
        count = int(min(_MOST_LEVELS, np.log(high / low) / _LEVEL_STEP + 2))
        if self.is_inferred:
            return np.geomspace(low, high, count), np.full(count, -np.log(count))
        return np.geomspace(low, high, count), np.log([1 - _UNDERSTATED, *[_UNDERSTATED / (count - 1)] * (count - 1)])


def _guessed_noise(values: Floats, y: Floats, names: list[str]) -> Floats:
    """Return the noise with which the best run misses the experiments by about one standard deviation.

    Repeated experiments show how it differs among the outputs. Otherwise each curve has its own, and the rest share.
    """
    mean, counts = np.nanmean(values, axis=0), np.isfinite(values).sum(axis=0)
    scatter = np.nansum((values - mean) ** 2, axis=0)
    squares = np.minimum(np.abs(y - mean), 1e100) ** 2 * counts + scatter
    groups, group_names = np.zeros(len(names), int), ["the outputs that are no curve"]
    for name, positions in quantities(names).items():
        if len(positions) > 1:
            groups[positions] = len(group_names)
            group_names.append(repr(name))
    shape, typical = np.ones(len(names)), np.median(squares, axis=0) / counts
    is_scattered = scatter > 0
    for group in np.unique(groups):
        own = groups == group
        if (own & is_scattered).any():
            shape[own] = _moderated(scatter[own], counts[own] - 1)
        elif counts[own].sum() < _FEWEST and not own.all():
            raise ArgumentError(
                f"There are too few measurements of {group_names[group]} to infer their noise. Give noise."
            )
    least = (_LEAST_NOISE * np.maximum(np.abs(mean), np.sqrt(typical))).clip(1e-150) ** 2
    residual = typical * counts
    for _ in range(_REWEIGHTINGS):
        sizes = np.bincount(groups, residual / shape) / np.maximum(np.bincount(groups, counts), 1)
        variances = np.maximum(shape * sizes[groups], least)
        residual = squares[np.argmin((squares / variances).sum(axis=1))]
    return np.asarray(np.sqrt(variances))


def _moderated(scatter: Floats, freedom: Floats) -> Floats:
    """Return the outputs' variances: one for all if Bartlett's test allows, or each drawn towards the others'."""
    has = scatter > 0
    variances, total = scatter[has] / freedom[has], freedom[has].sum()
    pooled, others = scatter.sum() / total, max(1, has.sum() - 1)
    bartlett = freedom[has] @ np.log(pooled / variances) / (1 + (np.sum(1 / freedom[has]) - 1 / total) / (3 * others))
    if special.chdtrc(others, max(bartlett, 0)) > _UNEVEN:
        return np.full(len(scatter), pooled)
    half = freedom[has] / 2
    logs, errors = np.log(scatter[has] / 2) - special.digamma(half), special.polygamma(1, half)
    centre = np.average(logs, weights=1 / errors)
    spread = max(0.0, np.sum((logs - centre) ** 2) / others - errors.mean())
    trust = spread / (spread + errors)
    moderated = np.full(len(scatter), centre + min(spread, 4.0) / 2)
    moderated[has] = centre + trust * (logs - centre) + trust * errors / 2
    return np.asarray(np.exp(moderated))
