"""Selection: how large each term probably is, from its own measurement and from what terms like it turned out to be.

A term's log variance is a linear function of its features plus a random offset. The weights and the offsets'
frequencies are learnt from all measurements, by maximum likelihood. So the search finds out whether interactions pay,
whether odd degrees are missing, and how fast sizes fall, and it needs less evidence for a term that it expects.
"""

from __future__ import annotations

from dataclasses import dataclass, field, fields

import numpy as np

from orthosift.plugin import Floats

from ._features import LEEWAY, WEIGHTS

_OFFSETS = np.array([-14.0, -8.0, -4.5, -2.0, 0.0, 2.0, 4.5, 8.0])
_FREQUENCIES = np.array([0.05, 0.06, 0.1, 0.22, 0.35, 0.18, 0.035, 0.005])  # before any data
_CONFIDENCE = 30.0  # the terms that those frequencies count for
_SURPRISE = 1e-5  # chance that a term is as large as measured, whatever its features say
_ODD_SURPRISE = 2.0  # that chance falls with this power of a term's mean square at the rows, or of its inverse
_STEPS = 6  # of the ascent in one round. The next round goes on from there
_LONGEST_STEP = 3.0  # in any typical term's log variance
_LESSONS = 6000  # terms from which the weights are learnt: enough for two dozen weights


@dataclass(frozen=True)
class Evidence:
    """What is known of each term.

    Attributes
    ----------
    features
    energy, uncertainty
        Its measured squared size, and the variance of that measurement.
    count
        The numbers in the measurement: two for a conjugate pair, times the independent outputs.
    oddness
        How far the logarithm of its mean square at the rows lies from 0. A large one is seen at a few rows only, or
        lives where there are none. Either way the rows say little of what it does elsewhere, so it needs more evidence.
    """

    features: Floats
    energy: Floats
    uncertainty: Floats
    count: Floats
    oddness: Floats

    def __getitem__(self, rows: slice) -> Evidence:
        return Evidence(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class Prior:
    """The distribution of a term's variance, given its features."""

    weights: Floats = field(default_factory=lambda: WEIGHTS)
    frequencies: Floats = field(default_factory=lambda: _FREQUENCIES)

    def learn(self, evidence: Evidence, floor: float) -> Prior:
        """Return a prior under which the `evidence` is more likely."""
        evidence = evidence[:: -(-len(evidence.energy) // _LESSONS)]
        prior, (chances, ratios, likelihood) = self, self._explain(evidence, floor)
        length = 1.0
        for _ in range(_STEPS):
            counts = chances[:-1].sum(axis=1) + _CONFIDENCE * _FREQUENCIES
            # After a step is refused the next would be about the same, so only the frequencies go on.
            step = prior._ascent(evidence, chances[:-1], ratios[:-1]) if length else 0.0
            lengths = (1.0, 0.3, 0.0) if length else (0.0,)
            for length in lengths:
                trial = Prior(prior.weights + length * step, counts / counts.sum())
                chances, ratios, reached = trial._explain(evidence, floor)
                if reached >= likelihood:
                    break
            prior, likelihood = trial, reached
        return prior

    def judge(self, evidence: Evidence, floor: float) -> tuple[Floats, Floats, Floats]:
        """Return the variance with which ridge regression gives each term's posterior mean, its energy, and its choice.

        The choice is the degrees of freedom that ridge regression does not count, since the variance itself follows
        the measurement: the posterior mean's derivative by the measurement, less the gain.
        """
        chances, ratios, _ = self._explain(evidence, floor)
        gains = ratios / (1 + ratios)
        variance = evidence.uncertainty * (chances * gains).sum(axis=0) / (chances / (1 + ratios)).sum(axis=0)
        energy = (chances * gains * (gains * evidence.energy + evidence.uncertainty)).sum(axis=0)
        wavering = (chances * (gains - (chances * gains).sum(axis=0)) ** 2).sum(axis=0)
        return variance, energy, wavering * evidence.energy / evidence.uncertainty

    def _explain(self, evidence: Evidence, floor: float) -> tuple[Floats, Floats, float]:
        """Return each offset's chance and variance over uncertainty, (offsets + 1, terms), and the log posterior."""
        signal = evidence.energy / evidence.uncertainty
        log_variance = evidence.features @ self.weights + floor - evidence.oddness
        expected = np.exp(np.clip(log_variance - np.log(evidence.uncertainty), -60, 90))
        ratios = np.vstack([np.exp(_OFFSETS)[:, None] * expected, signal])
        logs = -0.5 * evidence.count * (np.log1p(ratios) + signal / (1 + ratios))
        logs += np.log(np.append(self.frequencies, _SURPRISE))[:, None]
        logs[-1] -= _ODD_SURPRISE * evidence.oddness
        top = logs.max(axis=0)
        chances = np.exp(np.maximum(logs - top, -200))
        total = chances.sum(axis=0)
        penalty = 0.5 * (((self.weights - WEIGHTS) / LEEWAY) ** 2).sum()
        penalty -= _CONFIDENCE * _FREQUENCIES @ np.log(self.frequencies)
        return chances / total, ratios, float((top + np.log(total)).sum() - penalty)

    def _ascent(self, evidence: Evidence, chances: Floats, ratios: Floats) -> Floats:
        """Return a Newton step for the weights, with the slopes' outer product for the curvature."""
        misfit = evidence.energy / evidence.uncertainty / (1 + ratios) - 1
        slopes = 0.5 * evidence.count * (chances * ratios / (1 + ratios) * misfit).sum(axis=0)
        scores = evidence.features * slopes[:, None]
        gradient = scores.sum(axis=0) - (self.weights - WEIGHTS) / LEEWAY**2
        step = np.linalg.solve(scores.T @ scores + np.diag(LEEWAY**-2), gradient)
        moved = np.sqrt(np.mean((evidence.features @ step) ** 2))
        return np.asarray(step * _LONGEST_STEP / max(moved, _LONGEST_STEP))
