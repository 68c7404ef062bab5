"""The race: learners fit one output side by side, and those that are far behind are dropped before they cost more."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Ints, Learner, Rows, Task, Values
from orthosift_kernels import in_threads

from .._abilities import cost, out_of_fold, predict, training_error
from .._monitor import History
from ._folds import cross_validate, fold_values
from ._mixture import Candidate, comparable_errors

_HEAT_ROWS = 500  # with over twice as many, each learner first has to qualify on this many
_LONG_SHOT = 5000  # rows, from which few learners qualify, so that a hasty fit must do
_SIZES = (1000, 10_000)  # rows, between which the next two change:
_QUALIFYING = (2.0, 0.7)  # a learner's error there over the monitor's with as many rows, at the most
_HOPED_RATES = (
    4.0,
    0.5,
)  # p in error ~ rows^-p at which it must be able to catch up. Few learners use all of many rows
_BEHIND = 2.5  # times the least error so far: a fit with a larger one gets no further folds


@dataclass(frozen=True)
class Entry:
    """A learner, the rows of the one output that it is to fit, and the candidates that this output has already.

    `needs_folds` is true if the learner is known to offer no out-of-fold predictions. Its first fold then comes first.
    """

    name: str
    learner: Learner
    output: int
    pool: Rows
    rivals: list[Candidate]
    needs_folds: bool


def race(entries: Sequence[Entry], task: Task, folds: list[Ints], history: History) -> dict[int, list[Candidate]]:
    """Return each output's new candidates. `history` has the errors of the monitor's learner."""
    entries = sorted(entries, key=lambda entry: -cost(entry.learner, task))
    fits = in_threads(lambda entry: _fit(entry, task, folds, history), entries)
    running = [(entry, found) for entry, found in zip(entries, fits, strict=True) if found is not None]

    def field(output: int) -> list[Candidate]:
        return [found for entry, found in running if entry.output == output]

    def test(task_and_fold: tuple[Entry, Candidate, Ints]) -> Values:
        entry, found, fold = task_and_fold
        return cross_validate(entry.learner, task, entry.pool, [fold], found.fit)[0][fold]

    for stage in (folds[:1], folds[1:]):
        hopeful = [(e, found) for e, found in running if is_hopeful(found, e.rivals + field(e.output), e.pool)]
        tests = [(entry, found, fold) for entry, found in hopeful for fold in stage if not found.tested[fold].all()]
        for (_, found, fold), values in zip(tests, in_threads(test, tests), strict=True):
            found.unseen[fold] = values
    return {
        entry.output: [
            marked(found, folds) for found in field(entry.output) if np.isfinite(found.error(entry.pool)) or not folds
        ]
        for entry in entries
    }


def is_hopeful(candidate: Candidate, others: Sequence[Candidate], pool: Rows) -> bool:
    """Return whether a candidate is near enough the best to be worth further folds."""
    errors = comparable_errors([candidate, *others], pool)
    if candidate.tested.any():
        return bool(errors[0] <= _BEHIND * errors.min())
    own = training_error(candidate.fit)
    return own is None or bool(own[0] <= _BEHIND * errors.min())


def marked(candidate: Candidate, folds: list[Ints]) -> Candidate:
    """Return the candidate, as dropped if it lacks some of the folds."""
    return replace(candidate, is_dropped=not all(candidate.tested[fold].all() for fold in folds))


def _fit(entry: Entry, task: Task, folds: list[Ints], history: History) -> Candidate | None:
    """Return the learner's fit to all rows, unless a fit to some of them shows that it is far behind."""
    pool, learner, start = entry.pool, entry.learner, None
    unseen = np.full(pool.y.shape, np.nan, pool.y.dtype)
    if folds and len(pool) > 2 * _HEAT_ROWS:
        heat = replace(task, size=_HEAT_ROWS, thorough=len(pool) < _LONG_SHOT)
        start = learner.fit(heat, pool.without(folds[0])[:_HEAT_ROWS], None)
        unseen[folds[0]] = predict(start, pool.x[folds[0]])
        lag = max(1, history.at(_HEAT_ROWS) / max(history.error, 1e-300))
        size, sizes = np.log(len(pool)), np.log(_SIZES)
        reach = (len(pool) / _HEAT_ROWS) ** np.interp(size, sizes, _HOPED_RATES)
        allowed = np.clip(lag * np.interp(size, sizes, _QUALIFYING), 1, reach)
        if not Candidate(entry.name, start, unseen).error(pool) <= allowed * min(
            each.error(pool) for each in entry.rivals
        ):
            return None
    if folds and entry.needs_folds:
        part = learner.fit(task, pool.without(folds[0]), start)
        unseen[folds[0]] = predict(part, pool.x[folds[0]])
        if not is_hopeful(Candidate(entry.name, part, unseen), entry.rivals, pool):
            return None
        fit = learner.fit(task, pool, part)
        unseen[folds[0]] = fold_values(learner, task, pool, folds[0], part, fit)
        return Candidate(entry.name, fit, unseen)
    fit = learner.fit(task, pool, start)
    own = out_of_fold(fit)
    return Candidate(entry.name, fit, np.full_like(unseen, np.nan) if own is None else own.copy())
