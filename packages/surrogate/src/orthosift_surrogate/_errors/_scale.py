"""The regression of residuals' size on features: a linear model of the logarithm of their scale.

The likelihood is Student's, so that one large residual does not set the scale. Its Fisher information is constant, so
every step of Fisher scoring applies the same ridge smoother. Priors are averaged by their leave-one-out likelihood.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax

from orthosift.plugin import Floats

_FREEDOM = 6.0
_INFORMATION = 2 * _FREEDOM / (_FREEDOM + 3)
_STEPS = 12  # of Fisher scoring
_SPLITS = 3  # of each squared residual between the noise and the error
_LEAST = 1e-3  # of the RMS: smaller residuals count as this, so that an exact fit in one part does not swamp the rest
_CONSTANT = 10.0  # prior standard deviation of the constant, beside that of the other blocks, which is one of these:
_PATTERNS = ((1, 1, 0, 0.5), (0.3, 1, 0.3, 0.3), (0.5, 0.5, 1, 1))  # mostly the inputs, the value, or the place
_AMPLITUDES = np.array([0.05, 0.15, 0.35, 0.8, 1.8, 4])  # times one of these


def log_scale(blocks: Sequence[Floats], squares: Floats) -> tuple[Floats, Floats]:
    """Return the weights of the features in the `blocks`, and each row's log scale as predicted without it."""
    squares = np.maximum(
        squares, _LEAST**2 * (np.minimum(squares, 1e4 * np.quantile(squares, 0.9)).mean() or squares.mean() or 1e-30)
    )
    matrix, sizes = np.hstack(blocks), [block.shape[1] for block in blocks]
    level = np.log(squares).mean() / 2
    fits = []
    for pattern in _PATTERNS:
        prior = np.repeat([_CONSTANT, *pattern], sizes)
        fits.append(_fitted(matrix * prior, squares / np.exp(2 * level), prior))
    weights, unseen = (np.hstack(parts) for parts in zip(*fits, strict=True))
    scores = -(unseen + (_FREEDOM + 1) / 2 * np.log1p(squares[:, None] / np.exp(2 * (unseen + level)) / _FREEDOM))
    shares = softmax(scores.sum(axis=0))
    return weights @ shares + level * (np.arange(len(weights)) == 0), unseen @ shares + level


def log_noise(blocks: Sequence[Floats], squares: Floats, known: Floats) -> tuple[Floats, Floats]:
    """Return the same for the noise in residuals that also hold an error of a `known` variance."""
    shares = np.ones(len(squares))
    for _ in range(_SPLITS):
        weights, unseen = log_scale(blocks, shares * squares)
        shares = 1 / (1 + known / np.exp(2 * unseen))
    return weights, unseen


def _fitted(matrix: Floats, squares: Floats, prior: Floats) -> tuple[Floats, Floats]:
    """Return the weights and the predictions out of sample, with a column for each amplitude."""
    if len(matrix) < matrix.shape[1]:
        sizes, axes = np.linalg.eigh(matrix @ matrix.T)
    else:
        sizes, turn = np.linalg.eigh(matrix.T @ matrix)
        axes = matrix @ turn / np.sqrt(np.maximum(sizes, 1e-9))
    sizes = np.maximum(sizes, 0)[:, None]
    inverse = 1 / (sizes + 1 / (_INFORMATION * _AMPLITUDES**2))
    working = np.log(squares)[:, None] / 2 + 0.6  # the mean logarithm of a normal residual is 0.6 under its scale's
    for _ in range(_STEPS):
        turned = inverse * (axes.T @ working)
        fitted = axes @ (sizes * turned)
        residuals = working - fitted
        ratios = squares[:, None] / np.exp(2 * fitted)
        working = fitted + ((_FREEDOM + 1) * ratios / (_FREEDOM + ratios) - 1) / _INFORMATION
    leverage = np.minimum(axes**2 @ (sizes * inverse), 1 - 1e-6)
    return prior[:, None] * (matrix.T @ (axes @ turned)), fitted - leverage / (1 - leverage) * residuals
