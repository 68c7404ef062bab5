"""The protocol that goals follow. A goal says where the next runs go, when to stop, and what the answer is."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orthosift.plugin import Floats

from ._problem import Problem
from ._runs import Runs

Notes: TypeAlias = Mapping[str, NDArray[Any]]
Answer_co = TypeVar("Answer_co", covariant=True)


@dataclass(frozen=True)
class Proposal:
    """The next points of a study.

    Attributes
    ----------
    x
        Shape (n, d). Each row is one new run, even at a point that was run before. Rows beyond the budget are cut off.
        With no rows, the goal only waits for the pending ones.
    notes
        Numbers, text and arrays that the goal will want again. The journal keeps them.
    ahead
        The goal is asked again once all but this many of the newest points have their values. Those few are then
        pending, even if their values have come, so that the result does not depend on the timing.
    """

    x: ArrayLike
    notes: Mapping[str, ArrayLike] = field(default_factory=dict)
    ahead: int = 0


@dataclass(frozen=True)
class State:
    """All that a goal knows of its study.

    Attributes
    ----------
    problem
    runs
        The old runs, then the goal's own, in the order in which it proposed them.
    pending
        Shape (p, d): points that were proposed, and whose values are still to come.
    notes
        Those of each proposal so far, as arrays.
    budget
        The most runs, old and failed ones included, or None.
    workers
        How many runs the black box can make at a time.
    design_seed, seed
        For the points that do not depend on values, and for everything else.
    announce
        Reports a line of progress to the user.
    """

    problem: Problem
    runs: Runs
    pending: Floats
    notes: tuple[Notes, ...]
    budget: int | None
    workers: int
    design_seed: int
    seed: int
    announce: Callable[[str], object]

    @property
    def left(self) -> float:
        """How many more points the budget allows."""
        return np.inf if self.budget is None else max(0, self.budget - len(self.runs) - len(self.pending))

    def rng(self) -> np.random.Generator:
        """Return a new generator, which differs from one proposal to the next."""
        return np.random.default_rng([self.seed, len(self.notes)])

    def noted(self, name: str) -> list[NDArray[Any]]:
        """Return the note of this name from each proposal that has one, the oldest first."""
        return [notes[name] for notes in self.notes if name in notes]


class Goal(Protocol[Answer_co]):
    """A question about f, usually a frozen dataclass of its own options.

    It never calls f, and knows no journal or executor. Each call may come in a new process, so its answers depend on
    the state alone. Its `repr` tells its study from others in the same journal.
    """

    def propose(self, state: State) -> Proposal | None:
        """Return the next points, or None to stop. It is not called once the budget is spent."""

    def conclude(self, state: State) -> Answer_co:
        """Return the answer from runs of which at least one is good: a `Result`, or an `orthosift.Expansion`.

        The study adds `samples`, `failed` and its own `findings` to it, and warns of every finding.
        """
