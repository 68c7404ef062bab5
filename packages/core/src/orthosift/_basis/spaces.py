"""Search spaces: the index sets within which terms are sought."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import positive_number, whole_number
from .._arrays import Flags, Floats, Ints
from .._errors import ArgumentError, ArgumentTypeError
from .._limits import Limits
from .._memory import default_memory
from .product import Basis

# Costs are scaled so that the boundary lies at 1. The slack is above the rounding of a sum of costs, and below the
# gap between two whole-number products under 1e11, so an index on the boundary is inside and the next one is not.
_SLACK = 1e-13
BUDGET = 1 + _SLACK
_BYTES_A_COUNT = 96  # a cost, an order, a Python integer and the sort's copies of them


class SearchSpace(ABC):
    """The indices whose entries' costs add up to at most 1, with at most `max_order` entries other than 0.

    `FullGrid`, `HyperbolicCross` and `LpBall` are the ones to use.
    """

    def __init__(self, n: ArrayLike, weights: ArrayLike, max_order: int | None) -> None:
        self._n, self._weights = _per_input("n", n, or_zero=True), _per_input("weights", weights)
        self.max_order = None if max_order is None else whole_number("max_order", max_order, 0)

    @abstractmethod
    def _cost(self, ratio: Floats) -> Floats:
        """Return the cost of entries whose size over the input's weight is `ratio`, at most n."""

    def reach(self, basis: Basis) -> list[tuple[int, int]]:
        """Return the least and the greatest entry that each input's index can have."""
        reach = np.floor(self._extent(basis.dimension) * (1 + _SLACK / 100)) * (self.max_order != 0)
        ranges = [factor.index_range for factor in basis.factors]
        return [(int(max(low, -r)), int(min(high, r))) for (low, high), r in zip(ranges, reach, strict=True)]

    def costs(self, indices: Ints, inputs: Sequence[int], dimension: int) -> Floats:
        """Return the cost of each row of `indices`, whose columns are the positions `inputs` out of `dimension`."""
        extent, total = self._extent(dimension), np.zeros(len(indices))
        weights = np.broadcast_to(self._weights, dimension)
        for j, k in zip(inputs, indices.T, strict=True):
            used = np.flatnonzero(k)
            size = np.abs(k[used].astype(float))
            inside = size <= extent[j] * (1 + _SLACK / 100)
            total[used[inside]] += self._cost(size[inside] / weights[j])
            total[used[~inside]] = np.inf
        return total

    def contains(self, indices: ArrayLike) -> Flags:
        """Return whether each row of `indices`, of shape (s, d), lies in the space."""
        rows = np.atleast_2d(indices)
        inside = self.costs(rows, range(rows.shape[1]), rows.shape[1]) <= BUDGET
        return inside if self.max_order is None else inside & (np.count_nonzero(rows, axis=1) <= self.max_order)

    def size(self, basis: Basis) -> int:
        """Count the indices of `basis` in the space, without listing them.

        Examples
        --------
        >>> import orthosift as osf
        >>> osf.HyperbolicCross(32, max_order=2).size(osf.basis("legendre", 10))
        5676
        """
        if not isinstance(basis, Basis):
            raise ArgumentTypeError(f"size needs a basis, such as orthosift.basis('fourier', 10), not {basis!r}.")
        limits = Limits(memory=default_memory())
        highest = basis.dimension if self.max_order is None else self.max_order
        # Indices of the inputs so far that agree in cost and order have the same continuations: count them together.
        cost, order, count = np.zeros(1), np.zeros(1, np.int64), np.ones(1, object)
        for j, (low, high) in enumerate(self.reach(basis)):
            levels, many = self._levels(j, basis.dimension, low, high, limits)
            fits = np.searchsorted(levels, BUDGET - cost, side="right") * (order < highest)
            if j == basis.dimension - 1:
                return int((count * (1 + np.append(0, np.cumsum(many))[fits])).sum())
            limits.require("Counting this space", memory=_BYTES_A_COUNT * fits.sum(), remedy="Shrink the space")
            old, new = pairs(fits)
            cost = np.append(cost, cost[old] + levels[new])
            order = np.append(order, order[old] + (self.max_order is not None))
            count = np.append(count, count[old] * many[new])
            by = np.lexsort((cost, order))
            cost, order = cost[by], order[by]
            starts = np.flatnonzero(np.append(True, (np.diff(cost) > _SLACK / 20) | (np.diff(order) != 0)))
            cost, order, count = cost[starts], order[starts], np.add.reduceat(count[by], starts)
        raise AssertionError("a basis has at least one input")

    def _levels(self, j: int, dimension: int, low: int, high: int, limits: Limits) -> tuple[Floats, Ints]:
        """Return the ascending costs of input j's entries other than 0, and how many entries have each."""
        top = max(-low, high)
        if top and self.costs(np.array([[float(top)]]), [j], dimension)[0] == 0:
            return np.zeros(1), np.array([high - low], object)
        limits.require("Counting this space", memory=_BYTES_A_COUNT * top, remedy="Shrink the space")
        k = np.arange(1, top + 1)
        return self.costs(k[:, None], [j], dimension), ((k <= high).astype(np.int64) + (k <= -low)).astype(object)

    def _extent(self, dimension: int) -> Floats:
        for name, given in (("n", self._n), ("weights", self._weights)):
            if given.ndim and len(given) != dimension:
                raise ArgumentError(
                    f"The search space's {name} has {len(given)} entries, but there are {dimension} inputs. "
                    "Give one number, or one an input."
                )
        return np.broadcast_to(self._n * self._weights, dimension)

    def _describe(self, *arguments: object) -> str:
        words = [str(argument) for argument in arguments]
        words += [f"weights={self._weights.tolist()}"] * bool((self._weights != 1).any())
        words += [f"max_order={self.max_order}"] * (self.max_order is not None)
        return f"{type(self).__name__}({', '.join(words)})"


class FullGrid(SearchSpace):
    """The indices with every |k_j| <= n.

    Parameters
    ----------
    n
        One number, or one an input.
    max_order
        The most inputs that one term may depend on.
    """

    def __init__(self, n: ArrayLike, *, max_order: int | None = None) -> None:
        super().__init__(n, 1.0, max_order)

    def _cost(self, ratio: Floats) -> Floats:
        return np.zeros_like(ratio)

    def __repr__(self) -> str:
        return self._describe(self._n.tolist())


class HyperbolicCross(SearchSpace):
    """The indices with prod max(1, |k_j| / w_j) <= n.

    Parameters
    ----------
    n
        The size, at least 1.
    weights
        One number, or one an input. A larger weight admits higher indices of that input.
    max_order
        The most inputs that one term may depend on.
    """

    def __init__(self, n: float, weights: ArrayLike = 1.0, *, max_order: int | None = None) -> None:
        if positive_number("n", n) < 1:
            raise ArgumentError(f"A hyperbolic cross with n={n} is empty. Give n of at least 1.")
        super().__init__(n, weights, max_order)

    def _cost(self, ratio: Floats) -> Floats:
        return np.log(np.maximum(ratio, 1)) / math.log(self._n) if self._n > 1 else np.zeros_like(ratio)

    def __repr__(self) -> str:
        return self._describe(f"{self._n:g}")


class LpBall(SearchSpace):
    """The indices with (sum (|k_j| / w_j)^p)^(1/p) <= n.

    Parameters
    ----------
    p
        Above 0. 1 limits the total degree, and infinity gives a grid.
    n
        The radius.
    weights
        One number, or one an input. A larger weight admits higher indices of that input.
    max_order
        The most inputs that one term may depend on.
    """

    def __init__(self, p: float, n: float, weights: ArrayLike = 1.0, *, max_order: int | None = None) -> None:
        self._p = math.inf if isinstance(p, Real) and p == math.inf else positive_number("p", p)
        super().__init__(positive_number("n", n, or_zero=True), weights, max_order)

    def _cost(self, ratio: Floats) -> Floats:
        if self._p == math.inf:
            return np.zeros_like(ratio)
        # However large p is, an entry beside one on the boundary must not vanish in the slack.
        return np.maximum(np.minimum(ratio / self._n, 1) ** self._p, 2 * _SLACK)

    def __repr__(self) -> str:
        return self._describe(f"{self._p:g}", f"{self._n:g}")


def pairs(counts: Ints) -> tuple[Ints, Ints]:
    """Return all (i, j) with j < counts[i]."""
    first = np.repeat(np.arange(len(counts)), counts)
    return first, np.arange(len(first)) - (np.cumsum(counts) - counts)[first]


def _per_input(name: str, given: ArrayLike, *, or_zero: bool = False) -> Floats:
    numbers = np.asarray(given, object)
    if numbers.ndim > 1:
        raise ArgumentError(f"{name} must be one number, or one an input, not {given!r}.")
    return np.reshape([positive_number(name, number, or_zero=or_zero) for number in numbers.flat], numbers.shape)
