"""Least squares in the bins by coordinate descent, which for the normal equations is successive over-relaxation.

A column has one entry an image and lattice, at random bins, so the time goes into waiting for memory. A step reads an
index's bins and writes the same ones, and keeps the residual in place: there are no vectors to update beside it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orthosift.plugin import Floats, Ints

from . import _kernels
from ._images import Images

WIDEST = 3  # projections that the kernels take side by side: the usual five anchors then fill two threads
_ROUNDING = 1e-15  # of the data: a residual this small means that f lies within the indices
_OVERSHOOT = 0.6  # of a step, times the indices a node: the closer the matrix is to square, the more it pays
_TRACKED = 1e-8  # of the last sum of squares: below this, subtracting the gains from it has lost too many digits


@dataclass(frozen=True)
class Peeled:
    """Indices, by row, of which each has an image alone in a bin of one lattice, among those not peeled before."""

    rows: Ints
    _part: int
    _codes: NDArray[Any]


class System:
    """The matrix of some lattices, as the kernels take it. `counts` are their numbers of nodes."""

    def __init__(self, images: Images, counts: Sequence[int], codes: Sequence[NDArray[Any]]) -> None:
        self.counts, self.folded, self.amplitudes = counts, images.torus._folded, images._amplitudes
        self.offsets = np.cumsum([0, *(count + 1 for count in counts)], dtype=np.int64)
        self.arrays = np.stack(codes), images._starts, self.offsets
        indices = len(images.counts)
        if images.torus._even.any():  # images of one index may share a bin
            self.energies = np.zeros(indices)
            for count, own in zip(counts, codes, strict=True):
                _kernels.add_energies(own, images._starts, self.folded, np.zeros(count + 1), self.energies)
        else:
            self.energies = np.full(indices, float(sum(counts)))
        self.relaxation = 1 + _OVERSHOOT * min(1, indices / sum(counts))


class Descent:
    """Up to `WIDEST` projections that are solved together. They start from zero, for the rows `left` of the `data`."""

    def __init__(self, system: System, left: Floats, data: Floats) -> None:
        self._system = system
        peaks = np.maximum(data.max(axis=1), -data.min(axis=1))
        self._units = np.where(peaks > 0, peaks, 1)  # squares of the user's units may overflow
        self._terms = np.zeros((len(system.energies), len(left)))
        self._residual = np.zeros((system.offsets[-1], len(left)))
        for position, (first, count) in enumerate(zip(system.offsets, system.counts, strict=False)):
            bins = self._residual[first : first + count]
            for row, column, unit in zip(left, bins.T, self._units, strict=True):
                np.divide(row[first - position : first - position + count], unit * math.sqrt(count), out=column)
            if system.folded:
                bins[0] /= math.sqrt(2)
        self._floor = _ROUNDING**2 * np.array(
            [_square(row / unit) for row, unit in zip(data, self._units, strict=True)]
        )

    def substitute(self, peeled: Peeled) -> None:
        """Read a round's terms off their bins, and take them out of all bins."""
        if len(peeled.rows):
            state = *self._system.arrays, self._residual, self._terms
            _kernels.substitute(*state, peeled.rows, peeled._codes, peeled._part)

    def run(self, sweeps: int, gain: float) -> Floats:
        """Sweep until each projection is done, and return the norms of the residuals."""
        system, gains = self._system, np.empty(len(self._units))
        squares = summed = self._squares()
        active = squares > self._floor
        for _ in range(sweeps if len(self._terms) else 0):
            if not active.any():
                break
            state = *system.arrays, self._residual, self._terms
            _kernels.sweep(*state, system.folded, system.energies, active * system.relaxation, gains)
            squares = squares - gains
            if (stale := squares < _TRACKED * summed).any():
                fresh = self._squares()
                squares, summed = np.where(stale, fresh, squares), np.where(stale, fresh, summed)
            active &= (squares > self._floor) & (gains > gain * squares)
        return np.asarray(np.sqrt(squares) * self._units)

    def write(self, coefficients: Floats) -> None:
        """Fill shape (projections, indices) with the solution."""
        for out, terms, unit in zip(coefficients, self._terms.T, self._units, strict=True):
            np.divide(terms, self._system.amplitudes, out=out)
            out *= unit

    def _squares(self) -> Floats:
        system, squares = self._system, np.zeros(len(self._units))
        for first, count in zip(system.offsets, system.counts, strict=False):
            bins = self._residual[first : first + count]
            squares += count * (np.array([_square(column) for column in bins.T]) + system.folded * bins[0] ** 2)
        return squares


def _square(values: Floats) -> float:
    return float(np.einsum("i,i->", values, values))  # not by BLAS, whose rounding depends on its number of threads
