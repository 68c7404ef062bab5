"""The stages that `approximate` and `fit` share: monitor, blend, project, and estimate the error."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Flags, Floats, Values

from ._blend import Blend, blend
from ._monitor import Estimate, Monitor, estimate, misplaced_jumps
from ._pool import Pool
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
class Stage:
    """What has been learnt from one pool. The dearer steps are taken when they are first asked for."""

    setting: Setting
    pool: Pool
    monitor: Monitor

    @classmethod
    def of(cls, setting: Setting, pool: Pool, earlier: Stage | None, thorough: bool) -> Stage:
        """Return the stage for a `pool`, where the monitor goes on from an `earlier` one."""

        def followed() -> Monitor:
            name, learner = setting.leader(pool)
            monitor = earlier.monitor if earlier and earlier.monitor.name == name else Monitor(name, learner)
            return monitor.after(replace(setting.task_for(pool), thorough=thorough), pool)

        return cls(setting, pool, setting.surviving(followed))

    @cached_property
    def points(self) -> Points:
        """Where the fits are sampled."""
        setting, task = self.setting, self.setting.task
        if setting.is_spread:
            return design_points(task.basis, setting.copula, task.rng())
        return table_points(task.basis, setting.copula, self.pool.x, task.rng())

    @cached_property
    def blend_estimate(self) -> Estimate | None:
        return estimate(self.pool, self.setting.surviving(self._blend).unseen())

    @cached_property
    def outcome(self) -> Outcome:
        setting = self.setting

        def projected() -> tuple[Blend, Expansion, Values]:
            blended = self._blend()
            setting.announce("projecting the blend on the basis")
            return project(blended, setting.task_for(self.pool), self.points)

        blended, series, losses = setting.surviving(projected)
        unseen = blended.unseen()
        if setting.output_range is not None and series.real:
            unseen = np.clip(unseen, *setting.output_range)
        misplaced = self.pool.relative(misplaced_jumps(series, len(self.pool)))
        found, hidden = estimate(self.pool, unseen), np.hypot(self.pool.relative(losses), misplaced)
        return Outcome(blended, series, unseen, found and found.plus(hidden), misplaced)

    @property
    def is_exact(self) -> bool:
        """Whether more samples could teach nothing."""
        if len(self.pool) < _CONSTANT_POINTS and not self.pool.spread.any():
            return False
        return self._is_rounding(self.monitor.estimate) and self._is_rounding(self.outcome.estimate)

    def is_confined(self, output: int) -> bool:
        """Return whether the monitor's learner does far better on an output without the search space."""
        if self.setting.task.space is None or self.outcome.estimate is None:
            return False
        unconfined = replace(self.setting, task=replace(self.setting.task, space=None))
        free = Stage.of(unconfined, self.pool, None, thorough=True).monitor.estimate
        return free is not None and bool(2 * free.errors[output] < self.outcome.estimate.errors[output])

    def meets(self, rtol: float) -> bool:
        """Return whether the result's error is very probably under `rtol`."""
        if not self.pool.spread.any() or worst(self.blend_estimate, bound=True) > rtol:
            return False
        return worst(self.outcome.cut_estimate(self.setting.task.sparsity), bound=True) <= rtol

    def _blend(self) -> Blend:
        """Return the blend of the learners that have not failed so far."""
        setting, pool = self.setting, self.pool
        learners = setting.suited(pool)
        if (names := tuple(learners)) not in self._blends:
            setting.announce(f"fitting the learners: {', '.join(names)}")
            is_led = self.monitor.name == setting.leader(pool)[0]
            monitor = self.monitor if is_led else Stage.of(setting, pool, None, thorough=True).monitor
            task, probes = setting.task_for(pool), self.points.probes
            self._blends[names] = blend(
                monitor, pool, task, learners, setting.output_range, probes, setting.enough, setting.is_table
            )
        return self._blends[names]

    @cached_property
    def _blends(self) -> dict[tuple[str, ...], Blend]:
        return {}

    def _is_rounding(self, found: Estimate | None) -> bool:
        return found is not None and bool((found.errors <= self.pool.least_error).all())


def worst(found: Estimate | None, bound: bool = False) -> float:
    """Return the worst output's error, or its bound; infinity if there is no estimate."""
    return math.inf if found is None else float((found.bounds if bound else found.errors).max())
