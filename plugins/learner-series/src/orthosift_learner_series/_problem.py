"""The rows of one search, and whether they cover the inputs' measure as the quick solver needs."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats, Ints
from orthosift_terms import Columns, ColumnsWithPartials, Domain, Partials, Tables, products

from ._lines import Lines

_SKETCHED = 6000  # rows whose Gram matrix stands for that of a longer table
_PROBED_ROWS = 2000  # enough to show a correlation of 0.1
_PROBED_INPUTS = 100
_PROBED_PAIRS = 60
_SKEWED = 0.3  # a probe's squared correlations with the others may add up to this, beyond what chance gives
_CHANCE = 1.5  # times what chance gives on average
_PLENTY = 3000  # rows, from which measuring the columns would take most of the time
_FEW = 256  # rows, up to which chance hides whether they cover the measure


@dataclass(frozen=True)
class Points:
    """Points `x` with the roots of their weights, `scale`, of norm 1, and what all searches on them share.

    Any `partials` are further rows of the matrix, and count in the length.
    """

    domain: Domain
    x: Floats
    scale: Floats
    partials: Partials | None = None

    def __len__(self) -> int:
        return len(self.x) + len(self.partials or ())

    @cached_property
    def _tables(self) -> Tables:
        return Tables(self.domain, self.x)

    @cached_property
    def lines(self) -> Lines:
        return Lines(self.domain, self.x, self._tables)

    def columns(self, terms: Ints, earlier: Columns | None = None) -> Columns:
        if self.partials is not None:
            return ColumnsWithPartials(self.domain, terms, self.x, self.scale, self.partials, earlier, self._tables)
        return Columns(self.domain, terms, self.x, self.scale, earlier, self._tables, self._give_unit_norms)

    @cached_property
    def _give_unit_norms(self) -> bool:
        """Whether the points are so many and so well spread that no column's norm is far from 1."""
        are_bounded = all(np.isfinite(factor.support).all() for factor in self.domain.basis.factors)
        return len(self) > _PLENTY and are_bounded and self.are_spread

    @property
    def is_sketched(self) -> bool:
        """Whether the columns are too long to factorise, and too far from orthogonal to do without."""
        return len(self) > _SKETCHED and not self.are_spread

    @cached_property
    def sketch(self) -> Points:
        """The first points."""
        scale = self.scale[:_SKETCHED]
        return Points(self.domain, self.x[:_SKETCHED], scale / np.linalg.norm(scale))

    @cached_property
    def are_spread(self) -> bool:
        """Whether low terms are as nearly orthonormal here as they would be at as many random points."""
        x, scale = self.x[:_PROBED_ROWS], self.scale[:_PROBED_ROWS]
        columns = products(self.domain, _probes(self.domain), x, scale / np.linalg.norm(scale))
        with np.errstate(over="ignore", invalid="ignore"):
            gram = columns @ columns.conj().T
            misfit = (np.abs(gram - np.eye(len(gram))) ** 2).sum()
            chance = ((np.abs(columns) ** 2).sum(axis=0) ** 2).sum() / max(1, gram.trace().real / len(gram)) ** 2
        return bool(misfit < _CHANCE * chance + _SKEWED * len(gram))

    @cached_property
    def may_alias(self) -> bool:
        """Whether the points may be a design in which some interactions cannot be told from simpler terms."""
        has_ties = self.domain.levels is not None and bool((self.domain.levels < len(self)).any())
        return has_ties and self.partials is None and (len(self) <= _FEW or not self.are_spread)


@dataclass(frozen=True)
class Problem:
    """Real data of shape (m, n) and variance 1, each value already times its point's scale."""

    points: Points
    data: Floats
    rounding: float


def _probes(domain: Domain) -> Ints:
    """Return the constant, the first terms of the inputs, and some products of two."""
    rng, dimension = np.random.default_rng(0), domain.basis.dimension
    free = Domain(domain.basis)  # the limit by levels would hide that there are few
    is_probed = (rng.permutation(dimension) < _PROBED_INPUTS) & (domain.reach[:, 1] > 0)
    axes, lowest = free.on_axes(is_probed * max(3, _PROBED_PAIRS // (2 * dimension))), free.on_axes(is_probed * 2)
    first, second = (rng.permutation(np.tile(lowest, (2, 1)))[:_PROBED_PAIRS] for _ in range(2))
    pairs = (first + second)[~(first * second).any(axis=1)]
    return np.concatenate([free.origin(), free.new_terms(np.concatenate([axes, pairs]), free.origin())])
