"""The points at which a cheap function is sampled for its series."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orthosift import Basis
from orthosift.plugin import Copula, Flags, Floats

from .._design import Design

_CHECKED = 4096  # points at which a series is compared with its function
_PROBES, _ENTRIES = 1024, 2**20  # points at which fits are compared with each other; the most numbers in either set
_SPREAD_EVERY = 4  # of a table's points, one in this many lies anywhere in the box, so that the series is tame there
_SPREAD_WEIGHT = 0.3
_INDEPENDENT_EVERY, _INDEPENDENT_WEIGHT = 8, 1e-3  # the same for correlated inputs, whose statistics never go there
_OUTSIDE_WEIGHT = 1e-3  # and for points outside the region in which a fit holds
_TABLE_ROWS = 20_000  # that stand for all
_SWAPS = 1.0  # cells of a row, on average, that come from another row
_ROWS_A_LEVEL = 20  # with so many, further rows will lie on a column's levels, and in their usual combinations
_JITTER = 0.03  # standard deviation of a cell's move, as a share of its column's rows


@dataclass(frozen=True)
class Points:
    """`draw(start, count)` gives points of a sequence and their weights.

    Attributes
    ----------
    checked
        Other weighted points, at which a series is compared with its function. For a table, its rows.
    probes
        A few weighted points between the rows.
    is_orthogonal, is_table
        Whether the basis is about orthonormal at the weighted points, and whether they gather around a table's rows.
    """

    draw: Callable[[int, int], tuple[Floats, Floats]]
    checked: tuple[Floats, Floats]
    probes: tuple[Floats, Floats]
    is_orthogonal: bool
    is_table: bool = False

    def within(self, region: Callable[[Floats], Flags]) -> Points:
        """Return the points for fits that hold in a `region` only. Elsewhere they may well disagree."""

        def draw(start: int, count: int) -> tuple[Floats, Floats]:
            x, weights = self.draw(start, count)
            return x, weights * np.where(region(x), 1, _OUTSIDE_WEIGHT)

        x, weights = self.probes
        is_inside = region(x)
        probes = (x[is_inside], weights[is_inside]) if is_inside.any() else self.checked
        return replace(self, draw=draw, probes=probes, is_orthogonal=False)


def design_points(basis: Basis, copula: Copula | None, rng: np.random.Generator) -> Points:
    """Return points that stand for the inputs' distribution."""
    design, checked = Design(basis, rng, copula), min(_CHECKED, max(256, _ENTRIES // basis.dimension))

    def draw(start: int, count: int) -> tuple[Floats, Floats]:
        x, weights = design.points(checked + start, count)
        if copula is not None:
            x[::_INDEPENDENT_EVERY] = basis.from_uniform(rng.random(x[::_INDEPENDENT_EVERY].shape))
            weights[::_INDEPENDENT_EVERY] = _INDEPENDENT_WEIGHT
        return x, weights

    is_orthogonal = copula is None and all(np.isfinite(factor.support).all() for factor in basis.factors)
    return Points(draw, design.points(0, checked), design.points(0, min(_PROBES, checked)), is_orthogonal)


def table_points(basis: Basis, copula: Copula | None, rows: Floats, rng: np.random.Generator) -> Points:
    """Return points that stand for further rows like these, which may fill little of the box."""
    rows = rows[:_TABLE_ROWS]
    design, ordered = Design(basis, rng, copula), np.sort(rows, axis=0)
    ranks = np.argsort(np.argsort(rows, axis=0, kind="stable"), axis=0)
    is_continuous = np.array([not factor.discrete for factor in basis.factors])
    columns = np.arange(basis.dimension)

    def near_rows(count: int, swaps: float, is_free: Flags | bool = True) -> Floats:
        sources = np.repeat(rng.integers(len(rows), size=(count, 1)), basis.dimension, axis=1)
        is_swapped = is_free & (rng.random(sources.shape) < swaps / max(2, basis.dimension))
        sources[is_swapped] = rng.integers(len(rows), size=is_swapped.sum())
        moves = (is_continuous & is_free) * rng.normal(size=sources.shape) * _JITTER * len(rows) * swaps
        places = np.clip(ranks[sources, columns] + moves, 0, len(rows) - 1)
        below, above = (ordered[rounded(places).astype(int), columns] for rounded in (np.floor, np.ceil))
        return np.asarray(np.clip(below + (above - below) * (places % 1), below, above))

    def draw(start: int, count: int) -> tuple[Floats, Floats]:
        x, weights = near_rows(count, _SWAPS), np.ones(count)
        x[1::2] = near_rows(count // 2, _SWAPS / 4)
        spread, own = design.points(start // _SPREAD_EVERY, len(x[::_SPREAD_EVERY]))
        x[::_SPREAD_EVERY], weights[::_SPREAD_EVERY] = spread, _SPREAD_WEIGHT * own
        return x, weights

    has_many_levels = np.count_nonzero(np.diff(ordered, axis=0), axis=0) > len(rows) / _ROWS_A_LEVEL
    checked, probes = rows[:_CHECKED], near_rows(_PROBES, _SWAPS / 10, has_many_levels)
    return Points(
        draw, (checked, np.ones(len(checked))), (probes, np.ones(_PROBES)), is_orthogonal=False, is_table=True
    )
