"""The methods of an expansion that take sampling: their arguments, and the shapes of their results."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, Expansion
from orthosift.plugin import (
    ExactStatistics,
    Floats,
    Seed,
    Series,
    Statistics,
    Values,
    copula_of,
    generator,
    one_of,
    range_limits,
    whole_number,
)

from . import _intervals as intervals
from ._distribution import Distribution
from ._heavy import Guarded, HeavyTails, completed
from ._joint import statistics_of
from ._table import STATISTICS, SensitivityTable, notebook_html, tabulate

_DISPLAYED = 50  # a notebook shows the intervals of at most this many outputs, since they take time


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Draw(Expansion):
    """One draw, as a user's statistic gets it. Its sampled statistics take the share `effort` of the points."""

    effort: float
    seed: int


class SampledExpansion:
    """Follows the protocol `orthosift.plugin.Sampled`. `Expansion` documents the methods."""

    def __init__(self, expansion: Expansion, series: Series) -> None:
        self._owner = weakref.ref(expansion)  # it holds this object, and a circle would keep every draw in memory
        self._series, self._limits = series, range_limits(expansion.output_range)
        self._outputs = expansion.coefficients.shape[1:]

    @cached_property
    def statistics(self) -> Statistics:
        e = self._expansion
        how = (e.effort, e.seed) if isinstance(e, _Draw) else ()
        statistics = statistics_of(self._completed(self._series), e.correlation, *how)
        return cast(Statistics, Guarded(statistics, self.refusals)) if e.strict and self.refusals else statistics

    @property
    def refusals(self) -> dict[str, str]:
        return self._tails.refusals

    def rvs(self, size: int, rng: Seed) -> Values:
        return self._distribution.rvs(whole_number("size", size), generator(rng)).reshape(-1, *self._outputs)

    def quantile(self, q: ArrayLike, size: int | None, rng: Seed, tail: str) -> Any:
        levels, upper, size = self._tail_arguments("q", q, tail, size)
        if ((levels < 0) | (levels > 1)).any():
            raise ArgumentError(f"q must lie between 0 and 1, not {q!r}. Give 0.95 for 95%.")
        found = self._distribution.quantile(levels.ravel(), upper, size, generator(rng))
        return found.reshape(levels.shape + self._outputs)[()]

    def exceedance(self, level: ArrayLike, size: int | None, rng: Seed, tail: str) -> Any:
        levels, upper, size = self._tail_arguments("level", level, tail, size)
        try:
            levels, which = np.broadcast_arrays(levels, np.arange(self._series.outputs).reshape(self._outputs))
        except ValueError:
            raise ArgumentError(f"level has shape {levels.shape}. Give one number, or one an output.") from None
        found = self._distribution.exceedance(levels.ravel(), which.ravel(), upper, size, generator(rng))
        return found.reshape(levels.shape)[()]

    def half_widths(self, points: Floats, confidence_level: float) -> Floats:
        return intervals.normal_quantile(confidence_level) * self._ensemble.prediction_spread(points)

    def confidence_interval(
        self, statistic: str | Callable[[Expansion], ArrayLike], confidence_level: float
    ) -> tuple[Any, Any]:
        z, ensemble, e = intervals.normal_quantile(confidence_level), self._ensemble, self._expansion
        if not callable(statistic):
            low, high = ensemble.named(statistic, self.statistics, self._completed, e.correlation, z)
            low, high = self._with_doubt(statistic, low, high)
            if self._outputs or statistic.startswith("pooled."):
                return low, high
            return (low.item(), high.item()) if low.ndim == 1 else (low[0], high[0])

        estimate = intervals.checked_statistic(statistic(e))

        def read(series: Series, effort: float = intervals.FOR_A_DRAW, seed: int = 0) -> Floats:
            return intervals.checked_statistic(statistic(self._draw(series, effort, seed)), estimate.shape)

        ensemble = ensemble.suited_to(estimate, read)
        values = [read(draw) for draw in ensemble.each()]
        corrections = ensemble.corrections(estimate, partial(read, ensemble.centre), e.correlation is not None)
        return intervals.of_function(estimate, values, z, corrections, self._limits)

    def sensitivity_table(self, confidence_level: float | None) -> SensitivityTable:
        e = self._expansion
        several = e.output_names or [f"y{j}" for j in range(self._series.outputs)]
        return tabulate(e.names, several if self._outputs else None, self._shares(STATISTICS, confidence_level))

    def html(self) -> str:
        e, level = self._expansion, 0.95 if self._series.outputs <= _DISPLAYED else None
        if self.refusals:
            return notebook_html(repr(e)[1:-1], None, [*self.refusals.values(), *(f.message for f in e.findings)])
        table = tabulate(e.names, None, self._shares(("pooled.sobol_first", "pooled.sobol_total"), level))
        remarks = [finding.message for finding in e.findings]
        if e.draws is not None and level:
            remarks.insert(0, "In brackets: 95% intervals.")
        if self._series.outputs > 1:
            remarks.insert(0, "The indices are pooled over the outputs, by their variances.")
        return notebook_html(repr(e)[1:-1], table, remarks)

    @property
    def _expansion(self) -> Expansion:
        return cast(Expansion, self._owner())

    @cached_property
    def _tails(self) -> HeavyTails:
        e = self._expansion
        drawn = [] if e.draws is None else [e.draws.indices, *(e.draws.dropped or ())[:1]]
        degrees = np.concatenate([e.indices, *drawn]).max(axis=0, initial=0)
        return HeavyTails(self._series, degrees, e.error_estimate, e.correlation is not None)

    def _completed(self, series: Series) -> Series:
        return completed(series, self._tails.likely) if self._expansion.correlation is None else series

    def _with_doubt(self, name: str, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Widen an interval by what the statistic would change if f went on differently in the heavy tails."""
        if not self._tails.likely or self._expansion.correlation is not None:
            return low, high
        power = 2 if name == "variance" else 1
        likely, other = (
            intervals.read(name, ExactStatistics(completed(self._series, each)), self._series.outputs)[0] ** power
            for each in (self._tails.likely, self._tails.other)
        )
        least, most = (-np.inf, np.inf) if name == "mean" else (0, np.inf) if name in ("std", "variance") else (0, 1)
        doubt = np.abs(other - likely)
        return np.maximum(low - doubt, least), np.minimum(high + doubt, np.maximum(most, high))

    @cached_property
    def _distribution(self) -> Distribution:
        e = self._expansion
        copula = copula_of(e.basis, e.correlation)
        return Distribution(self._series, copula, self._limits)

    @cached_property
    def _ensemble(self) -> intervals.Ensemble:
        if not self._series.real:
            raise ArgumentError("Complex values have no intervals. Fit their real and imaginary parts as two outputs.")
        if (draws := self._expansion.draws) is None:
            raise ArgumentError(
                "This expansion has no draws, from which intervals come: those from detect, from an old file or with "
                "replaced coefficients have none. Get one from approximate, which reuses a journal's runs, or from fit."
            )
        return intervals.Ensemble(self._series, draws)

    def _draw(self, series: Series, effort: float, seed: int) -> Expansion:
        columns = series.columns
        if series.basis.is_complex:  # single precision may have spoilt the symmetry
            columns = (columns + columns[series.basis.partners(series.indices)].conj()) / 2
        given = {field.name: getattr(self._expansion, field.name) for field in fields(Expansion)}
        given.update(indices=series.indices, coefficients=columns if self._outputs else columns[:, 0], draws=None)
        given.update(strict=False)
        return _Draw(**given, effort=effort, seed=seed)

    def _shares(self, statistics: Iterable[str], confidence_level: float | None) -> dict[str, Floats]:
        shares = {}
        for statistic in statistics:
            name = statistic.removeprefix("pooled.")
            shares[name] = attrgetter(statistic)(self._expansion)
            if self._expansion.draws is not None and confidence_level is not None:
                shares[f"{name}_low"], shares[f"{name}_high"] = self.confidence_interval(statistic, confidence_level)
        return shares

    def _tail_arguments(
        self, name: str, given: ArrayLike, tail: str, size: int | None
    ) -> tuple[Floats, bool, int | None]:
        if not self._series.real:
            raise ArgumentError("Complex values have no order. Take what you need from the random values of rvs().")
        levels = np.asarray(given)
        if levels.dtype.kind not in "iuf" or np.isnan(levels).any():
            raise ArgumentError(f"{name} must be a number or an array of numbers, not {given!r}.")
        upper = one_of("tail", tail, ("lower", "upper")) == "upper"
        return levels.astype(float), upper, None if size is None else whole_number("size", size)
