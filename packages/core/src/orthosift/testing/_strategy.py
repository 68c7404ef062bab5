"""The conformance check of a strategy."""

from __future__ import annotations

import numpy as np

from .._algorithm.incremental import next_stage
from .._doors.options import resolve
from .._errors import ArgumentError
from .._plugins.protocols import Strategy
from ._failure import ConformanceError, expect

_DIMENSIONS = (*range(2, 14), 31, 100)


def check_strategy(strategy: Strategy | str) -> None:
    """Check that a strategy merges every input into one group, in an order that depends only on its arguments.

    Parameters
    ----------
    strategy
        A strategy, or an installed one's name.

    Raises
    ------
    ConformanceError

    Examples
    --------
    >>> check_strategy("dyadic")
    """
    chosen: Strategy = resolve("strategy", strategy, Strategy)
    for dimension in _DIMENSIONS:
        for largest in (1, 50):  # sizes that all tie, and sizes that differ
            first, second = (_history(chosen, dimension, largest) for _ in range(2))
            expect(first == second, chosen, "The same rng must give the same merges. Keep no state between calls.")


def _history(strategy: Strategy, dimension: int, largest: int) -> list[list[tuple[int, ...]]]:
    rng, source = np.random.default_rng(0), np.random.default_rng(1)
    history: list[list[tuple[int, ...]]] = [[(j,) for j in range(dimension)]]
    while len(groups := history[-1]) > 1:
        try:
            merges = next_stage(strategy, list(groups), source.integers(1, largest + 1, len(groups)).tolist(), rng)
        except ArgumentError as error:
            raise ConformanceError(str(error)) from None
        waiting = [group for i, group in enumerate(groups) if not any(i in pair for pair in merges)]
        history.append(sorted(waiting + [tuple(sorted(groups[u] + groups[v])) for u, v in merges]))
    return history
