"""The race, by successive halving: a hasty trial, then a thorough fit, then the folds, each for fewer learners."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import CrossValidated, Fit, Ints, Learner, Rows, Task, Values
from orthosift_kernels import in_threads

from .._abilities import can_project, cost, has, out_of_fold, predict, training_error
from .._monitor import History
from ._folds import cross_validate, fold_values
from ._mixture import Candidate, comparable_errors

LONG = 1000  # rows, beyond which a learner has to qualify on half as many
_HALVED = 400  # rows, from which a learner without a trial starts from its fit to half of them, where search is cheap
_LONG_SHOT = 5000  # rows, from which few learners qualify, so that a hasty fit must do
_SIZES = (LONG, 10_000)  # rows, between which the next two change:
_QUALIFYING = (2.0, 0.7)  # a learner's error there over the monitor's with as many rows, at the most
_HOPED_RATES = (4.0, 0.5)  # p in error ~ rows^-p at which it must be able to catch up
_PROMISING = 0.6  # a trial goes on with the least error, or with an outlook of this many times that
_CLOSED = 1.25  # times as much will do for a fit with a closed form, which loses nothing in the projection
_HASTIEST, _LEEWAY = 5, 2.2  # a trial with less than a fifth of the work may have this many times the least error
_SMOOTH = 2e-3  # of the spread: if few rows give so small an error, f has a form that such a trial may well have missed
_SAMPLED = 1e-3  # of the spread: a better fit without a closed form may well lose this much in its projection
_BEHIND = 2.0  # times the least error: a thorough fit with a larger one gets no further folds
_SETTLED = 1e-6  # of the spread: nobody needs so small an error to more digits than one fold gives


@dataclass(frozen=True)
class Entry:
    """A learner, the rows of the one output that it is to fit, and the candidates that this output has already."""

    name: str
    learner: Learner
    output: int
    pool: Rows
    rivals: list[Candidate]


def race(entries: Sequence[Entry], task: Task, folds: list[Ints], history: History) -> dict[int, list[Candidate]]:
    """Return each output's new candidates. `history` has the errors of the monitor's learner."""
    hasty = replace(task, thorough=False)
    entries = sorted(entries, key=lambda entry: -cost(entry.learner, hasty))
    first = in_threads(lambda entry: _first_fit(entry, task, folds, history), entries)
    running = [(entry, found) for entry, found in zip(entries, first, strict=True) if found is not None]

    def others(entry: Entry) -> list[Candidate]:
        return entry.rivals + [found for each, found in running if each.output == entry.output and each is not entry]

    def finish(runner: tuple[Entry, Candidate]) -> tuple[Entry, Candidate]:
        entry, found = runner
        return entry, finished(found, entry.learner, task, entry.pool, folds) if found.is_trial else found

    def test(runner: tuple[Entry, Candidate, Ints]) -> Values:
        entry, found, fold = runner
        return cross_validate(entry.learner, task, entry.pool, [fold], found.fit)[0][fold]

    def goes_on(entry: Entry, found: Candidate) -> bool:
        if not found.is_trial:
            return True
        if _HASTIEST * cost(entry.learner, hasty) >= cost(entry.learner, task):
            return is_promising(found, others(entry), entry.pool)
        least = comparable_errors([found, *others(entry)], entry.pool).min()
        is_smooth = _SETTLED * entry.pool.spread[0] < least <= _SMOOTH * entry.pool.spread[0]
        return (is_smooth and len(entry.pool) < _HALVED) or is_promising(found, others(entry), entry.pool, _LEEWAY)

    running = in_threads(finish, [runner for runner in running if goes_on(*runner)])
    for stage in (folds[:1], folds[1:]):
        hopeful = [(entry, found) for entry, found in running if is_hopeful(found, others(entry), entry.pool)]
        tests = [(entry, found, fold) for entry, found in hopeful for fold in stage if not found.tested[fold].all()]
        for (_, found, fold), values in zip(tests, in_threads(test, tests), strict=True):
            found.unseen[fold] = values
    fields: dict[int, list[Candidate]] = {}
    for entry, found in running:
        if np.isfinite(found.error(entry.pool)) or not folds:
            fields.setdefault(entry.output, []).append(marked(found, folds))
    return fields


def is_precise(trial: Candidate, pool: Rows) -> bool:
    """Return whether a hasty fit with a closed form is worth a thorough one, whatever the others reach."""
    return can_project(trial.fit) and bool(trial.error(pool) <= _SAMPLED * pool.spread[0])


def is_promising(trial: Candidate, others: Sequence[Candidate], pool: Rows, leeway: float = _CLOSED) -> bool:
    """Return whether a hasty fit is worth a thorough one.

    Its error at the first fold is too gloomy and its training error too hopeful. The outlook lies between them.
    """
    if not trial.tested.any() or is_precise(trial, pool):
        return True
    errors, own = comparable_errors([trial, *others], pool), training_error(trial.fit)
    outlook = errors[0] if own is None else np.sqrt(errors[0]) * np.sqrt(own[0])
    least = errors.min() * (leeway if can_project(trial.fit) else 1)
    return bool(errors[0] <= least or outlook <= _PROMISING * least)


def is_hopeful(candidate: Candidate, others: Sequence[Candidate], pool: Rows) -> bool:
    """Return whether a thorough fit is worth further folds."""
    errors = comparable_errors([candidate, *others], pool)
    if candidate.tested.any():
        return bool(_SETTLED * pool.spread[0] < errors[0] <= _BEHIND * errors.min())
    own = training_error(candidate.fit)
    return own is None or bool(own[0] <= _BEHIND * errors.min())


def marked(candidate: Candidate, folds: list[Ints]) -> Candidate:
    """Return the candidate, as dropped if it lacks some of the folds."""
    is_dropped = candidate.is_trial or not all(candidate.tested[fold].all() for fold in folds)
    return replace(candidate, is_dropped=is_dropped)


def tried(name: str, learner: Learner, task: Task, pool: Rows, folds: list[Ints], part: Fit) -> Candidate:
    """Return the trial that begins with `part`, a hasty fit without the first fold.

    A learner that needs folds goes on to all rows, since a sparse series may take those to show itself.
    """
    fit = part if has(part, CrossValidated) else learner.fit(replace(task, thorough=False), pool, part)
    return Candidate(name, fit, _at_first_fold(part, pool, folds), is_trial=True)


def finished(
    trial: Candidate, learner: Learner, task: Task, pool: Rows, folds: list[Ints], start: Fit | None = None
) -> Candidate:
    """Return the thorough fit that follows a trial, from `start`, a fit to far fewer rows.

    A hasty series of nearly all rows is no start: it has taken the terms that it missed for noise, and stays blind.
    """
    part = trial.fit if has(trial.fit, CrossValidated) else learner.fit(task, pool.without(_first(folds)), start)
    return completed(trial.name, learner, task, pool, folds, part)


def completed(name: str, learner: Learner, task: Task, pool: Rows, folds: list[Ints], part: Fit) -> Candidate:
    """Return the fit to all rows that goes on from `part`, which has not seen the first fold."""
    fit = learner.fit(task, pool, part)
    if (unseen := out_of_fold(fit)) is None:
        unseen = _at_first_fold(part, pool, [])
        for fold in folds[:1]:
            unseen[fold] = fold_values(learner, task, pool, fold, part, fit)
    return Candidate(name, fit, unseen.copy())


def _first_fit(entry: Entry, task: Task, folds: list[Ints], history: History) -> Candidate | None:
    """Return a trial if haste halves the learner's cost, and else its thorough fit. None if it does not qualify."""
    name, learner, pool, start = entry.name, entry.learner, entry.pool, None
    hasty = replace(task, thorough=False)
    if folds and len(pool) > LONG:
        heat = replace(task, size=LONG // 2, thorough=len(pool) < _LONG_SHOT)
        start = learner.fit(heat, pool.without(folds[0])[: heat.size], None)
        error = Candidate(name, start, _at_first_fold(start, pool, folds)).error(pool)
        if not error <= _handicap(len(pool), history) * min(each.error(pool) for each in entry.rivals):
            return None
        if not has(start, CrossValidated):
            start = learner.fit(task, pool.without(folds[0]), start)
        return completed(name, learner, task, pool, folds, start)
    if folds and 2 * cost(learner, hasty) <= cost(learner, task):
        return tried(name, learner, task, pool, folds, learner.fit(hasty, pool.without(folds[0]), None))
    if len(pool) >= _HALVED:
        start = learner.fit(task, pool[: len(pool) // 2], None)
    fit = learner.fit(task, pool, start)
    unseen = out_of_fold(fit)
    return Candidate(name, fit, _at_first_fold(fit, pool, []) if unseen is None else unseen.copy())


def _handicap(rows: int, history: History) -> float:
    """Return how many times the least error a learner may have when it qualifies for so many `rows`."""
    lag, size, sizes = max(1, history.at(LONG // 2) / max(history.error, 1e-300)), np.log(rows), np.log(_SIZES)
    reach = (2 * rows / LONG) ** np.interp(size, sizes, _HOPED_RATES)
    return float(np.clip(lag * np.interp(size, sizes, _QUALIFYING), 1, reach))


def _first(folds: list[Ints]) -> Ints:
    return folds[0] if folds else np.empty(0, np.int64)


def _at_first_fold(fit: Fit, pool: Rows, folds: list[Ints]) -> Values:
    """Return the fit's values at the first fold, if there is one, and NaN at all other rows."""
    values = np.full(pool.y.shape, np.nan, pool.y.dtype)
    for fold in folds[:1]:
        values[fold] = predict(fit, pool.x[fold])
    return values
