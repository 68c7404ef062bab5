"""Least squares in the bins by coordinate descent, which for the normal equations is successive over-relaxation.

A column has one entry an image and lattice, at random bins, so the time goes into waiting for memory. A step reads an
index's bins and writes the same ones, and keeps the residual in place: there are no vectors to update beside it.
A bin holds several projections side by side, so that one visit serves them all.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orthosift.plugin import Floats, Ints, available_threads, side_by_side

from . import _kernels

_WIDEST = 3  # projections in a bin: the usual five anchors then fill two threads
_ROUGH_WIDTH = 8  # the same in single precision: half a cache line
_PRECISIONS: list[tuple[type[np.floating[Any]], int]] = [(np.float32, _ROUGH_WIDTH), (np.float64, _WIDEST)]
_LINE = 64  # bytes
_ROUNDING = 1e-15  # of the data: a residual this small means that f lies within the indices
_ROUGH_ROUNDING = 1e-5  # of the data: a smaller residual needs double precision
_OVERSHOOT = 0.6  # of a step, times the indices a node: the closer the matrix is to square, the more it pays
_TRACKED = 1e-4  # of the last sum of squares: below this, subtracting the gains from it has lost too many digits
_THREADED_FROM = 2**12  # images: below this, starting threads costs more than they save


@dataclass(frozen=True)
class Peeled:
    """Indices, by row, of which each has an image alone in a bin of one lattice, among those not peeled before."""

    rows: Ints
    _part: int
    _images: Ints


def peel(codes: NDArray[Any], starts: Ints, count: int, position: int, waiting: Ints) -> tuple[Peeled, Ints]:
    """Split the rows `waiting` into those that a lattice of `count` bins resolves among them, and the rest."""
    rows, images, rest = np.empty_like(waiting), np.empty_like(waiting), np.empty_like(waiting)
    alone = _kernels.peel(codes, starts, waiting, np.zeros(count + 1, np.uint8), rows, images, rest)
    return Peeled(rows[:alone].copy(), position, images[:alone].copy()), rest[: len(waiting) - alone]


class System:
    """The matrix of some lattices, as the kernels take it. `counts` are their numbers of bins."""

    def __init__(self, counts: Sequence[int], codes: Sequence[NDArray[Any]], starts: Ints, folded: bool) -> None:
        self.counts, self.folded, self.indices = counts, folded, len(starts) - 1
        self.offsets = np.cumsum([0, *(count + 1 for count in counts)], dtype=np.int64)
        self.arrays = np.stack(codes), starts, self.offsets
        self.is_simple = starts[-1] == self.indices and not folded  # one image an index, and equal weights
        self.energies = np.zeros(0 if self.is_simple else self.indices)  # of the columns, whose images may share a bin
        for count, own in zip(counts, codes, strict=True) if not self.is_simple else ():
            _kernels.add_energies(own, starts, folded, np.zeros(count + 1), self.energies)
        self.relaxation = 1 + _OVERSHOOT * min(1, self.indices / sum(counts))


@dataclass(frozen=True)
class Problem:
    """A system and its data. A bin of lattice i is the sum of its images' terms, times `scales[i]`.

    `blocks` holds each lattice's bins, (projections, bins). `start` is a guess of the terms, or rounds of peeling.
    The solution goes to `terms`, (projections, indices).
    """

    system: System
    blocks: Sequence[Floats]
    scales: Sequence[float]
    start: Floats | Sequence[Peeled]
    terms: Floats


def solve(problems: Sequence[Problem], sweeps: int, gain: float, rough: bool) -> Floats:
    """Solve problems of one size, and return the norms of the residuals, in shape (problems, projections).

    If `rough`, single precision serves for as long as the residual is far above its rounding.
    """
    projections = len(problems[0].terms)
    threads = available_threads() if problems[0].system.arrays[1][-1] >= _THREADED_FROM else 1
    misfits = np.full((len(problems), projections), np.nan)

    def descend(dtype: type[np.floating[Any]], task: tuple[int, slice]) -> None:
        position, rows = task
        if np.isnan(misfits[position, rows]).any():
            descent = _Descent(problems[position], rows, dtype)
            if (norms := descent.run(sweeps, gain)) is not None:
                descent.write()
                misfits[position, rows] = norms

    for dtype, width in _PRECISIONS if rough else _PRECISIONS[1:]:
        if np.isnan(misfits).any():
            groups = -(-projections // width)
            rows = [slice(projections * i // groups, projections * (i + 1) // groups) for i in range(groups)]
            side_by_side(partial(descend, dtype), product(range(len(problems)), rows), threads)
    return misfits


class _Descent:
    """Some `rows` of a problem, which are solved together."""

    def __init__(self, problem: Problem, rows: slice, dtype: type[np.floating[Any]]) -> None:
        system, blocks = problem.system, [block[rows] for block in problem.blocks]
        self._system, self._out, self._is_rough = system, problem.terms[rows], dtype is np.float32
        width = _ROUGH_WIDTH if self._is_rough else len(self._out)
        self._units = np.zeros(len(self._out))  # squares of the user's units may overflow
        for block in blocks:
            _kernels.raise_to_peaks(block, self._units)
        self._units[self._units < np.finfo(float).tiny] = 1
        self._terms = np.zeros((system.indices, width), dtype)
        self._residual = _aligned_zeros(system.offsets[-1], width, dtype)
        for block, scale, first in zip(blocks, problem.scales, system.offsets, strict=False):
            _kernels.interleave(block, 1 / self._units / scale, self._residual[first:])
            if system.folded:
                self._residual[first] /= math.sqrt(2)
        self._floor = (_ROUGH_ROUNDING if self._is_rough else _ROUNDING) ** 2 * self._squares()
        self._state = *system.arrays, system.is_simple, self._residual, self._terms
        if isinstance(problem.start, np.ndarray):
            _kernels.interleave(problem.start[rows], 1 / self._units, self._terms)
            _kernels.deduct(*self._state)
        else:
            for peeled in problem.start:
                _kernels.substitute(*self._state, peeled.rows, peeled._images, peeled._part)

    def run(self, sweeps: int, gain: float) -> Floats | None:
        """Sweep until each projection is done. Return the residuals' norms, or None if the precision is too low."""
        system, gains = self._system, np.empty(len(self._floor))
        squares = summed = self._squares()
        active = squares > self._floor
        for _ in range(sweeps):
            if not active.any() or (self._is_rough and (squares < self._floor).any()):
                break
            _kernels.sweep(*self._state, system.folded, system.energies, active * system.relaxation, gains)
            squares = squares - gains
            if (stale := squares < _TRACKED * summed).any():
                fresh = self._squares()
                squares, summed = np.where(stale, fresh, squares), np.where(stale, fresh, summed)
            active &= (squares > self._floor) & (gains > gain * squares)
        if self._is_rough and not (squares >= self._floor).all():
            return None
        return np.asarray(np.sqrt(squares[: len(self._units)]) * self._units)

    def write(self) -> None:
        """Hand the solution to the problem."""
        _kernels.separate(self._terms, self._units, self._out)

    def _squares(self) -> Floats:
        squares = np.empty(self._residual.shape[1])
        _kernels.weighted_squares(self._residual, self._system.offsets, self._system.folded, squares)
        return squares


def _aligned_zeros(rows: int, width: int, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """Return an array that starts on a cache line."""
    flat = np.zeros(rows * width + _LINE, dtype)
    return flat[-flat.ctypes.data % _LINE // flat.itemsize :][: rows * width].reshape(rows, width)
