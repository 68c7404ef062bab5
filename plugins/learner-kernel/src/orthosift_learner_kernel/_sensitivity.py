"""How a process changes with its settings: the loss's gradient and curvature, and what follows from those.

With K the covariance and K_a its derivative by the setting a, everything follows from the vectors K_a alpha.
Their Gram matrix under the inverse of K is the average information (Gilmour, Thompson and Cullis 1995).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats, Ints

from . import _kernels
from ._coordinates import SHAPES
from ._data import Data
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
        The inverse of K times each K_a alpha, in shape (observations, settings).
    inverse_root
        The inverse of the process's root.
    """

    process: Process
    gradient: Floats
    gram: Floats
    pulls: Floats
    inverse_root: Floats

    @classmethod
    def of(cls, process: Process) -> Sensitivity:
        settings, alpha, rows = process.settings, process.alpha, len(process.alpha)
        inverse_root = _inverted(process.root)
        inverse = inverse_root.T @ inverse_root
        precisions = inverse.diagonal().copy()

        features, slopes = _differentiated(process)
        is_value, additive = np.arange(rows) < process.data.rows, settings.additive(process.data.jets)
        noise, partial_noise = process.nugget * is_value, process.nugget * ~is_value
        by_link, jacobian_by_link = link_derivatives(settings.vector[LINK], process.data)
        singles = [noise * alpha, slopes[1] @ alpha, slopes[2] @ alpha, -by_link, additive @ (alpha @ additive)]
        single_traces = [noise @ precisions, np.vdot(slopes[1], inverse), np.vdot(slopes[2], inverse), 0]
        singles.append(partial_noise * alpha)
        single_traces += [np.vdot(inverse @ additive, additive), partial_noise @ precisions]
        map_changes, map_traces = _by_the_map(process, features, slopes[0], inverse)
        changes, traces = np.column_stack([*singles, map_changes]), np.concatenate([single_traces, map_traces])

        gains = alpha @ changes / process.variance
        gradient = (traces - gains) / 2
        gradient[LINK] = -gains[LINK] - jacobian_by_link  # the link changes the targets, not K
        means, prior_precision = settings.prior
        changes -= np.outer(process.targets, gains / rows)  # the variance follows every change of the settings
        pulls = inverse @ changes
        gram = changes.T @ pulls / process.variance
        return cls(process, gradient + prior_precision @ (settings.vector - means), gram, pulls, inverse_root)

    @classmethod
    def unmoved(cls, process: Process) -> Sensitivity:
        """Return that of a process whose settings come from few of its observations, and so owe them little."""
        count = len(process.settings.vector)
        pulls = np.zeros((len(process.alpha), count))
        return cls(process, np.zeros(count), np.zeros((count, count)), pulls, _inverted(process.root))

    @property
    def curvature(self) -> Floats:
        return _CURVATURE * self.gram + self.process.settings.prior[1]

    def evidence(self) -> float:
        """Return the log likelihood with the settings integrated out, by Laplace's approximation."""
        prior_precision = self.process.settings.prior[1]
        occam = np.linalg.slogdet(self.curvature)[1] - np.linalg.slogdet(prior_precision)[1]
        return float(-self.process.loss - occam / 2)

    @property
    def leverage(self) -> Floats:
        """For each row, the share of its misfit that the settings have taken up."""
        return self._left_out[2]

    def leave_one_out(self) -> Floats:
        """Return each row's value as predicted from the others, with the settings fitted again to first order."""
        return self.process.untransformed(self._left_out_targets)

    def leave_one_out_std(self) -> Floats:
        """Return the standard deviation of that prediction, without the row's own noise."""
        variances = self._left_out[1] - self.process.nugget[: self.process.data.rows]
        return self.process.width(self._left_out_targets, np.maximum(variances, 0))

    @property
    def _left_out_targets(self) -> Floats:
        data = self.process.data
        optimism = _OPTIMISM * self.leverage.mean() * data.trust  # a noisy row's residual is its own
        return np.asarray(self.process.targets[: data.rows] - self._left_out[0] * (1 + optimism))

    @cached_property
    def _left_out(self) -> tuple[Floats, Floats, Floats]:
        """Each value's residual and variance without its row and that row's partials, and the row's leverage."""
        process, n = self.process, self.process.data.rows
        precisions = np.einsum("ij,ij->j", self.inverse_root[:, :n], self.inverse_root[:, :n])
        moved = self.pulls @ np.linalg.inv(self.gram + process.settings.prior[1]) / process.variance
        leverage = np.clip((moved * self.pulls).sum(axis=1)[:n] / precisions, 0, 1)
        residuals = process.alpha[:n] / precisions / (1 - np.minimum(leverage, _MOST_LEVERAGE))
        variances = 1 / precisions
        for own in _observations(process.data):
            whitening = np.linalg.inv(np.linalg.qr(self.inverse_root[own[0] :, own], mode="r"))
            shares, axes = np.linalg.eigh(whitening.T @ moved[own] @ self.pulls[own].T @ whitening)
            gains = (process.alpha[own] @ whitening @ axes) / (1 - np.clip(shares, 0, _MOST_LEVERAGE))
            residuals[own[0]], variances[own[0]] = whitening[0] @ axes @ gains, whitening[0] @ whitening[0]
            leverage[own[0]] = np.clip(shares, 0, 1).mean()
        return residuals, variances, leverage


def steepest_direction(process: Process) -> Floats:
    """Return the unit vector in warped coordinates, across all ridges, along which the process varies most."""
    settings, data = process.settings, process.data
    features, slopes = _differentiated(process)
    slope, pulled = slopes[0][: data.rows], data.adjoint_product(features, process.alpha)
    gradients = (features[: data.rows] * (slope @ process.alpha)[:, None] - slope @ pulled) @ settings.mixing.T
    if len(settings.ridges):
        taken = np.linalg.qr(settings.ridges.T)[0]
        gradients -= gradients @ taken @ taken.T
    return np.asarray(np.linalg.eigh(gradients.T @ gradients)[1][:, -1])


def _observations(data: Data) -> list[Ints]:
    """Return the positions of the value and the partials of each row that has both."""
    owners, starts = data.groups
    partials = np.split(np.arange(data.rows, len(data)), starts[1:])
    return [np.append(row, own) for row, own in zip(owners, partials, strict=False)]


def _differentiated(process: Process) -> tuple[Floats, list[Floats]]:
    """Return the features' jets, and the correlation's derivatives by q, by the log share and by the log scale."""
    derivatives, n = process.derivatives, process.data.rows
    own, slopes = derivatives.features[:n], np.empty((3, n, n))
    _kernels.differentiate(own, np.ascontiguousarray(own.T), *process.settings.rough, slopes)
    return derivatives.features, derivatives.changes(slopes)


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
    settings, data, rows = process.settings, process.data, len(features)
    axes, ridges = features[:, : settings.coordinates], features[:, settings.coordinates :]
    lefts = np.hstack([axes, features @ settings.mixing.T, ridges])
    rights = np.hstack([axes, data.jets[:, :, 1:].reshape(rows, -1), settings.warped(data.jets)])
    count, each = settings.coordinates, np.arange(settings.coordinates)
    left = np.concatenate([each, count + each.repeat(SHAPES - 1), 2 * count + np.arange(ridges.shape[1]).repeat(count)])
    right = np.concatenate([np.arange(SHAPES * count), np.tile(SHAPES * count + each, ridges.shape[1])])
    h, b = lefts[:, left], rights[:, right]
    both, weighed = data.product(h, b), _weighed(data, inverse, slope)

    def pulled(jets: Floats) -> Floats:
        return slope @ data.adjoint_product(jets, process.alpha)

    changes = data.product(both, (slope @ process.alpha)[:, None]) + pulled(both)
    changes -= data.product(h, pulled(rights)[:, right]) + data.product(b, pulled(lefts)[:, left])
    traces = weighed[:, : data.rows].sum(axis=1) @ both - (b * (weighed @ lefts)[:, left]).sum(axis=0)
    return 2 * changes, 4 * traces


def _weighed(data: Data, inverse: Floats, slope: Floats) -> Floats:
    """Return W such that h W b, for jets h and b, is the trace of `inverse` times h(x) slope(x, x') b(x')."""
    weighed, n, points = inverse * slope, data.rows, data.points
    if len(points):
        weighed[:n, :n] = data.by_row(data.by_row(weighed).T)
        weighed[:n, n:] = data.by_row(inverse[:, n:] * slope[:, points])
        weighed[n:, :n], weighed[n:, n:] = weighed[:n, n:].T, inverse[n:, n:] * slope[points][:, points]
    return weighed
