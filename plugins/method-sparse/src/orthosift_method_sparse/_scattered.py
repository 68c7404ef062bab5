"""Random weighted nodes, which serve every basis."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Floats, Ints, Operator, Sample, Step, Values
from orthosift_kernels import ProductOperator

from ._coordinates import Coordinates
from ._density import Density
from ._problem import joined, squares

_STORED = 2**21  # entries: up to here, rows of a stored matrix are quicker to come by than a new operator
_BYTES_AN_ENTRY = 48  # a complex number in the stored matrix, in the turned one, and in a selection of its rows


class Scattered:
    """The random nodes of a step.

    Attributes
    ----------
    energies
        The squared norm of each candidate's column.
    """

    def __init__(self, step: Step) -> None:
        self._step = step
        self._nodes, self._weights = np.empty((0, step.basis.dimension)), np.empty(0)
        self._stored = min(_STORED, step.limits.memory / (2 * _BYTES_AN_ENTRY))
        self._matrix: Values | None = np.empty((len(step.candidates), 0))
        self._turned: tuple[Coordinates, Values] | None = None  # the stored matrix in the last coordinates
        self._data: Values = np.empty((1, 0))
        self.energies = np.zeros(len(step.candidates))

    def memory(self, count: int) -> float:
        """Return the bytes of the stored matrix after `count` more nodes."""
        entries = len(self._step.candidates) * (len(self._nodes) + count)
        return _BYTES_AN_ENTRY * entries * (entries <= self._stored)

    def grow(self, count: int, sample: Sample) -> tuple[Values, Floats]:
        """Sample `count` more nodes, and return their values and weights."""
        basis, candidates = self._step.basis, self._step.candidates
        nodes, weights = self._density.draw(count, self._step.rng)
        values = sample(nodes.copy())
        if self._matrix is not None and self.memory(count):
            block = basis.values(candidates, nodes).T * np.sqrt(weights)
            self._matrix = np.hstack([self._matrix, block])
            self.energies += squares(block).sum(axis=1)
        else:
            self._matrix = None
            squared = Basis(_Squared(factor) for factor in basis.factors)
            self.energies += ProductOperator(squared, candidates, nodes).adjoint(weights[None])[0]
        self._nodes, self._weights = np.concatenate([self._nodes, nodes]), np.append(self._weights, weights)
        self._data, self._turned = joined(self._data, values * np.sqrt(weights)), None
        return values, weights

    def data(self, coordinates: Coordinates) -> Values:
        """Return f's values times the roots of the weights, in shape (projections, nodes)."""
        return self._data

    def operator(self, coordinates: Coordinates, rows: Ints | slice) -> Operator:
        """Return the map from the unknowns of these candidates to the data."""
        if (columns := self.columns(coordinates, rows)) is not None:
            return _Stored(columns)
        product = ProductOperator(self._step.basis, self._step.candidates[rows], self._nodes, self._weights)
        return _Turned(product, coordinates.factors(rows), coordinates.partners is not None)

    def columns(self, coordinates: Coordinates, rows: Ints | slice) -> Values | None:
        """Return that map's matrix, (rows, nodes), if it is stored."""
        if self._matrix is None:
            return None
        if self._turned is None or self._turned[0] is not coordinates:
            matrix = self._matrix * coordinates.factors(slice(None))[:, None]
            self._turned = coordinates, np.ascontiguousarray(matrix if coordinates.partners is None else matrix.real)
        return self._turned[1][rows]

    @cached_property
    def _density(self) -> Density:
        return Density(self._step.basis, self._step.candidates)


@dataclass(frozen=True)
class _Stored:
    matrix: Values  # (indices, nodes)

    def apply(self, coefficients: Values) -> Values:
        return np.asarray(coefficients @ self.matrix)

    def adjoint(self, data: Values) -> Values:
        return np.asarray((data.conj() @ self.matrix.T).conj())


@dataclass(frozen=True)
class _Turned:
    product: ProductOperator
    factors: Values
    is_real: bool

    def apply(self, coefficients: Values) -> Values:
        return self.product.apply(coefficients * self.factors, real=self.is_real)

    def adjoint(self, data: Values) -> Values:
        sums = self.product.adjoint(data) * self.factors.conj()
        return np.asarray(sums.real if self.is_real else sums)


class _Squared(Factor):
    """The squared sizes of a factor's functions, so that the kernels can sum those of their products."""

    name = "squared"

    def __init__(self, factor: Factor) -> None:
        self._factor = factor

    def values(self, k: Ints, x: Floats) -> Values:
        return squares(self._factor.values(k, x))

    def from_uniform(self, u: Floats) -> Floats:
        return self._factor.from_uniform(u)
