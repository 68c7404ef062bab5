"""The prior: each one-input function has a spectrum, the variance of its coefficients at each level.

A function takes the spectrum and amplitude that best explain what the rows say of its coefficients (empirical Bayes).
The functions of one slot tend to be alike, so a spectrum costs less the better it suits the others.
"""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Ints

from . import _kernels
from ._features import MOST_LEVEL

_AMPLITUDE_COST = 3.0  # in -2 log evidence: what integrating over the amplitude would take from its best value
_OWN_MIND = 1.0  # the prior on the spectra counts as much as this many other functions


def _catalogue() -> tuple[Floats, Floats]:
    """Return the spectra, (levels, count), and their prior probabilities. The first spectrum is zero."""
    level = np.arange(1.0, MOST_LEVEL + 1)
    factorial = np.cumprod(level)
    analytic = [ratio ** (level - 1) for ratio in (0.8, 0.6, 0.4, 0.25, 0.12, 0.05, 0.015, 4e-3, 1e-3, 1e-4, 1e-5)]
    entire = [(rate**level / factorial) ** 2 for rate in (0.1, 0.25, 0.5, 0.8, 1.2, 1.7, 2.4, 3.3, 4.5, 6, 8)]
    rough = [level**-power for power in (2, 3, 4, 6)]
    polynomial = [(level <= degree) * ratio**level for degree in (2, 3, 4) for ratio in (1, 0.1)]
    symmetric = [each * (level % 2 == odd) for each in analytic[1:7:2] + entire[3:9:2] + rough[:3:2] for odd in (0, 1)]
    families = [
        (0.2, [0 * level]),
        (0.12, [1.0 * (level == 1)]),
        (0.25, analytic),
        (0.2, entire),
        (0.1, rough),
        (0.08, polynomial),
        (0.05, symmetric),
    ]
    spectra = np.array([each / (each.max() or 1) for _, family in families for each in family])
    spectra[spectra < 1e-30] = 0  # subnormal numbers are slow
    chances = np.array([chance / len(family) for chance, family in families for _ in family])
    return np.ascontiguousarray(np.pad(spectra, ((0, 0), (1, 0))).T), chances


_SPECTRA, _CHANCES = _catalogue()


def choose(
    shape: tuple[int, ...], levels: Ints, places: Ints, estimates: Floats, errors: Floats
) -> tuple[Floats, float]:
    """Return the variances of all coefficients, and what their choice costs in -2 log evidence.

    The coefficients have the `shape` (d, slots, width), and the features the `levels`, (d, width). Those at the
    ascending flat `places` have been estimated without their own prior, with the error variances `errors`.
    """
    inputs, slots, width = shape
    starts = np.searchsorted(places, np.arange(inputs * slots + 1) * width)
    own_levels = levels[places // (slots * width), places % width]
    amplitudes, deviances = _kernels.fit_spectra(starts, own_levels, estimates**2, errors, _SPECTRA)
    deviances[:, 1:] += _AMPLITUDE_COST
    deviances -= deviances.min(axis=1, keepdims=True)
    likelihoods = np.exp(-np.minimum(deviances, 200) / 2).reshape(inputs, slots, -1)
    chances = np.broadcast_to(_CHANCES, likelihoods.shape)
    for _ in range(2):
        votes = likelihoods * chances
        votes /= votes.sum(axis=2, keepdims=True)
        chances = (votes.sum(axis=0) - votes + _OWN_MIND * _CHANCES) / (inputs - 1 + _OWN_MIND)
    votes = (likelihoods * chances).reshape(inputs * slots, -1)
    best, functions = votes.argmax(axis=1), np.arange(inputs * slots)
    cost = 2 * np.log(likelihoods.reshape(votes.shape)[functions, best] / votes.sum(axis=1)).sum()
    spectra = _SPECTRA[levels[:, None, :], best.reshape(inputs, slots, 1)]
    variances = amplitudes[functions, best].reshape(inputs, slots, 1) * spectra
    return variances, float(cost + _AMPLITUDE_COST * np.count_nonzero(best))
