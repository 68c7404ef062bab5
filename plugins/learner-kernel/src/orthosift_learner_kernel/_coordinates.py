"""From inputs of any kind to standardised coordinates, each with two smooth shapes by which it can be warped."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Floats, Ints

SHAPES = 3  # of a coordinate: itself and two warps. More fitted worse at 100 rows
_SKEWED = 0.9  # skewness from which a bounded input is taken by its logarithm
_OFFSETS = np.geomspace(1e-4, 1, 30)  # of the range: candidates for the distance of that logarithm's pole
_TAME = 4.0  # standard deviations from which an unbounded input's warps grow only linearly
_QUANTILES = (np.arange(64) + 0.5) / 64
_MEASURE_SHARE = 0.2  # of the weight goes to the input's own quantiles, so that no shape is huge where rows are missing
_DEPENDENT = 1e-6  # a shape with less than this left after the lower ones is dropped, as for an input with two values
_STEP, _NEAR_AN_END = (
    1e-5,
    1e-2,
)  # of a spread: the step of differences, which shrinks up to this near the support's end

_Shapes = Callable[[Floats], Floats]  # maps one input, (n,), to shape (n, coordinates, SHAPES)


@dataclass(frozen=True)
class Coordinates:
    """Maps points of shape (n, d) to shape (n, coordinates, SHAPES). An input that never varies has no coordinate."""

    inputs: dict[int, _Shapes]
    basis: Basis

    @classmethod
    def of(cls, basis: Basis, x: Floats) -> Coordinates:
        """Return the coordinates that suit the rows `x`."""
        varying = np.flatnonzero(np.ptp(x, axis=0) > 0).tolist()
        return cls({j: _shapes(basis.factors[j], x[:, j]) for j in varying}, basis)

    def __call__(self, x: Floats) -> Floats:
        return np.concatenate([shapes(x[:, j]) for j, shapes in self.inputs.items()], axis=1)

    def derivatives(self, x: Floats, inputs: Ints) -> Floats:
        """Return the shapes' derivatives at each point by its own one of the `inputs`; 0 if that is discrete."""
        parts = []
        for j, shapes in self.inputs.items():
            factor, column = self.basis.factors[j], x[inputs == j, j]
            parts.append(np.zeros((len(x), *shapes(x[:0, j]).shape[1:])))
            if len(column) and not factor.discrete:
                below, above = _stencil(factor, column)
                parts[-1][inputs == j] = (shapes(above) - shapes(below)) / (above - below)[:, None, None]
        return np.concatenate(parts, axis=1)


def _stencil(factor: Factor, column: Floats) -> tuple[Floats, Floats]:
    """Return a point on either side of each, within the support."""
    low, high = (-np.inf, np.inf) if factor.periodic else factor.support
    column, spread = np.clip(column, low, high), np.ptp(factor.from_uniform(np.array([0.25, 0.5, 0.75])))
    step = _STEP * np.clip(np.minimum(column - low, high - column), _NEAR_AN_END * spread, spread)
    step = np.maximum(step, 4 * np.spacing(np.abs(column)))
    return np.maximum(column - step, low), np.minimum(column + step, high)


def count(factor: Factor) -> int:
    """Return the most coordinates that an input gets."""
    if not factor.ordered:
        return int(factor.index_range[1] - factor.index_range[0] + 1)
    return 2 if factor.periodic else 1


def _shapes(factor: Factor, column: Floats) -> _Shapes:
    if not factor.ordered:
        return _indicators(np.unique(column))
    if factor.periodic:
        return _circle(*factor.support)
    return _line(factor, column)


def _indicators(levels: Floats) -> _Shapes:
    def shapes(column: Floats) -> Floats:
        table = np.zeros((len(column), len(levels), SHAPES))
        table[:, :, 0] = 2.0 * (column[:, None] == levels)
        return table

    return shapes


def _circle(low: float, high: float) -> _Shapes:
    def shapes(column: Floats) -> Floats:
        angle = 2 * np.pi * (column - low) / (high - low)
        cosine = np.column_stack([np.cos(angle), np.cos(2 * angle), np.sin(2 * angle)])
        sine = np.column_stack([np.sin(angle), np.sin(2 * angle), np.cos(2 * angle)])
        return np.asarray(np.sqrt(2) * np.stack([cosine, sine], axis=1))

    return shapes


def _line(factor: Factor, column: Floats) -> _Shapes:
    """Return the first three orthonormal polynomials in the input's natural variable."""
    is_bounded = bool(np.isfinite(factor.support).all())
    variable = _bounded_variable(factor, column) if is_bounded else _unbounded_variable(factor)
    reference = np.concatenate([column, factor.from_uniform(_QUANTILES)])
    shares = [(1 - _MEASURE_SHARE) / len(column), _MEASURE_SHARE / len(_QUANTILES)]
    weights = np.repeat(shares, [len(column), len(_QUANTILES)])
    own = variable(column)
    centre, spread = own.mean(), own.std() or 1.0

    def powers(values: Floats) -> Floats:
        u = (variable(values) - centre) / spread
        tamed = u if is_bounded else _TAME * np.tanh(u / _TAME)
        return np.column_stack([np.ones(len(u)), u, u * tamed, u * tamed * tamed])

    table = powers(reference) * np.sqrt(weights)[:, None]
    triangle = np.linalg.qr(table)[1]
    rank = int(np.cumprod(np.abs(triangle.diagonal()) > _DEPENDENT * np.linalg.norm(table, axis=0)).sum())
    mixing = np.zeros((SHAPES + 1, SHAPES + 1))
    mixing[:rank, :rank] = np.linalg.inv(triangle[:rank, :rank]) * np.sign(triangle.diagonal()[:rank])
    return lambda values: (powers(values) @ mixing[:, 1:])[:, None]


def _unbounded_variable(factor: Factor) -> Callable[[Floats], Floats]:
    """Return the variable of the factor's own polynomials, such as the normal score, or else the input itself."""
    recurrence = None if factor.is_complex else factor.recurrence(1)
    return np.asarray if recurrence is None else recurrence.variable


def _bounded_variable(factor: Factor, column: Floats) -> Callable[[Floats], Floats]:
    """Return the input on [0, 1] or, if the rows crowd at one end, the shifted logarithm that evens them out."""
    low, high = factor.support
    skewness = _skewness((column - low) / (high - low))
    if skewness < -_SKEWED:
        low, high = high, low

    def unit(values: Floats) -> Floats:
        return (values - low) / (high - low)

    if abs(skewness) <= _SKEWED or len(np.unique(column)) < SHAPES:
        return unit
    rows = np.maximum(unit(column), 0)
    offset = min(_OFFSETS, key=lambda offset: abs(_skewness(np.log(rows + offset))))
    return lambda values: np.log(np.maximum(unit(values), 0) + offset)


def _skewness(values: Floats) -> float:
    centred = values - values.mean()
    return float(np.mean(centred**3) / max(np.mean(centred**2), 1e-200) ** 1.5)
