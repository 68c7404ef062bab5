"""From rows to an expansion: monitor, blend, project, and estimate the error."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Flags, Floats, Rows, Task, Values
from orthosift_kernels import one_blas_thread

from ._blend import LONG, Blend, blend
from ._errors import ErrorBars
from ._gradients import Verdict, judged
from ._guard import LearnerError
from ._monitor import Estimate, Monitor, estimate, least_error, misplaced_jumps, previous_size
from ._projection import Points, design_points, project, table_points
from ._setting import Setting

_CONSTANT_POINTS = 200  # before f is taken for a constant, since it may vary in a corner only


@dataclass(frozen=True)
class Outcome:
    """The series of a blend, with coefficients of shape (s, m) and before any limit on the sparsity.

    `misplaced` is the part of each output's estimate that allows for jumps in the wrong place.
    """

    blend: Blend
    series: Expansion
    unseen: Values
    estimate: Estimate | None
    misplaced: Floats

    @property
    def tested(self) -> Flags:
        """Which rows have been predicted without themselves."""
        return np.asarray(np.isfinite(self.unseen).all(axis=1))

    def cut_estimate(self, sparsity: int | None) -> Estimate | None:
        """Return the estimate for the series' largest terms."""
        if self.estimate is None or sparsity is None:
            return self.estimate
        cut = replace(self.series, error_estimate=np.zeros(len(self.estimate.errors))).truncate(sparsity)
        return self.estimate.plus(np.asarray(cut.error_estimate, float))


@dataclass(frozen=True)
class Approximation:
    """What has been learnt from some rows. The dearer steps are taken when they are first asked for.

    The `rows` are those `given`, less the partial derivatives that the `verdict` leaves out.
    """

    setting: Setting
    rows: Rows
    monitor: Monitor
    given: Rows
    verdict: Verdict

    @classmethod
    def of(
        cls,
        setting: Setting,
        rows: Rows,
        thorough: bool,
        cache: dict[Any, Any] | None = None,
        before_hints: float = math.inf,
    ) -> Approximation:
        """Return the approximation from the `rows`, of which the monitor first fits ever longer prefixes.

        Those have at most `before_hints` rows, and get no hints. A `cache` keeps their fits for a later call.
        With one output and few rows the monitor is never `thorough`: the race decides whether its learner is worth it.
        """

        def followed(rows: Rows, task: Task) -> Monitor:
            name, learner = setting.learners.leader(task)
            key: tuple[Any, ...] = (
                name,
                task.thorough,
                task.hints is None,
                hash(rows.x.tobytes()),
                hash(rows.y.tobytes()),
            )
            key += (verdict.inputs,)
            if key not in kept:
                monitor, prefix = Monitor(name, learner), rows[: previous_size(len(rows), before_hints)]
                hasty = replace(task, size=len(prefix), thorough=False, hints=None)
                if len(prefix) and setting.learners.leader(hasty)[0] == name:
                    monitor = followed(prefix, hasty)
                kept[key] = monitor.after(task, rows)
            return kept[key]

        kept: dict[Any, Monitor] = {} if cache is None else cache
        task = replace(setting.task_for(rows), thorough=thorough and (len(rows) > LONG or rows.y.shape[1] > 1))
        verdict = setting.learners.surviving(lambda: judged(setting, rows))
        used = verdict.applied(rows)
        return cls(setting, used, setting.learners.surviving(lambda: followed(used, task)), rows, verdict)

    @cached_property
    def points(self) -> Points:
        """Where the fits are sampled."""
        setting, task = self.setting, self.setting.task
        if setting.is_spread:
            return design_points(task.basis, setting.problem.copula, task.rng())
        points = table_points(task.basis, setting.problem.copula, self.rows.x, task.rng())
        return points if setting.region is None else points.within(setting.region)

    @property
    def unseen(self) -> Values:
        """Each row's values as the blend predicts them without it, or NaN."""
        return self.setting.learners.surviving(self._blend).unseen()

    @cached_property
    def blend_estimate(self) -> Estimate | None:
        return estimate(self.rows, self.unseen)

    @cached_property
    def outcome(self) -> Outcome:
        setting = self.setting

        def projected() -> tuple[Blend, Expansion, Values]:
            blended = self._blend()
            setting.announce("projecting the blend on the basis")
            return project(blended, setting.task_for(self.rows), self.points)

        blended, series, losses = setting.learners.surviving(projected)
        unseen = blended.unseen()
        if setting.problem.output_range is not None and series.real:
            unseen = np.clip(unseen, *setting.problem.output_range)
        misplaced = self.rows.relative(misplaced_jumps(series, len(self.rows)))
        found, hidden = estimate(self.rows, unseen), np.hypot(self.rows.relative(losses), misplaced)
        if found is not None and not np.isfinite(unseen).all():  # the folds may lack the one row that the fit misses
            misfit = self.rows.relative(self.rows.rms(self.rows.y - series(self.rows.x)))
            found = Estimate(np.maximum(found.errors, misfit), np.maximum(found.bounds, misfit))
        return Outcome(blended, series, unseen, found and found.plus(hidden), misplaced)

    def expansion(self) -> Expansion:
        """Return the series with its error bars. Where the noise varies, the rows are weighted and fitted again."""
        outcome, rows = self.outcome, self.rows
        if outcome.estimate is None or (blended := estimate(rows, outcome.unseen)) is None:
            return replace(outcome.series, learners=outcome.blend.weights())
        self.setting.announce("drawing the error bars")
        beyond = np.sqrt(np.maximum(outcome.estimate.errors**2 - blended.errors**2, 0)) * rows.spread
        with one_blas_thread():
            bars = ErrorBars(self.setting, rows, outcome.blend, outcome.series, outcome.unseen, beyond)
            with suppress(LearnerError):  # the first fit stands
                bars = bars.reweighted(self.points)
            return replace(bars.expansion(), learners=bars.blend.weights())

    @property
    def is_exact(self) -> bool:
        """Whether more samples could teach nothing."""
        if len(self.rows) < _CONSTANT_POINTS and not self.rows.spread.any():
            return False
        return self._is_rounding(self.monitor.estimate) and self._is_rounding(self.outcome.estimate)

    def is_confined(self, output: int) -> bool:
        """Return whether the monitor's learner does far better on an output without the search space."""
        if self.setting.task.space is None or self.outcome.estimate is None:
            return False
        unconfined = replace(self.setting, task=replace(self.setting.task, space=None))
        free = Approximation.of(unconfined, self.rows, thorough=True).monitor.estimate
        return free is not None and bool(2 * free.errors[output] < self.outcome.estimate.errors[output])

    def meets(self, rtol: float) -> bool:
        """Return whether the result's error is very probably under `rtol`."""
        if not self.rows.spread.any() or worst(self.blend_estimate, bound=True) > rtol:
            return False
        return worst(self.outcome.cut_estimate(self.setting.task.sparsity), bound=True) <= rtol

    def _blend(self) -> Blend:
        """Return the blend of the learners that have not failed so far."""
        setting, rows = self.setting, self.rows
        learners = setting.learners.suited(setting.task_for(rows))
        if (names := tuple(learners)) not in self._blends:
            setting.announce(f"fitting the learners: {', '.join(names)}")
            is_led = self.monitor.name == setting.learners.leader(setting.task_for(rows))[0]
            monitor = self.monitor if is_led else Approximation.of(setting, rows, thorough=True).monitor
            task, probes = setting.task_for(rows), self.points.probes
            self._blends[names] = blend(
                monitor,
                rows,
                task,
                learners,
                setting.problem.output_range,
                probes,
                setting.enough,
                setting.is_table,
                setting.problem.coarse,
            )
        return self._blends[names]

    @cached_property
    def _blends(self) -> dict[tuple[str, ...], Blend]:
        return {}

    def _is_rounding(self, found: Estimate | None) -> bool:
        return found is not None and bool((found.errors <= least_error(self.rows)).all())


def worst(found: Estimate | None, bound: bool = False) -> float:
    """Return the worst output's error, or its bound; infinity if there is no estimate."""
    return math.inf if found is None else float((found.bounds if bound else found.errors).max())
