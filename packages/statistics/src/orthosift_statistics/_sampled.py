"""The methods of an expansion that take sampling: their arguments, and the shapes of their results."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, Expansion
from orthosift.plugin import (
    Floats,
    Seed,
    Series,
    Statistics,
    Values,
    copula_of,
    generator,
    norms,
    one_of,
    whole_number,
)

from . import _intervals as intervals
from ._confidence import Confidence
from ._distribution import Distribution, FunctionDistribution
from ._function import series_of
from ._given import given
from ._prediction import Mixture, Normal, Predictive
from ._sources import PILOT, Sources
from ._table import STATISTICS, SensitivityTable, notebook_html, tabulate

_QUANTITIES = 6  # that a notebook shows, since each takes a row for each input
_DISPLAYED = 50  # a notebook shows the intervals of at most this many outputs, since they take time


class SampledExpansion:
    """Follows the protocol `orthosift.plugin.Sampled`. `Expansion` documents the methods."""

    def __init__(self, expansion: Expansion, series: Series) -> None:
        self._of = Sources(expansion, series)
        self._confidence, self._outputs = Confidence(self._of), expansion.coefficients.shape[1:]

    @property
    def statistics(self) -> Statistics:
        return self._of.statistics

    @property
    def refusals(self) -> dict[str, str]:
        return self._of.refusals

    @property
    def failure_probability(self) -> float:
        return self._of.failure_probability

    @cached_property
    def noise_share(self) -> Floats:
        e, m = self._of.expansion, self._of.series.outputs
        if not self._of.series.real or not self._of.uncertain.is_noisy:
            return np.zeros(m)
        if e.pieces or e.draws is None:
            runs = self._of.uncertain.runs(self._of.pilot, np.random.default_rng(0).standard_normal((PILOT, m)))
            noise = norms(runs - self._of.function.values(self._of.pilot)) / PILOT**0.5
        else:
            noise = e.draws.noise
        return np.asarray((noise / np.maximum(np.hypot(noise, np.ravel(e.lenient().std)), 1e-300)) ** 2)

    def given(self, changes: Mapping[Any, Any]) -> Expansion:
        return given(self._of.expansion, changes)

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
            levels, which = np.broadcast_arrays(levels, np.arange(self._of.series.outputs).reshape(self._outputs))
        except ValueError:
            raise ArgumentError(f"level has shape {levels.shape}. Give one number, or one an output.") from None
        found = self._distribution.exceedance(levels.ravel(), which.ravel(), upper, size, generator(rng))
        return found.reshape(levels.shape)[()]

    def prediction(self, points: Floats, confidence_level: float) -> Floats:
        z = intervals.normal_quantile(confidence_level) * np.array([-1.0, 1.0])[:, None, None]
        scores = z + np.zeros((len(points), self._of.series.outputs))
        return self._predictive(points).quantile(scores, np.arange(len(points)))

    def prediction_std(self, points: Floats) -> Floats:
        return self._predictive(points).moments()[1]

    def confidence_interval(
        self, statistic: str | Callable[[Expansion], ArrayLike], confidence_level: float
    ) -> tuple[Any, Any]:
        z = intervals.normal_quantile(confidence_level)
        self._check_draws()
        if callable(statistic):
            return self._confidence.of_function(statistic, z)
        low, high = self._confidence.of_name(one_of("statistic", statistic, intervals.NAMES), z)
        if self._outputs or statistic.startswith("pooled."):
            return low, high
        return (low.item(), high.item()) if low.ndim == 1 else (low[0], high[0])

    def sensitivity_table(self, confidence_level: float | None) -> SensitivityTable:
        e = self._of.expansion
        several = e.output_names or [f"y{j}" for j in range(self._of.series.outputs)]
        return tabulate(e.names, several if self._outputs else None, self._shares(STATISTICS, confidence_level))

    def html(self) -> str:
        e, level = self._of.expansion, 0.95 if self._of.series.outputs <= _DISPLAYED else None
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
        if self._of.uncertain.count and level:
            remarks.insert(0, "In brackets: 95% intervals.")
        if any(quantity.coordinate for quantity in shown):
            remarks.insert(0, "A curve's indices are pooled over its outputs, by their variances.")
        if len(shown) < len(e.quantities):
            remarks.insert(0, f"These are the first {len(shown)} of {len(e.quantities):,} quantities.")
        return notebook_html(repr(e)[1:-1], table, remarks)

    def _predictive(self, points: Floats) -> Predictive:
        self._check_draws()
        known = self._of.uncertain.predictive(points)
        if self._of.feasible is None or self._of.expansion.success_only:
            return known
        # Where f fails, it may be as far from the extrapolation as its other values are.
        (centre, spread), others = known.moments(), self._of.successes
        mean = others.mean(axis=0)
        distance = np.hypot(norms(others - mean) / len(others) ** 0.5, centre - mean)
        return Mixture.by(self._of.feasible.predictive(points), Normal(centre, np.hypot(spread, distance)), known)

    @cached_property
    def _distribution(self) -> Distribution:
        e = self._of.expansion
        copula = copula_of(e.basis, e.correlation)
        runs = self._of.uncertain.runs if self._of.uncertain.is_noisy else None
        if not self._of.sampled_outputs and runs is None:
            return Distribution(self._of.series, copula, self._of.limits)
        mass = 1 - self.failure_probability if e.success_only else 1
        return FunctionDistribution(self._of.series, copula, self._of.limits, self._of.function, mass, runs)

    def _check_draws(self) -> None:
        if not self._of.series.real:
            raise ArgumentError("Complex values have no intervals. Fit their real and imaginary parts as two outputs.")
        if not self._of.uncertain.count:
            raise ArgumentError(
                "This expansion has no draws, from which intervals come: those from detect, from an old file or with "
                "replaced coefficients have none. Get one from approximate, which reuses a journal's runs, or from fit."
            )

    def _shares(self, statistics: Iterable[str], confidence_level: float | None) -> dict[str, Floats]:
        shares = {}
        for statistic in statistics:
            name = statistic.removeprefix("pooled.")
            shares[name] = attrgetter(statistic)(self._of.expansion)
            if self._of.uncertain.count and confidence_level is not None:
                shares[f"{name}_low"], shares[f"{name}_high"] = self.confidence_interval(statistic, confidence_level)
        return shares

    def _tail_arguments(
        self, name: str, given: ArrayLike, tail: str, size: int | None
    ) -> tuple[Floats, bool, int | None]:
        if not self._of.series.real:
            raise ArgumentError("Complex values have no order. Take what you need from the random values of rvs().")
        levels = np.asarray(given)
        if levels.dtype.kind not in "iuf" or np.isnan(levels).any():
            raise ArgumentError(f"{name} must be a number or an array of numbers, not {given!r}.")
        upper = one_of("tail", tail, ("lower", "upper")) == "upper"
        return levels.astype(float), upper, None if size is None else whole_number("size", size)
