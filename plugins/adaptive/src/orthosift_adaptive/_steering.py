"""Points that follow the error: to a border, a kink, a peak or a heavy tail. And the weights that they get as rows."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist
from scipy.stats import rankdata

from orthosift.plugin import Floats, Rows
from orthosift_kernels import one_blas_thread
from orthosift_study import State
from orthosift_surrogate import Approximation, Design, Surrogate, has_split, most_telling, repeats_differ

_FIRST_SHARE = 1 / 3  # of the budget fills the space first. Decisions come as the rows double, so about a half does
_MOST_ROWS = 1500  # beyond these, a posterior for each batch costs too much
# The monitor's error, and the rows an input, from which it is worth looking for a border; and for any other feature.
_FOR_BORDER, _FOR_FEATURE = (0.02, 6), (0.2, 10)
_LEAST_ERROR, _KURTOSIS = 0.03, 5.0  # of the posterior's errors out of fold: a few rows then hold a sizeable error
_FEW_ROWS = 4.0  # that hold f's variance, in effect: a fit is tuned to so few, and its folds then say nothing of them
_CANDIDATES, _SHORTLIST, _DRAWS = 8192, 400, 200
_GREEDY = 32  # points of a batch are each chosen given those before. Any further ones are drawn by their stakes
_NEIGHBOURS = 6  # rows whose errors tell how far off the posterior's spread is at a point
_SHUNNED = 4  # power of the chance of success in a stake: failed runs never lower the doubt that draws points there
_LINES = 64  # points from which each input's effect is measured


@dataclass(frozen=True)
class Steering:
    """The surrogate of the one `output` that the points follow."""

    surrogate: Surrogate
    output: int

    @classmethod
    def of(cls, state: State, output: int) -> Steering:
        runs = state.runs
        if runs.y.shape[1] > 1:
            gradients = None if runs.gradients is None else runs.gradients[:, [output]]
            runs = replace(runs, y=runs.y[:, [output]], gradients=gradients)
            state = replace(state, runs=runs, problem=replace(state.problem, coarse=None))
        return cls(Surrogate.of(state, quick=True), output)

    @classmethod
    def if_needed(cls, state: State, found: Approximation) -> Steering | None:
        """Return the steering if its time has come, and the error has a place. A smooth f seldom costs a fit here."""
        rows, basis, estimate = found.rows, state.problem.basis, found.monitor.estimate
        if state.budget is None or estimate is None or not _FIRST_SHARE * state.budget <= len(state.runs) <= _MOST_ROWS:
            return None
        if np.iscomplexobj(rows.y) or all(factor.discrete for factor in basis.factors):
            return None
        if not found.setting.learners.has_gaussian(found.setting.task_for(rows)):
            return None
        output = int(estimate.errors.argmax())
        may_jump, may_peak = (
            estimate.errors[output] > error and len(rows) >= count * basis.dimension
            for error, count in (_FOR_BORDER, _FOR_FEATURE)
        )
        is_random = repeats_differ(state.runs.good.x, state.runs.good.y)  # its largest residuals are noise, not a peak
        if not ((may_peak and not is_random) or (may_jump and has_split(state.problem, rows, output))):
            return None
        steering = cls.of(state, output)
        return steering if steering.surrogate.has_regimes or steering._is_concentrated() else None

    def next_points(self, state: State, count: int) -> Floats:
        """Return the points that most lower the posterior variance over the inputs' distribution."""
        surrogate, rng, waiting = self.surrogate, state.rng(), len(state.pending)
        x, weights = Design(state.problem.basis, rng, state.problem.copula).points(0, _CANDIDATES)
        unit = surrogate.rows.spread[0] or 1
        variances = np.nan_to_num(surrogate.std(x)[:, 0] / unit).clip(1e-30, 1e30) ** 2
        success = surrogate.success(x) ** _SHUNNED
        stakes = weights * success * self._local_scale(x) ** 2 * variances + 1e-300
        short = np.argsort(-np.log(stakes) - rng.gumbel(size=len(x)))[: max(_SHORTLIST, count)]
        shares = np.maximum(stakes[short], stakes.sum() / len(short)) / variances[short]
        drawn = surrogate.draws(np.concatenate([x[short], state.pending]), _DRAWS, rng)[:, :, 0] / unit
        is_open, shares = np.arange(drawn.shape[1]) < len(short), np.pad(shares, (0, waiting))
        with one_blas_thread():
            best = most_telling(
                drawn - drawn.mean(axis=0), lambda std: shares * std**2, min(count, _GREEDY), is_open, waiting
            )
        return np.asarray(x[np.concatenate([short[best], np.delete(short, best)])[:count]])

    def _is_concentrated(self) -> bool:
        rows = self.surrogate.rows
        parts = rows.shares * rows.relative(rows.y - rows.centre)[:, 0] ** 2
        if parts.sum() ** 2 < _FEW_ROWS * np.sum(parts**2):
            return True
        squares = np.nan_to_num(rows.relative(rows.y - self.surrogate.out_of_fold())) ** 2
        return bool(squares.mean() > _LEAST_ERROR**2 and np.mean(squares**2) > _KURTOSIS * squares.mean() ** 2)

    def _local_scale(self, x: Floats) -> Floats:
        """Return the RMS of the errors out of fold, each over its forecast spread, at the rows near each point."""
        surrogate, rows = self.surrogate, self.surrogate.rows
        if surrogate.has_regimes:
            return np.ones(len(x))
        spreads = np.maximum(np.hypot(surrogate.out_of_fold_std(), surrogate.noise(rows.x)), 1e-12 * rows.spread)
        scores = np.nan_to_num((rows.y - surrogate.out_of_fold()) / spreads)[:, 0]
        places = rankdata(np.concatenate([x, rows.x]), axis=0) * self._effects(x) ** 0.25
        distances = cdist(places[: len(x)], places[len(x) :])
        nearest = np.argpartition(distances, min(_NEIGHBOURS, len(rows) - 1), axis=1)[:, :_NEIGHBOURS]
        return np.asarray(np.sqrt(np.mean(scores[nearest] ** 2, axis=1) + np.mean(scores**2) / _NEIGHBOURS))

    def _effects(self, x: Floats) -> Floats:
        """Return the mean square of the change when one input is drawn anew, for each input."""
        first, second, dimension = x[:_LINES], x[_LINES : 2 * _LINES], x.shape[1]
        moved = np.where(np.eye(dimension, dtype=bool)[:, None], second, first).reshape(-1, dimension)
        changes = self.surrogate.predict(moved).reshape(dimension, -1) - self.surrogate.predict(first)[:, 0]
        return np.asarray(np.mean((changes / (np.abs(changes).max() or 1)) ** 2, axis=1))


def with_steered(rows: Rows, steered: Rows) -> Rows:
    """Return the space-filling `rows` and the `steered` ones, shuffled, so that any fold is a fair sample.

    Each of the first shares its weight evenly with the steered rows that are nearest to it. So a region counts as
    much as before, however many rows it has got.
    """
    if not len(steered) or not len(rows):
        return rows + steered
    both = rows + steered
    places = rankdata(both.x, axis=0)
    cells = np.append(np.arange(len(rows)), cdist(places[len(rows) :], places[: len(rows)]).argmin(axis=1))
    weights = rows.weights[cells] / np.bincount(cells)[cells]
    return replace(both, weights=weights * len(both) / len(rows))[np.random.default_rng(0).permutation(len(both))]
