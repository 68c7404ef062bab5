"""The protocol that learners follow: a learner fits the rows, and its fit is a cheap function."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Protocol, Self, runtime_checkable

import numpy as np

from .._arrays import Flags, Floats, Ints, Values
from .._basis.product import Basis
from .._basis.spaces import SearchSpace


@dataclass(frozen=True)
class Rows:
    """Samples of f, all finite. Indexing gives some of them.

    Attributes
    ----------
    x, y
        Shapes (n, d) and (n, m), in the user's units.
    weights
        Shape (n,): how much each row counts in the error. For drawn points that is the inputs' density over the
        sampling density, and for a table it is 1.
    """

    x: Floats
    y: Values
    weights: Floats

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: slice | Ints | Flags) -> Self:
        return type(self)(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True)
class Task:
    """All that a learner knows beside the rows.

    Attributes
    ----------
    basis
    size, outputs, is_complex
        The numbers of rows and of outputs, and whether the values are complex. A fold has fewer rows.
    space, sparsity
        The user's limits on the result. The driver enforces both, so a learner may ignore them.
    seed
        The only source of randomness that a learner may use.
    thorough
        False if the fit only prepares one to more rows.
    hints
        Indices of shape (s, d) that the driver has found to be large, or None.
    """

    basis: Basis
    size: int
    outputs: int = 1
    is_complex: bool = False
    space: SearchSpace | None = None
    sparsity: int | None = None
    seed: int = 0
    thorough: bool = True
    hints: Ints | None = None

    def rng(self) -> np.random.Generator:
        """Return a new generator with the task's seed."""
        return np.random.default_rng(self.seed)


class Fit(Protocol):
    """What a learner has learnt. Only `predict` is required: the driver has a default for each of the others.

    ``out_of_fold()``
        Returns shape (n, m): each row's value as predicted without that row, the choice of settings included.
        By default the driver fits again on folds.
    ``draws(x, count, rng)``
        Returns shape (count, len(x), m): functions drawn from the posterior, without noise, at the points `x`.
    ``project(tolerance, terms)``
        Returns the fit's own series as an `Expansion` with coefficients of shape (s, m), or None. It should have at
        most `terms` terms, and may leave out an RMS of `tolerance`, of shape (m,). By default the driver samples.
    ``training_error``
        Shape (m,): the RMS error as judged from the fitted rows alone. It may be too hopeful. The driver drops a
        fit without folds if even this is far behind.
    ``noise``
        Shape (m,): the standard deviation of the noise that the fit has found in the rows.
    """

    def predict(self, x: Floats) -> Values:
        """Return the values at the points `x`, (n, d), in shape (n, m). For one output, (n,) will do."""


@runtime_checkable
class Learner(Protocol):
    """Fits rows with whatever structure suits them. It keeps no state, and may be called on several threads at once.

    Three attributes are optional:

    ``cost``
        Its time beside the series learner's, by default 10. The cheapest learner watches a run batch by batch.
    ``accepts_outputs``
        True if it takes many outputs at once. Otherwise it gets one output or principal component at a time.
    ``own_link``
        True if it transforms the values itself, so that the driver need not try it on their logarithm.
    """

    def suits(self, task: Task) -> bool:
        """Return whether the learner can help with `task`."""

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> Fit:
        """Return a fit to `rows`. `start` is this learner's fit to some of the same rows, or None."""
