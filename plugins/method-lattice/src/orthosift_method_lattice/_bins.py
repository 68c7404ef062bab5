"""Carries a step's values to real rows for the real operator, and its solution back."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from orthosift.plugin import ConjugatePairs, Floats, Ints, Sample, Step, Values

from ._beside import beside
from ._descent import Peeled
from ._images import Images
from ._lattice import Lattice, sampled
from ._operator import LatticeOperator


class RealBins:
    """A step's lattices, their bins, and least squares in those.

    Real and imaginary parts become rows of their own. But for real values and candidates in conjugate pairs, the
    Hartley form (see `ConjugatePairs`) holds everything, at half the cost.

    Parameters
    ----------
    step
    images
        Of the step's candidates.
    """

    nodes_a_bin = 1

    def __init__(self, step: Step, images: Images) -> None:
        self._step, self.images, self._operator = step, images, LatticeOperator(images)
        self.lattices: list[Lattice] = []
        self._data: Floats = np.empty((0, 0))  # the rows of all lattices, side by side
        self._edges = [0]  # lattice i fills the columns from edge i to edge i + 1

    @cached_property
    def _split(self) -> bool:
        """Whether real and imaginary parts are rows of their own. Complex values set it."""
        return self.images.torus.basis.is_complex and not (self._step.partners >= 0).all()

    def add(self, lattice: Lattice) -> None:
        """Append a lattice, which is yet to be measured."""
        self.lattices.append(lattice)
        self._operator.add(lattice)

    def peel(self, position: int, waiting: Ints) -> tuple[Peeled, Ints]:
        """As `RealOperator.peel`."""
        return self._operator.real.peel(position, waiting)

    def solve(
        self, rounds: Sequence[Peeled], guess: Floats | None, *, sweeps: int, gain: float, rough: bool = False
    ) -> tuple[Floats, Floats]:
        """As `RealOperator.solve`: by peeling, or from a `guess` unless f has turned complex since."""
        start = rounds if guess is None or len(guess) < len(self._data) else guess
        return self._operator.real.solve(self._data, start, sweeps=sweeps, gain=gain, rough=rough)

    def measure(self, sample: Sample) -> None:
        """Sample the lattices that have been added. Each is transformed while f does the next."""
        lattices = self.lattices[len(self._edges) - 1 :]
        nodes = sum(lattice.count for lattice in lattices)
        width = self._edges[-1] + nodes
        with beside(nodes) as thread:
            tasks = [thread.submit(self._prepare)]
            for lattice, values in zip(lattices, sampled(lattices, sample), strict=True):
                tasks.append(thread.submit(self._add, lattice, values, width))
            for task in tasks:
                task.result()

    def _prepare(self) -> None:
        """Fill the caches that need no values, while f does the first lattice."""
        _ = self._split, self.images.phases

    def _add(self, lattice: Lattice, values: Values, width: int) -> None:
        """Take in one lattice's values, and overwrite them. The rows will have `width` columns in the end."""
        start = self._edges[-1]
        if np.iscomplexobj(values) and not self._split:
            self._split = True
            if start:
                self._data = np.hstack([self._as_split(self._data[:, a:b]) for a, b in pairwise(self._edges)])
        if self._split:
            bins = lattice.transform(values)
            rows = np.concatenate([bins.real, bins.imag])
        else:
            lattice._hartley(values)
            rows = values
        if self._data.shape[1] < width:
            earlier, self._data = self._data, np.empty((len(rows), width))
            if start:
                self._data[:, :start] = earlier
        self._data[:, start : start + lattice.count] = rows
        self._edges.append(start + lattice.count)

    def coefficients(self, solution: Floats) -> Values:
        """Return the coefficients that a solution for those rows stands for."""
        phases = self.images.phases.conj()
        if self._split:
            real, imaginary = np.split(solution, 2)
            return np.asarray((real + 1j * imaginary) * phases)
        if not self._step.basis.is_complex:
            return np.asarray(solution * phases)
        coefficients = ConjugatePairs(self._step.partners).from_hartley(solution)
        coefficients *= phases
        return coefficients

    def _as_split(self, rows: Floats) -> Floats:
        """Undo the Hartley transform of an earlier lattice, when f turns complex after real values."""
        if not self._step.basis.is_complex:
            return np.concatenate([rows, np.zeros_like(rows)])
        # For real values, bin size - b is minus the conjugate of bin b, and bin 0 is real.
        mirrored = np.concatenate([rows[:, :1], -rows[:, :0:-1]], axis=1)
        return np.asarray(np.concatenate([rows + mirrored, mirrored - rows]) / 2)
