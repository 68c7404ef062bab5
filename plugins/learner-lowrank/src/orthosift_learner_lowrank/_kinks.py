"""Kinks: a function with a corner converges slowly in a smooth basis, and at once with a feature that has the corner.

A kink brings two features, |t - place| and its derivative by the place. The second's coefficient says how far to move
the kink, which is Newton's method, and makes the errors allow for a place that was fitted. A kink at a bound is
a logarithm instead, which in an exponent gives any power of the distance.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Floats

from ._features import Axis, Data
from ._training import LEAST_NOISE, Posterior, Training

_MOST_KINKS = 3  # of one input
_PLACES = slice(10, -10, 4)  # of an input's quantiles, those at which a kink is sought
_SIGNIFICANT = 9.0  # in squared standard errors: about what the best of those places reaches by chance
_CERTAIN = 100.0  # the same for a kink that enters before any training
_LONGEST_MOVE = 0.1  # in standard deviations of the input; so far, few rows change sides
_COARSE, _IMITATED = 2, 0.7  # a function imitates a kink if that explains this share of its energy above this level
_ROUNDS, _STEPS = 8, 4
_SCAN = 120  # multiplications of the search in the residuals, for each function, row and coefficient
_TRIAL_ROUNDS = 2  # after which the kinks must have paid


def with_kinks(posterior: Posterior, budget: float) -> tuple[Posterior, float]:
    """Return the posterior with the kinks that raise its evidence, and the work that the search took."""
    best, latest, work = posterior, posterior, 0.0
    for turn in range(_ROUNDS):
        revised = _revised(latest)
        if revised is None:
            break
        work += revised.advance(_STEPS) + _SCAN * latest.model.coefficients[..., 0].size * len(latest.data) * len(
            latest.spread
        )
        if revised.last is None:
            break
        latest = revised.last
        stalled = latest.deviance > best.deviance - 1
        if latest.deviance < best.deviance:
            best = latest
        if (stalled and (turn + 1 >= _TRIAL_ROUNDS or latest.error > posterior.error)) or work > budget:
            break
    return best, work


def with_bound_kinks(data: Data) -> Data | None:
    """Return the rows with the kinks at bounds that log |y| shows beside a linear trend, or None if it shows none."""
    features, ends = data.features, np.array([-np.inf, np.inf])
    chosen = [j for j, axis in enumerate(features.axes) if axis.may_kink and axis.bounded]
    if not chosen or data.y.min() <= 0 <= data.y.max():
        return None
    corners = [features.axes[j].corners(ends, data.x[:, features.inputs[j]]) for j in chosen]
    columns, target = np.vstack([*corners, np.ones(len(data)), data.coarse(1)[1]]), np.log(np.abs(data.y))
    if len(data) < 1.5 * len(columns):
        return None
    solver = np.linalg.pinv(columns)
    powers = target @ solver
    variance = np.sum((target - powers @ columns) ** 2) / (len(data) - len(columns))
    significant = powers**2 > _CERTAIN * (variance + LEAST_NOISE**2) * np.sum(solver**2, axis=0)
    axes = list(features.axes)
    for j, sides in zip(chosen, significant[: 2 * len(chosen)].reshape(-1, 2), strict=True):
        axes[j] = replace(axes[j], kinks=tuple(ends[sides]) if sides.sum() == 1 else ())  # both mean a smooth curve
    return data.with_features(replace(features, axes=tuple(axes))) if any(axis.kinks for axis in axes) else None


def _revised(posterior: Posterior) -> Training | None:
    """Return a training in which kinks have moved, left or entered, or None if there are none."""
    data, model = posterior.data, posterior.model
    deviations = np.zeros(model.coefficients.shape)
    deviations.flat[posterior.places] = np.linalg.norm(posterior.spread, axis=0)[: len(posterior.places)]
    proposals = _in_residuals(posterior)
    axes, functions = [], []
    for j, axis in enumerate(data.features.axes):
        own, smooth = model.coefficients[j].copy(), len(axis.indices)
        kinks = _moved(axis, own, deviations[j])
        if axis.may_kink and len(kinks) < _MOST_KINKS:
            place, corner, coarse = _in_functions(axis, own[:, :smooth]) or (proposals.get(j), np.zeros(len(own)), None)
            if place is not None and all(abs(place - other) > 2 * _LONGEST_MOVE for other in kinks):
                kinks[place] = corner
                own[:, :smooth] = own[:, :smooth] if coarse is None else coarse
        axes.append(replace(axis, kinks=tuple(kinks)))
        corners = [column for corner in kinks.values() for column in (corner, np.zeros(len(own)))]
        functions.append(np.column_stack([own[:, :smooth], *corners]))
    if not any(axis.kinks for axis in axes):
        return None

    data = data.with_features(replace(data.features, axes=tuple(axes)))
    coefficients, variances = np.zeros((2, *model.coefficients.shape[:2], data.table.shape[1]))
    for j, (axis, own) in enumerate(zip(axes, functions, strict=True)):
        smooth, width = len(axis.indices), own.shape[1]
        coefficients[j, :, :width] = own
        old = posterior.prior.variances[j, :, :smooth]
        variances[j, :, :smooth] = np.maximum(old, own[:, :smooth] ** 2) * (own[:, :smooth] != 0)
        variances[j, :, smooth:width] = np.sum(own[:, 1:] ** 2, axis=1, keepdims=True)
    return Training(data, replace(model, coefficients=coefficients), replace(posterior.prior, variances=variances))


def _moved(axis: Axis, coefficients: Floats, deviations: Floats) -> dict[float, Floats]:
    """Return the new places of an input's significant kinks, each with its corner's coefficient in every slot."""
    kinks = {}
    for place, column in zip(axis.kinks, range(len(axis.indices), len(axis.levels), 2), strict=True):
        corner, step = coefficients[:, column : column + 2].T
        if np.any(corner**2 > _SIGNIFICANT / 2 * deviations[:, column] ** 2):
            kinks[place + np.clip(-(corner @ step) / (corner @ corner), -_LONGEST_MOVE, _LONGEST_MOVE)] = corner
    return kinks


def _candidates(axis: Axis, x: Floats) -> tuple[Floats, Floats]:
    """Return the places at which a kink is sought, and their corners at the points `x`."""
    places = np.append(axis.standardised(axis.quantiles)[_PLACES], [-np.inf, np.inf] if axis.bounded else [])
    return places, axis.corners(places, x)


def _in_functions(axis: Axis, coefficients: Floats) -> tuple[float, Floats, Floats] | None:
    """Return a kink that the smooth features of an input imitate: its place, its coefficients, and what is left."""
    coarse = axis.levels[: len(axis.indices)] <= _COARSE
    if not coefficients[:, axis.levels[: len(axis.indices)] > 2 * _COARSE].any():
        return None
    table = axis.at_quantiles[: len(axis.indices)]
    places, corners = _candidates(axis, axis.quantiles)
    functions, solver = coefficients @ table, np.linalg.pinv(table[coarse])
    fine, fine_corners = (each - each @ solver @ table[coarse] for each in (functions, corners))
    overlaps, norms = fine_corners @ fine.T, np.sum(fine_corners**2, axis=1) + 1e-30
    explained = np.sum(overlaps**2, axis=1) / norms
    best = int(explained.argmax())
    if explained[best] < _IMITATED * np.sum(fine**2):
        return None
    corner, rest = overlaps[best] / norms[best], np.zeros_like(coefficients)
    rest[:, coarse] = (functions - np.outer(corner, corners[best])) @ solver
    return float(places[best]), corner, rest


def _in_residuals(posterior: Posterior) -> dict[int, float]:
    """Return, for each input where one is significant, the place of the kink that best explains the residuals."""
    data, scales = posterior.data, posterior.row_scales
    at = posterior.model.evaluate(data.table)
    hat = posterior.spread @ at.jacobian(data.table, posterior.places, np.ones(len(posterior.spread)), scales)
    misfit, proposals = posterior.residuals * scales, {}
    for j, axis in enumerate(data.features.axes):
        if not axis.may_kink:
            continue
        places, corners = _candidates(axis, data.x[:, data.features.inputs[j]])
        columns = (corners[:, None] * (at.slopes[j] * scales)).reshape(-1, len(data))
        whole = np.sum(columns**2, axis=1)
        unexplained = np.maximum(whole - np.sum((columns @ hat.T) ** 2, axis=1), 1e-12 * whole + 1e-30)
        scores = (columns @ misfit) ** 2 / unexplained
        if scores.max() > _SIGNIFICANT:
            proposals[j] = float(places[scores.argmax() // at.slopes.shape[1]])
    return proposals
