"""The likelihood of the inputs when f is known only through a surrogate, whose error adds to the noise.

The whitened residuals of the runs near the target are turned to their principal axes, and the main components are
fitted one by one. The noise is white on any axes, so leaving out the others loses information, but biases nothing.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from orthosift.plugin import Finding, Flags, Floats
from orthosift_kernels import in_threads
from orthosift_study import Runs, State
from orthosift_surrogate import Surrogate

from ._noise import Target

_NEAR_SHARE = 0.6  # of the runs are fitted. The farthest would spoil a stationary fit
_LEAST_ROWS, _MOST_ROWS = 12, 300  # the most bounds the time of a fit
_PLAUSIBLE = 8.0  # standard deviations beyond the best run, within which every run is fitted
_WILD = 30.0  # times the median distance: such a run is never fitted
_FAINT = 0.1  # of the noise: a component that varies less is not worth a fit, and an error that is less does no harm
_EXTRA_COMPONENTS, _MOST_COMPONENTS = 4, 30  # beyond one for each input, for curvature and other modes
_RIVAL = 10.0, 3.0  # a far run is fitted too if its log likelihood is within this, and this for each input, of the best
_RIVAL_SHARE = 0.15  # of the fitted runs, at the most

# The surrogate's errors have heavier tails than it thinks. So its spread is scaled by one of three factors, with these
# chances. They are these quantiles of its latest forecasts' standardised errors, within these limits.
_FACTOR_CHANCES, _FACTOR_QUANTILES = np.array([0.5, 0.35, 0.15]), (0.3, 0.7, 0.95)
_LEAST_FACTORS, _UNTESTED_FACTORS, _MOST_FACTOR = np.array([0.8, 1.3, 3.0]), np.array([1.5, 3.0, 8.0]), 30.0
_TESTED_BATCHES = 2
_ACCURATE = 2.0  # times the noise: up to this error of the surrogate, its spread is taken at its word
_RULED_OUT = 0.05


@dataclass(frozen=True)
class Likelihood:
    """The chance of the measurements at any inputs.

    Attributes
    ----------
    target
    runs
        Those that were fitted.
    axes
        Shape (k, q): the fitted directions among the whitened residuals.
    surrogates
        One for each axis. The first also knows where f fails.
    levels, level_logs
        The factors on the noise that are in question, and the logarithm of each one's prior chance times the likelihood
        of all that the axes leave out.
    factors
        On the surrogates' spread.
    price
        The share of a wide spread's normalising factor that counts against a point.
    """

    target: Target
    runs: Runs
    axes: Floats
    surrogates: Sequence[Surrogate]
    levels: Floats
    level_logs: Floats
    factors: Floats
    price: float = 1.0

    @classmethod
    def of(cls, state: State, target: Target, everywhere: bool = False) -> Likelihood:
        """Fit the runs near the target, or those `everywhere`. Each fit starts from that of the last batch."""
        good, dimension = state.runs.good, state.problem.basis.dimension
        residuals, distances = target.residuals(good.y), target.distances(good.y)
        # At first all runs are fitted, since a smaller misfit far from the target means little.
        is_near, is_tame = (
            _near(distances, len(good) if everywhere else (state.budget or 0) / 3),
            distances <= _WILD * np.median(distances),
        )
        levels, level_logs = target.levels(distances.min())
        unit = levels[len(levels) // 2] if target.is_inferred else 1.0
        axes, count = _principal_axes(residuals[is_near], distances[is_near], dimension, _FAINT * unit)
        level_logs = level_logs + _left_out(target, residuals[is_near], axes, count, levels)
        axes, factors = axes[:, :count], _factors(state, target, _FAINT * unit)

        def fitted(rows: Flags, state: State) -> Likelihood:
            surrogates = _surrogates(state, good[rows], residuals[rows] @ axes, target, axes)
            return cls(target, good[rows], axes, surrogates, levels, level_logs, factors)

        first = fitted(is_near, state)
        # The fit may fail to rule out a place where a run has been left out. That run must then be fitted too.
        logs = first.log(good.x)
        is_rival = ~is_near & is_tame & (logs > logs[is_near].max() - _RIVAL[0] - _RIVAL[1] * dimension)
        is_rival[np.argsort(np.where(is_rival, -logs, np.inf))[math.ceil(_RIVAL_SHARE * is_near.sum()) :]] = False
        if not is_rival.any():
            return first
        notes = {name: np.asarray(note) for name, note in first.notes(good.x[:0]).items()}
        return fitted(is_near | is_rival, replace(state, notes=(notes,)))

    @property
    def findings(self) -> list[Finding]:
        return list(dict.fromkeys(finding for each in self.surrogates for finding in each.findings))

    def moments(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the components of a run's residual, each in shape (n, q)."""
        parts = in_threads(lambda each: (each.predict(x), np.hypot(each.std(x), each.noise(x))), self.surrogates)
        means, spreads = (np.hstack(each) for each in zip(*parts, strict=True))
        return means.clip(-1e100, 1e100), spreads.clip(max=1e100) ** 2

    def log(self, x: Floats, slack: float = 1.0) -> Floats:
        """Return the log likelihood, averaged over what f and the noise may be, with misfits divided by `slack`."""
        means, variances = self.moments(x)
        return self._summed(self.by_level(means / slack, variances), x)

    def by_level(self, means: Floats, variances: Floats) -> Floats:
        """Return that logarithm jointly with each level of the noise, in shape (levels, n)."""
        totals = self.levels[:, None, None, None] ** 2 + self.factors[:, None, None] ** 2 * variances
        least = 2 * means.shape[1] * np.log(self.levels)[:, None, None]
        costs = (means**2 / totals + self.price * np.log(totals)).sum(axis=-1) + (1 - self.price) * least
        logs = np.log(_FACTOR_CHANCES)[:, None] - costs / 2
        return np.asarray(self.level_logs[:, None] + np.logaddexp.reduce(logs, axis=1))

    def log_possible(self, x: Floats) -> Floats:
        """Return `log` without the price of a wide spread. It is high wherever the inputs are not ruled out."""
        means, variances = self.moments(x)
        squares = (means**2 / (self.levels[:, None, None] ** 2 + self.factors[0] ** 2 * variances)).sum(axis=-1)
        return self._summed((self.level_logs - means.shape[1] * np.log(self.levels))[:, None] - squares / 2, x)

    def assessed(self, x: Floats) -> tuple[float, bool, float]:
        """Return the noise's level at draws `x`, whether the least is ruled out, and the surrogate's error over it."""
        means, variances = self.moments(x)
        chances = special.softmax(self.by_level(means, variances), axis=0).mean(axis=1)
        level = float(np.exp(chances @ np.log(self.levels)))
        errors = self.factors[0] * np.sqrt(variances.sum(axis=1)) / level
        return level, bool(chances[0] < _RULED_OUT), float(np.quantile(errors, 0.75))

    def cautious(self, x: Floats) -> Likelihood:
        """Return the likelihood for a result, given draws `x` of this one.

        Where the surrogate is coarse, the price of a wide spread would pull the posterior towards the runs. That is
        right only if its spread is right in every direction, which few runs cannot show. So the price is lowered.
        """
        return replace(self, price=min(1.0, _ACCURATE / max(self.assessed(x)[2], 1e-9)) ** 1.5)

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` draws of each component's error, in shape (q * count, n)."""
        return np.concatenate([(each.draws(x, count, rng) - each.predict(x))[:, :, 0] for each in self.surrogates])

    def notes(self, proposed: Floats) -> dict[str, ArrayLike]:
        """Return what the next fits start from, and the forecasts at the `proposed` points that will test them."""
        notes: dict[str, ArrayLike] = {}
        for each in self.surrogates:
            notes |= each.notes(proposed[:0])  # its own forecasts would be in axes that change
        if not len(proposed):
            return notes
        means, variances = self.moments(proposed)
        analysis = self.target.analysis(self.axes)
        return notes | {"x": proposed, "analysis": analysis, "means": means, "variances": variances}

    def _summed(self, by_level: Floats, x: Floats) -> Floats:
        success = np.maximum(self.surrogates[0].success(x), 1e-300)
        return np.asarray(np.logaddexp.reduce(by_level, axis=0) + np.log(success))


def _near(distances: Floats, least: float) -> Flags:
    """Return which runs to fit, if possible at `least` so many."""
    wanted = max(_NEAR_SHARE * len(distances), least, _LEAST_ROWS, np.sum(distances < distances.min() + _PLAUSIBLE))
    is_near = np.zeros(len(distances), bool)
    is_near[np.argsort(distances, kind="stable")[: min(math.ceil(wanted), _MOST_ROWS)]] = True
    return np.asarray(is_near & (distances <= _WILD * np.median(distances) + _PLAUSIBLE))


def _principal_axes(residuals: Floats, distances: Floats, dimension: int, faint: float) -> tuple[Floats, int]:
    """Return the directions in which the residuals vary, as columns, and how many of them to fit."""
    weights = 1 / np.maximum(distances, np.quantile(distances, 0.25) + 1e-100) ** 2  # so that far runs do not dominate
    weights /= weights.sum()
    gaps = residuals - weights @ residuals
    axes = np.linalg.svd(gaps * np.sqrt(weights)[:, None], full_matrices=False)[2].T
    axes *= np.where(np.sum((gaps @ axes) ** 3, axis=0) < 0, -1, 1)  # so that a learnt link stays right
    varying = np.flatnonzero(np.ptp(gaps @ axes, axis=0) > 4 * faint)
    return axes, min(int(varying.max(initial=0)) + 1, dimension + _EXTRA_COMPONENTS, _MOST_COMPONENTS)


def _left_out(target: Target, residuals: Floats, axes: Floats, count: int, levels: Floats) -> Floats:
    """Return the log likelihood, for each level of the noise, of what the first `count` axes do not see."""
    scores, centre = residuals @ axes[:, count:], residuals.mean(axis=0)
    totals = levels[:, None] ** 2 + scores.var(axis=0)
    seen = (scores.mean(axis=0) ** 2 / totals + np.log(totals)).sum(axis=1)
    unseen = np.sum((centre - axes @ (centre @ axes)) ** 2) + target.scatter
    return np.asarray(-(seen + unseen / levels**2) / 2 - (target.count - axes.shape[1]) * np.log(levels))


def _surrogates(state: State, runs: Runs, scores: Floats, target: Target, axes: Floats) -> list[Surrogate]:
    plain = replace(state, problem=replace(state.problem, output_range=None))

    def surrogate(k: int) -> Surrogate:
        own = replace(runs, y=scores[:, [k]], names=None, gradients=None if slopes is None else slopes[:, [k]])
        return Surrogate.of(plain if k == 0 else replace(plain, runs=runs), own, quick=True, name=f"component{k}")

    slopes = None
    if runs.gradients is not None:
        slopes = np.einsum("nkd,kq->nqd", runs.gradients[:, target.is_measured], target.analysis(axes))
    return in_threads(surrogate, range(scores.shape[1]))


def _factors(state: State, target: Target, faint: float) -> Floats:
    """Return the factors on the surrogates' spread, from how far off the latest forecasts were."""
    good = state.runs.good
    gaps = dict(zip(map(np.ndarray.tobytes, good.x), good.y[:, target.is_measured] - target.mean, strict=True))
    errors = [
        np.sqrt(
            np.mean((gaps[point.tobytes()] @ notes["analysis"] - mean).clip(-1e100, 1e100) ** 2 / (variance + faint**2))
        )
        for notes in [each for each in state.notes if "analysis" in each][-_TESTED_BATCHES:]
        for point, mean, variance in zip(notes["x"], notes["means"], notes["variances"], strict=True)
        if point.tobytes() in gaps
    ]
    if not errors:
        return _UNTESTED_FACTORS
    return np.asarray(np.clip(np.quantile(errors, _FACTOR_QUANTILES), _LEAST_FACTORS, _MOST_FACTOR))
