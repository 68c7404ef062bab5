"""The choice of the next run: the design with the greatest expected improvement, in the scenario that tells most."""

from __future__ import annotations

import warnings
from functools import lru_cache

import numpy as np
from scipy import optimize
from scipy.special import erfcx, log_ndtr, ndtr

from orthosift.plugin import Floats
from orthosift_surrogate import most_telling

from ._model import Model

_POINTS = 2**12  # designs times scenarios in the first generation, at the most
_FIRST, _LATER, _LEAST = 450, 120, 16  # designs in the first generation and in each later one, and the fewest in any
_STRIDES = 0.15, 0.05, 0.015  # of the box: the usual size of a mutation in each later generation
_PARENTS = 4
_CAUTIONS = (1.5,)  # standard errors by which a descent keeps inside the limits, after one that goes right up to them
_DIFFERENCE = 1e-3  # of the box: a shorter step would show the surrogate's rounding
_ITERATIONS = 20
_HOPELESS, _LAST_RESORT = 0.25, -1e9  # of the best design's chance not to fail, and the promise of one with less
_DRAWS = 256
_TELLING = 128  # scenarios among which one is chosen


def log_improvement(z: Floats) -> Floats:
    """Return log E max(z + Z, 0) for a standard normal Z, far into the tail too (Ament and others 2023)."""
    tail = np.minimum(np.abs(z), 1e6)
    ratio = 1 - tail * np.sqrt(np.pi / 2) * erfcx(tail / np.sqrt(2))
    below = -(z**2) / 2 + np.log(ratio) - np.log(2 * np.pi) / 2
    return np.asarray(np.where(z > 0, np.log(np.exp(below) + np.maximum(z, 1e-300)), below))


def promise(model: Model, designs: Floats, least_gain: float) -> Floats:
    """Return the logarithm of each design's expected improvement beyond `least_gain`, in usual sizes of the objective.

    It is weighted by the chance that the run succeeds and is feasible. Until one is, only that chance counts.
    """
    mean, std, best, scale = model.mean(designs), model.std(designs), model.best[1], model.evidence.scales[0]
    success = model.success(np.vstack([model.best[0], designs]))
    # A failed run leaves the spread as wide as it was, so a small chance of success would draw runs for ever.
    logs = np.where(success[1:] < _HOPELESS * success[0], _LAST_RESORT, 0) + np.log(success[1:] + 1e-300)
    logs += log_ndtr(-mean[:, 1:] / std[:, 1:]).sum(axis=1)
    if (best[1:] <= 0).all():
        # A skewed objective has a wide spread where it is high, and yet no chance to be low. So take its logarithm.
        room, gap = model.headroom, mean[:, 0] - best[0] + least_gain * scale
        above = np.maximum(gap, 0)
        spread = room * np.arcsinh(std[:, 0] / (room + above))
        logs += np.log(spread / scale) + log_improvement((above - gap - room * np.log1p(above / room)) / spread)
    return np.asarray(logs)


def next_point(model: Model, least_gain: float, taken: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """Return the most promising point, (1, d), and its promise. There is no row if the box has only points `taken`."""
    space, sides = model.evidence.space, model.high - model.low
    first = int(np.clip(_POINTS // len(model.scenarios.x), 2 * _LEAST, _FIRST))
    later, known = max(_LEAST, first * _LATER // _FIRST), {point.tobytes() for point in taken}

    def judged(designs: Floats) -> Floats:
        logs = promise(model, designs, least_gain)
        if model.evidence.is_exact:
            logs[[point.tobytes() in known for point in space.basis.from_uniform(designs)]] = -np.inf
        return logs

    def mutated(parents: Floats, count: int, stride: float) -> Floats:
        shape = count, len(sides)
        steps = stride * np.exp(rng.normal(size=(count, 1))) * rng.normal(size=shape) * (rng.random(shape) < 0.7)
        children = np.clip(parents[np.arange(count) % len(parents)] + steps * sides, model.low, model.high)
        jumps = ~space.is_continuous & (rng.random(shape) < 0.3 / len(sides))
        return np.where(jumps, rng.uniform(model.low, model.high, shape), children)

    scattered = rng.uniform(model.low, model.high, (2 * first // 3, len(sides)))
    designs = np.vstack([scattered, mutated(model.best[0][None], first // 3, _STRIDES[0])])
    if model.is_local:
        designs = np.vstack([designs, descents(model, model.best[0], _CAUTIONS)])
    logs = judged(designs)
    for stride in _STRIDES:
        children = mutated(designs[np.argsort(-logs)[:_PARENTS]], later, stride)
        designs, logs = np.vstack([designs, children]), np.append(logs, judged(children))
    leader = designs[logs.argmax()]
    values = space.basis.from_uniform(np.array([leader, model.best[0]]))
    if (values[0] != values[1])[~space.is_continuous].any():  # other whole numbers or labels have their own optimum
        children = descents(model, leader, _CAUTIONS)
        designs, logs = np.vstack([designs, children]), np.append(logs, judged(children))
    if logs.max() == -np.inf:
        return taken[:0], -np.inf
    return _telling_point(model, designs[logs.argmax()], rng)[None], float(logs.max())


def descents(model: Model, start: Floats, cautions: tuple[float, ...], doubt: Floats | float = 0) -> Floats:
    """Return the feasible design with the least forecast, and those that keep `cautions` standard errors inside.

    `doubt` adds to the scores' errors. Only continuous inputs move.
    Mutations alone would not find a corner of several constraints.
    """
    designs = [_descent(model, start, np.zeros(len(model.evidence.scales) - 1))]
    for caution in cautions if model.evidence.criteria.constraints else ():
        designs.append(_descent(model, designs[-1], caution * (model.std(designs[-1][None]) + doubt)[0, 1:]))
    return np.array(designs)


def _descent(model: Model, start: Floats, margins: Floats) -> Floats:
    is_free = model.evidence.space.is_continuous & (model.high > model.low)
    if not is_free.any():
        return start
    low, sides = model.low[is_free], (model.high - model.low)[is_free]
    steps = np.vstack([np.zeros(len(low)), _DIFFERENCE * np.eye(len(low)), -_DIFFERENCE * np.eye(len(low))])

    def placed(t: Floats) -> Floats:
        designs = np.tile(start, (len(t), 1))
        designs[:, is_free] = low + sides * t
        return designs

    @lru_cache(maxsize=1)
    def linearised(*t: float) -> tuple[Floats, Floats]:
        stencil = np.clip(t + steps, 0, 1)
        scores = model.mean(placed(stencil))
        (ahead, behind), (above, below) = np.split(stencil[1:], 2), np.split(scores[1:], 2)
        return scores[0] + np.append(0, margins), (above - below).T / (ahead - behind).diagonal()

    first = np.clip((start[is_free] - low) / sides, 0, 1)
    value, slopes = linearised(*first)
    units = np.maximum(np.linalg.norm(slopes, axis=1), 1e-12 * model.evidence.scales)
    feasible = {
        "type": "ineq",
        "fun": lambda t: -(linearised(*t)[0] / units)[1:],
        "jac": lambda t: -(linearised(*t)[1] / units[:, None])[1:],
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = optimize.minimize(
            lambda t: ((linearised(*t)[0][0] - value[0]) / units[0], linearised(*t)[1][0] / units[0]),
            first,
            jac=True,
            method="SLSQP",
            bounds=[(0, 1)] * len(low),
            constraints=[feasible] if len(margins) else [],
            options={"maxiter": _ITERATIONS, "ftol": 1e-6},
        )
    return np.asarray(placed(np.clip(found.x, 0, 1)[None])[0]) if np.isfinite(found.x).all() else start


def _telling_point(model: Model, design: Floats, rng: np.random.Generator) -> Floats:
    """Return the design in the scenario that removes most doubt about the objective, or about a close margin."""
    evidence, weights = model.evidence, model.scenarios.weights[:_TELLING]
    x = evidence.space.points(design[None], model.scenarios.x[:_TELLING])
    if len(x) == 1:
        return np.asarray(x[0])
    doubts = np.append(0.5, ndtr(-np.abs(model.mean(design[None]) / model.std(design[None]))[0, 1:]))
    score = rng.choice(len(doubts), p=doubts / doubts.sum())
    draws = evidence.criteria.scores(model.surrogate.draws(x, _DRAWS, rng))[:, :, score]
    mean = draws.mean(axis=0)
    is_quantile = score > 0 and evidence.criteria.constraints[score - 1].probability is not None

    def stakes(std: Floats) -> Floats:
        if is_quantile:
            return np.asarray(weights * ndtr(-np.abs(mean) / (std + 1e-300)) + 1e-6 * weights)
        return np.asarray(weights * std)

    is_open = model.surrogate.success(x) >= model.surrogate.success(x).max() / 2
    return np.asarray(x[most_telling(draws - mean, stakes, 1, is_open)[0]])
