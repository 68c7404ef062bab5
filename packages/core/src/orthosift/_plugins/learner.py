"""The protocol that learners follow: a learner fits the rows, and its fit is a cheap function."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np

from .._arrays import Floats, Ints, Values
from .._basis.product import Basis
from .._basis.spaces import SearchSpace
from .rows import Rows


@dataclass(frozen=True)
class Task:
    """All that a learner knows beside the rows.

    Attributes
    ----------
    basis
    size, outputs, is_complex
        The numbers of rows and of outputs, and whether the values are complex. A fold has fewer rows.
    space, sparsity
        The user's limits on the result. The projection enforces both, so a learner may ignore them.
    seed
        The only source of randomness that a learner may use.
    thorough
        False if the fit only prepares one to more rows.
    hints
        Indices of shape (s, d) that are known to be large, or None.
    settings
        Those of this learner's `Restartable` fit to similar rows, or None. It may tune them, and skip its search.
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
    settings: Floats | None = None

    def rng(self) -> np.random.Generator:
        """Return a new generator with the task's seed."""
        return np.random.default_rng(self.seed)


class Fit(Protocol):
    """What a learner has learnt. Each protocol below is a further ability that a fit may have."""

    def predict(self, x: Floats) -> Values:
        """Return the values at the points `x`, (n, d), in shape (n, m). For one output, (n,) will do."""


@runtime_checkable
class CrossValidated(Protocol):
    """A fit that need not be made again on folds."""

    def out_of_fold(self) -> Values | None:
        """Return shape (n, m): each row's value as predicted without that row, the choice of settings included."""


@runtime_checkable
class SelfAssessed(Protocol):
    """A fit that is dropped without folds if even its own account of its error is far behind."""

    @property
    def training_error(self) -> Floats | None:
        """Shape (m,): the RMS error as judged from the fitted rows alone. It may be too hopeful."""


@runtime_checkable
class Noisy(Protocol):
    """A fit that tells noise from its own error."""

    @property
    def noise(self) -> Floats | None:
        """Shape (m,): the RMS of the noise that it has found in the rows."""


@runtime_checkable
class Posterior(Protocol):
    """A fit that knows what the rows leave open. Goals choose their points by that."""

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return shape (count, len(x), m): functions from the posterior, without noise, at the points `x`."""


@runtime_checkable
class Gaussian(Posterior, Protocol):
    """A posterior whose spread is known without draws."""

    def std(self, x: Floats) -> Floats:
        """Return shape (len(x), m): the standard deviation of the draws."""

    def out_of_fold_std(self) -> Floats:
        """Return shape (n, m): that at each row if the row were left out."""


@runtime_checkable
class Restartable(Protocol):
    """A fit that a later one can start from, in another process too."""

    @property
    def settings(self) -> Floats:
        """The numbers that the later fit gets as `Task.settings`."""


@runtime_checkable
class Projectable(Protocol):
    """A fit that need not be sampled for its series."""

    def project(self, tolerance: Floats, terms: int) -> Any:
        """Return an `Expansion` with coefficients of shape (s, m), or None.

        It should have at most `terms` terms, and may leave out an RMS of `tolerance`, of shape (m,).
        """


@runtime_checkable
class Learner(Protocol):
    """Fits rows with whatever structure suits them. It keeps no state, and may be called on several threads at once.

    These attributes are optional:

    ``cost``
        Its time beside the series learner's, by default 10, or a method that returns this for a task. The cheapest
        learner watches a run batch by batch.
    ``accepts_outputs``
        True if it takes many outputs at once. Otherwise it gets one output or principal component at a time.
    ``is_gaussian``
        True if its fits are `Gaussian`. A goal that takes many small steps then asks it first.
    ``uses_gradients``
        True if it reads `Rows.gradients`. It then also tests whether those agree with the values.
    ``own_link``
        True if it transforms the values itself, so that it need not be tried on their logarithm.
    """

    def suits(self, task: Task) -> bool:
        """Return whether the learner can help with `task`."""

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> Fit:
        """Return a fit to `rows`. `start` is this learner's fit to some of the same rows, or None."""
