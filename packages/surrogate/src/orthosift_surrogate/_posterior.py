"""The posterior of one output or component: that of the best learner which has one, or else the jackknife's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from orthosift.plugin import Fit, Floats, Gaussian, Learner, Posterior, Restartable, Rows, Task
from orthosift_kernels import in_threads
from orthosift_study import Notes

from ._abilities import has, is_gaussian, out_of_fold, predict
from ._blend import Candidate, Line, Linked, cross_validate, link_for, with_links
from ._setting import Setting

_FOLDS = 5  # for a fit without draws or out-of-fold predictions of its own
_BEHIND = 3.0  # times the least error: such a learner is not asked again until all are
_REGROWN = 1.5  # all learners are asked, and start afresh, once the rows have grown by this factor
_VAST = 18.0  # range of the logarithms, from which a fit to the values themselves could not tell the small ones apart
_DRAWS = 64  # that show the spread of a posterior which cannot compute it


@dataclass(frozen=True)
class ComponentPosterior:
    """A fit, the fits without each fold if it has no draws, and the `notes` for its successor."""

    candidate: Candidate
    folded: Sequence[Fit]
    notes: Mapping[str, Any]

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return draws less the fit, in shape (count, len(x))."""
        fit = self.candidate.fit
        centre = predict(fit, x)[:, 0]
        if has(fit, Posterior):
            return np.asarray(np.reshape(cast(Posterior, fit).draws(x, count, rng), (count, len(x))) - centre)
        gaps = np.reshape([predict(part, x)[:, 0] - centre for part in self.folded], (len(self.folded), len(x)))
        return np.asarray(rng.standard_normal((count, len(gaps))) @ gaps)

    def std(self, x: Floats) -> Floats:
        if has(self.candidate.fit, Gaussian):
            return np.ravel(cast(Gaussian, self.candidate.fit).std(x))
        return np.asarray(np.hypot.reduce(self.deviations(x, _DRAWS, np.random.default_rng(0))) / np.sqrt(_DRAWS))


def best_posterior(
    setting: Setting, rows: Rows, earlier: Notes, is_output: bool, quick: bool, helped: Mapping[str, Learner]
) -> ComponentPosterior:
    """Return the posterior for rows of one output, given the notes of an `earlier` one.

    The learners that are `helped` by a coarse model come first.
    """
    task, learners = setting.task_for(rows), setting.learners.suited(setting.task_for(rows))
    if is_output and not helped and (link := link_for(rows.y, setting.problem.output_range, _VAST)) is not None:
        learners = {f"log {name}": Linked(learner, link) for name, learner in learners.items()}
    elif is_output and not quick:
        learners = with_links(learners, rows, setting.problem.output_range)
    is_regrown = not earlier or not 1 / _REGROWN < len(rows) / earlier["rows"] < _REGROWN
    wanted = learners if not earlier else earlier["able" if is_regrown else "near"].tolist()
    learners = {name: learners[name] for name in wanted if name in learners} or learners
    learners = {**helped, **learners}
    if quick and not is_regrown and "settings" in earlier:
        task = replace(task, settings=earlier["settings"])
    fits = _first_posterior(learners, task, rows) if quick else _all_fits(learners, task, rows)
    able = {name: fit for name, fit in fits.items() if has(fit, Posterior)}
    if not able:  # as in a blend, nothing worse than a line is taken
        learners, fits = {**learners, "line": Line()}, {**fits, "line": Line().fit(task, rows, None)}
    tested = [_tested(name, learners[name], fit, task, rows) for name, fit in (able or fits).items()]
    errors = {candidate.name: candidate.error(rows) for candidate, _ in tested}
    best, folded = min(tested, key=lambda each: errors[each[0].name])
    notes: dict[str, Any] = {
        "rows": len(rows) if is_regrown else earlier["rows"],
        "able": np.array(list(able) if is_regrown else earlier["able"], str),
        "near": np.array([name for name in able if errors[name] <= _BEHIND * errors[best.name]], str),
    }
    if has(best.fit, Restartable):
        notes["settings"] = cast(Restartable, best.fit).settings
    return ComponentPosterior(best, folded, notes)


def _all_fits(learners: Mapping[str, Learner], task: Task, rows: Rows) -> dict[str, Fit]:
    return dict(zip(learners, in_threads(lambda each: each.fit(task, rows, None), learners.values()), strict=True))


def _first_posterior(learners: Mapping[str, Learner], task: Task, rows: Rows) -> dict[str, Fit]:
    """Return the learners' fits in order, the Gaussian ones first, up to the first that has a posterior."""
    fits = {}
    for name, learner in sorted(learners.items(), key=lambda item: not is_gaussian(item[1])):
        fits[name] = learner.fit(task, rows, None)
        if has(fits[name], Posterior):
            break
    return fits


def _tested(name: str, learner: Learner, fit: Fit, task: Task, rows: Rows) -> tuple[Candidate, list[Fit]]:
    """Return a fit with its values out of fold, and any fits without a fold that it has taken."""
    unseen = out_of_fold(fit)
    count = min(_FOLDS, len(rows)) if len(rows) > 1 and (unseen is None or not has(fit, Posterior)) else 0
    folded, parts = cross_validate(learner, task, rows, [np.arange(first, len(rows), _FOLDS) for first in range(count)])
    return Candidate(name, fit, folded if unseen is None else unseen), parts
