"""From the monitor's last fit to the blend of all learners."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Fit, Floats, Ints, Learner, Rows, Task, Values
from orthosift_study import Coarse
from orthosift_terms import affine

from .._abilities import can_project, own_series, predict
from .._monitor import Monitor, folds
from ._agreement import cross_checked
from ._blend import Blend
from ._coarse import with_coarse
from ._components import Components
from ._folds import cross_validate
from ._line import Line
from ._links import with_links
from ._mixture import Candidate, Mixture
from ._on_values import on_values
from ._race import Entry, completed, finished, is_hopeful, is_precise, is_promising, marked, race, tried


def blend(
    monitor: Monitor,
    pool: Rows,
    task: Task,
    learners: Mapping[str, Learner],
    output_range: tuple[float, float] | None,
    probes: tuple[Floats, Floats],
    enough: float,
    is_table: bool,
    coarse: Coarse | None = None,
) -> Blend:
    """Return the blend on the monitor's last `pool`. `probes` are weighted points between its rows.

    An output whose error is already under `enough` is blended with nothing. A table gets all folds even with a lone
    learner, since its errors lie in corners that few of its rows reach.
    """
    assert monitor.fit is not None
    tests = folds(pool, monitor.held_out, len(learners) == 1 and not is_table)
    own = (completed if monitor.is_thorough else tried)(monitor.name, monitor.learner, task, pool, tests, monitor.fit)
    if own.is_trial and is_precise(own, pool):  # at once, since the other trials then have more to beat
        own = finished(own, monitor.learner, task, pool, tests, monitor.start)
    baseline = Line().candidate(task, pool)
    components = Components.of(pool, (own if can_project(own.fit) else baseline).unseen, enough)
    pools = [components.scored(pool, k) for k in range(len(components))]

    single, entries = replace(task, outputs=1), []
    for k, scored in enumerate(pools):
        linked = with_links(learners, scored, output_range) if components.are_outputs else learners
        helped = with_coarse(learners, coarse, pool, components, k, output_range)
        linked = {**linked, **on_values(learners, scored), **helped}
        rivals = [_part(each, components, k) for each in (own, baseline)]
        wanted = {name: learner for name, learner in linked.items() if name != own.name and learner.suits(single)}
        entries += [Entry(name, learner, k, scored, rivals) for name, learner in wanted.items()]
    raced = race(entries, single, tests, monitor.errors)

    def counts(passes: Callable[[Candidate, Sequence[Candidate], Rows], bool]) -> bool:
        """Return whether the monitor's learner stands alone for some output, or `passes` beside the others."""
        if not components.are_outputs or len(pools) < task.outputs:
            return True
        return any(passes(_part(own, components, k), raced.get(k, []), scored) for k, scored in enumerate(pools))

    if own.is_trial and counts(is_promising):
        own = finished(own, monitor.learner, task, pool, tests, monitor.start)
    if not own.is_trial and len(tests) > 1 and not own.tested.all() and pools and counts(is_hopeful):
        own = _with_folds(own, monitor.learner, task, pool, tests[1:])
    own = marked(own, tests)
    base = own if can_project(own.fit) else baseline
    shared = [base, *(each for each in (own, baseline) if each is not base)]
    fields = [[_part(each, components, k) for each in shared] + raced.get(k, []) for k in range(len(pools))]
    fields = [cross_checked(field, scored, *probes) for field, scored in zip(fields, pools, strict=True)]
    return Blend(pool, base, components, fields, [Mixture.of(*each) for each in zip(fields, pools, strict=True)])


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
