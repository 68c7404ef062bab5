"""An expansion as a cheap function, which is all that sampling needs of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from orthosift import Basis, Expansion
from orthosift.plugin import Flags, Floats, Pieces, Piecewise, Series, Values, range_limits

_FARTHEST = 8.0  # the greatest score whose probability float64 tells from 1
_CELLS = 2**16  # of a table of quantiles: the nearest entry is then off by at most 1e-4 of a score


@dataclass(frozen=True)
class Function:
    """A cheap function of the inputs of `basis`.

    Attributes
    ----------
    values
        From points, (n, d), to shape (n, m).
    used
        Shape (d,): the inputs on which it depends.
    allowed
        From points to shape (n,): where it counts. If None, it counts everywhere.
    is_steep
        Whether its moments may hang on rare points.
    """

    basis: Basis
    values: Callable[[Floats], Values]
    used: Flags
    allowed: Callable[[Floats], Flags] | None = None
    is_steep: bool = False

    def select(self, outputs: list[int]) -> Function:
        """Return the function of some of the outputs."""
        return replace(self, values=lambda x: self.values(x)[:, outputs])


def series_of(e: Expansion) -> Series:
    return Series(e.basis, e.indices, e.coefficients if e.coefficients.ndim == 2 else e.coefficients[:, None], e.real)


def function_of(e: Expansion, series: Series) -> Function:
    """Return an expansion's values before they are clipped. `series` has its terms."""
    evaluator = Piecewise(series, e.pieces) if e.pieces else series.evaluator
    used, allowed = used_by(e), None
    is_steep = any(each.link is not None and not each.link.is_two_sided for each in all_pieces(e))
    is_steep |= any(factor.heavy_tails is not None for factor in e.basis.factors)
    if e.success_only and e.feasible is not None:
        used, allowed = used | used_by(e.feasible), is_positive(e.feasible)
    return Function(e.basis, evaluator.values, used, allowed, is_steep)


def is_positive(gate: Expansion) -> Callable[[Floats], Flags]:
    """Return the function that tells on which side of a gate some points lie."""
    evaluator, limits = Piecewise(series_of(gate), gate.pieces), range_limits(gate.output_range)
    return lambda x: np.clip(evaluator.values(x)[:, 0], *limits) > 0


def nested_in(pieces: Pieces) -> tuple[Expansion, ...]:
    return pieces.parts if pieces.gate is None else (*pieces.parts, pieces.gate)


def all_pieces(e: Expansion) -> Iterator[Pieces]:
    """Yield the pieces of an expansion, and those within them."""
    for pieces in e.pieces:
        yield pieces
        for nested in nested_in(pieces):
            yield from all_pieces(nested)


def used_by(e: Expansion) -> Flags:
    """Return the inputs, (d,), that occur in any term."""
    nested = [each for pieces in all_pieces(e) for each in nested_in(pieces)]
    return np.asarray(np.any([each.indices.any(axis=0) for each in (e, *nested)], axis=0))


def points(basis: Basis, inputs: list[int], z: Floats) -> Floats:
    """Return points whose `inputs` have the normal scores `z`, and whose other inputs are at their medians."""
    x = np.repeat(_medians(basis), len(z), axis=0)
    for j, column in zip(inputs, z.T, strict=True):
        cells = ((column + _FARTHEST) * (_CELLS / (2 * _FARTHEST))).astype(np.int64)
        x[:, j] = _quantiles(basis, j).take(cells, mode="clip")
    return x


@lru_cache(maxsize=8)
def _medians(basis: Basis) -> Floats:
    return basis.from_uniform(np.full((1, basis.dimension), 0.5))


@lru_cache(maxsize=128)
def _quantiles(basis: Basis, j: int) -> Floats:
    """Tabulate an input against its score. Statistics take millions of quantiles, and SciPy's can be slow."""
    from scipy.special import ndtr

    scores = (np.arange(_CELLS) + 0.5) * (2 * _FARTHEST / _CELLS) - _FARTHEST
    return basis.factors[j].from_uniform(ndtr(scores))
