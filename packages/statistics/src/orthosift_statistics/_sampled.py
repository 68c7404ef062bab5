"""The methods of an expansion that take sampling: their arguments, and the shapes of their results."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, Expansion
from orthosift.plugin import (
    ExactStatistics,
    Floats,
    Pieces,
    Seed,
    Series,
    Statistics,
    Values,
    copula_of,
    generator,
    norms,
    one_of,
    range_limits,
    whole_number,
)

from . import _intervals as intervals
from ._distribution import Distribution, FunctionDistribution
from ._function import Function, function_of, is_positive, series_of, used_by
from ._given import given
from ._heavy import Guarded, HeavyTails, completed, refusal
from ._joint import Merged, SampledStatistics, sampled, statistics_of, unsampled_tails
from ._prediction import Mixture, Normal, Predictive
from ._table import STATISTICS, SensitivityTable, notebook_html, tabulate
from ._uncertain import Uncertain, optional

_FILLINGS = 24  # values that f might have where it fails: they are spread evenly, so few are enough
_PILOT = 2048  # random points that give a rough size
_QUANTITIES = 6  # that a notebook shows, since each takes a row for each input
_DISPLAYED = 50  # a notebook shows the intervals of at most this many outputs, since they take time


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Draw(Expansion):
    """One draw, as a user's statistic gets it. Its sampled statistics take the share `effort` of the points."""

    effort: float
    seed: int


Reader = Callable[[Expansion], Floats]  # gives a statistic


class SampledExpansion:
    """Follows the protocol `orthosift.plugin.Sampled`. `Expansion` documents the methods."""

    def __init__(self, expansion: Expansion, series: Series) -> None:
        self._owner = weakref.ref(expansion)  # it holds this object, and a circle would keep every draw in memory
        self._series, self._limits = series, range_limits(expansion.output_range)
        self._outputs = expansion.coefficients.shape[1:]

    @cached_property
    def statistics(self) -> Statistics:
        e = self._expansion
        statistics: Statistics
        if len(self._sampled_outputs) == self._series.outputs:
            statistics = self._of_function
        else:
            statistics = statistics_of(self._completed(self._series), e.correlation, *self._how)
            if self._sampled_outputs:
                statistics = cast(Statistics, Merged(statistics, self._of_function, self._sampled_outputs))
        return cast(Statistics, Guarded(statistics, self.refusals)) if e.strict and self.refusals else statistics

    @cached_property
    def refusals(self) -> dict[str, str]:
        if not self._sampled_outputs or all(factor.heavy_tails is None for factor in self._series.basis.factors):
            return self._tails.refusals
        far = unsampled_tails(self._function, self._of_function)
        return {moment: refusal(f"tail of {name!r}", moment) for moment, name in far.items()} | self._tails.refusals

    @cached_property
    def failure_probability(self) -> float:
        e = self._expansion
        assert e.feasible is not None
        succeeds = is_positive(e.feasible)
        fails = Function(e.basis, lambda x: 1.0 - succeeds(x)[:, None], used_by(e.feasible))
        return float(np.clip(sampled(fails, e.correlation, *self._how).mean[0], 0, 1))

    @cached_property
    def noise_share(self) -> Floats:
        e, m = self._expansion, self._series.outputs
        if not self._series.real or not self._uncertain.is_noisy:
            return np.zeros(m)
        if e.pieces or e.draws is None:
            runs = self._uncertain.runs(self._pilot, np.random.default_rng(0).standard_normal((_PILOT, m)))
            noise = norms(runs - self._function.values(self._pilot)) / _PILOT**0.5
        else:
            noise = e.draws.noise
        return np.asarray((noise / np.maximum(np.hypot(noise, np.ravel(e.lenient().std)), 1e-300)) ** 2)

    def given(self, changes: Mapping[Any, Any]) -> Expansion:
        return given(self._expansion, changes)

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

    def prediction(self, points: Floats, confidence_level: float) -> Floats:
        z = intervals.normal_quantile(confidence_level) * np.array([-1.0, 1.0])[:, None, None]
        scores = z + np.zeros((len(points), self._series.outputs))
        return self._predictive(points).quantile(scores, np.arange(len(points)))

    def prediction_std(self, points: Floats) -> Floats:
        return self._predictive(points).moments()[1]

    def confidence_interval(
        self, statistic: str | Callable[[Expansion], ArrayLike], confidence_level: float
    ) -> tuple[Any, Any]:
        z = intervals.normal_quantile(confidence_level)
        self._check_draws()
        if callable(statistic):
            return self._interval_of_function(statistic, z)
        low, high = self._interval_of_name(one_of("statistic", statistic, intervals.NAMES), z)
        if self._outputs or statistic.startswith("pooled."):
            return low, high
        return (low.item(), high.item()) if low.ndim == 1 else (low[0], high[0])

    def sensitivity_table(self, confidence_level: float | None) -> SensitivityTable:
        e = self._expansion
        several = e.output_names or [f"y{j}" for j in range(self._series.outputs)]
        return tabulate(e.names, several if self._outputs else None, self._shares(STATISTICS, confidence_level))

    def html(self) -> str:
        e, level = self._expansion, 0.95 if self._series.outputs <= _DISPLAYED else None
        if self.refusals:
            return notebook_html(repr(e)[1:-1], None, [*self.refusals.values(), *(f.message for f in e.findings)])
        shown, names = e.quantities[:_QUANTITIES], ("pooled.sobol_first", "pooled.sobol_total")
        if len(e.quantities) == 1:
            table = tabulate(e.names, None, self._shares(names, level))
        else:
            alone = [e.output(quantity) for quantity in shown]
            each = [SampledExpansion(one, series_of(one))._shares(names, level) for one in alone]
            shares = {name: np.array([one[name] for one in each]) for name in each[0]}
            table = tabulate(e.names, [quantity.name for quantity in shown], shares)
        remarks = [finding.message for finding in e.findings]
        if self._uncertain.count and level:
            remarks.insert(0, "In brackets: 95% intervals.")
        if any(quantity.coordinate for quantity in shown):
            remarks.insert(0, "A curve's indices are pooled over its outputs, by their variances.")
        if len(shown) < len(e.quantities):
            remarks.insert(0, f"These are the first {len(shown)} of {len(e.quantities):,} quantities.")
        return notebook_html(repr(e)[1:-1], table, remarks)

    @property
    def _expansion(self) -> Expansion:
        return cast(Expansion, self._owner())

    @property
    def _how(self) -> tuple[float, int]:
        e = self._expansion
        return (e.effort, e.seed) if isinstance(e, _Draw) else (1, 0)

    @cached_property
    def _sampled_outputs(self) -> list[int]:
        """The outputs whose statistics are not those of the series."""
        e = self._expansion
        return list(range(self._series.outputs)) if e.success_only else sorted(j for p in e.pieces for j in p.outputs)

    @cached_property
    def _function(self) -> Function:
        return function_of(self._expansion, self._series)

    @cached_property
    def _of_function(self) -> SampledStatistics:
        return sampled(self._function.select(self._sampled_outputs), self._expansion.correlation, *self._how)

    def _predictive(self, points: Floats) -> Predictive:
        self._check_draws()
        known = self._uncertain.predictive(points)
        if self._feasible is None or self._expansion.success_only:
            return known
        # Where f fails, it may be as far from the extrapolation as its other values are.
        (centre, spread), others = known.moments(), self._successes
        mean = others.mean(axis=0)
        distance = np.hypot(norms(others - mean) / len(others) ** 0.5, centre - mean)
        return Mixture.by(self._feasible.predictive(points), Normal(centre, np.hypot(spread, distance)), known)

    def _interval_of_name(self, name: str, z: float) -> tuple[Floats, Floats]:
        e, m, statistics = self._expansion, self._series.outputs, self.statistics
        estimate = intervals.read(name, statistics, m)[0]

        def read(draw: Expansion) -> Floats:
            return np.asarray(intervals.read(name, SampledExpansion(draw, series_of(draw)).statistics, m)[0])

        if self._sampled_outputs:
            values = np.array([read(draw) for draw in self._each_draw()])
            shift, error = intervals.sampling_corrections(estimate, lambda *how: read(self._copy(*how)))
            unresolved = norms(self._uncertain.unresolved(self._pilot)) / _PILOT**0.5
            ends = intervals.interval(estimate, values + shift, z, error)
            low, high = intervals.with_unresolved(name, statistics, ends, unresolved, e.basis)
        else:
            low, high = self._ensemble.named(name, statistics, self._completed, e.correlation, z)
        low, high = self._with_doubt(name, low, high)
        if (filled := self._filled(estimate, read)) is None:
            return low, high
        power = 2 if name == "variance" else 1
        least, most = _bounds(name)
        other = np.clip(intervals.interval(estimate, filled, z, np.zeros(())), least, None) ** power
        low, high = _combined(estimate**power, (low, high), other)
        return np.maximum(low, least), np.minimum(high, np.maximum(most, estimate))

    def _interval_of_function(self, statistic: Callable[[Expansion], ArrayLike], z: float) -> tuple[Floats, Floats]:
        e = self._expansion
        estimate = intervals.checked_statistic(statistic(e))

        def read(draw: Expansion) -> Floats:
            return intervals.checked_statistic(statistic(draw), estimate.shape)

        def of_series(series: Series, effort: float = intervals.FOR_A_DRAW, seed: int = 0) -> Floats:
            return read(self._copy(effort, seed, series))

        if e.pieces or e.feasible is not None:
            values = [read(draw) for draw in self._each_draw()]
            corrections = intervals.sampling_corrections(estimate, lambda *how: read(self._copy(*how)))
        else:
            ensemble = self._ensemble.suited_to(estimate, of_series)
            values = [of_series(draw) for draw in ensemble.each()]
            corrections = ensemble.corrections(estimate, partial(of_series, ensemble.centre), e.correlation is not None)
        low, high = intervals.interval(estimate, np.array(values) + corrections[0], z, corrections[1])
        if (filled := self._filled(estimate, read)) is not None:
            low, high = _combined(estimate, (low, high), intervals.interval(estimate, filled, z, np.zeros(())))
        return intervals.within_bounds(low, high, estimate, values, self._limits)

    def _each_draw(self) -> Iterator[Expansion]:
        for i in range(self._uncertain.count):
            series, pieces = self._uncertain.draw(i)
            yield self._copy(series=series, pieces=pieces, feasible=self._feasible and self._feasible.drawn(i))

    def _filled(self, estimate: Floats, read: Reader) -> Floats | None:
        """Return what a statistic would be if f had one of its other values wherever it fails, for a range of those."""
        e = self._expansion
        if self._feasible is None or e.success_only:
            return None
        others, known = self._successes, self._copy(feasible=None)
        ranks = ((np.arange(_FILLINGS) + 0.5) * len(others) / _FILLINGS).astype(int)

        def with_failures(below: Expansion, gate: Expansion | None) -> Floats:
            pieces = Pieces(tuple(range(self._series.outputs)), (below, known), gate)
            return read(self._copy(pieces=(pieces,)))

        constants = np.sort(others, axis=0)[ranks, None]
        fillings = [Expansion(e.basis, np.zeros((1, e.basis.dimension), int), value, real=True) for value in constants]
        values = [with_failures(filling, self._feasible.drawn(i)) for i, filling in enumerate(fillings)]
        return np.asarray(np.array(values) + estimate - with_failures(known, e.feasible))

    @cached_property
    def _pilot(self) -> Floats:
        e, u = self._expansion, np.random.default_rng(0).random((_PILOT, self._series.basis.dimension))
        return (copula_of(e.basis, e.correlation) or e.basis).from_uniform(u)

    @cached_property
    def _successes(self) -> Floats:
        """Values at random points where f does not fail or, if those are too rare, anywhere."""
        assert self._expansion.feasible is not None
        inside = is_positive(self._expansion.feasible)(self._pilot)
        x = self._pilot[inside] if inside.sum() >= _FILLINGS else self._pilot
        return np.clip(self._function.values(x), *self._limits)

    @cached_property
    def _tails(self) -> HeavyTails:
        e = self._expansion
        drawn = [] if e.draws is None else [e.draws.indices, *(e.draws.dropped or ())[:1]]
        degrees = np.concatenate([e.indices, *drawn]).max(axis=0, initial=0)
        plain = ~np.isin(np.arange(self._series.outputs), self._sampled_outputs)
        series = replace(self._series, columns=self._series.columns * plain)
        return HeavyTails(series, degrees, e.error_estimate, e.correlation is not None)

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
        least, most = _bounds(name)
        doubt = np.abs(other - likely)
        return np.maximum(low - doubt, least), np.minimum(high + doubt, np.maximum(most, high))

    @cached_property
    def _distribution(self) -> Distribution:
        e = self._expansion
        copula = copula_of(e.basis, e.correlation)
        runs = self._uncertain.runs if self._uncertain.is_noisy else None
        if not self._sampled_outputs and runs is None:
            return Distribution(self._series, copula, self._limits)
        mass = 1 - self.failure_probability if e.success_only else 1
        return FunctionDistribution(self._series, copula, self._limits, self._function, mass, runs)

    @cached_property
    def _uncertain(self) -> Uncertain:
        return Uncertain(self._expansion, self._series)

    @cached_property
    def _feasible(self) -> Uncertain | None:
        return optional(self._expansion.feasible)

    @cached_property
    def _ensemble(self) -> intervals.Ensemble:
        assert self._expansion.draws is not None
        return intervals.Ensemble(self._series, self._expansion.draws)

    def _check_draws(self) -> None:
        if not self._series.real:
            raise ArgumentError("Complex values have no intervals. Fit their real and imaginary parts as two outputs.")
        if not self._uncertain.count:
            raise ArgumentError(
                "This expansion has no draws, from which intervals come: those from detect, from an old file or with "
                "replaced coefficients have none. Get one from approximate, which reuses a journal's runs, or from fit."
            )

    def _copy(
        self, effort: float = intervals.FOR_A_DRAW, seed: int = 0, series: Series | None = None, **changes: Any
    ) -> Expansion:
        """Return the expansion, or another `series` in its place, as a draw."""
        given = {field.name: getattr(self._expansion, field.name) for field in fields(Expansion)}
        if series is not None:
            given.update(indices=series.indices, coefficients=series.columns if self._outputs else series.columns[:, 0])
        draws = self._expansion.draws  # a draw needs them only for the noise
        given.update(
            changes, draws=replace(draws) if draws is not None and self._uncertain.is_noisy else None, strict=False
        )
        return _Draw(**given, effort=effort, seed=seed)

    def _shares(self, statistics: Iterable[str], confidence_level: float | None) -> dict[str, Floats]:
        shares = {}
        for statistic in statistics:
            name = statistic.removeprefix("pooled.")
            shares[name] = attrgetter(statistic)(self._expansion)
            if self._uncertain.count and confidence_level is not None:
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


def _bounds(name: str) -> tuple[float, float]:
    """Return the range of a named statistic."""
    return (-np.inf, np.inf) if name == "mean" else (0, np.inf) if name in ("std", "variance") else (0, 1)


def _combined(estimate: Floats, one: Iterable[Floats], other: Iterable[Floats]) -> tuple[Floats, Floats]:
    """Return the interval for two independent causes of error, from the ends that each gives alone."""
    below, above = (np.hypot(a - estimate, b - estimate) for a, b in zip(one, other, strict=True))
    return estimate - below, estimate + above
