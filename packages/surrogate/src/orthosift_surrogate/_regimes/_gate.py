"""The gate: a Bayesian probit classifier whose score is a short series, positive on one side of a border.

Its posterior comes from expectation propagation (Minka 2001). Where a border separates the rows, that centres the
score among all that do so, and it gives each row's chance as if the row were left out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import betaln, log_ndtr, ndtr

from orthosift import Basis, Expansion
from orthosift.plugin import Draws, Flags, Floats
from orthosift_kernels import one_blas_thread

from ._linear import Prior, Terms, Weights

_SHARP = 50.0  # a linear term's usual size over the probit's noise: most borders are sharp
_SWEEPS, _SETTLING = 24, 4  # updates of all rows, of which the first and the last few leave the prior alone
_DAMPING = 0.6  # of an update is taken, since all rows move at once
_ROWS = 1500  # that are fitted. Of more, those nearest to the border are
_EVIDENT = 1.5  # log Bayes factor: scattered sides seldom reach it
_DRAWS = 100
_BLOCK = 2**13  # points at a time


@dataclass(frozen=True)
class Gate:
    """The posterior of the score.

    `unseen` is each row's chance of the positive side, as predicted without it. `evidence` is the log Bayes factor
    against a chance that is the same everywhere.
    """

    prior: Prior
    weights: Weights
    unseen: Floats
    evidence: float

    @classmethod
    def of(cls, basis: Basis, x: Floats, sides: Flags, start: Gate | None = None) -> Gate:
        """Return the gate for points `x` whose `sides` are known. It may `start` from the settings of another."""
        with one_blas_thread():
            some = np.arange(len(x))[:: -(-len(x) // _ROWS)]
            if start is None:
                start = _propagated(Prior.of(Terms.of(basis), _SHARP), x[some], sides[some])
            if len(some) == len(x):
                return _propagated(start.prior.regrown(), x, sides)
            unseen = start.chance(x)
            doubts = np.abs(unseen - sides) / np.abs(unseen - sides).mean()
            kept = np.flatnonzero(np.random.default_rng(0).random(len(x)) * len(x) < _ROWS * (1 + doubts) / 2)
            gate = _propagated(start.prior.regrown(), x[kept], sides[kept])
            unseen = gate.chance(x)
            unseen[kept] = gate.unseen
            return replace(gate, unseen=unseen)

    @property
    def has_places(self) -> bool:
        """Whether the sides are evidently not scattered by chance."""
        return self.evidence > _EVIDENT

    def side(self, x: Floats) -> Flags:
        """Return which of the points `x` are more probably on the positive side."""
        return np.asarray(self.expansion(x)[:, 0] > 0)

    def chance(self, x: Floats) -> Floats:
        """Return each point's chance of the positive side."""
        chances = np.empty(len(x))
        for start in range(0, len(x), _BLOCK):
            mean, variance = self.weights.at(self.prior.terms(x[start : start + _BLOCK]))
            chances[start : start + _BLOCK] = ndtr(mean / np.sqrt(1 + variance))
        return chances

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return scores from the posterior at the points `x`, in shape (count, n)."""
        return (self.weights.mean + self._deviations(count, rng)) @ self.prior.terms(x).T

    @cached_property
    def expansion(self) -> Expansion:
        """The score as one output, with its draws."""
        terms, half = self.prior.terms, self._deviations(_DRAWS // 2, np.random.default_rng(0))
        pairs = np.stack([half, -half], axis=1).reshape(_DRAWS, -1)
        indices, coefficients = terms.unfolded(np.vstack([self.weights.mean, pairs]))
        draws = Draws(indices, coefficients.T[1:, :, None], np.ones((1, 1)), np.zeros(1), np.zeros(1))
        return Expansion(terms.domain.basis, indices, coefficients[:, :1], real=True, draws=draws)

    def _deviations(self, count: int, rng: np.random.Generator) -> Floats:
        """Return draws of the weights less their mean. The probit's noise moves the constant."""
        deviations = rng.standard_normal((count, len(self.weights.mean))) @ self.weights.root
        deviations[:, 0] += rng.standard_normal(count)
        return deviations


def _propagated(prior: Prior, x: Floats, sides: Flags) -> Gate:
    matrix, signs = prior.terms(x), np.where(sides, 1.0, -1.0)
    precisions, pulls = np.zeros(len(x)), np.zeros(len(x))
    for sweep in range(_SWEEPS):
        weights = prior.given(matrix, precisions, pulls)
        fitted, variance = weights.at(matrix)
        rest = np.maximum(1 - precisions * variance, 1e-9)
        mean, variance = (fitted - variance * pulls) / rest, variance / rest  # without each row's own site
        spread = np.sqrt(1 + variance)
        z = signs * mean / spread
        if sweep == _SWEEPS - 1:
            break
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        shrinking = np.clip(hazard * (z + hazard), 0, 1)
        site = shrinking / (1 + variance * (1 - shrinking))
        pull = site * mean + signs * hazard / spread * (1 + site * variance)
        precisions, pulls = precisions + _DAMPING * (site - precisions), pulls + _DAMPING * (pull - pulls)
        if _SETTLING <= sweep < _SWEEPS - _SETTLING:
            prior = prior.tuned(weights)
    sites = (precisions * mean**2 - 2 * mean * pulls - pulls**2 * variance) * rest - np.log(rest)
    evidence = weights.occam + np.sum(log_ndtr(z) + (pulls * fitted + sites) / 2) - prior.penalty
    return Gate(prior, weights, ndtr(mean / spread), float(evidence - betaln(sides.sum() + 1, (~sides).sum() + 1)))
