"""SciPy's Sobol' points, bit for bit, without importing `scipy.stats`, which takes longer than a small run.

A journal is replayed by asking for the same points, so neither the draws of the scrambling nor their order may change.
"""

from __future__ import annotations

import importlib.util
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from orthosift.plugin import Floats, Ints

MOST_INPUTS = 21201  # that have direction numbers
BITS = 30  # of a coordinate
_PLACES = np.arange(BITS - 1, -1, -1)  # of its binary digits, from the first on


class Sobol:
    """The sequence in Gray code order. With a `seed`, it is scrambled by a triangular matrix and a shift (Matousek)."""

    def __init__(self, dimension: int, seed: int | np.random.Generator | None = None) -> None:
        self._engine: Any = None
        try:
            self._directions, self._shift = _directions(dimension), np.zeros(dimension, np.int64)
        except (OSError, KeyError, ValueError):  # the file is SciPy's own affair, and may move
            from scipy.stats import qmc

            self._engine = qmc.Sobol(dimension, scramble=seed is not None, seed=seed)
        if self._engine is None and seed is not None:
            self._scramble(seed.spawn(1)[0] if isinstance(seed, np.random.Generator) else np.random.default_rng(seed))
        self._count = 0

    def draw(self, count: int) -> Floats:
        """Return the next `count` points. The first count must be a power of two."""
        if self._engine is not None:
            return np.asarray(self._engine.random(count))
        start, self._count = self._count, self._count + count
        numbers = np.arange(start + 1, start + count)
        is_set = ((start ^ start >> 1) >> np.arange(BITS) & 1) == 1
        first = self._shift ^ np.bitwise_xor.reduce(self._directions[is_set], axis=0)
        lowest_bits = np.frexp(numbers & -numbers)[1] - 1
        return np.asarray(np.bitwise_xor.accumulate(np.vstack([first, self._directions[lowest_bits]])) / 2**BITS)

    def _scramble(self, rng: np.random.Generator) -> None:
        dimension = len(self._shift)
        self._shift = rng.integers(2, size=(dimension, BITS), dtype=np.uint32) @ (1 << _PLACES[::-1])
        matrices = np.tril(rng.integers(2, size=(dimension, BITS, BITS), dtype=np.uint32), -1)
        columns = np.einsum("ijk,j->ki", matrices, 1 << _PLACES) + (1 << _PLACES)[:, None]
        scrambled = np.zeros_like(self._directions)
        for place, column in zip(_PLACES, columns, strict=True):
            scrambled ^= (self._directions >> place & 1) * column
        self._directions = scrambled


@lru_cache(maxsize=4)
def _directions(dimension: int) -> Ints:
    """Return the direction numbers of Joe and Kuo, in shape (BITS, dimension)."""
    polynomials, initial = _stored(dimension)
    degrees, inputs = np.frexp(polynomials)[1] - 1, np.arange(dimension)
    numbers = np.zeros((BITS, dimension), np.int64)
    numbers[: initial.shape[1]] = initial.T
    for bit in range(1, BITS):  # the recurrence of Bratley and Fox
        new = numbers[np.maximum(bit - degrees, 0), inputs]
        for back in range(1, min(bit, degrees.max()) + 1):
            is_used = (back <= degrees) & (polynomials >> np.maximum(degrees - back, 0) & 1 == 1)
            new ^= is_used * (numbers[bit - back] << back)
        numbers[bit] = np.where(bit < degrees, numbers[bit], new)
    numbers[:, 0] = 1
    return numbers << _PLACES[:, None]


def _stored(dimension: int) -> tuple[Ints, Ints]:
    """Return each input's primitive polynomial and first numbers, from SciPy's file."""
    scipy = importlib.util.find_spec("scipy")
    folder = Path(scipy.origin if scipy and scipy.origin else "").parent
    with np.load(folder / "stats" / "_sobol_direction_numbers.npz") as arrays:
        return arrays["poly"][:dimension].astype(np.int64), arrays["vinit"][:dimension].astype(np.int64)
