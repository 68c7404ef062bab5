"""The protocol that a copula follows: the joint distribution of correlated inputs."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from .._arrays import Flags, Floats, Values


class Sensitivity(Protocol):
    """Sampled statistics of a function's m outputs. The same call always gives the same numbers."""

    def moments(self) -> tuple[Values, Floats]:
        """Return the means and the variances, each of shape (m,)."""

    def first(self, members: Flags) -> Floats:
        """Return Var(E[f | members]) / Var(f), of shape (m,). `members`, of shape (d,), marks some inputs."""

    def total(self, members: Flags) -> Floats:
        """Return E[Var(f | the other inputs)] / Var(f), of shape (m,)."""

    def shapley(self) -> Floats:
        """Return the Shapley shares, of shape (m, d)."""


class Copula(Protocol):
    """Joins the inputs' own distributions so that their normal scores have a given correlation."""

    @property
    def matrix(self) -> Floats:
        """The correlation of the normal scores, of shape (d, d)."""

    def from_uniform(self, u: Floats) -> Floats:
        """Map independent uniform numbers, (n, d), to points of the joint distribution."""

    def from_normal(self, z: Floats) -> Floats:
        """Map independent standard normal numbers, (n, d), to points of the joint distribution."""

    def scores(self, x: Floats) -> Floats:
        """Return each input's normal score at the points `x`, (n, d). A discrete value gets that of its middle."""

    def sensitivity(
        self, f: Callable[[Floats], Values], used: Flags, loadings: Floats | None, effort: float, seed: int
    ) -> Sensitivity:
        """Return the statistics of the outputs ``f(x) @ loadings``, or of ``f(x)`` itself if `loadings` is None.

        `f` is cheap, and depends only on the inputs `used`, of which there is at least one. `effort`, at most 1, is
        the share of the usual number of points to take. One `seed` gives the same points for every `f`.
        """
