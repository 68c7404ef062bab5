"""Random rank-1 lattices, on which a candidate costs one addition a lattice and image rather than one a node."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from orthosift.plugin import ConjugatePairs, Floats, Ints, Operator, Sample, Step, Values
from orthosift_method_lattice import Images, Lattice, LatticeOperator, Torus

from ._coordinates import Coordinates

_LARGEST_SHARE = 0.25  # of all nodes in one lattice: two candidates that share a bin there are still far apart
_NODES_AN_IMAGE = 16  # of a lattice, from which its scattered additions beat the vectorised sums at random nodes
_LEAST_ENTRIES = 2**17  # candidates times nodes: below this, random nodes are quick too, and fewer of them do
_ROUNDED_UP = 1.1  # a lattice is seldom larger than asked for by more than this
_BYTES_AN_IMAGE = 20  # for each lattice: its bin, and its entry in the matrix of those being fitted


class Lattices:
    """The lattices of a step.

    Attributes
    ----------
    turns
        For `Coordinates`.
    energies
        The squared norm of each candidate's column, or nearly.
    """

    def __init__(self, step: Step) -> None:
        self._step = step
        self._torus = Torus(step.basis, step.rng)
        self._images = Images(self._torus, step.candidates)
        self._all = LatticeOperator(self._images)
        self._transforms: list[Values] = []

    @cached_property
    def turns(self) -> Values:
        return self._images.phases.conj()

    def data(self, coordinates: Coordinates) -> Values:
        """Return the transforms of f's values, in shape (projections, bins)."""
        bins = np.hstack(self._transforms)
        return bins if coordinates.partners is None else ConjugatePairs.to_hartley(bins)

    @property
    def energies(self) -> float:
        return self._all.count

    def draw(self, count: int, total: int, most: float) -> list[Lattice]:
        """Return lattices of about `count` nodes and at `most`, to make `total` in all; none if they do not pay."""
        count = int(min(count, most / _ROUNDED_UP))
        number = max(1, math.ceil(count / (_LARGEST_SHARE * total)))
        pays = count / number >= _NODES_AN_IMAGE * self._images.counts.mean()
        lattices: list[Lattice] = []
        if pays and len(self._step.candidates) * total >= _LEAST_ENTRIES:
            for _ in range(number):
                lattices.append(self._torus.lattice(count / number, self._step.rng, self._all.lattices + lattices))
        return lattices if sum(lattice.count for lattice in lattices) <= most else []

    def memory(self, more: int) -> float:
        """Return the bytes of the operator with this many `more` lattices."""
        return _BYTES_AN_IMAGE * float(self._images.counts.sum()) * (len(self._transforms) + more)

    def grow(self, lattices: list[Lattice], sample: Sample) -> tuple[Values, Floats]:
        """Sample these lattices in one batch, and return the values and their weights."""
        values = sample(np.concatenate([lattice.nodes() for lattice in lattices]))
        edges = np.cumsum([lattice.count for lattice in lattices])[:-1]
        for lattice, block in zip(lattices, np.split(values, edges, axis=1), strict=True):
            self._all.add(lattice)
            self._transforms.append(lattice.transform(block))
        return values, np.ones(values.shape[1])

    def operator(self, coordinates: Coordinates, rows: Ints | slice) -> Operator:
        """Return the map from the unknowns of these candidates to the data. It is real in all coordinates."""
        real = self._all.real
        return _Turned(self._all, self.turns) if isinstance(rows, slice) else _Columns(real.columns(rows))


class _Columns:
    def __init__(self, columns: Any) -> None:
        self._columns, self._transposed = columns, columns.T

    def apply(self, coefficients: Values) -> Values:
        return np.asarray(self._transposed @ coefficients.T).T

    def adjoint(self, data: Values) -> Values:
        return np.asarray(self._columns @ data.T).T


@dataclass(frozen=True)
class _Turned:
    whole: LatticeOperator
    turns: Values

    def apply(self, coefficients: Values) -> Values:
        if np.iscomplexobj(coefficients):
            return self.whole.apply(coefficients * self.turns)
        return self.whole.real.apply(coefficients)

    def adjoint(self, data: Values) -> Values:
        if np.iscomplexobj(data):
            return np.asarray(self.whole.adjoint(data) * self.turns.conj())
        return self.whole.real.adjoint(data)
