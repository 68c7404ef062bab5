"""Training: a few steps of descent on all coefficients at once, then one of empirical Bayes, and so on.

The noise level is estimated from the residual, so the prior holds a poor start to its coarse features.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Flags, Floats, Ints

from . import _spectra
from ._descent import Descent
from ._features import Data
from ._model import Evaluation, Model

LEAST_NOISE = 1e-6  # of y's standard deviation: any less, and the normal equations lose their last digit
_MOST_COEFFICIENTS = 360  # a step costs their square
_FIRST_LEVELS, _FIRST_DECAY = 3, 0.1  # of the prior with which a function starts
_FIRST_COST = 8.0  # for each function, since that prior has seen the start: about what a chosen spectrum costs
_FARTHEST = 2.5  # in prior deviations, the farthest from 0 that a new prior leaves a coefficient
_LOOKAHEAD = 2  # levels beyond those in use that may enter; 2 steps over the gaps of a symmetric function
_SHRINKING = 0.03  # the most that a variance falls in a step
_IDLE = 0.01  # a coefficient leaves if its prior variance is this share of its error variance
_COOLING = 0.03  # the most that the noise variance falls in a step, so that the priors keep up
_FLOORS = np.array([1e3, 1, 0.2, 0.03, 3e-3, 1e-4, 1e-6])  # the constant part of the noise, beside that which scales
_DESCENT_STEPS = 3  # between two updates of the prior
_MOST_DAMPING = 100.0  # with which a descent starts, since the last one had another prior
_SLIGHT = 0.3  # in noise variances, the most that dropping a coefficient may change the squared residuals
_MOMENTUM = 3  # steps for which a training's latest gain is taken to go on
_GAIN, _PATIENCE = 1.0, 4  # training ends after so many steps that gain less -2 log evidence than this
_OVERHEAD, _A_FUNCTION = 1.2e7, 2e5  # the work of tuning the prior, and that for each function, in multiplications


@dataclass(frozen=True)
class Prior:
    """The variances of the coefficients (0 for those not in use) and of the noise, and the cost of choosing them.

    A row's noise has the variance `noise` * (`floor` + size) / (`floor` + 1) / weight, where the size, of mean 1, says
    how strongly the row depends on the one-input functions.
    """

    variances: Floats
    scalar_means: Floats
    scalar_variances: Floats
    noise: float
    floor: float
    cost: float


@dataclass(frozen=True)
class Posterior:
    """A model with the Laplace approximation about it.

    Attributes
    ----------
    data, model, prior
    places, spread
        The coefficients at the flat `places`, and then the scalars, have the covariance spread.T @ spread.
    deviance
        -2 log evidence: the less, the better.
    row_scales
        One over the standard deviation of each row's noise.
    residuals, left_out
        y less the model, and y less the linearised model that was fitted without that row.
    """

    data: Data
    model: Model
    prior: Prior
    places: Ints
    spread: Floats
    deviance: float
    row_scales: Floats
    residuals: Floats
    left_out: Floats

    @property
    def error(self) -> float:
        """The RMS of `left_out`."""
        return self.data.rms(self.left_out)


def first_prior(model: Model, data: Data, known: Prior | None = None) -> Prior:
    """Return a loose prior for a start. The first slots keep at least the variances of `known`."""
    at = model.evaluate(data.table)
    levels = data.features.levels[:, None, :]
    noise = max(data.rms(data.y - at.values) ** 2, LEAST_NOISE**2)
    share = 1.0 if known is None else min(1.0, 10 * noise)
    amplitudes = share * _unit_variances(model, at, data)[:, :, None] / len(levels)
    variances = amplitudes * _FIRST_DECAY ** (levels - 1.0) * ((levels > 0) & (levels <= _FIRST_LEVELS))
    if known is not None:
        variances[:, : known.variances.shape[1]] += known.variances
    variances += model.coefficients**2 * (levels > 0)
    # Free scalars would grow without end, since the prior gains as the functions shrink in return.
    units = 1 / np.maximum(at.scalar_slopes**2 @ data.weights / len(data), 1e-200)
    scalar_variances = units + np.minimum(model.scalars**2, 100 * units)
    floor = known.floor if known else float(_FLOORS[0])
    return Prior(variances, model.scalars, scalar_variances, noise, floor, _FIRST_COST * amplitudes.size)


def _unit_variances(model: Model, at: Evaluation, data: Data) -> Floats:
    """Return the variance with which each function moves the model by y's deviation, or a factor by its own size."""
    units = 1 / np.maximum(at.slopes**2 @ data.weights / len(data), 1e-4)
    limits = np.maximum(1, np.sum(model.coefficients**2, axis=2))
    for block, slots, _ in model.parts():
        limits[:, slots][:, block.linear_slots] = np.inf
    return np.asarray(np.minimum(units, limits))


class Training:
    """One model on its way to the rows. `best` is the posterior with the best evidence so far, if there is one."""

    def __init__(self, data: Data, model: Model, prior: Prior | None = None) -> None:
        self.data, self._model = data, model
        self._prior = prior or first_prior(model, data)
        self.best: Posterior | None = None
        self.last: Posterior | None = None
        self._work = 0.0
        self._idle_steps, self._damping, self._gain = 0, 0.0, 0.0

    @property
    def deviance(self) -> float:
        """The least -2 log evidence so far."""
        return self.best.deviance if self.best else np.inf

    @property
    def outlook(self) -> float:
        """The deviance that a few more steps promise, if they gain as much as the last."""
        return self.deviance - _MOMENTUM * self._gain

    @property
    def finished(self) -> bool:
        """Whether more steps are unlikely to help."""
        return self._idle_steps >= _PATIENCE

    def advance(self, steps: int, budget: float = np.inf) -> float:
        """Take at most `steps` steps, and no more once their work exceeds `budget`. Return that work."""
        before = self._work
        for _ in range(steps):
            if self.finished or self._work - before > max(budget, 0):
                break
            try:
                self.last = self._step()
            except np.linalg.LinAlgError:
                self._idle_steps += 1
                self._prior = replace(self._prior, noise=100 * self._prior.noise)
                continue
            self._idle_steps = 0 if self.last.deviance < self.deviance - _GAIN else self._idle_steps + 1
            self._gain = max(self.deviance - self.last.deviance, 0) if self.best else 0.0
            if self.last.deviance < self.deviance:
                self.best = self.last
        return self._work - before

    def _step(self) -> Posterior:
        data, model, prior = self.data, self._model, self._prior
        at, held = model.evaluate(data.table), model.held()
        sizes, units = self._sizes(at), _unit_variances(model, at, data)
        row_scales = np.sqrt(data.weights * (prior.floor + 1) / (prior.floor + sizes) / prior.noise)
        variances = prior.variances.copy()
        variances[:, :, 0] = units
        places = np.flatnonzero((variances > 0) & ~held)
        scales = np.sqrt(np.concatenate([variances.flat[places], prior.scalar_variances]))
        descent = Descent(data, model, places, scales, row_scales, prior.scalar_means)
        self._damping = descent.run(_DESCENT_STEPS, min(self._damping, _MOST_DAMPING))

        root = descent.inverse_root()
        deviance = descent.objective - 2 * np.log(root.diagonal()).sum() - 2 * np.log(row_scales).sum() + prior.cost
        if not np.isfinite(deviance):
            raise np.linalg.LinAlgError
        hat = root @ descent.jacobian
        freedom = np.maximum(1 - np.einsum("pi,pi->i", hat, hat), 1e-9)
        residuals = descent.misfit / row_scales
        waiting = np.flatnonzero(self._within_reach(variances) & (variances == 0) & ~held)
        step = root.T @ (hat @ descent.misfit - root @ descent.position)
        estimates, errors = _cavities(descent, data.table, root, hat, step, waiting)
        estimates[held], errors[held] = model.coefficients[held], 1e-6 * model.coefficients[held] ** 2
        self._tune(descent, units, estimates, errors, *self._noise(residuals, freedom, sizes))
        self._work += descent.work + _OVERHEAD + _A_FUNCTION * units.size + hat.size * (len(scales) + len(waiting))
        # Short of the mode, only the part of a residual that one more step would leave grows when its row is out.
        lasting = descent.misfit - step @ descent.jacobian
        spread, left_out = root * scales, residuals + lasting * (1 / freedom - 1) / row_scales
        return Posterior(data, descent.model, prior, places, spread, float(deviance), row_scales, residuals, left_out)

    def _sizes(self, at: Evaluation) -> Floats:
        """Return how strongly each row depends on the functions, whose own errors are most of the residual."""
        energies = np.sum(self._model.coefficients[:, :, 1:] ** 2, axis=2)
        sizes = energies.ravel() @ at.slopes.reshape(energies.size, -1) ** 2 + 1e-100
        return np.asarray(sizes / self.data.mean(sizes))

    def _within_reach(self, variances: Floats) -> Flags:
        levels = self.data.features.levels[:, None, :]
        top = np.max(levels * (variances > 0), axis=2, keepdims=True)
        return np.asarray((levels > 0) & (levels <= top + top // 4 + _LOOKAHEAD))

    def _noise(self, residuals: Floats, freedom: Floats, sizes: Floats) -> tuple[float, float]:
        """Return the noise's variance and floor by MacKay's update."""
        shapes = (_FLOORS[:, None] + sizes) / (_FLOORS[:, None] + 1)
        noises = np.maximum((self.data.weights * residuals**2 / shapes).sum(axis=1) / freedom.sum(), LEAST_NOISE**2)
        costs = np.log(shapes) @ freedom + freedom.sum() * np.log(noises)
        costs[noises * _FLOORS < 0.01 * LEAST_NOISE**2] = np.inf
        best = int(np.argmin(costs))
        return max(float(noises[best]), _COOLING * self._prior.noise), float(_FLOORS[best])

    def _tune(
        self, descent: Descent, units: Floats, estimates: Floats, errors: Floats, noise: float, floor: float
    ) -> None:
        """Set the next step's prior, and drop the coefficients that neither it nor the rows need."""
        model, levels, old = descent.model, self.data.features.levels, self._prior.variances
        errors[:, :, 0] = 0
        seen = np.flatnonzero(errors)
        wanted, cost = _spectra.choose(errors.shape, levels, seen, estimates.flat[seen], errors.flat[seen])
        ceilings = np.maximum(units, 2 * np.max(model.coefficients[:, :, 1:] ** 2, axis=2))[:, :, None]
        variances = np.maximum(np.minimum(wanted, ceilings), _SHRINKING * old)
        # Of two coefficients that can replace each other, both would shrink. So each must first give way by itself.
        needed = model.coefficients**2 / _FARTHEST**2 * (old > 0)
        cost += _FARTHEST**2 * np.count_nonzero(needed.flat[seen] > np.maximum(variances.flat[seen], errors.flat[seen]))
        variances = np.maximum(variances, needed)
        use = np.zeros(errors.shape)
        use.flat[seen] = variances.flat[seen] / errors.flat[seen]
        # A coefficient that others can replace stays until they have: to drop it would move the model.
        count = len(descent.places)
        effects = descent.position[:count] ** 2 * (descent.hessian.diagonal()[:count] - 1)
        use.flat[descent.places] = np.maximum(use.flat[descent.places], _IDLE * effects / _SLIGHT)
        least = _IDLE
        if len(seen) > _MOST_COEFFICIENTS:
            least = max(least, np.partition(use.flat[seen], -_MOST_COEFFICIENTS)[-_MOST_COEFFICIENTS])
        variances[use < least] = 0
        stays = (variances > 0) | model.held()
        stays[:, :, 0] = True
        self._model = replace(model, coefficients=model.coefficients * stays)
        self._prior = replace(self._prior, variances=variances, noise=noise, floor=floor, cost=cost)


def _cavities(
    descent: Descent, table: Floats, root: Floats, hat: Floats, step: Floats, waiting: Ints
) -> tuple[Floats, Floats]:
    """Return what the rows say of each coefficient without its own prior: an estimate, and its error variance.

    They are given for the coefficients in use and for those at the flat places `waiting`, and are 0 elsewhere.
    """
    estimates, errors = np.zeros((2, *descent.model.coefficients.shape))
    places, scales = descent.places, descent.scales
    kept = np.einsum("qp,qp->p", root, root)
    learnt = np.maximum(1 - kept, 1e-9)
    estimates.flat[places] = ((descent.position + step) * scales / learnt)[: len(places)]
    errors.flat[places] = (scales**2 * kept / learnt)[: len(places)]
    columns = descent.at.jacobian(table, waiting, np.ones(len(waiting)), descent.row_scales)
    whole, overlap = np.einsum("pi,pi->p", columns, columns), columns @ hat.T
    errors.flat[waiting] = 1 / np.maximum(whole - np.einsum("pq,pq->p", overlap, overlap), 1e-13 * whole + 1e-30)
    estimates.flat[waiting] = columns @ (descent.misfit - step @ descent.jacobian) * errors.flat[waiting]
    return estimates, errors
