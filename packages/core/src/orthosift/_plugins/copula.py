"""The protocol that a copula follows: the joint distribution of correlated inputs."""

from __future__ import annotations

from typing import Protocol

from .._arrays import Floats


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
