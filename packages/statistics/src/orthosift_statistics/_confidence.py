"""Confidence intervals: from the draws, from sampling, from heavy tails, and from the region where f fails."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import Expansion
from orthosift.plugin import (
    ExactStatistics,
    Floats,
    Pieces,
    Series,
    Statistics,
    norms,
)

from . import _intervals as intervals
from ._function import series_of
from ._heavy import completed
from ._sources import FILLINGS, PILOT, Sources

_MOMENTS = ("mean", "std")
Reader = Callable[[Expansion], Floats]  # gives a statistic


class Confidence:
    """The intervals of one expansion's statistics, each `z` standard errors wide on a side."""

    def __init__(self, sources: Sources) -> None:
        self._of = sources
        self._known: dict[tuple[str, ...], tuple[Floats | None, ...]] = {}

    def of_name(self, name: str, z: float) -> tuple[Floats, Floats]:
        e, m, statistics = self._of.expansion, self._of.series.outputs, self._of.statistics
        estimate = intervals.read(name, statistics, m)[0]

        values, shift, error, filled = self._of_draws(name)
        if values is not None:
            unresolved = norms(self._of.uncertain.unresolved(self._of.pilot)) / PILOT**0.5
            ends = intervals.interval(estimate, values + shift, z, error)
            low, high = intervals.with_unresolved(name, statistics, ends, unresolved, e.basis)
        else:
            low, high = self._ensemble.named(name, statistics, self._of.completed, e.correlation, z)
        low, high = self._with_doubt(name, low, high)
        if filled is None:
            return low, high
        power = 2 if name == "variance" else 1
        least, most = _bounds(name)
        other = np.clip(intervals.interval(estimate, filled, z, np.zeros(())), least, None) ** power
        low, high = _combined(estimate**power, (low, high), other)
        return np.maximum(low, least), np.minimum(high, np.maximum(most, estimate))

    def of_function(self, statistic: Callable[[Expansion], ArrayLike], z: float) -> tuple[Floats, Floats]:
        e = self._of.expansion
        estimate = intervals.checked_statistic(statistic(e))

        def read(draw: Expansion) -> Floats:
            return intervals.checked_statistic(statistic(draw), estimate.shape)

        def of_series(series: Series, effort: float = intervals.FOR_A_DRAW, seed: int = 0) -> Floats:
            return read(self._of.copy(effort, seed, series))

        if e.pieces or e.feasible is not None:
            values = [read(draw) for draw in self._each_draw()]
            corrections = intervals.sampling_corrections(estimate, lambda *how: read(self._of.copy(*how)))
        else:
            ensemble = self._ensemble.suited_to(estimate, of_series)
            values = [of_series(draw) for draw in ensemble.each()]
            corrections = ensemble.corrections(estimate, partial(of_series, ensemble.centre), e.correlation is not None)
        low, high = intervals.interval(estimate, np.array(values) + corrections[0], z, corrections[1])
        if (filled := self._filled(estimate, read)) is not None:
            low, high = _combined(estimate, (low, high), intervals.interval(estimate, filled, z, np.zeros(())))
        return intervals.within_bounds(low, high, estimate, values, self._of.limits)

    def _of_draws(self, name: str) -> list[Any]:
        """Return a sampled statistic of each draw, its two `sampling_corrections`, and its `_filled` values.

        What does not apply is None. The moments come from one sample, so they are found together and kept.
        """
        name = "std" if name == "variance" else name
        names, m = _MOMENTS if name in _MOMENTS else (name,), self._of.series.outputs

        def of_statistics(statistics: Statistics) -> Floats:
            return np.stack([intervals.read(each, statistics, m)[0] for each in names], axis=-1)

        def read(draw: Expansion) -> Floats:
            return of_statistics(Sources(draw, series_of(draw)).statistics)

        if names not in self._known:
            estimate, values = of_statistics(self._of.statistics), None
            corrections: tuple[Floats | None, ...] = None, None
            if self._of.sampled_outputs:
                values = np.array([read(draw) for draw in self._each_draw()])
                corrections = intervals.sampling_corrections(estimate, lambda *how: read(self._of.copy(*how)))
            self._known[names] = values, *corrections, self._filled(estimate, read)
        return [None if part is None else part[..., names.index(name)] for part in self._known[names]]

    def _each_draw(self) -> Iterator[Expansion]:
        for i in range(self._of.uncertain.count):
            series, pieces = self._of.uncertain.draw(i)
            yield self._of.copy(series=series, pieces=pieces, feasible=self._of.feasible and self._of.feasible.drawn(i))

    def _filled(self, estimate: Floats, read: Reader) -> Floats | None:
        """Return what a statistic would be if f had one of its other values wherever it fails, for a range of those."""
        e = self._of.expansion
        if self._of.feasible is None or e.success_only:
            return None
        others, known = self._of.successes, self._of.copy(feasible=None)
        ranks = ((np.arange(FILLINGS) + 0.5) * len(others) / FILLINGS).astype(int)

        def with_failures(below: Expansion, gate: Expansion | None) -> Floats:
            pieces = Pieces(tuple(range(self._of.series.outputs)), (below, known), gate)
            return read(self._of.copy(pieces=(pieces,)))

        constants = np.sort(others, axis=0)[ranks, None]
        fillings = [Expansion(e.basis, np.zeros((1, e.basis.dimension), int), value, real=True) for value in constants]
        values = [with_failures(filling, self._of.feasible.drawn(i)) for i, filling in enumerate(fillings)]
        return np.asarray(np.array(values) + estimate - with_failures(known, e.feasible))

    def _with_doubt(self, name: str, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Widen an interval by what the statistic would change if f went on differently in the heavy tails."""
        if not self._of.tails.likely or self._of.expansion.correlation is not None:
            return low, high
        power = 2 if name == "variance" else 1
        likely, other = (
            intervals.read(name, ExactStatistics(completed(self._of.series, each)), self._of.series.outputs)[0] ** power
            for each in (self._of.tails.likely, self._of.tails.other)
        )
        least, most = _bounds(name)
        doubt = np.abs(other - likely)
        return np.maximum(low - doubt, least), np.minimum(high + doubt, np.maximum(most, high))

    @cached_property
    def _ensemble(self) -> intervals.Ensemble:
        assert self._of.expansion.draws is not None
        return intervals.Ensemble(self._of.series, self._of.expansion.draws)


def _bounds(name: str) -> tuple[float, float]:
    """Return the range of a named statistic."""
    return (-np.inf, np.inf) if name == "mean" else (0, np.inf) if name in ("std", "variance") else (0, 1)


def _combined(estimate: Floats, one: Iterable[Floats], other: Iterable[Floats]) -> tuple[Floats, Floats]:
    """Return the interval for two independent causes of error, from the ends that each gives alone."""
    below, above = (np.hypot(a - estimate, b - estimate) for a, b in zip(one, other, strict=True))
    return estimate - below, estimate + above
