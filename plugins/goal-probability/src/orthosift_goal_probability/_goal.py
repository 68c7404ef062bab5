"""The goal: a wide first design, then batches along the limit, each chosen by the fit to the runs before."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from orthosift import ArgumentError, ModelError
from orthosift.plugin import Finding, Floats, Task, output_positions
from orthosift_study import Proposal, Runs, State
from orthosift_surrogate import Setting, Surrogate, repeats_differ, worth_repeating

from ._estimate import Estimate, Event
from ._result import Probability

_FIRST_SHARE = 0.4  # of the budget goes to the first design
_BATCHES = 12  # after it. More gain little, and each costs a fit
_LEAST_BATCH = 3
_WIDTHS = (10, 40), (2.0, 1.5)  # by the inputs: the first design's standard deviation in normal scores
_ROUGH, _FINE = 0.05, 0.008  # relative sampling error of the probability on the way, and at the end
_WIDE = 3.0  # an interval whose top is over this many times its bottom gets a warning
_VAST = 1e3  # times the next smaller distance from the limit: no tail leaves such a gap
_LOST = 0.05  # of the runs' usual distance from the limit: a fit that errs more near it is ruled by the vast values
_NOISY, _SLIGHT = 0.3, 0.01  # of the residuals, and of the spread: noise over both is worth a test
_NEAR = 0.3  # of the runs count as near the limit
_NARROWEST = 0.05  # of the spread counts as near at the least, or runs right on the limit would be all that counts


@dataclass(frozen=True)
class Exceed:
    """The probability that f is above one limit or below another."""

    above: float | None
    below: float | None
    output: str | int | None = None

    def propose(self, state: State) -> Proposal:
        state = self._of_output(state)
        size = _batch_size(state)
        ahead = min(state.workers - 1, size)
        if (not state.notes or not len(state.runs.good)) and len(x := _wide_design(state)):
            return Proposal(x, ahead=min(ahead, len(x) // 2))
        surrogate, estimate = self._assessed(state, _ROUGH)
        state.announce(f"probability about {estimate.probability:.2g}")
        again = _repeats(state, surrogate)[: int(state.left) - 1]
        x = np.concatenate([again, estimate.next_points(int(min(size, state.left)) - len(again), state.runs.x)])
        progress = len(state.runs), estimate.probability, *estimate.interval()
        return Proposal(x, {"progress": progress, **surrogate.notes(x)}, ahead)

    def conclude(self, state: State) -> Probability:
        state = self._of_output(state)
        surrogate, estimate = self._assessed(state, _FINE)
        state.announce(f"probability about {estimate.probability:.2g}")
        last = estimate.probability, *estimate.interval()
        earlier = [
            (int(samples), p, low, high) for samples, p, low, high in map(np.ndarray.tolist, state.noted("progress"))
        ]
        findings = *surrogate.findings, *_findings(estimate, self._event(state).margin(surrogate.rows.y))
        return Probability(
            *last,
            convergence=(*earlier, (len(state.runs), *last)),
            output=state.runs.names[0] if state.runs.names else "y",
            above=self.above,
            below=self.below,
            findings=findings,
        )

    def _of_output(self, state: State) -> State:
        """Return the state with only the chosen quantity. Of a curve, that is its value nearest to failure."""
        runs = state.runs
        if self.output is not None and len(runs.good) and not np.iscomplexobj(runs.y):
            columns = np.array(output_positions(self.output, runs.names, runs.y.shape[1]))
            if len(columns) > 1 and None not in (self.above, self.below):
                raise ArgumentError(f"{self.output!r} is a curve, which takes one limit. Give above or below.")
            if state.problem.coarse is not None and runs.y.shape[1] > 1:
                raise ArgumentError("With a coarse model, both must return only the output that the limit is for.")
            worst = np.argmax if self.below is None else np.argmin
            places = np.arange(len(runs))[:, None], columns[worst(runs.y[:, columns], axis=1)][:, None]
            name = runs.names[columns[0]] if runs.names and len(columns) == 1 else str(self.output)
            gradients = None if runs.gradients is None else runs.gradients[places]
            runs = replace(runs, y=runs.y[places], gradients=gradients, names=(name,), is_flat=True)
        _require_one_output(runs)
        return replace(state, runs=runs)

    def _event(self, state: State) -> Event:
        return Event(self.above, self.below, state.problem)

    def _assessed(self, state: State, rtol: float) -> tuple[Surrogate, Estimate]:
        event, runs = self._event(state), state.runs.good
        if not (is_random := bool(repeats_differ(runs.x, runs.y))):  # equal repeats would only force the fit's hand
            runs = runs[np.sort(np.unique(runs.x, axis=0, return_index=True)[1])]
        surrogate, clipped = Surrogate.of(state, runs, weights=_nearness(runs, event)), _without_penalties(runs, event)
        if not surrogate.has_regimes and clipped is not runs:
            surrogate = Surrogate.of(state, clipped, weights=_nearness(clipped, event))
        if not is_random and (width := _steep_width(runs, event)):
            miss = _miss(_tamed(surrogate.out_of_fold(), event, width), runs, event, width)
            if miss > _LOST:
                tamed = replace(runs, y=_tamed(runs.y, event, width), gradients=None)
                other = Surrogate.of(state, tamed, weights=_nearness(tamed, event))
                surrogate = other if _miss(other.out_of_fold(), runs, event, width) < miss else surrogate
        if not is_random and _denies_runs(surrogate, runs, event):
            surrogate = Surrogate.of(state, clipped)
        return surrogate, Estimate.of(surrogate, event, state.pending, is_random, rtol, state.rng())


def _nearness(runs: Runs, event: Event) -> Floats:
    """Return how much each run counts. Far from the limit, only the relative error of a fit does."""
    distances = np.abs(event.margin(runs.y[:, 0]))
    near = max(np.quantile(distances, _NEAR), _NARROWEST * min(runs.y.std(), _usual(distances, runs)), 1e-300)
    return np.asarray(1 / (1 + (np.minimum(distances, 1e15 * near) / near) ** 2))


def _usual(distances: Floats, runs: Runs) -> float:
    """Return the median of the runs' `distances` from the limit, from before any were drawn towards it."""
    is_first = runs.batch <= 0
    return float(np.median(distances[is_first] if is_first.any() else distances))


def _denies_runs(surrogate: Surrogate, runs: Runs, event: Event) -> bool:
    """Return whether the fit ignores the runs far beyond the limit, as it may since they count little."""
    margins = event.margin(runs.y[:, 0])
    beyond = runs.x[margins > _usual(np.abs(margins), runs)]
    return bool(len(beyond) and (event.margin(surrogate.predict(beyond)[:, 0]) <= 0).all())


def _steep_width(runs: Runs, event: Event) -> float:
    """Return the runs' median distance from the limit if some are vastly further, and else 0.

    Some must be much nearer too. Without those, tamed values would pass for a jump.
    """
    distances = np.abs(event.margin(runs.y[:, 0]))
    width = _usual(distances, runs)
    return width if distances.max() / _VAST > width and np.sum(distances < width / 2) >= _LEAST_BATCH else 0.0


def _tamed(y: Floats, event: Event, width: float) -> Floats:
    """Return values that grow only as an arcsinh beyond the limits, and so stay on their own side."""
    inner = np.clip(y, min(event.limits), max(event.limits))
    return np.asarray(inner + width * np.arcsinh((y - inner) / width))


def _miss(unseen: Floats, runs: Runs, event: Event, width: float) -> float:
    """Return the mean error in widths of tamed predictions out of fold. Further off, only a wrong side counts."""
    margins, is_tested = event.margin(runs.y[:, 0]), ~np.isnan(unseen[:, 0])
    errors = np.minimum(np.abs(unseen - _tamed(runs.y, event, width))[:, 0] / width, 1)
    misses = np.where(np.abs(margins) <= width, errors, (event.margin(unseen[:, 0]) > 0) != (margins > 0))
    return float(misses[is_tested].sum() / max(1, is_tested.sum()))


def _require_one_output(runs: Runs) -> None:
    if runs.y.shape[1] != 1 or np.iscomplexobj(runs.y):
        found = "complex values" if np.iscomplexobj(runs.y) else f"{runs.y.shape[1]} outputs"
        raise ModelError(
            f"probability needs one real output, but the runs have {found}. Choose one with the option output."
        )


def _without_penalties(runs: Runs, event: Event) -> Runs:
    """Return the runs with any values beyond a vast gap brought in to its near edge, on their own side of the limit.

    Only that side matters, and a fit to a penalty such as 1e9 would see nothing else. This is for penalties that
    are too few or too scattered to be a regime.
    """
    margins = event.margin(runs.y[:, 0])
    distances = np.sort(np.abs(margins))
    usual = np.quantile(np.abs(margins[runs.batch <= 0]), 0.25) if (runs.batch <= 0).any() else 0
    gaps = np.flatnonzero((distances[1:] / _VAST > distances[:-1]) & (distances[:-1] >= max(usual, 1e-300)))
    if not len(gaps):
        return runs
    edge = distances[gaps[0]]
    y = np.clip(runs.y, min(event.limits) - edge, max(event.limits) + edge)
    gradients = None if runs.gradients is None else np.where((y == runs.y)[:, :, None], runs.gradients, np.nan)
    return replace(runs, y=y, gradients=gradients)


def _repeats(state: State, surrogate: Surrogate) -> Floats:
    """Return points to run again, if the fit's residuals may be noise and no repeated run has settled that."""
    rows, unseen = surrogate.rows, surrogate.out_of_fold()
    points = np.concatenate([state.runs.good.x, state.pending])
    misses = rows.rms(np.nan_to_num(rows.y - unseen))[0]
    is_suspect = rows.rms(surrogate.noise(rows.x))[0] > _NOISY * misses and misses > _SLIGHT * rows.spread[0]
    is_settled = len(np.unique(points, axis=0)) < len(points)
    return worth_repeating(rows, unseen) if is_suspect and not is_settled else rows.x[:0]


def _new_runs(state: State) -> int:
    """Return the budget less the old runs."""
    return int(state.left) + len(state.pending) + int(np.sum(state.runs.batch >= 0))


def _batch_size(state: State) -> int:
    return max(_LEAST_BATCH, math.ceil((1 - _FIRST_SHARE) * _new_runs(state) / _BATCHES))


def _wide_design(state: State) -> Floats:
    """Return Sobol' points that reach into the tails, less any that were run. Other old runs cannot stand in."""
    basis, count = state.problem.basis, max(math.ceil(_FIRST_SHARE * _new_runs(state)), 2 * _LEAST_BATCH)
    Setting.of(state.problem, Task(basis, state.budget or count), state.announce)  # refuses unsuited learners
    if not len(state.runs.good):
        count += len(state.runs) + len(state.pending)
    u = qmc.Sobol(basis.dimension, seed=state.design_seed).random_base2(math.ceil(math.log2(count)))[:count]
    x = state.problem.from_normal(np.interp(basis.dimension, *_WIDTHS) * ndtri(np.clip(u, 1e-3, 1 - 1e-3)))
    taken = {point.tobytes() for point in np.concatenate([state.runs.x, state.pending])}
    is_new = np.array([point.tobytes() not in taken for point in x])
    return x[is_new] if is_new.any() or len(state.runs.good) else x


def _findings(estimate: Estimate, margins: Floats) -> list[Finding]:
    low, high = estimate.interval()
    if not (margins > 0).any():
        message = (
            f"None of the {len(margins):,} runs passed the limit, so the probability of {estimate.probability:.2g} "
            "rests on extrapolation. Check that the limit can be reached, or raise the budget."
        )
        return [Finding("limit", message)]
    if high > _WIDE * low:
        message = f"The probability is only known to lie between {low:.2g} and {high:.2g}. Raise the budget."
        return [Finding("few samples", message)]
    return []
