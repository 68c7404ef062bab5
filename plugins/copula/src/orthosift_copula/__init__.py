"""Correlated inputs, through a Gaussian copula. Use it through ``correlation=``."""

from __future__ import annotations

from orthosift import Basis
from orthosift.plugin import Copula, Floats, hookimpl

__all__: list[str] = []


@hookimpl
def orthosift_copula(basis: Basis, matrix: Floats) -> Copula:
    from ._gaussian import GaussianCopula

    return GaussianCopula(basis, matrix)
