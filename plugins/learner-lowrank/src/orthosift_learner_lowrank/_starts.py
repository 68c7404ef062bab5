"""Starts: cheap guesses at each kind of block, from which training can reach the rows."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats

from ._blocks import Exponential, Nest, Power, Product, Sum, Train, Wave
from ._features import Data
from ._model import Model
from ._training import Training

_LINEAR_STEPS = 5  # a sum is linear in its coefficients, so these only tune the prior
_GAPS = np.geomspace(1e-4, 3, 10)  # between the extreme value and the guessed constant, in standard deviations
_VARIANCES = np.array([1e-3, 1 / 24, 1 / 12, 1 / 6, 1 / 3, 0.6, 1, 2])  # one over the power; the first stands for 0
_WAVE_STARTS, _WAVE_STEPS, _WAVE_ROWS = 192, 16, 256  # of the climb on the periodogram
_WAVE_STRIDE = 0.6  # in radians per standard deviation of an input: a peak is about 1 wide


def zeros(data: Data, slots: int = 1) -> Floats:
    """Return the coefficients of functions that are all zero."""
    inputs, width = data.features.levels.shape
    return np.zeros((inputs, slots, width))


def empty_sum(data: Data, constant: float = 0.0) -> Model:
    """Return a constant, as a sum whose functions are yet to be found."""
    return Model.of(Sum(), zeros(data), constant)


def fitted_sum(data: Data) -> Model:
    """Return the sum of one-input functions that fits the rows."""
    mean = data.mean(data.y)
    scale = data.rms(data.y - mean) or 1.0
    scaled = data.with_values((data.y - mean) / scale)
    training = Training(scaled, empty_sum(data))
    training.advance(_LINEAR_STEPS)
    model = training.best.model if training.best else empty_sum(data)
    return Model.of(Sum(), model.coefficients * scale, mean + scale * model.scalars[0])


def exponentials(data: Data) -> list[Model]:
    """Return exponentials of sums: without a constant if the values have one sign, and with the likeliest one."""
    y = data.y
    constants = [0.0] if y.min() > 0 or y.max() < 0 else []
    guesses = np.concatenate([constants, y.min() - _GAPS, y.max() + _GAPS])
    logarithms = np.log(np.abs(y - guesses[:, None]))
    best = guesses[_most_additive(data, logarithms, -logarithms)]
    models = []
    for constant in dict.fromkeys([*constants, best]):
        exponent = fitted_sum(data.with_values(np.log(np.abs(y - constant))))
        amplitude = np.sign(y[0] - constant) * np.exp(exponent.scalars[0])
        models.append(Model.of(Exponential(), exponent.coefficients, constant, amplitude))
    return models


def power(data: Data) -> Model | None:
    """Return a negative power of a sum, if that suits the values better than an exponential does."""
    if data.y.min() <= 0 <= data.y.max():
        return None
    logarithms = np.log(np.abs(data.y))
    centred, variances = logarithms - logarithms.mean(), _VARIANCES[:, None]
    transformed = -np.expm1(-variances * centred) / variances
    best = _most_additive(data, transformed, -(1 + variances) * centred)
    if best == 0:
        return None
    total = fitted_sum(data.with_values(transformed[best]))
    base = 1 - _VARIANCES[best] * total.scalars[0]
    amplitude = np.sign(data.y[0]) * np.exp(logarithms.mean()) * base ** (-1 / _VARIANCES[best])
    return Model.of(Power(), total.coefficients / base, 0, amplitude, np.log(_VARIANCES[best]))


def _most_additive(data: Data, transformed: Floats, log_slopes: Floats) -> int:
    """Return which transform of the values, (count, rows), has Box and Cox's best likelihood as a coarse sum."""
    columns = data.coarse(2 if len(data) > 4 * len(data.table) else 1)[1]
    columns = np.vstack([np.ones(len(data)), columns]).T
    misfits = transformed.T - columns @ np.linalg.lstsq(columns, transformed.T, rcond=1e-8)[0]
    return int(np.argmin(len(data) * np.log(np.sum(misfits**2, axis=0) + 1e-20) - 2 * log_slopes.sum(axis=1)))


def split(data: Data, exponential: Model) -> Model:
    """Return an exponential as two, tilted both ways along the direction in which the rows curve above it most."""
    constant, amplitude = exponential.scalars
    chosen, z = data.coarse(1)
    ratios = (data.y - constant) / (exponential.evaluate(data.table).values - constant)
    curvatures, axes = np.linalg.eigh((z * np.log(np.abs(ratios) + 1e-100)) @ z.T / len(data))
    tilt = zeros(data)
    tilt[:, 0][chosen] = axes[:, -1] * np.sqrt(2 * abs(curvatures[-1]))
    first, second = (exponential.coefficients + sign * tilt for sign in (1, -1))
    return Model.of(Exponential(), first, constant, amplitude / 2) + Model.of(Exponential(), second, 0, amplitude / 2)


def product_through(data: Data, factors: Floats, level: int) -> Model:
    """Return a product whose factors, up to `level`, have about the values `factors` at each input's quantiles."""
    coefficients = zeros(data)
    for own, axis, values in zip(coefficients, data.features.axes, factors, strict=True):
        table = axis.at_quantiles[axis.levels <= level]
        gram = table @ table.T + 1e-2 * np.eye(len(table))
        own[0, : len(table)] = np.linalg.solve(gram, table @ values)
        own /= np.linalg.norm(own) or 1.0
    return scaled_product(data, coefficients)


def scaled_product(data: Data, coefficients: Floats) -> Model:
    """Return the product of these factors with the amplitude and the constant that fit the rows."""
    shape = Model.of(Product(), coefficients, 0, 1).evaluate(data.table).values
    return Model.of(Product(), coefficients, *_regress(data, shape[None])[0])


def as_product(data: Data, exponential: Model) -> Model:
    """Return an exponential of a sum as a product, whose factors may then reach zero or be polynomials."""
    axes = data.features.axes
    exponents = np.array(
        [own[0, : len(a.levels)] @ a.at_quantiles for own, a in zip(exponential.coefficients, axes, strict=True)]
    )
    return product_through(data, np.exp(exponents - exponents.max(axis=1, keepdims=True)), 4)


def random_product(data: Data, rng: np.random.Generator) -> Model:
    """Return a product of random coarse factors."""
    coefficients = zeros(data)
    coefficients[:, 0] = rng.standard_normal(data.features.levels.shape) * (data.features.levels == 1)
    coefficients *= rng.uniform(0.2, 1.5) / np.sqrt(len(coefficients))
    coefficients[:, 0, 0] = 1
    return scaled_product(data, coefficients)


def nest(additive: Model, order: tuple[int, ...]) -> Model:
    """Return a sum as Horner's scheme."""
    coefficients = np.concatenate([additive.coefficients, np.zeros_like(additive.coefficients)], axis=1)
    coefficients[:, 1, 0] = 1
    return Model.of(Nest(order), coefficients, additive.scalars[0], 0)


def train(additive: Model, order: tuple[int, ...], rank: int, rng: np.random.Generator) -> Model:
    """Return a sum as a tensor train, a little disturbed so that every entry of the cores has a gradient."""
    inputs, _, width = additive.coefficients.shape
    cores = np.zeros((inputs, rank, rank, width))
    cores[..., 1] = 0.1 / np.sqrt(inputs) * rng.standard_normal((inputs, rank, rank))
    cores[..., 0] = np.eye(rank)
    cores[:, 0, -1] = additive.coefficients[:, 0]
    ends = np.eye(rank)[[0, -1]].ravel()
    return Model.of(Train(order, rank), cores.reshape(inputs, rank**2, width), additive.scalars[0], *ends)


def wave(data: Data, rng: np.random.Generator) -> Model:
    """Return the plane wave at the highest peak of the periodogram that a climb from many frequencies finds."""
    some = data[np.arange(min(len(data), _WAVE_ROWS))]
    chosen, z = some.coarse(1)
    signal = some.weights * (some.y - some.mean(some.y))
    # A wave shows in the mean slope or, about a crest, in the mean curvature.
    curvatures, axes = np.linalg.eigh((z * signal) @ z.T)
    leads = np.array([z @ signal, axes[:, np.abs(curvatures).argmax()], np.ones(len(z))])
    leads /= np.linalg.norm(leads, axis=1, keepdims=True) + 1e-300
    directions = rng.standard_normal((_WAVE_STARTS, len(z))) / np.sqrt(len(z))
    directions[::2] = 0.3 * directions[::2] + leads[rng.integers(len(leads), size=_WAVE_STARTS // 2)]
    frequencies = directions * rng.uniform(0.5, 4, (_WAVE_STARTS, 1))
    for _ in range(_WAVE_STEPS):
        phases = (frequencies @ z).astype(np.float32)
        cos, sin = np.cos(phases), np.sin(phases)
        a, b = cos @ signal, sin @ signal
        power = a**2 + b**2 + 1e-300
        steps = ((b[:, None] * cos - a[:, None] * sin) * signal) @ z.T / power[:, None]
        frequencies += steps * (_WAVE_STRIDE / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), _WAVE_STRIDE))
    # The peak of a slow wave lies at too high a frequency, since the mean has been taken away.
    trials = [scale * frequencies[np.argmax(power)] for scale in (1, 0.8, 0.6)]
    z = data.coarse(1)[1]
    fits = [_regress(data, np.array([np.cos(each @ z), np.sin(each @ z)])) for each in trials]
    best = int(np.argmin([error for _, error in fits]))
    coefficients = zeros(data, 2)
    coefficients[:, 0][chosen] = trials[best]
    return Model.of(Wave(), coefficients, *fits[best][0])


def _regress(data: Data, shapes: Floats) -> tuple[Floats, float]:
    """Return the constant and the multiples of `shapes`, (count, rows), that fit the rows, and the RMS left."""
    columns, roots = np.vstack([np.ones(len(data)), shapes]).T, np.sqrt(data.weights)
    solution = np.linalg.lstsq(columns * roots[:, None], data.y * roots, rcond=None)[0]
    return solution, data.rms(data.y - columns @ solution)
