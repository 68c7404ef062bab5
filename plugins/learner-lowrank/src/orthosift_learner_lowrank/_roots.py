"""The start for a product that changes sign.

Descent cannot find such a product: its sign is a parity of the inputs, and no input alone says anything of it. But
log |y| is a sum, with a logarithmic pole at each root of a factor. Greedy least squares finds likely roots, and linear
algebra modulo 2 then tells at which of them the sign changes.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from orthosift.plugin import Flags, Floats, Ints

from ._features import Data
from ._model import Model
from ._starts import product_through

_ROWS = 320  # enough for a few roots in each of 20 inputs
_PLACES = 96  # where a root may lie, evenly spread over an input's probability
_SOFTNESS = 0.4 / _PLACES  # a pole is as wide as its place is uncertain
_FEW_VALUES = 8  # an input with no more may change sign between any two
_ROOT_COST = 9.0  # in -2 log likelihood: about what the best of all places gains by chance
_SWEEPS, _ELIMINATIONS = 3, 40
_CROWD, _NARROW = 0.12, 0.1  # values crowd where this share of them lies within so many standard deviations
_LEVEL = 8  # of the factors with which training starts


def signed_products(data: Data, rng: np.random.Generator) -> Iterator[Model]:
    """Yield products that change sign about zero, and about the value at which the rows crowd, as a product's do."""
    values, count = np.sort(data.y), max(2, int(_CROWD * len(data)))
    first = int(np.argmin(values[count:] - values[:-count]))
    crowd = values[first : first + count + 1]
    constants = [0.0] if values[0] <= 0 <= values[-1] else []
    if first > count / 2 and first + 1.5 * count < len(data) and np.ptp(crowd) < min(_NARROW, abs(crowd.mean())):
        constants.append(float(np.median(crowd)))
    for constant in constants:
        rows = np.flatnonzero(np.abs(data.y - constant) > 1e-12)[:_ROWS]
        if len(rows) >= 2 * len(data.table) + 4:
            factors = _factors(data[rows].with_values(data.y[rows] - constant), rng)
            yield product_through(data, factors, min(_LEVEL, max(2, len(data) // len(factors) // 2)))


def _factors(some: Data, rng: np.random.Generator) -> Floats:
    """Return, at each input's quantiles, factors whose product has about the rows' sizes and signs."""
    axes = some.features.axes
    x = some.x[:, some.features.inputs].T
    ranks = np.array([axis.rank(column) for axis, column in zip(axes, x, strict=True)])
    stepped = [not a.factor.ordered or len(np.unique(column)) <= _FEW_VALUES for a, column in zip(axes, x, strict=True)]
    smooth = np.flatnonzero(np.logical_not(stepped))
    levels = some.features.levels
    chosen = (levels > 0) & ((levels <= 2) | np.array(stepped)[:, None])
    trend = np.vstack([np.ones(len(some)), some.table[chosen]])

    grid = (np.arange(_PLACES) + 0.5) / _PLACES
    poles = _pole(ranks[smooth, None, :] - grid[:, None]).reshape(-1, len(some))
    logarithms = np.log(np.abs(some.y))
    found, spare = _select(trend, poles, logarithms)
    columns = np.vstack([trend, poles[found]])
    sizes = np.linalg.solve(columns @ columns.T + 0.01 * np.eye(len(columns)), columns @ logarithms)

    # A switch is an input and a rank above which its factor may have the other sign.
    switches = [(smooth[each // _PLACES], grid[each % _PLACES]) for each in [*found, *spare]]
    for j in np.flatnonzero(stepped):
        values = np.unique(ranks[j])
        switches = [(j, middle) for middle in (values[1:] + values[:-1]) / 2] + switches
    sides = np.array([np.ones(len(some), bool)] + [ranks[j] > place for j, place in switches])
    # A sign is in doubt near a root, where the value is small in itself and beside the trend.
    flips = _parity(sides, some.y < 0, 2 * logarithms - sizes[: len(trend)] @ trend, rng)[1:]

    at = np.array([axis.rank(axis.quantiles) for axis in axes])
    coefficients = np.zeros(levels.shape)
    coefficients[chosen] = sizes[1 : len(trend)]
    exponents = np.array([c[: len(a.levels)] @ a.at_quantiles for c, a in zip(coefficients, axes, strict=True)])
    for each, power in zip(found, sizes[len(trend) :], strict=True):
        j = smooth[each // _PLACES]
        exponents[j] += power * _pole(at[j] - grid[each % _PLACES])
    factors = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    for (j, place), flip in zip(switches, flips, strict=True):
        if flip:
            factors[j, at[j] > place] *= -1
    return np.asarray(factors)


def _pole(distances: Floats) -> Floats:
    return np.asarray(np.log(distances**2 + _SOFTNESS**2) / 2)


def _select(trend: Floats, poles: Floats, target: Floats) -> tuple[list[int], list[int]]:
    """Return the poles that explain `target` beside the `trend`, and the next likeliest.

    A simple root has the coefficient 1. Holding it there makes a trial cheap, and spends no freedom on it.
    """
    if not len(poles):
        return [], []
    count = len(target)
    hat = np.linalg.solve(trend @ trend.T + 0.1 * np.eye(len(trend)), trend)
    poles, residual = poles - (poles @ trend.T) @ hat, target - (trend @ target) @ hat
    norms = np.einsum("pi,pi->p", poles, poles)
    found: list[int] = []

    def add_best(cost: float) -> bool:
        nonlocal residual
        gains = 2 * poles @ residual - norms
        best = int(gains.argmax())
        if gains[best] <= cost * (residual @ residual) / count:
            return False
        found.append(best)
        residual = residual - poles[best]
        return True

    for cost in np.linspace(0, _ROOT_COST / 2, _SWEEPS):
        while len(found) < count // 4 and add_best(cost):
            pass
        for _ in range(2 * len(found)):
            if found:
                residual = residual + poles[found.pop(0)]
                add_best(cost)
    gains = (2 * poles @ residual - norms).reshape(-1, _PLACES)
    peaks = np.flatnonzero((gains > np.roll(gains, 1, axis=1)) & (gains > np.roll(gains, -1, axis=1)))
    return found, list(peaks[np.argsort(-gains.flat[peaks])][: count // 5])


def _parity(sides: Flags, negative: Flags, trust: Floats, rng: np.random.Generator) -> Flags:
    """Return which rows of `sides` add up, modulo 2, to most of `negative`: information-set decoding."""
    count = len(sides)
    equations = [
        int.from_bytes(bytes(row), "little") for row in np.packbits(np.vstack([sides, negative]).T, 1, "little")
    ]
    weights = np.argsort(np.argsort(trust)) / len(trust)
    best, least = np.zeros(count, bool), np.inf
    for attempt in range(_ELIMINATIONS):
        order = np.argsort(-weights - rng.random(len(weights)) * attempt / _ELIMINATIONS)
        solution = _solve_modulo_2(equations, order[: 3 * count], count)
        wrong = (sides[solution].sum(axis=0) % 2 == 1) != negative
        cost = weights @ wrong + 0.5 * solution.sum()
        if cost < least:
            best, least = solution, cost
    return best


def _solve_modulo_2(equations: list[int], order: Ints, count: int) -> Flags:
    """Solve the equations in this order, skipping any that contradict earlier ones. Bit `count` is the right side."""
    pivots: dict[int, int] = {}
    for row in order:
        equation = equations[row]
        while (lowest := equation & -equation) in pivots:
            equation ^= pivots[lowest]
        if 0 < lowest < 1 << count:
            pivots[lowest] = equation
    solution = 1 << count
    for lowest in sorted(pivots, reverse=True):
        if (pivots[lowest] & solution).bit_count() % 2:
            solution |= lowest
    return np.array([solution >> bit & 1 for bit in range(count)], bool)
