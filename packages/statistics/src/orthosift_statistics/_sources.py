"""Where the statistics of an expansion, or of one of its draws, come from: its terms, or a sample of its values."""

from __future__ import annotations

import weakref
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, cast

import numpy as np

from orthosift import Expansion
from orthosift.plugin import (
    Floats,
    Series,
    Statistics,
    copula_of,
    range_limits,
)

from . import _intervals as intervals
from ._function import Function, function_of, is_positive, used_by
from ._heavy import Guarded, HeavyTails, completed, refusal
from ._joint import Centres, Merged, SampledStatistics, sampled, statistics_of, unsampled_tails
from ._uncertain import Uncertain, optional

FILLINGS = 24  # values that f might have where it fails: they are spread evenly, so few are enough
PILOT = 2048  # random points that give a rough size


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Draw(Expansion):
    """One draw, as a user's statistic gets it. Its sampled statistics take the share `effort` of the points."""

    effort: float
    seed: int


class Sources:
    """The parts of an expansion that its statistics and their intervals share. Each is made when first needed."""

    def __init__(self, expansion: Expansion, series: Series) -> None:
        self._owner = weakref.ref(expansion)  # it holds this object, and a circle would keep every draw in memory
        self.series, self.limits = series, range_limits(expansion.output_range)
        self._centres: Centres = expansion.__dict__.get("centres", {})

    @cached_property
    def statistics(self) -> Statistics:
        e = self.expansion
        statistics: Statistics
        if len(self.sampled_outputs) == self.series.outputs:
            statistics = self._of_function
        else:
            statistics = statistics_of(self.completed(self.series), e.correlation, *self._how)
            if self.sampled_outputs:
                statistics = cast(Statistics, Merged(statistics, self._of_function, self.sampled_outputs))
        return cast(Statistics, Guarded(statistics, self.refusals)) if e.strict and self.refusals else statistics

    @cached_property
    def refusals(self) -> dict[str, str]:
        if not self.sampled_outputs or all(factor.heavy_tails is None for factor in self.series.basis.factors):
            return self.tails.refusals
        far = unsampled_tails(self.function, self._of_function)
        return {moment: refusal(f"tail of {name!r}", moment) for moment, name in far.items()} | self.tails.refusals

    @cached_property
    def failure_probability(self) -> float:
        e = self.expansion
        assert e.feasible is not None
        succeeds = is_positive(e.feasible)
        fails = Function(e.basis, lambda x: 1.0 - succeeds(x)[:, None], used_by(e.feasible))
        return float(np.clip(sampled(fails, e.correlation, *self._how).mean[0], 0, 1))

    @property
    def expansion(self) -> Expansion:
        return cast(Expansion, self._owner())

    @property
    def _how(self) -> tuple[float, int]:
        e = self.expansion
        return (e.effort, e.seed) if isinstance(e, _Draw) else (1, 0)

    @cached_property
    def sampled_outputs(self) -> list[int]:
        """The outputs whose statistics are not those of the series."""
        e = self.expansion
        return list(range(self.series.outputs)) if e.success_only else sorted(j for p in e.pieces for j in p.outputs)

    @cached_property
    def function(self) -> Function:
        return function_of(self.expansion, self.series)

    @cached_property
    def _of_function(self) -> SampledStatistics:
        return sampled(
            self.function.select(self.sampled_outputs), self.expansion.correlation, *self._how, self._centres
        )

    @cached_property
    def pilot(self) -> Floats:
        e, u = self.expansion, np.random.default_rng(0).random((PILOT, self.series.basis.dimension))
        return (copula_of(e.basis, e.correlation) or e.basis).from_uniform(u)

    @cached_property
    def successes(self) -> Floats:
        """Values at random points where f does not fail or, if those are too rare, anywhere."""
        assert self.expansion.feasible is not None
        inside = is_positive(self.expansion.feasible)(self.pilot)
        x = self.pilot[inside] if inside.sum() >= FILLINGS else self.pilot
        return np.clip(self.function.values(x), *self.limits)

    @cached_property
    def tails(self) -> HeavyTails:
        e = self.expansion
        drawn = [] if e.draws is None else [e.draws.indices, *(e.draws.dropped or ())[:1]]
        degrees = np.concatenate([e.indices, *drawn]).max(axis=0, initial=0)
        plain = ~np.isin(np.arange(self.series.outputs), self.sampled_outputs)
        series = replace(self.series, columns=self.series.columns * plain)
        return HeavyTails(series, degrees, e.error_estimate, e.correlation is not None)

    def completed(self, series: Series) -> Series:
        return completed(series, self.tails.likely) if self.expansion.correlation is None else series

    @cached_property
    def uncertain(self) -> Uncertain:
        return Uncertain(self.expansion, self.series)

    @cached_property
    def feasible(self) -> Uncertain | None:
        return optional(self.expansion.feasible)

    def copy(
        self, effort: float = intervals.FOR_A_DRAW, seed: int = 0, series: Series | None = None, **changes: Any
    ) -> Expansion:
        """Return the expansion, or another `series` in its place, as a draw."""
        given = {field.name: getattr(self.expansion, field.name) for field in fields(Expansion)}
        if series is not None:
            given.update(
                indices=series.indices,
                coefficients=series.columns if self.expansion.coefficients.ndim == 2 else series.columns[:, 0],
            )
        draws = self.expansion.draws  # a draw needs them only for the noise
        given.update(
            changes, draws=replace(draws) if draws is not None and self.uncertain.is_noisy else None, strict=False
        )
        draw = _Draw(**given, effort=effort, seed=seed)
        draw.__dict__["centres"] = self._centres  # no field, so that a changed copy finds its own
        return draw
