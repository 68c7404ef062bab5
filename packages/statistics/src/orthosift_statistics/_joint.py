"""The statistics of a series of correlated inputs, whose terms are not orthogonal. The copula samples them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NoReturn

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import ExactStatistics, Flags, Floats, Sensitivity, Series, Statistics, Values, copula_of

from ._components import components
from ._leading import leading

_FEW = 128  # outputs that are sampled as they are; more are compressed to at most this many components
_AT_ONCE = 64  # outputs that are sampled together if they do not compress
_REST = 0.005  # of the standard deviation: the smallest terms of a long series, which move no share visibly


class SampledStatistics:
    """What `ExactStatistics` gives, under a correlation. An `effort` below 1 takes that share of the points."""

    def __init__(self, series: Series, correlation: Floats, effort: float = 1, seed: int = 0) -> None:
        self._series, self._correlation, self._effort, self._seed = series, correlation, effort, seed
        independent = ExactStatistics(series)
        self._offset, self._scale = independent.mean, independent.std

    @property
    def mean(self) -> Values:
        return np.asarray(self._offset + self._scale * self._moments[0])

    @property
    def std(self) -> Floats:
        return np.asarray(self._scale * np.sqrt(self._moments[1]))

    @cached_property
    def sobol_first(self) -> Floats:
        return self._by_input("first")

    @cached_property
    def sobol_total(self) -> Floats:
        return self._by_input("total")

    @cached_property
    def shapley(self) -> Floats:
        return np.concatenate([part.shapley() for part in self._parts])

    def group(self, members: Flags, kind: str) -> Floats:
        if kind == "exact":
            self.interactions()
        return np.concatenate([(part.first if kind == "first" else part.total)(members) for part in self._parts])

    def interactions(self) -> NoReturn:
        raise ArgumentError(
            "Correlated inputs share their effects, so exact groups have no share of the variance. Use shapley, "
            "or sobol(group, kind='first') or kind='total'."
        )

    def _by_input(self, kind: str) -> Floats:
        return np.column_stack([self.group(one, kind) for one in np.eye(self._series.basis.dimension, dtype=bool)])

    @cached_property
    def _moments(self) -> tuple[Values, Floats]:
        means, variances = zip(*(part.moments() for part in self._parts), strict=True)
        return np.concatenate(means), np.concatenate(variances)

    @cached_property
    def _parts(self) -> list[Sensitivity]:
        """Estimators for the outputs in order, each output without its constant and scaled to about 1."""
        copula = copula_of(self._series.basis, self._correlation)
        assert copula is not None
        series = leading(self._series, _REST, copula) if self._effort == 1 else self._series
        varying = ~series.constant[:, None] & (self._scale > 0)
        columns = np.divide(series.columns, self._scale, out=np.zeros_like(series.columns), where=varying)
        used = np.asarray(series.used[columns.any(axis=1)].any(axis=0))
        used[0] |= not used.any()
        blocks: list[tuple[Values, Floats | None]] = [(columns, None)]
        if series.outputs > _FEW:
            few = components(columns, _FEW)
            blocks = (
                [few] if few else [(columns[:, j : j + _AT_ONCE], None) for j in range(0, len(columns.T), _AT_ONCE)]
            )
        return [
            copula.sensitivity(
                replace(series, columns=block).evaluator.values, used, loadings, self._effort, self._seed
            )
            for block, loadings in blocks
        ]


def statistics_of(series: Series, correlation: Floats | None, effort: float = 1, seed: int = 0) -> Statistics:
    """Return the statistics of a series under the inputs' joint distribution."""
    return ExactStatistics(series) if correlation is None else SampledStatistics(series, correlation, effort, seed)
