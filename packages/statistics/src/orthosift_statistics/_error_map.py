"""Reading an `ErrorMap`: the spread of the error and of the noise at a point, and the shape of their distribution."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Draws, ErrorMap, Floats

_WIDTHS = 0.15, 0.8  # squared, of the radial functions. Two random points are at a squared distance of about 2
_PAIRED = 6  # inputs, the most important ones, whose products are features
_VALUE_CENTRES = np.linspace(-3, 3, 7)  # in normal scores
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_AT_ONCE = 2048  # points, whose features then stay in the cache
_MOST_SKEW = 1.5


def coordinates(errors: ErrorMap, x: Floats, values: Floats) -> Floats:
    """Return those of the points `x` with the expansion's `values` there, in shape (n, k + 1)."""
    columns = *x[:, errors.inputs].T, values
    return np.array([np.interp(*each) for each in zip(columns, errors.knots, errors.scores, strict=True)]).T


def features(errors: ErrorMap, places: Floats) -> list[Floats]:
    """Return the features at some coordinates, in blocks that each have a norm of about 1.

    They are a constant, a quadratic, radial functions of the value, and narrow and wide ones of the point.
    """
    inputs, value = places[:, :-1], places[:, -1:]
    first, second = np.argsort(-errors.stretch, kind="stable")[
        np.array(np.triu_indices(min(_PAIRED, inputs.shape[1]), 1))
    ]
    products = inputs[:, first] * inputs[:, second]
    quadratic = np.hstack([inputs, (inputs**2 - 1) / 2, products / 2]) / np.sqrt(inputs.shape[1])
    distances = _squared_distances(inputs * errors.stretch, errors.centres * errors.stretch)
    radial = [(value - _VALUE_CENTRES) ** 2 / 2, *(distances / width for width in _WIDTHS)]
    return [np.ones((len(places), 1)), quadratic, *map(_bumps, radial)]


def spreads(errors: ErrorMap, x: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the standard deviations of the error and of the noise at the points `x`, in the map's own units."""
    places = coordinates(errors, x, values)
    error, noise = np.exp(np.clip(np.hstack(features(errors, places)) @ errors.weights, *errors.bounds)).T
    for j in np.flatnonzero(errors.gaps[:, 1].any(axis=1)):
        error = np.hypot(error, np.sqrt(np.interp(x[:, errors.inputs[j]], *errors.gaps[j])))
    if len(errors.spots):
        distances = _squared_distances(places[:, :-1], errors.spots[:, :-1]) / len(errors.inputs)
        error = np.hypot(error, (np.exp(-distances / _WIDTHS[0]) * errors.spots[:, -1]).max(axis=1))
    return error, noise


def at_points(draws: Draws, x: Floats, values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the error's and the noise's standard deviation and the skew, each (n, m), and the tails' weights."""
    error, noise = np.empty((2, len(x), len(draws.maps)))
    for j, own in enumerate(draws.maps):
        for start in range(0, len(x), _AT_ONCE):
            some = slice(start, start + _AT_ONCE)
            error[some, j], noise[some, j] = spreads(own, x[some], values[some, j])
    shape = np.transpose([own.shape for own in draws.maps])
    skew = np.broadcast_to(skew_at(shape, noise), values.shape)
    return error * draws.scale, noise * draws.scale * (draws.noise > 0), skew, shape[2]


def skew_at(shape: Floats, noise: Floats) -> Floats:
    """Return the skew of a distribution with this `shape`, where the noise has this size."""
    return np.asarray(np.clip(shape[0] + shape[1] * np.log(noise), -_MOST_SKEW, _MOST_SKEW))


def skewed(z: Floats | float, skew: Floats, tails: Floats | float) -> Floats:
    """Map normal scores to the sinh-arcsinh distribution (Jones and Pewsey 2009), with mean 0 and variance 1."""
    mean, std = moments(skew, tails)
    return np.asarray((np.sinh(tails * np.arcsinh(z) + skew) - mean) / std)


def moments(skew: Floats, tails: Floats | float) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of sinh(tails arcsinh(z) + skew), for a standard normal z."""
    angles, shares = np.multiply.outer(tails, np.arcsinh(_NODES)), _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
    mean = np.sinh(skew) * (np.cosh(angles) @ shares)
    return mean, np.sqrt((np.cosh(2 * skew) * (np.cosh(2 * angles) @ shares) - 1) / 2 - mean**2)


def _squared_distances(points: Floats, others: Floats) -> Floats:
    return np.asarray((points**2).sum(axis=1)[:, None] - 2 * points @ others.T + (others**2).sum(axis=1))


def _bumps(exponents: Floats) -> Floats:
    """Return radial functions, scaled to norm 1 at each point, so that they level off far from all centres."""
    bumps = np.exp(exponents.min(axis=1, keepdims=True) - exponents)
    return np.asarray(bumps / np.sqrt((bumps**2).sum(axis=1, keepdims=True)))
