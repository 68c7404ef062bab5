"""The goal: a first design over the prior, then batches where the inputs may explain the measurements."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from orthosift import ModelError
from orthosift.plugin import Floats, Task
from orthosift_kernels import one_blas_thread
from orthosift_study import Proposal, State
from orthosift_surrogate import Setting, most_telling

from ._conclusion import concluded
from ._guide import Guide
from ._likelihood import Likelihood
from ._misfit import Misfit
from ._noise import Target
from ._observed import Measurements, Observed
from ._result import Calibration
from ._sampler import sample

_FIRST_SHARE, _LEAST_FIRST = 1 / 3, 8  # of the budget goes to the first design
_BATCHES, _LEAST_BATCH = 8, 2  # after it. Each costs a fit and a sample
_POINTS, _POINTS_AN_INPUT = 160, 15  # of a sample on the way
_MOVES, _LAST_MOVES = 2, 3
_SLACK = 1.7  # all samples but the last are this much wider. Runs and guides must also cover the posterior's tails
_LAST_SAMPLES = (500, _SLACK), (800, _SLACK), (2500, 1.0)  # their sizes and slacks. Each guides the next
_FAR = 20.0  # is taken from the log likelihood where the nearest run was too far from the target to be fitted
_PROGRESS = 0.8  # a batch that leaves more than this of the best run's distance has made none
_SHORTLIST = 90  # points of each of the two samples, among which a batch is chosen
_REFINING = 0.6  # of a batch goes to the posterior as it stands, so that the search for other modes cannot take all
_ERROR_DRAWS = 600  # of all components together


@dataclass(frozen=True)
class Calibrate:
    """The posterior of the inputs. If it `tries_one`, the first run is made alone, to show f's outputs."""

    observed: Observed
    tries_one: bool = field(default=False, repr=False)

    def propose(self, state: State) -> Proposal | None:
        self.observed.require_enough(_unknowns(state))
        if len(state.runs.good) or state.runs.names:
            measurements = self._measurements(state)  # refuses a mismatch as early as it can show
        if len(x := _first_design(state)):
            is_trial = self.tries_one and not len(state.runs) and not state.runs.names
            return Proposal(x[:1] if is_trial else x, ahead=min(state.workers - 1, len(x) // 2))
        size, rng = _batch_size(state), _rng(state)
        with one_blas_thread():
            target = Target.of(measurements, state.runs.good.y, _unknowns(state))
            likelihood = Likelihood.of(state, target, everywhere=_is_stuck(state, measurements, target))
            possible, probable = _samples(state, likelihood, _sample_size(state), rng)
            x = _next_points(state, likelihood, possible, probable, int(min(size, state.left)), rng)
            state.announce(_progress(state, likelihood.target))
            if not len(x):
                return None
            return Proposal(x, {"widened": probable, **likelihood.notes(x)}, min(state.workers - 1, len(x) // 2))

    def conclude(self, state: State) -> Calibration:
        measurements, rng = self._measurements(state), _rng(state)
        with one_blas_thread():
            target = Target.of(measurements, state.runs.good.y, _unknowns(state))
            likelihood = Likelihood.of(state, target)
            state.announce(f"{_progress(state, target)}; sampling the posterior")
            place, prior = state.problem.from_normal, _prior(state)
            possible, z = _samples(state, likelihood, _sample_size(state), rng)
            trial = sample(partial(_log, likelihood, place, 1.0), [prior.fitted(z, rng)], len(z), 1, rng)
            final = likelihood.cautious(place(trial))
            starts = [prior.fitted(z, rng), *([prior.fitted(possible, rng), prior] if final.price < 1 else [])]
            for count, slack in _LAST_SAMPLES:
                z = sample(partial(_log, final, place, slack), starts, count, _LAST_MOVES, rng)
                starts = [prior.fitted(z, rng)]
            return concluded(state, measurements, likelihood, place(z), rng)

    def _measurements(self, state: State) -> Measurements:
        if np.iscomplexobj(state.runs.y):
            raise ModelError("calibrate needs real outputs. Return a complex one as its real and imaginary parts.")
        return self.observed.of_outputs(len(state.runs.names or state.runs.y.T), state.runs.names)


def _unknowns(state: State) -> int:
    return sum(factor.support[0] != factor.support[1] for factor in state.problem.basis.factors)


def _rng(state: State) -> np.random.Generator:
    """Return a generator that is the same whether or not the first run was made alone."""
    return np.random.default_rng([state.seed, len(state.runs)])


def _first_design(state: State) -> Floats:
    """Return the Sobol' points of the prior that are still to be run. Old runs stand in for them."""
    basis, runs, budget = state.problem.basis, state.runs, state.budget or 0
    Setting.of(state.problem, Task(basis, budget), state.announce)  # refuses unsuited learners
    wanted, made = max(math.ceil(_FIRST_SHARE * budget), _LEAST_FIRST), len(runs) + len(state.pending)
    if made >= wanted and len(runs.good) >= _LEAST_FIRST // 2:
        return runs.x[:0]
    own = int(np.sum(runs.batch >= 0)) + len(state.pending)
    end = own + (wanted - made if made < wanted else max(_LEAST_FIRST, wanted // 2))
    u = qmc.Sobol(basis.dimension, seed=state.design_seed).random_base2(math.ceil(math.log2(end + len(runs))))
    x, old = state.problem.from_uniform(u), {point.tobytes() for point in runs.x[runs.batch < 0]}
    new = x[[point.tobytes() not in old for point in x]]
    return (new if len(new) >= end else x)[own:end]


def _batch_size(state: State) -> int:
    budget, old = state.budget or 0, int(np.sum(state.runs.batch < 0))
    size = max(_LEAST_BATCH, math.ceil((budget - max(old, math.ceil(_FIRST_SHARE * budget))) / _BATCHES))
    return max(size, min(state.workers, 2 * size))


def _sample_size(state: State) -> int:
    return _POINTS + _POINTS_AN_INPUT * _unknowns(state)


def _is_stuck(state: State, measurements: Measurements, target: Target) -> bool:
    """Return whether to fit all runs again: every other time, if the best has stalled short of the data."""
    good, distances = state.runs.good, target.distances(state.runs.good.y)
    earlier = distances[good.batch < good.batch.max()]
    has_stalled = len(earlier) > 0 and distances.min() > _PROGRESS * earlier.min()
    is_due = len(state.noted("widened")) % 2 == 1
    return bool(has_stalled and is_due and Misfit.of(measurements, target, good.y).missed)


def _prior(state: State) -> Guide:
    is_bounded = np.isfinite([factor.support for factor in state.problem.basis.factors]).all(axis=1)
    return Guide.prior(np.asarray(is_bounded & (state.problem.copula is None)))


def _log(likelihood: Likelihood, place: Callable[[Floats], Floats], slack: float, z: Floats) -> Floats:
    return likelihood.log(place(z), slack)


def _samples(state: State, likelihood: Likelihood, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return normal scores of inputs that are not ruled out, and of draws from the widened posterior.

    The first sample starts from the prior, so it can find new modes. The second starts from the first and from the last
    batch's, so it keeps a narrow mode once that is found.
    """
    place, prior, runs = state.problem.from_normal, _prior(state), state.runs.good
    fitted = {point.tobytes() for point in likelihood.runs.x}
    penalties = np.array([0 if point.tobytes() in fitted else _FAR for point in runs.x])
    scales = np.where(runs.x.std(axis=0) > 0, runs.x.std(axis=0), 1)
    neighbours = KDTree(runs.x / scales)

    def log_possible(z: Floats) -> Floats:
        x = place(z)
        return np.asarray(likelihood.log_possible(x) - penalties[neighbours.query(x / scales)[1]])

    possible = sample(log_possible, [prior], count, _MOVES, rng)
    starts = [prior.fitted(z, rng) for z in (possible, *state.noted("widened")[-1:])]
    return possible, sample(partial(_log, likelihood, place, _SLACK), starts, count, _MOVES, rng)


def _next_points(
    state: State, likelihood: Likelihood, possible: Floats, probable: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Return up to `count` new points, each of which removes the most of the surrogate's error that matters.

    The first are draws from the posterior. The others may be any inputs that are not ruled out.
    """
    length, chosen = max(_SHORTLIST, 2 * count), state.pending
    components = len(likelihood.surrogates)
    for z, share in ((probable[:length], _REFINING), (np.concatenate([probable[: length // 2], possible[:length]]), 1)):
        x, weights = np.unique(state.problem.from_normal(z), axis=0, return_counts=True)
        taken = {point.tobytes() for point in np.concatenate([state.runs.x, chosen])}
        is_open = np.pad([point.tobytes() not in taken for point in x], (0, len(chosen)))
        wanted = min(math.ceil(share * count) - (len(chosen) - len(state.pending)), int(is_open.sum()))
        deviations = likelihood.deviations(np.concatenate([x, chosen]), _ERROR_DRAWS // components, rng)
        deviations += 1e-6 * rng.standard_normal(deviations.shape)  # an exact surrogate leaves the choice to chance
        stakes = partial(_stakes, np.pad(weights, (0, len(chosen))), components)
        chosen = np.concatenate([chosen, x[most_telling(deviations, stakes, wanted, is_open, len(chosen))]])
    return chosen[len(state.pending) :]


def _stakes(weights: Floats, components: int, spread: Floats) -> Floats:
    """Return about the information that the surrogate's error hides at each point."""
    return np.asarray(weights * np.log1p(components * spread**2))


def _progress(state: State, target: Target) -> str:
    y = state.runs.good.y
    distances = target.distances(y)
    if target.is_inferred:
        gaps = y[distances.argmin(), target.is_measured] - target.mean
        return f"the best run is off by {np.sqrt(np.mean(gaps**2)):.3g}"
    return f"the best run is off by {distances.min() / np.sqrt(len(target.mean)):.3g} times the noise"
