"""The test points of a run to a tolerance."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Values
from .._errors import ModelError
from .._expansion.expansion import Expansion
from .._expansion.statistics import rms
from .sampler import Sampler

_FIRST, _MOST = 1000, 2**14  # points
_SHARE = 0.02  # of all samples, within those bounds: the better a series is, the more its error lies in few places
_FIRST_SHARE = 0.1  # of a limit on samples, at most
_REPEATS = 0.25  # of the first points are run again, to measure the noise ...
_NUDGE = 2.0**-50  # ... and moved by this much, so that f rounds anew and no journal answers from its records
_NOISE_MARGIN = 1.25  # times the noise: an error this small is as good as the test points can tell
_ROUNDING = 1e-13  # of f's largest value: sums of many terms are no more exact
_CONFIDENCE = 2  # standard errors by which the mean squared error must be under the aim's


class HoldOut:
    """Random points that no step uses, and f's values there.

    Attributes
    ----------
    noise, aim
        For each output: the standard deviation of f at one point, and the RMS error at which a run ends.
    """

    def __init__(self, sampler: Sampler, rtol: float, least: int) -> None:
        self._sampler, self.rtol = sampler, rtol
        u = self._uniform(max(least, 2, int(min(_FIRST, _FIRST_SHARE * sampler.limits.samples))))
        x = sampler.basis.from_uniform(u)
        y = sampler(x)
        works = np.isfinite(y).all(axis=1)
        if not works.any():
            raise ModelError(f"f failed at all of {len(x)} random points. Narrow the inputs' ranges to where it works.")
        self._x, self._y = x[works], y[works]
        again = u[works][: max(1, int(_REPEATS * works.sum()))] + _NUDGE
        differences = sampler(sampler.basis.from_uniform(again)) - self._y[: len(again)]
        self.noise = rms(differences[np.isfinite(differences).all(axis=1)]) / np.sqrt(2)

    @property
    def aim(self) -> Floats:
        return np.asarray(np.maximum(self._wanted, _NOISE_MARGIN * self.noise))

    @property
    def _wanted(self) -> Floats:
        rounding = _ROUNDING * np.abs(self._y).max(axis=0)
        return np.maximum(self.rtol * self._spread, np.where(rounding > 0, rounding, 1))

    @property
    def _spread(self) -> Floats:
        return rms(self._y - self._y.mean(axis=0))

    def grow(self) -> None:
        """Add points in step with the run's samples, as far as its limit allows."""
        sampler = self._sampler
        count = int(min(min(_MOST, _SHARE * sampler.samples) - len(self._x), sampler.limits.samples))
        if count > 0:
            x = sampler.basis.from_uniform(self._uniform(count))
            y = sampler(x)
            works = np.isfinite(y).all(axis=1)
            self._x, self._y = np.vstack([self._x, x[works]]), np.vstack([self._y, y[works]])

    def constant(self) -> Expansion:
        """Return the series that holds f's mean alone."""
        sampler, mean = self._sampler, self._y.mean(axis=0)
        index, mean = np.zeros((1, sampler.basis.dimension), np.int32), mean.reshape(1, *(sampler.shape or ()))
        return Expansion(sampler.basis, index, mean, real=sampler.is_real, output_names=sampler.output_names)

    def errors(self, expansion: Expansion) -> Floats:
        """Return each output's RMS error."""
        return rms(self._residual(expansion))

    def relative(self, errors: Floats) -> Floats:
        """Return RMS errors over f's standard deviation; 0 for an output that is constant up to rounding."""
        varies = self._spread > _ROUNDING * np.abs(self._y).max(axis=0)
        return np.asarray(np.divide(errors, self._spread, out=np.zeros_like(errors), where=varies))

    def excess(self, expansion: Expansion, strict: bool = False) -> float:
        """Return an upper bound of the worst output's error, over the aim. If `strict`, noise is no excuse."""
        squares = np.abs(self._residual(expansion) / (self._wanted if strict else self.aim)) ** 2
        bounds = squares.mean(axis=0) + _CONFIDENCE * rms(squares - squares.mean(axis=0)) / np.sqrt(len(squares))
        return float(np.sqrt(bounds.max()))

    def _residual(self, expansion: Expansion) -> Values:
        return np.asarray(self._y - expansion(self._x).reshape(self._y.shape))

    def _uniform(self, count: int) -> Floats:
        return self._sampler.rng.random((count, self._sampler.basis.dimension))
