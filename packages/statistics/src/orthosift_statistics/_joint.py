"""The statistics that no coefficients give: those of correlated inputs, of pieces, and given success."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import ExactStatistics, Flags, Floats, Series, Statistics, Values, copula_of

from ._components import components
from ._function import Function
from ._leading import leading

if TYPE_CHECKING:
    from ._sensitivity import SampledSensitivity

_FEW = 128  # outputs that are sampled as they are; more are compressed to at most this many components
_AT_ONCE = 64  # outputs that are sampled together if they do not compress
_REST = 0.005  # of the standard deviation: the smallest terms of a long series, which move no share visibly
_PILOT = 256  # points that give a function's rough size
_ROUGH_POINTS = 2**13  # the fewest behind the moments of pieces: a draw's border must have some on each side
_LARGEST_GROUP = 8  # whose exact share is sampled: it takes the share of every subset
_INTERACTING, _ORDER = 6, 3  # the most inputs whose interactions are listed, and the most in one
_RESOLVED = 0.002  # a smaller share of an interaction is sampling error
_UNSAMPLED = 0.1  # of a moment: a heavy tail with more past its rim hides too much beyond its reach
Centres = dict[bytes, Floats]  # by the inputs that a function involves


class SampledStatistics:
    """What `ExactStatistics` gives, from estimators of the outputs in order, each less `offset` and over `scale`.

    `dependence` says why the inputs are not independent, if they are not.
    """

    def __init__(
        self, parts: list[SampledSensitivity], offset: Values, scale: Floats, inputs: int, dependence: str | None
    ) -> None:
        self.parts, self._offset, self._scale, self._inputs, self._dependence = parts, offset, scale, inputs, dependence
        self._firsts: dict[tuple[int, ...], Floats] = {}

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
        return np.concatenate([part.shapley() for part in self.parts])

    def group(self, members: Flags, kind: str) -> Floats:
        inputs = tuple(np.flatnonzero(members).tolist())
        if kind == "total":
            return np.concatenate([part.total(members) for part in self.parts])
        if kind == "first":
            return self._first(inputs).copy()
        self._check_independence()
        if len(inputs) > _LARGEST_GROUP:
            raise ArgumentError(
                f"With pieces, an exact share is for at most {_LARGEST_GROUP} inputs. Use kind='first' or 'total'."
            )
        subsets = [some for size in range(len(inputs) + 1) for some in combinations(inputs, size)]
        parts = np.array([(-1) ** (len(inputs) - len(some)) * self._first(some) for some in subsets])
        return np.asarray(np.maximum(parts.sum(axis=0), 0))

    def interactions(self) -> tuple[Flags, Floats]:
        self._check_independence()
        excess = (self.sobol_total - self.sobol_first).max(axis=0)
        among = sorted(j for j in np.argsort(-excess)[:_INTERACTING] if excess[j] > _RESOLVED)
        sets = [(j,) for j in range(self._inputs)]
        sets += [some for size in range(2, _ORDER + 1) for some in combinations(among, size)]
        groups = np.array([np.isin(np.arange(self._inputs), some) for some in sets])
        shares = np.array([self.group(members, "exact") for members in groups])
        return groups, np.where((shares > _RESOLVED) | (groups.sum(axis=1) == 1)[:, None], shares, 0)

    def _check_independence(self) -> None:
        if self._dependence is not None:
            raise ArgumentError(
                f"{self._dependence} share their effects, so exact groups have no share of the variance. Use shapley, "
                "or sobol(group, kind='first') or kind='total'."
            )

    def _first(self, inputs: tuple[int, ...]) -> Floats:
        if inputs not in self._firsts:
            members = np.isin(np.arange(self._inputs), inputs)
            self._firsts[inputs] = np.concatenate([part.first(members) for part in self.parts])
        return self._firsts[inputs]

    def _by_input(self, kind: str) -> Floats:
        return np.column_stack([self.group(one, kind) for one in np.eye(self._inputs, dtype=bool)])

    @cached_property
    def _moments(self) -> tuple[Values, Floats]:
        means, variances = zip(*(part.moments() for part in self.parts), strict=True)
        return np.concatenate(means), np.concatenate(variances)


class Merged:
    """The `Statistics` of `plain`, but those of `sampled` for some `outputs`."""

    def __init__(self, plain: Statistics, sampled: Statistics, outputs: list[int]) -> None:
        self._plain, self._sampled, self._outputs = plain, sampled, outputs

    def __getattr__(self, name: str) -> Any:
        return self._merged(lambda statistics: getattr(statistics, name))

    def group(self, members: Flags, kind: str) -> Floats:
        return self._merged(lambda statistics: statistics.group(members, kind))

    def interactions(self) -> tuple[Flags, Floats]:
        (plain, plain_shares), (sampled, shares) = self._plain.interactions(), self._sampled.interactions()
        groups, where = np.unique(np.concatenate([plain, sampled]), axis=0, return_inverse=True)
        totals = np.zeros((len(groups), plain_shares.shape[1]))
        totals[where.ravel()[: len(plain)]] = plain_shares
        totals[:, self._outputs] = 0
        totals[where.ravel()[len(plain) :, None], self._outputs] = shares
        return groups, totals

    def _merged(self, read: Callable[[Statistics], Floats]) -> Floats:
        values = np.array(read(self._plain))
        values[self._outputs] = read(self._sampled)
        return values


def statistics_of(series: Series, correlation: Floats | None, effort: float = 1, seed: int = 0) -> Statistics:
    """Return the statistics of a series. An `effort` below 1 takes that share of the points, if it takes any."""
    independent = ExactStatistics(series)
    if (copula := copula_of(series.basis, correlation)) is None:
        return independent
    from ._sensitivity import SampledSensitivity

    series, scale = leading(series, _REST, copula) if effort == 1 else series, independent.std
    varying = ~series.constant[:, None] & (scale > 0)
    columns = np.divide(series.columns, scale, out=np.zeros_like(series.columns), where=varying)
    used = np.asarray(series.used[columns.any(axis=1)].any(axis=0))
    blocks: list[tuple[Values, Floats | None]] = [(columns, None)]
    if series.outputs > _FEW:
        few = components(columns, _FEW)
        blocks = [few] if few else [(columns[:, j : j + _AT_ONCE], None) for j in range(0, len(columns.T), _AT_ONCE)]
    parts = []
    for block, loadings in blocks:
        function = Function(series.basis, replace(series, columns=block).evaluator.values, used)
        parts.append(SampledSensitivity(function, copula.matrix, effort, seed, loadings))
    return SampledStatistics(parts, independent.mean, scale, len(used), "Correlated inputs")


def sampled(
    function: Function, correlation: Floats | None, effort: float = 1, seed: int = 0, centres: Centres | None = None
) -> SampledStatistics:
    """Return the statistics of any cheap function. Very many outputs get fewer points.

    `centres` keeps where a steep function's points are moved to, so that its draws need not search again.
    """
    from ._sensitivity import SampledSensitivity
    from ._weighted import WeightedSensitivity

    d = function.basis.dimension
    pilot = function.values(function.basis.from_uniform(np.random.default_rng(0).random((_PILOT, d))))
    offset = np.median(pilot, axis=0)
    scale = np.abs(pilot - offset).max(axis=0)
    scale = np.where(scale > 0, scale, 1)
    scaled = replace(function, values=lambda x: (function.values(x) - offset) / scale)
    estimator = WeightedSensitivity if function.is_steep or function.allowed else SampledSensitivity
    matrix, fewer = np.eye(d) if correlation is None else correlation, min(1, _FEW / len(scale))
    part = estimator(scaled, matrix, effort * fewer, seed, least=_ROUGH_POINTS * fewer)
    if isinstance(part, WeightedSensitivity) and centres is not None:
        part.share_centres(centres)
    dependence = None if correlation is None else "Correlated inputs"
    return SampledStatistics([part], offset, scale, d, "Inputs given success" if function.allowed else dependence)


def unsampled_tails(function: Function, statistics: SampledStatistics) -> dict[str, str]:
    """Return each moment that lies too far out in a heavy tail, with the input's name."""
    from ._weighted import WeightedSensitivity

    (part,) = statistics.parts
    if not isinstance(part, WeightedSensitivity):
        return {}
    shares = part.rim_shares() * [factor.heavy_tails is not None for factor in function.basis.factors]
    worst = zip(("mean", "variance"), shares.argmax(axis=1).tolist(), shares.max(axis=1), strict=True)
    return {moment: function.basis.names[j] for moment, j, share in worst if share > _UNSAMPLED}
