"""Fitting an `ErrorMap`: the posterior gives its outline, and the residuals out of fold give its size at each place."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from orthosift import Basis
from orthosift.plugin import ErrorMap, Floats
from orthosift_statistics import coordinates, features

from ._scale import log_noise, log_scale
from ._shape import fitted_shape

_INPUTS = 32  # that a map reads, the most important ones
_SCORES = np.linspace(-3.5, 3.5, 29)  # at which the tables have their knots
_CENTRES = 48, 16  # from the rows, and from the probes
_IDLE = 0.02  # of the most important input's share: one that seems idle still counts this much in a distance
_EVEN = (
    0.05  # of the typical squared error is added at every point, since the posterior knows only roughly where it lies
)
_NO_NOISE = -300.0  # its logarithm where there is none
_MARGIN = 0.3  # by which a logarithm may leave the range that it has at the rows and the probes
_DOUBT = 1.4  # over the root of the rows: the share by which the scale is raised, since it is itself an estimate


@dataclass(frozen=True)
class Sample:
    """Points with the fit's value at each, the posterior's `spreads` there, and the `misses` that are known.

    At rows, all are out of fold, and the misses are residuals. At probes, they are what the series lacks of the fit.
    They have shape (n, m), for outputs that share the map. A row whose spread is not known gets the nearest probe's.
    """

    x: Floats
    values: Floats
    spreads: Floats | None
    misses: Floats


def error_map(basis: Basis, importance: Floats, rows: Sample, probes: Sample, noise_share: float) -> ErrorMap:
    """Return the map, in the misses' units. `noise_share` of the residuals' mean square is noise."""
    frame = _frame(basis, importance, rows, probes)
    places = [coordinates(frame, each.x, each.values) for each in (rows, probes)]
    at_rows, at_probes = (features(frame, each) for each in places)
    assert probes.spreads is not None
    own = (
        probes.spreads[cdist(*(each[:, :-1] for each in places)).argmin(axis=1)]
        if rows.spreads is None
        else rows.spreads
    )
    squares, raised = np.mean(rows.misses**2, axis=1), 1 + _DOUBT / np.sqrt(len(own))
    if noise_share:  # the residuals show the noise, and the posterior is believed
        unit = 1 if rows.spreads is not None else np.sqrt((1 - noise_share) / (np.mean(own**2) or 1))
        noise_weights, unseen = log_noise(at_rows, squares, (unit * own) ** 2)
        noise = np.exp(unseen)
        z = rows.misses / np.hypot(noise, unit * own)[:, None]
        shape, scale = fitted_shape(z.ravel(), noise.repeat(z.shape[1]))
        noise_weights[0] += np.log(scale)
        errors = (raised * scale * unit * probes.spreads) ** 2
    else:  # they show by how much the posterior is off at each place
        typical = np.median(own) or own.max() or 1.0
        outline, beyond = (np.minimum(each / typical, 1e50) ** 2 + _EVEN for each in (own, probes.spreads))
        weights, unseen = log_scale(at_rows, squares / outline)
        shape, scale = fitted_shape((rows.misses / (np.sqrt(outline) * np.exp(unseen))[:, None]).ravel(), None)
        logs = np.clip(np.hstack(at_probes) @ weights, unseen.min() - _MARGIN, unseen.max() + _MARGIN)
        noise_weights = np.append(_NO_NOISE, np.zeros(len(weights) - 1))
        errors = beyond * (raised * scale * np.exp(logs)) ** 2
    weights = np.column_stack([log_scale(at_probes, errors + np.mean(probes.misses**2, axis=1))[0], noise_weights])
    logs = np.vstack([np.hstack(at_probes), np.hstack(at_rows)]) @ weights
    bounds = np.array([logs.min(axis=0) - _MARGIN, logs.max(axis=0) + _MARGIN])
    return replace(frame, weights=weights, bounds=bounds, shape=shape)


def _frame(basis: Basis, importance: Floats, rows: Sample, probes: Sample) -> ErrorMap:
    """Return a map that has its coordinates and its features, and nothing else yet."""
    inputs = np.sort(np.argsort(-importance, kind="stable")[:_INPUTS])
    table = np.vstack([np.column_stack([each.x[:, inputs], each.values]) for each in (rows, probes)])
    is_bounded = [bool(np.isfinite(basis.factors[j].support).all()) for j in inputs] + [False]
    knots, scores = np.quantile(table, ndtr(_SCORES), axis=0).T, np.tile(_SCORES, (len(is_bounded), 1))
    scores[is_bounded] = np.sqrt(12) * (ndtr(_SCORES) - 0.5)
    for own, score in zip(knots, scores, strict=True):  # a value that many points share gets their middle score
        _, where, counts = np.unique(own, return_inverse=True, return_counts=True)
        score[:] = np.interp(np.cumsum(counts) - (counts + 1) / 2, np.arange(len(own)), score)[where]
    stretch = (importance[inputs] / (importance.max() or 1) + _IDLE) ** 0.25
    none, k = np.empty(0), len(inputs)
    frame = ErrorMap(
        inputs,
        knots,
        scores,
        stretch / np.linalg.norm(stretch),
        none,
        none,
        none,
        none,
        np.zeros((k, 2, 0)),
        np.zeros((0, k + 1)),
    )
    some = np.vstack(
        [each.x[:: -(-len(each.x) // count)] for each, count in zip((rows, probes), _CENTRES, strict=True)]
    )
    return replace(frame, centres=coordinates(frame, some, np.zeros(len(some)))[:, :-1])
