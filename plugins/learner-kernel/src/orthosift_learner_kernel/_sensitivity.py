"""How a process changes with its settings: the loss's gradient and curvature, and what follows from those.

With K the rows' covariance and K_a its derivative by the setting a, everything follows from the vectors K_a alpha.
Their Gram matrix under the inverse of K is the average information (Gilmour, Thompson and Cullis 1995).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats

from . import _kernels
from ._coordinates import SHAPES
from ._link import link_derivatives
from ._process import Process
from ._settings import LINK

_CURVATURE = 0.7  # of the Gram matrix: 1/2 is right for a setting that acts as a variance, and 1 for one of the mean
_SMALL = 64  # rows of a triangle that is inverted in one piece
_OPTIMISM = 0.8  # times the mean leverage: first order leaves out the choice among optima, which gains about this much
_MOST_LEVERAGE = 0.8  # of a row on the settings. Past this the linearisation means nothing


@dataclass(frozen=True)
class Sensitivity:
    """A process linearised in its settings.

    Attributes
    ----------
    gradient, gram
        The loss's gradient, and the Gram matrix from which its curvature comes.
    pulls
        The inverse of K times each K_a alpha, in shape (rows, settings).
    precisions
        The diagonal of the inverse of K.
    """

    process: Process
    gradient: Floats
    gram: Floats
    pulls: Floats
    precisions: Floats

    @classmethod
    def of(cls, process: Process) -> Sensitivity:
        settings, alpha, rows = process.settings, process.alpha, len(process.alpha)
        inverse_root = _inverted(process.root)
        inverse = inverse_root.T @ inverse_root
        precisions = inverse.diagonal().copy()

        features, slopes = _differentiated(process)
        noise, additive = process.nugget, settings.additive(process.data.shapes)
        by_link, jacobian_by_link = link_derivatives(settings.vector[LINK], process.data.values)
        if not process.data.takes_link:
            by_link, jacobian_by_link = np.zeros(rows), 0.0
        singles = [noise * alpha, *(slopes[1:] @ alpha), by_link.mean() - by_link, additive @ (alpha @ additive)]
        single_traces = [
            noise @ precisions,
            *(slopes[1:].reshape(2, -1) @ inverse.ravel()),
            0,
            np.vdot(inverse @ additive, additive),
        ]
        map_changes, map_traces = _by_the_map(process, features, slopes[0], inverse)
        changes, traces = np.column_stack([*singles, map_changes]), np.concatenate([single_traces, map_traces])

        gains = alpha @ changes / process.variance
        gradient = (traces - gains) / 2
        gradient[LINK] = -gains[LINK] - jacobian_by_link  # the link changes the targets, not K
        means, prior_precision = settings.prior
        changes -= np.outer(process.targets, gains / rows)  # the variance follows every change of the settings
        pulls = inverse @ changes
        gram = changes.T @ pulls / process.variance
        return cls(process, gradient + prior_precision @ (settings.vector - means), gram, pulls, precisions)

    @property
    def curvature(self) -> Floats:
        return _CURVATURE * self.gram + self.process.settings.prior[1]

    def evidence(self) -> float:
        """Return the log likelihood with the settings integrated out, by Laplace's approximation."""
        prior_precision = self.process.settings.prior[1]
        occam = np.linalg.slogdet(self.curvature)[1] - np.linalg.slogdet(prior_precision)[1]
        return float(-self.process.loss - occam / 2)

    @cached_property
    def leverage(self) -> Floats:
        """For each row, the share of its misfit that the settings have taken up."""
        spread = np.linalg.inv(self.gram + self.process.settings.prior[1])
        leverage = ((self.pulls @ spread) * self.pulls).sum(axis=1) / self.process.variance / self.precisions
        return np.asarray(np.clip(leverage, 0, 1))

    def leave_one_out(self) -> Floats:
        """Return each row's value as predicted from the others, with the settings fitted again to first order."""
        return self.process.untransformed(self._left_out)

    def leave_one_out_std(self) -> Floats:
        """Return the standard deviation of that prediction, without the row's own noise."""
        variances = 1 / self.precisions - self.process.nugget
        return self.process.width(self._left_out, np.maximum(variances, 0))

    @cached_property
    def _left_out(self) -> Floats:
        residual = self.process.alpha / self.precisions / (1 - np.minimum(self.leverage, _MOST_LEVERAGE))
        optimism = _OPTIMISM * self.leverage.mean() * self.process.data.trust  # a noisy row's residual is its own
        return np.asarray(self.process.targets - residual * (1 + optimism))


def steepest_direction(process: Process) -> Floats:
    """Return the unit vector in warped coordinates, across all ridges, along which the process varies most."""
    settings = process.settings
    features, slopes = _differentiated(process)
    pull = slopes[0] * process.alpha
    gradients = (features * pull.sum(axis=1, keepdims=True) - pull @ features) @ settings.mixing.T
    if len(settings.ridges):
        taken = np.linalg.qr(settings.ridges.T)[0]
        gradients -= gradients @ taken @ taken.T
    return np.asarray(np.linalg.eigh(gradients.T @ gradients)[1][:, -1])


def _differentiated(process: Process) -> tuple[Floats, Floats]:
    """Return the rows' features, and their correlation's derivatives in shape (3, rows, rows)."""
    features = process.settings.features(process.data.shapes)
    slopes = np.empty((3, len(features), len(features)))
    _kernels.differentiate(features, np.ascontiguousarray(features.T), *process.settings.rough, slopes)
    return features, slopes


def _inverted(triangle: Floats) -> Floats:
    """Return the inverse of a lower triangle by halves, since matrix products release the GIL and LAPACK's does not."""
    from scipy.linalg import lapack

    if len(triangle) <= _SMALL:
        return np.asarray(lapack.dtrtri(triangle, lower=1)[0])
    half, inverse = len(triangle) // 2, np.zeros(triangle.shape)
    inverse[:half, :half], inverse[half:, half:] = _inverted(triangle[:half, :half]), _inverted(triangle[half:, half:])
    inverse[half:, :half] = -(inverse[half:, half:] @ triangle[half:, :half]) @ inverse[:half, :half]
    return inverse


def _by_the_map(process: Process, features: Floats, slope: Floats, inverse: Floats) -> tuple[Floats, Floats]:
    """Return K_a alpha, and the trace of K_a over K, for each length, warp and ridge weight.

    Each changes the squared distance of the rows i and k by 2 (h_i - h_k) (b_i - b_k), with its own vectors h and b.
    """
    settings, rows = process.settings, len(features)
    axes, ridges = features[:, : settings.coordinates], features[:, settings.coordinates :]
    lefts = np.hstack([axes, features @ settings.mixing.T, ridges])
    rights = np.hstack([axes, process.data.shapes[:, :, 1:].reshape(rows, -1), settings.warped(process.data.shapes)])
    count, each = settings.coordinates, np.arange(settings.coordinates)
    left = np.concatenate([each, count + each.repeat(SHAPES - 1), 2 * count + np.arange(ridges.shape[1]).repeat(count)])
    right = np.concatenate([np.arange(SHAPES * count), np.tile(SHAPES * count + each, ridges.shape[1])])
    h, b = lefts[:, left], rights[:, right]
    both, pull, weighed = h * b, slope * process.alpha, inverse * slope
    changes = both * pull.sum(axis=1, keepdims=True) + pull @ both
    changes -= h * (pull @ rights)[:, right] + b * (pull @ lefts)[:, left]
    traces = weighed.sum(axis=1) @ both - (b * (weighed @ lefts)[:, left]).sum(axis=0)
    return 2 * changes, 4 * traces
