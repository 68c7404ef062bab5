"""Starts for sums of products: alternating least squares on coarse factors, from many random points at once."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Ints

from ._blocks import Product
from ._features import Data
from ._model import Model

_STARTS, _SWEEPS = 32, 8  # after so many sweeps the worse half leaves, until two are left
_ROWS = 300  # enough to fix coarse factors
_ROWS_A_COEFFICIENT = 2.0  # decides how coarse they are
_WIDEST = 6  # features of a factor
_SHRINKAGE = 0.5  # of the mean square error, the penalty on a constant; it triples with each level


def sums_of_products(data: Data, rank: int, rng: np.random.Generator) -> tuple[list[Model], float]:
    """Return the two best sums of `rank` products and a constant, and the work that they took."""
    some = data[np.arange(min(len(data), _ROWS))]
    inputs, count = len(some.table), len(some)
    width = int(np.clip(1 + count / (_ROWS_A_COEFFICIENT * rank * inputs), 2, min(_WIDEST, some.table.shape[1])))
    table, levels = some.table[:, :width], data.features.levels[:, :width]
    spreads = np.geomspace(0.2, 2, _STARTS)[:, None, None, None]
    factors = spreads * rng.standard_normal((_STARTS, inputs, rank, width)) * (levels > 0)[:, None]
    factors *= 0.5 ** levels[:, None]
    factors[..., 0] = 1
    factors /= np.linalg.norm(factors, axis=3, keepdims=True)
    errors, work = np.ones(_STARTS), 0.0
    while True:
        for _ in range(_SWEEPS):
            scalars, errors = _sweep(some, table, levels, factors, errors)
            work += inputs * (2e6 + 150 * len(factors) * count * rank * width)
        order = np.argsort(errors)
        if len(factors) <= 4:
            break
        factors, errors = factors[order[: len(order) // 2]], errors[order[: len(order) // 2]]
    models = []
    for start in order[:2]:
        coefficients = np.zeros((inputs, rank, data.table.shape[1]))
        coefficients[:, :, :width] = factors[start]
        models.append(Model((Product(),) * rank, coefficients, scalars[start], (1,) * rank))
    return models, work


def _sweep(data: Data, table: Floats, levels: Ints, factors: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Fit each input's `factors`, (starts, d, rank, width), in place. Return the scalars and the mean square errors."""
    starts, inputs, rank, width = factors.shape
    roots, mean = np.sqrt(data.weights), data.mean(data.y)
    target = roots * (data.y - mean)
    after = np.empty((inputs, starts, rank, len(data)))
    after[-1] = roots
    for j in range(inputs - 1, 0, -1):
        after[j - 1] = after[j] * (factors[:, j] @ table[j])
    before, columns = np.ones_like(after[0]), np.empty((starts, 1 + rank * width, len(data)))
    columns[:, 0] = roots
    diagonal = np.arange(1 + rank * width)
    for j in range(inputs):
        columns[:, 1:] = ((before * after[j])[:, :, None] * table[j]).reshape(starts, -1, len(data))
        gram = columns @ columns.transpose(0, 2, 1)
        penalties = np.append(0, np.tile(3.0 ** levels[j], rank))
        gram[:, diagonal, diagonal] += 1e-9 + _SHRINKAGE * errors[:, None] * penalties
        solution = np.linalg.solve(gram, (columns @ target)[:, :, None])[:, :, 0]
        own = solution[:, 1:].reshape(starts, rank, width)
        amplitudes = np.linalg.norm(own, axis=2) + 1e-100
        factors[:, j] = own / amplitudes[:, :, None]
        before *= factors[:, j] @ table[j]
    residuals = target - (solution[:, None] @ columns)[:, 0]
    return np.column_stack([solution[:, 0] + mean, amplitudes]), np.mean(residuals**2, axis=1)
