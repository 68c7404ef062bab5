"""The fit: the best model for some rows, with its errors, its draws and its series."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Rows, Task

from ._extrapolation import capped, levelled
from ._features import Data, Features
from ._projection import largest_terms, tensor_train
from ._search import EXACT, Search
from ._training import LEAST_NOISE, Posterior, Training

_SEARCH_ROWS = 600  # the search sees no more; its winner is then trained on all
_FINAL_STEPS, _FINAL_SHARE = 8, 0.3  # of that training, and its work beside the search's
_BUDGET, _BUDGET_A_ROW = 3e9, 6e7  # of the search, in multiplications
_HASTY = 0.06  # the share of it for a fit that is not thorough
_NEAR = 0.01  # a hasty fit with less error may be a block or a kink away from an exact one, and goes on
_FOLDS, _FOLD_STEPS, _FOLD_BUDGET = 10, 3, 5e8  # the steps and the work in which a fold tunes its own prior
_ROWS_A_COEFFICIENT = 8  # with so many, tuning the prior flatters leave-one-out by a tenth at most
_CHOICE = 20  # over the rows: the share by which the search, which no fold repeats, flatters the error
_LIGHTEST = 1e-12  # weight of a row, beside the mean
_POINTS_AT_ONCE = 2048


class LowRankFit:
    """A sum of products that has been fitted to one real output."""

    def __init__(self, task: Task, rows: Rows, start: LowRankFit | None) -> None:
        y = np.asarray(rows.y, float).reshape(len(rows))
        weights = np.maximum(rows.weights / rows.weights.mean(), _LIGHTEST)
        self._task, self._mean = task, float(np.average(y, weights=weights))
        largest = float(np.abs(y - self._mean).max()) or 1.0
        self._scale = largest * float(np.sqrt(np.average(((y - self._mean) / largest) ** 2, weights=weights))) or 1.0
        features = Features.of(task.basis, rows.x)
        self._data = Data(features, rows.x, features.table(rows.x), y / self._scale, weights)
        with np.errstate(all="ignore"):  # a start that overflows has no evidence, and loses
            self._posterior = self._search(start) if features.axes and np.ptp(y) else None
        if self._posterior is None:
            error = noise = self._data.rms(self._data.y - self._mean / self._scale)
        else:
            error, noise = self._posterior.error, np.sqrt(self._posterior.prior.noise)
            self._data = self._posterior.data
            with np.errstate(all="ignore"):
                self._model = capped(self._posterior)
                self._features, self._unseen = levelled(self._posterior)
        self.training_error, self.noise = np.array([error * self._scale]), np.array([noise * self._scale])

    def _search(self, start: LowRankFit | None) -> Posterior | None:
        data, rng = self._data, self._task.rng()
        some = data[rng.permutation(len(data))[:_SEARCH_ROWS]]
        if not np.ptp(some.y):
            return None
        budget = _BUDGET + _BUDGET_A_ROW * len(some)
        earlier = None
        if start and start._posterior and np.array_equal(start._data.features.levels, data.features.levels):
            earlier = Training(some, start._posterior.model.scaled(start._scale / self._scale))
        best = None if self._task.thorough else Search(some, rng, _HASTY * budget, is_hasty=True).run(earlier)
        if self._task.thorough or (best is not None and EXACT < best.error < _NEAR):
            best = Search(some, rng, budget).run(earlier)
        if best is None:
            return None
        training = Training(data.with_features(best.data.features), best.model, best.prior)
        training.advance(_FINAL_STEPS if len(some) < len(data) else 1, _FINAL_SHARE * budget)
        return training.best

    def predict(self, x: Floats) -> Floats:
        """Return the values at the points `x`, in shape (n, 1)."""
        values = np.full((len(x), 1), self._mean)
        if self._posterior is not None:
            for some, table in self._tables(x):
                values[some, 0] = self._scale * self._model.evaluate(table).values
        return values

    def _tables(self, x: Floats) -> Iterator[tuple[slice, Floats]]:
        for first in range(0, len(x), _POINTS_AT_ONCE):
            some = slice(first, first + _POINTS_AT_ONCE)
            yield some, self._features.table(x[some])

    def out_of_fold(self) -> Floats:
        """Return each row's value as predicted without it, in shape (n, 1).

        The misses are stretched so that their RMS includes what is expected from the tails beyond the rows, and
        what the choice of the model has gained from the rows.
        """
        data = self._data
        if self._posterior is None:
            others = np.maximum(data.weights.sum() - data.weights, _LIGHTEST)
            return np.asarray(self._scale * (data.weights @ data.y - data.weights * data.y) / others)[:, None]
        with np.errstate(all="ignore"):
            misses = _misses(self._posterior, self._task.rng())
        stretch = np.hypot(1, self._unseen / (data.rms(misses) or 1.0)) * (1 + _CHOICE / len(data))
        return np.asarray(self._scale * (data.y - stretch * misses)[:, None])

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return functions from the Laplace approximation of the linearised model, in shape (count, len(x), 1)."""
        posterior = self._posterior
        if posterior is None:
            means = self.noise / np.sqrt(len(self._data)) * rng.standard_normal((count, 1, 1))
            return np.asarray(self.predict(x) + means)
        steps = rng.standard_normal((count, len(posterior.spread))) @ posterior.spread
        draws = np.empty((count, len(x), 1))
        for some, table in self._tables(x):
            at = self._model.evaluate(table)
            jacobian = at.jacobian(table, posterior.places, np.ones(steps.shape[1]), np.ones(table.shape[2]))
            draws[:, some, 0] = self._scale * (at.values + steps @ jacobian)
        return draws

    def project(self, tolerance: Floats, terms: int) -> Expansion:
        """Return at most `terms` of the model's largest terms in the task's space, to an RMS of `tolerance`."""
        basis = self._task.basis
        if self._posterior is None:
            return Expansion(basis, np.zeros((1, basis.dimension), np.int64), np.array([[self._mean]]), real=True)
        cores = tensor_train(self._model, self._features)
        return largest_terms(cores, self._scale, basis, self._task.space, float(np.min(tolerance)) / self._scale, terms)


def _misses(posterior: Posterior, rng: np.random.Generator) -> Floats:
    """Return each value less its prediction by a model that has not seen it.

    Leave-one-out of the linearised model is free, but its prior has seen the row. Where that matters, because the rows
    are few and the model is not exact, folds train the model and its prior anew.
    """
    data, misses = posterior.data, posterior.left_out.copy()
    if posterior.error < LEAST_NOISE or len(data) > min(_SEARCH_ROWS, _ROWS_A_COEFFICIENT * len(posterior.spread)):
        return misses
    folds = rng.permutation(len(data)) % _FOLDS
    for fold in np.unique(folds):
        training, out = Training(data[folds != fold], posterior.model, posterior.prior), data[folds == fold]
        training.advance(_FOLD_STEPS, _FOLD_BUDGET)
        if training.last is not None:
            misses[folds == fold] = out.y - capped(training.last).evaluate(out.table).values
    return misses
