"""One Gaussian process with fixed settings, conditioned on the rows (Rasmussen and Williams 2006, algorithm 2.1)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats, Link

from . import _kernels
from ._data import Data
from ._derivatives import Derivatives
from ._link import link_of
from ._settings import LINK, NOISE, PARTIAL_NOISE, Settings

_JITTER = 3e-14  # of the prior variance, times the root of the rows: what rounding does to the matrix
_WILDEST = 40.0  # settings beyond this overflow
_STEEPEST_LINK = 15.0  # beyond this, tanh rounds towards 1
_BLOCK = 2**16  # correlations at a time, so that they stay in the cache
_JOINT_POINTS = 600  # draws are exact at this many points. At further ones, what those leave open is independent
_DRAW_JITTER = 1e-6  # of the largest posterior variance


@dataclass(frozen=True)
class Process:
    """The posterior. The covariance is `variance` times the correlation, a constant 1, the additive part and noise.

    Attributes
    ----------
    root
        The lower Cholesky factor of the observations' covariance over `variance`.
    targets, centre
        The transformed observations, the values less their mean, and that mean.
    alpha
        The weights of the observations in a prediction.
    """

    settings: Settings
    data: Data
    root: Floats
    targets: Floats
    centre: float
    alpha: Floats

    @classmethod
    def of(cls, settings: Settings, data: Data) -> Process | None:
        """Return the posterior, or None if it cannot be computed with these settings."""
        from scipy.linalg import lapack

        if not np.abs(settings.vector).max() < _WILDEST or abs(settings.vector[LINK]) > _STEEPEST_LINK:
            return None
        features, additive, n = settings.features(data.jets), settings.additive(data.jets), data.rows
        among_rows = _correlation(settings, features[:n], features[:n]) + 1
        covariance = Derivatives(data, features, settings.rough).correlation(among_rows)
        covariance += additive @ additive.T
        jitter = _JITTER * np.sqrt(len(data)) * covariance.diagonal().max()
        covariance[np.diag_indices(len(data))] += _nugget(settings, data) + jitter
        try:
            root: Floats = np.asarray(np.linalg.cholesky(covariance))  # unlike SciPy's, it releases the GIL
        except np.linalg.LinAlgError:
            return None
        link = link_of(settings.vector[LINK])
        transformed = link(data.values)
        centre = float(data.trust @ transformed / data.trust.sum())
        targets = np.append(transformed - centre, data.partials / link.slope(data.levels[n:]))
        alpha = lapack.dpotrs(root.T, targets)[0]
        return cls(settings, data, root, targets, centre, alpha) if targets @ alpha > 0 else None

    @cached_property
    def link(self) -> Link:
        return link_of(self.settings.vector[LINK])

    @cached_property
    def variance(self) -> float:
        """The likeliest scale of the covariance."""
        return float(self.targets @ self.alpha / len(self.alpha))

    @cached_property
    def loss(self) -> float:
        """Minus the logarithm of the marginal likelihood times the settings' prior, up to a constant."""
        means, precision = self.settings.prior
        offset = self.settings.vector - means
        misfit = len(self.alpha) / 2 * np.log(self.variance) + np.log(self.root.diagonal()).sum()
        return float(misfit + np.log(self.link.slope(self.data.levels)).sum() + offset @ precision @ offset / 2)

    @property
    def nugget(self) -> Floats:
        """The noise's variance in each observation, over `variance`."""
        return _nugget(self.settings, self.data)

    @property
    def noise(self) -> Floats:
        """The noise's standard deviation at each row, in the units of the values."""
        return np.asarray(np.sqrt(self.variance * self.nugget[: self.data.rows]) * self.link.slope(self.data.values))

    @property
    def derivatives(self) -> Derivatives:
        return Derivatives(self.data, self.settings.features(self.data.jets), self.settings.rough)

    def untransformed(self, targets: Floats) -> Floats:
        return self.link.inverse(targets + self.centre)

    def predict(self, shapes: Floats) -> Floats:
        """Return the posterior median."""
        return self.untransformed(self._mean(shapes))

    def std(self, shapes: Floats) -> Floats:
        """Return the posterior's standard deviation, from the width of its central interval."""
        return self.width(self._mean(shapes), self._explained(shapes)[1])

    def width(self, targets: Floats, variances: Floats) -> Floats:
        """Return the same for transformed values with these means, and these variances over `variance`."""
        step = np.sqrt(self.variance * variances)
        return np.asarray((self.untransformed(targets + step) - self.untransformed(targets - step)) / 2)

    def draws(self, shapes: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return functions from the posterior, in shape (count, points)."""
        explained, open_variance = self._explained(shapes)
        joint = rng.permutation(len(shapes))[:_JOINT_POINTS]
        covariance = _covariance(self.settings, shapes[joint], shapes) - explained[:, joint].T @ explained
        sizes, axes = np.linalg.eigh(covariance[:, joint])
        kept = sizes > max(_DRAW_JITTER * sizes[-1], -10 * sizes[0], 0)  # a negative size shows the rounding level
        loadings = (axes[:, kept] / np.sqrt(sizes[kept])).T @ covariance
        rest = np.sqrt(np.maximum(open_variance - (loadings**2).sum(axis=0), 0))
        deviations = rng.standard_normal((count, len(loadings))) @ loadings
        deviations += rng.standard_normal(deviations.shape) * rest
        return self.untransformed(self._mean(shapes) + np.sqrt(self.variance) * deviations)

    def _explained(self, shapes: Floats) -> tuple[Floats, Floats]:
        """Return a factor of the covariance that the rows explain, and the variance that they leave."""
        from scipy.linalg import solve_triangular

        settings, derivatives, features = self.settings, self.derivatives, self.settings.features(shapes)
        between = _correlation(settings, features, derivatives.features[: self.data.rows]) + 1
        if len(self.data.points):
            between = np.hstack([between, derivatives.with_points(features)])
        between += settings.additive(shapes) @ settings.additive(self.data.jets).T
        explained = solve_triangular(self.root, between.T, lower=True, check_finite=False)
        prior = 2 + self.settings.rough[0] + (self.settings.additive(shapes) ** 2).sum(axis=1)
        return explained, np.maximum(prior - (explained**2).sum(axis=0), 0)

    def _mean(self, shapes: Floats) -> Floats:
        settings, derivatives, n = self.settings, self.derivatives, self.data.rows
        features, own = settings.features(shapes), np.ascontiguousarray(derivatives.features[:n].T)
        mean = settings.additive(shapes) @ (self.alpha @ settings.additive(self.data.jets)) + self.alpha[:n].sum()
        block = np.empty((max(1, _BLOCK // n), n))
        for start in range(0, len(shapes), len(block)):
            points, part = features[start : start + len(block)], mean[start : start + len(block)]
            _kernels.correlate(points, own, *settings.rough, block)
            part += block[: len(points)] @ self.alpha[:n]
            if len(self.data.points):
                part += derivatives.pull(points, self.alpha[n:])
        return np.asarray(mean)


def _nugget(settings: Settings, data: Data) -> Floats:
    levels = np.exp(settings.vector[[NOISE, PARTIAL_NOISE]])
    return np.asarray(levels.repeat([data.rows, len(data.points)]) * data.variances)


def _correlation(settings: Settings, features: Floats, others: Floats) -> Floats:
    matrix = np.empty((len(features), len(others)))
    _kernels.correlate(features, np.ascontiguousarray(others.T), *settings.rough, matrix)
    return matrix


def _covariance(settings: Settings, shapes: Floats, others: Floats) -> Floats:
    correlation = _correlation(settings, settings.features(shapes), settings.features(others))
    return np.asarray(correlation + settings.additive(shapes) @ settings.additive(others).T + 1)
