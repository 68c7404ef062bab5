"""From the monitor's last fit to the blend of all learners."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Fit, Floats, Ints, Learner, Rows, Task, Values
from orthosift_terms import affine

from .._abilities import can_project, out_of_fold, own_series, predict
from .._monitor import Monitor, estimate, folds
from ._agreement import cross_checked
from ._blend import Blend
from ._components import Components
from ._folds import cross_validate, fold_values
from ._line import Line
from ._links import Linked, with_links
from ._mixture import Candidate, Mixture
from ._race import Entry, is_hopeful, marked, race

# With over this many rows a race takes seconds. An error this near to enough then earns only the next cheapest learner.
_DEAR, _NEARLY_ENOUGH = 250, 20


def blend(
    monitor: Monitor,
    pool: Rows,
    task: Task,
    learners: Mapping[str, Learner],
    output_range: tuple[float, float] | None,
    probes: tuple[Floats, Floats],
    enough: float,
    is_table: bool,
) -> Blend:
    """Return the blend on the monitor's last `pool`. `probes` are weighted points between its rows.

    An output whose error is already under `enough` is blended with nothing. A table gets all folds even with a lone
    learner, since its errors lie in corners that few of its rows reach.
    """
    tests, own = folds(pool, monitor.held_out, len(learners) == 1 and not is_table), _finished(monitor, pool, task)
    baseline = Line().candidate(task, pool)
    base = own if can_project(own.fit) else baseline
    found = estimate(pool, base.unseen)
    errors = np.full(task.outputs, np.inf) if found is None else found.errors
    components = Components.of(pool, base.unseen, enough)
    pools = [pool.with_values(scores[:, None]) for scores in components.scores(pool.y).T]

    single, entries = replace(task, outputs=1), []
    for k, scored in enumerate(pools):
        linked = with_links(learners, scored, output_range) if components.are_outputs else learners
        if len(learners) > 1 and len(pool) > _DEAR and errors.max() < _NEARLY_ENOUGH * enough:
            linked = dict(list(learners.items())[:2])
        rivals = [_part(each, components, k) for each in (own, baseline)]
        for name, learner in linked.items():
            if name != own.name and learner.suits(single):
                needs_folds = isinstance(learner, Linked) and learner.inner == monitor.learner and not own.tested.all()
                entries.append(Entry(name, learner, k, scored, rivals, needs_folds))
    raced = race(entries, single, tests, monitor.errors)

    if len(tests) > 1 and not own.tested.all() and _may_count(own, components, pools, raced):
        own = _with_folds(own, monitor.learner, task, pool, tests[1:])
    own = marked(own, tests)
    base = own if can_project(own.fit) else baseline
    shared = [base, *(each for each in (own, baseline) if each is not base)]
    fields = [[_part(each, components, k) for each in shared] + raced.get(k, []) for k in range(len(pools))]
    fields = [cross_checked(field, scored, *probes) for field, scored in zip(fields, pools, strict=True)]
    return Blend(pool, base, components, fields, [Mixture.of(*each) for each in zip(fields, pools, strict=True)])


def _finished(monitor: Monitor, pool: Rows, task: Task) -> Candidate:
    """Return the monitor's learner on all rows, tested on the held-out ones."""
    assert monitor.fit is not None
    fit = monitor.learner.fit(task, pool, monitor.fit)
    if (unseen := out_of_fold(fit)) is None:
        unseen = monitor.unseen.copy()
        if len(fold := monitor.held_out):
            unseen[fold] = fold_values(monitor.learner, task, pool, fold, monitor.fit, fit)
    return Candidate(monitor.name, fit, unseen)


def _may_count(own: Candidate, components: Components, pools: list[Rows], raced: Mapping[int, list[Candidate]]) -> bool:
    """Return whether the monitor's learner is near enough the best to be worth its other folds."""
    if not components.are_outputs or len(pools) < len(components.centre):
        return bool(pools)
    return any(is_hopeful(_part(own, components, k), raced.get(k, []), scored) for k, scored in enumerate(pools))


def _with_folds(own: Candidate, learner: Learner, task: Task, pool: Rows, tests: list[Ints]) -> Candidate:
    unseen, rows = own.unseen.copy(), np.concatenate(tests)
    unseen[rows] = cross_validate(learner, task, pool, tests, own.fit)[0][rows]
    return replace(own, unseen=unseen)


def _part(candidate: Candidate, components: Components, component: int) -> Candidate:
    """Return one component of a candidate of all outputs."""
    if len(components.centre) == 1:
        return candidate
    part = ComponentFit(candidate.fit, components.centre, components.analysis[:, [component]])
    return replace(candidate, fit=part, unseen=(candidate.unseen - part.centre) @ part.analysis)


@dataclass(frozen=True)
class ComponentFit:
    """The score of one component in a fit to all outputs."""

    whole: Fit
    centre: Values
    analysis: Values

    def predict(self, x: Floats) -> Values:
        return np.asarray((predict(self.whole, x) - self.centre) @ self.analysis)

    def project(self, tolerance: Floats, terms: int) -> Expansion | None:
        series = own_series(self.whole, np.zeros(len(self.centre)), terms)
        return None if series is None else affine(series, -self.centre, self.analysis)
