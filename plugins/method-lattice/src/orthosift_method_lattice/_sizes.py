"""Which numbers of nodes a lattice may have."""

from __future__ import annotations

import math
from bisect import bisect_left
from functools import cache, lru_cache
from itertools import count

import numpy as np

from orthosift import LimitError
from orthosift.plugin import Ints

LARGEST = 2**30  # keeps a bin and its sign within 32 bits
# A prime size cannot resonate with an index set, but transforms several times slower; below this that costs nothing.
_PRIMES_BELOW = 2**12


@cache
def _smooth() -> list[int]:
    """Odd numbers with small prime factors: fast to transform, and blind to the parity of an index."""
    numbers = [1]
    for prime in (3, 5, 7, 11, 13):
        for n in numbers:  # which grows meanwhile
            if n * prime < 2 * LARGEST:
                numbers.append(n * prime)
    return sorted(numbers)


@lru_cache(maxsize=64)
def prime_factors(number: int) -> Ints:
    """Return the distinct primes that divide `number`."""
    primes, divisor = [], 2
    while divisor**2 <= number:
        if number % divisor:
            divisor += 1
        else:
            primes.append(divisor)
            number //= divisor
    return np.unique(np.array([*primes, number] if number > 1 else primes, np.int64))


def odd_size(least: float, prime: bool = False) -> int:
    """Return the next good odd size."""
    start = max(1, math.ceil(least))
    if start > LARGEST:
        size = start
    elif prime or start < _PRIMES_BELOW:
        size = next(n for n in count(start | 1, 2) if all(n % p for p in range(3, math.isqrt(n) + 1, 2)))
    else:
        size = _smooth()[bisect_left(_smooth(), start)]
    if size > LARGEST:
        raise LimitError(
            f"A lattice of {size:,} nodes passes the limit of 2^30. Shrink the search space or the sparsity, "
            "or use a method that needs fewer nodes."
        )
    return size
