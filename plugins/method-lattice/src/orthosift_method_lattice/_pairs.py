"""The bins of candidates in conjugate pairs, on a torus without even factors.

For real values, bin size - b is minus the conjugate of bin b. So half of the bins hold everything, and one index of
each pair stands for both. The real and the imaginary parts are then two real systems of half the size. They differ
only in signs, so they share the hashing and the peeling, and each can have a core.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orthosift.plugin import Floats, Ints, Sample, Step, Values

from . import _kernels
from ._beside import beside
from ._descent import Peeled, Problem, System, peel, solve
from ._images import Images
from ._lattice import Lattice, Torus, sampled

_ROOT_2 = math.sqrt(2)


class PairedBins:
    """Does what `RealBins` does, in half the visits to memory, for a step that it `suits`.

    A solution holds each pair's real part and then each pair's imaginary part, times the root of 2, and the constant
    last. The constant has bin 0 to itself: what a pair puts there is only subtracted.
    """

    nodes_a_bin = 2

    def __init__(self, step: Step, torus: Torus) -> None:
        rows = np.arange(len(step.candidates))
        self._first, self._constant = np.flatnonzero(step.partners > rows), np.flatnonzero(step.partners == rows)
        self._second = step.partners[self._first]
        self.images = Images(torus, step.candidates.take(self._first, axis=0))
        self.lattices: list[Lattice] = []
        self._codes: list[NDArray[Any]] = []  # of each lattice, for the real and for the imaginary parts
        self._bins: list[Values] = []  # of each lattice; for a complex f, those of its real part and then of the other
        self._is_complex = False

    @staticmethod
    def suits(step: Step, torus: Torus) -> bool:
        """Return whether no factor is even, and every candidate's conjugate is a candidate."""
        return not torus._even.any() and len(step.candidates) > 1 and bool((step.partners >= 0).all())

    def add(self, lattice: Lattice) -> None:
        """Append a lattice, which is yet to be measured."""
        codes = np.empty((2, len(self._first)), np.uint32)
        _kernels.fold_codes(self.images._codes(lattice), lattice.size, codes)
        self.lattices.append(lattice)
        self._codes.append(codes)

    def peel(self, position: int, waiting: Ints) -> tuple[Peeled, Ints]:
        """As `RealOperator.peel`, for rows of the `images`."""
        return peel(self._codes[position][0], self.images._starts, self.lattices[position].size // 2, position, waiting)

    def measure(self, sample: Sample) -> None:
        """Sample the lattices that have been added. Each is transformed while f does the next."""
        lattices = self.lattices[len(self._bins) :]
        with beside(sum(lattice.count for lattice in lattices)) as thread:
            tasks = [thread.submit(getattr, self.images, "phases")]
            for lattice, values in zip(lattices, sampled(lattices, sample), strict=True):
                if np.iscomplexobj(values):
                    values, self._is_complex = np.concatenate([values.real, values.imag]), True
                self._bins.append(bins := np.empty((len(values), lattice.size // 2 + 1), complex))
                own = len(values) // 2 if lattice is lattices[-1] else 0  # after the last, this thread is free too
                tasks.append(thread.submit(lattice._lower_bins, values[own:], bins[own:]))
                if own:
                    lattice._lower_bins(values[:own], bins[:own])
            for task in tasks:
                task.result()
        rows = max(len(bins) for bins in self._bins)  # f may have turned complex after real values
        self._bins = [bins if len(bins) == rows else np.concatenate([bins, 0 * bins]) for bins in self._bins]

    def solve(
        self, rounds: Sequence[Peeled], guess: Floats | None, *, sweeps: int, gain: float, rough: bool = False
    ) -> tuple[Floats, Floats]:
        """As `RealBins.solve`."""
        pairs, counts = len(self._first), [lattice.size // 2 for lattice in self.lattices]
        solution = np.empty((len(self._bins[0]), 2 * pairs + len(self._constant)))
        system = partial(System, counts, starts=self.images._starts, folded=False)
        scales, problems = [math.sqrt(lattice.size / 2) for lattice in self.lattices], []
        for i, part in enumerate((np.real, np.imag)):
            columns, blocks = slice(i * pairs, (i + 1) * pairs), [part(bins[:, 1:]) for bins in self._bins]
            start = rounds if guess is None or len(guess) < len(solution) else guess[:, columns]
            problems.append(
                Problem(system([each[i] for each in self._codes]), blocks, scales, start, solution[:, columns])
            )
        misfits = solve(problems, sweeps, gain, rough)
        if len(self._constant):
            solution[:, -1] = self._mean(solution[:, :pairs])
        return solution, _ROOT_2 * np.hypot(*misfits)

    def coefficients(self, solution: Floats) -> Values:
        """Return the coefficients that a solution stands for."""
        coefficients = np.empty(solution.shape, complex)
        turns = self.images.phases.conj() / _ROOT_2
        pairs, half = (turns.view(float), self._first, self._second), len(solution) // 2
        with beside(len(turns)) as thread:
            other = thread.submit(_kernels.unfold_pairs, solution[:half], *pairs, coefficients[:half].view(float))
            _kernels.unfold_pairs(solution[half:], *pairs, coefficients[half:].view(float))
            other.result()
        coefficients[:, self._constant] = solution[:, 2 * len(self._first) :]
        if not self._is_complex:
            return coefficients
        real, imaginary = np.split(coefficients, 2)
        return np.asarray(real + 1j * imaginary)

    def _mean(self, real_parts: Floats) -> Floats:
        """Return what bin 0 holds beside the pairs, averaged over all nodes."""
        nodes, mean = sum(lattice.size for lattice in self.lattices), np.zeros(len(real_parts))
        for lattice, (codes, _), bins in zip(self.lattices, self._codes, self._bins, strict=True):
            inside = np.flatnonzero(codes >= lattice.size - 1)
            of_pairs = _ROOT_2 * (real_parts[:, inside] * (1 - 2.0 * (codes[inside] & 1))).sum(axis=1)
            mean += lattice.size / nodes * (bins[:, 0].real / math.sqrt(lattice.size) - of_pairs)
        return mean
