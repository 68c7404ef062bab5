"""The learner: an average of Gaussian processes, weighted by their evidence and their leave-one-out errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Fit, Floats, Rows, Task

from ._coordinates import Coordinates, count
from ._data import MOST_PARTIALS, Data
from ._process import Process
from ._search import ascend, condition, explore
from ._sensitivity import Sensitivity
from ._settings import Settings

_LEAST_ROWS = 8
_EXPLORED_ROWS = 500  # on which the kinds of process are tried
_TUNED_ROWS = 1000  # on which the best two are tuned further
_CONDITIONED_ROWS = 2500  # that a process holds: its time grows with their cube. Further rows only test it
_EXPLORED_PARTIALS, _TUNED_PARTIALS = 600, 1000  # the same for partial derivatives, those of the first rows
_MOST_ROWS = 20_000  # beyond this, a process would leave most of the rows unused
_MOST_COORDINATES = 120
_REFINING_STEPS = 12  # from an earlier fit
_EVIDENCE_WEIGHT, _ERROR_WEIGHT = 7.5, 2.5  # of the log evidence a row, and of the log error, in a log weight
_OVERFITTED = 0.62  # mean leverage: with more, the settings alone can pass through the rows, and no error shows
_LEAST_WEIGHT = 0.1  # of the largest: a process with less is not worth its time in every prediction
_POINTS = 2**13  # predicted at a time
_STEEPEST_LOGARITHM = 1 - 1e-10


@dataclass(frozen=True)
class Kernel:
    """Gaussian processes whose inputs are warped and linearly combined, and whose values are transformed."""

    cost = 5
    own_link = True
    uses_gradients = True
    is_gaussian = True

    def suits(self, task: Task) -> bool:
        coordinates = sum(count(factor) for factor in task.basis.factors)
        return not task.is_complex and _LEAST_ROWS <= task.size <= _MOST_ROWS and coordinates <= _MOST_COORDINATES

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> Fit:
        y = rows.y[:, 0]
        if len(rows) < 3 or not np.ptp(y) or not np.ptp(rows.x[:_EXPLORED_ROWS], axis=0).any():
            return _Constant(float(y.mean()))
        middle, radius = float(y.max() / 2 + y.min() / 2), float(y.max() / 2 - y.min() / 2)
        values = np.clip((y - middle) / radius, -1, 1)
        if not np.ptp(values[:_EXPLORED_ROWS]):
            return _Constant(float(y.mean()))
        coordinates = start.coordinates if isinstance(start, KernelFit) else Coordinates.of(task.basis, rows.x)
        data = Data.of(coordinates, rows, values, radius)
        shapes = data.jets[: len(rows)]
        if isinstance(start, KernelFit):
            found = _refined([process.settings for process in start.processes], data)
        else:
            has_logarithm = radius < _STEEPEST_LOGARITHM * abs(middle)
            logarithm = float(np.arctanh(radius / middle)) if has_logarithm else None
            if task.settings is not None and task.settings[0] == shapes.shape[1]:
                found = _refined([Settings(task.settings[1:], shapes.shape[1])], data)
            else:
                found = _explored(data, rows.weights, logarithm, task.thorough)
        found, weights = _weighed(found, rows.weights)
        unseen, unseen_std = _averaged(weights, [_unseen(each, shapes) for each in found])
        return KernelFit(coordinates, [each.process for each in found], weights, middle, radius, unseen, unseen_std)


@dataclass(frozen=True)
class KernelFit:
    """A weighted average of `processes`, the best first, of values scaled to [-1, 1] by `middle` and `radius`."""

    coordinates: Coordinates
    processes: list[Process]
    weights: Floats
    middle: float
    radius: float
    unseen: Floats
    unseen_std: Floats

    def predict(self, x: Floats) -> Floats:
        values = np.empty(len(x))
        for start in range(0, len(x), _POINTS):
            shapes = self.coordinates(x[start : start + _POINTS])
            values[start : start + _POINTS] = self.weights @ [process.predict(shapes) for process in self.processes]
        return self._unscaled(values)

    def out_of_fold(self) -> Floats:
        return self._unscaled(self.unseen)

    def std(self, x: Floats) -> Floats:
        spreads = np.empty(len(x))
        for start in range(0, len(x), _POINTS):
            shapes = self.coordinates(x[start : start + _POINTS])
            parts = [(process.predict(shapes), process.std(shapes)) for process in self.processes]
            spreads[start : start + _POINTS] = _averaged(self.weights, parts)[1]
        return self.radius * spreads[:, None]

    def out_of_fold_std(self) -> Floats:
        return self.radius * self.unseen_std[:, None]

    @property
    def settings(self) -> Floats:
        best = self.processes[0].settings
        return np.append(best.coordinates, best.vector)

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draw from each process as often as its weight says, so that their disagreement counts too."""
        shapes, counts = self.coordinates(x), np.diff(np.rint(count * np.cumsum(self.weights)), prepend=0).astype(int)
        parts = [process.draws(shapes, n, rng) for process, n in zip(self.processes, counts, strict=True) if n]
        return self._unscaled(rng.permutation(np.concatenate(parts)))

    @property
    def noise(self) -> Floats:
        squares = self.weights @ [np.mean(process.noise**2) for process in self.processes]
        return np.array([self.radius * np.sqrt(squares)])

    def _unscaled(self, values: Floats) -> Floats:
        return (self.middle + self.radius * values)[..., None]


@dataclass(frozen=True)
class _Constant:
    value: float

    def predict(self, x: Floats) -> Floats:
        return np.full((len(x), 1), self.value)


def _explored(data: Data, weights: Floats, logarithm: float | None, thorough: bool) -> list[Sensitivity]:
    explored = data.first(_EXPLORED_ROWS, _EXPLORED_PARTIALS)
    found = explore(explored, logarithm, thorough)
    if len(explored) == len(data):
        return found
    return _refined([each.process.settings for each in _weighed(found, weights)[0]], data)


def _refined(earlier: list[Settings], data: Data) -> list[Sensitivity]:
    """Return processes with the first of some `earlier` settings, tuned to more rows."""
    tuning, held = data.first(_TUNED_ROWS, _TUNED_PARTIALS), data.first(_CONDITIONED_ROWS, MOST_PARTIALS)
    is_large = len(held.partials) > 2 * _TUNED_PARTIALS
    tuned = [ascend(condition(settings, tuning), _REFINING_STEPS) for settings in earlier[: 1 if is_large else 2]]
    if len(tuning) == len(held):
        return tuned
    linearised = Sensitivity.unmoved if is_large else Sensitivity.of
    return [linearised(condition(each.process.settings, held)) for each in tuned]


def _weighed(found: list[Sensitivity], row_weights: Floats) -> tuple[list[Sensitivity], Floats]:
    """Return the processes that count, the best first, and their weights."""
    found = [each for each in found if each.leverage.mean() <= _OVERFITTED] or [
        min(found, key=lambda each: each.leverage.mean())
    ]
    data = found[0].process.data
    values, row_weights = data.values, row_weights[: data.rows] * data.trust
    errors = [np.average((each.leave_one_out() - values) ** 2, weights=row_weights) for each in found]
    logs = _EVIDENCE_WEIGHT * np.array([each.evidence() for each in found]) / len(data)
    logs -= _ERROR_WEIGHT * np.log(np.array(errors) + 1e-300) / 2
    weights = np.exp(logs - logs.max())
    kept = [i for i in np.argsort(-weights, kind="stable") if weights[i] >= _LEAST_WEIGHT]
    return [found[i] for i in kept], weights[kept] / weights[kept].sum()


def _unseen(found: Sensitivity, shapes: Floats) -> tuple[Floats, Floats]:
    """Return each row's value as predicted without it, and that prediction's standard deviation."""
    means, spreads, rest = found.leave_one_out(), found.leave_one_out_std(), shapes[found.process.data.rows :]
    if not len(rest):
        return means, spreads
    return np.append(means, found.process.predict(rest)), np.append(spreads, np.full(len(rest), spreads.mean()))


def _averaged(weights: Floats, parts: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Return the mean and the standard deviation of a mixture, from those of its parts."""
    means, spreads = np.transpose(parts, (1, 0, 2))
    mean = weights @ means
    return mean, np.sqrt(weights @ (spreads**2 + (means - mean) ** 2))
