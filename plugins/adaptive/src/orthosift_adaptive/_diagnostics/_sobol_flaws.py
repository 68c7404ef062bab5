"""The pairs of columns that Sobol' points fill badly. With many inputs there always are some, and they do no harm."""

from __future__ import annotations

from itertools import product

import numpy as np
from scipy.stats import qmc

from orthosift.plugin import Ints

_DIGITS = 4  # binary digits of a coordinate that are compared
_NONE = 2 * _DIGITS + 1


def flaw_depths(rows: int, columns: int) -> Ints:
    """Return, for each pair of columns, the least a + b for which half of the 2^a by 2^b cells hold no point.

    That is so if a sum modulo 2 of one coordinate's first a digits equals such a sum of the other's first b digits at
    every point. Scrambling moves the empty cells, and keeps a and b. The depth is 2 for two empty quadrants.
    """
    depths = np.full((columns, columns), _NONE, np.int8)
    if columns > qmc.Sobol.MAXDIM:
        return depths.astype(np.int64)
    bits = rows.bit_length() - 1
    # Digits are linear in the point's number, so the points 1, 2, 4, ... stand for all.
    generators = qmc.Sobol(columns, scramble=False).random(2**bits)[2 ** np.arange(bits)]
    sums = {0: np.zeros(columns, np.int64)}  # by the set of digits; each sum holds one bit for each generator
    for digit in range(_DIGITS):
        own = 2 ** np.arange(bits) @ ((generators * 2 ** (digit + 1)).astype(np.int64) % 2)
        sums |= {digits + 2**digit: other ^ own for digits, other in sums.items()}
    for first, second in product(range(1, 2**_DIGITS), repeat=2):
        equal = sums[first][:, None] == sums[second]
        depths[equal] = np.minimum(depths[equal], first.bit_length() + second.bit_length())
    np.fill_diagonal(depths, _NONE)
    return depths.astype(np.int64)
