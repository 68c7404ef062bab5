"""The distribution of standardised residuals: its scale, its tails and, for noise, its skew."""

from __future__ import annotations

import numpy as np
from scipy.special import softmax

from orthosift.plugin import Floats
from orthosift_statistics import moments, skew_at

_TAILS = np.array([1, 1.15, 1.35, 1.6, 2, 2.5])  # 1 is normal
_SKEWS, _SLOPES = np.linspace(-0.9, 0.9, 13), np.linspace(-0.4, 0.4, 5)
_SCALES = np.geomspace(0.7, 1.6, 9)  # times the RMS
_SPREADS = 0.3, 0.15, 0.6  # prior standard deviations of the skew, its slope and the tails' logarithm
_ROWS = 600  # that stand for all


def fitted_shape(z: Floats, noise: Floats | None) -> tuple[Floats, float]:
    """Return the posterior mean of the shape, as an `ErrorMap` has it, and of the standard deviation.

    `noise` is its size at each residual. Without any, the distribution is symmetric.
    """
    some = slice(None, None, -(-len(z) // _ROWS))
    skews, slopes = ([0], [0]) if noise is None else (_SKEWS, _SLOPES)
    grid = np.array(np.meshgrid(skews, slopes, _TAILS, _SCALES * (np.sqrt(np.mean(z**2)) or 1))).reshape(4, -1, 1)
    skew, tails, scale = skew_at(grid, np.ones(1) if noise is None else noise[some]), grid[2], grid[3]
    mean, std = moments(skew, tails)
    raw = mean + std * z[some] / scale
    normal = np.sinh((np.arcsinh(raw) - skew) / tails)
    logs = (np.log1p(normal**2) - np.log1p(raw**2) - normal**2) / 2 + np.log(std / scale / tails)
    prior = sum((each[:, 0] / spread) ** 2 for each, spread in zip((*grid[:2], np.log(tails)), _SPREADS, strict=True))
    best = grid[:, :, 0] @ softmax(logs.sum(axis=1) - prior / 2)
    return best[:3], float(best[3])
