"""Designs and scenarios. A *design* gives the chosen inputs by their quantiles, and a *scenario* gives the others."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from orthosift import ArgumentError, Basis
from orthosift.plugin import Flags, Floats
from orthosift_study import Problem

_HALVINGS = 44  # of the unit interval, which leaves 6e-14
_HALF_A_BIT = 2.0**-31  # keeps a Sobol' number off 0


@dataclass(frozen=True)
class Scenarios:
    """Points, (s, d), that stand for the inputs which vary, with `weights` and standard normal `scatter`, each (s,)."""

    x: Floats
    weights: Floats
    scatter: Floats


@dataclass(frozen=True)
class Space:
    """The inputs of a `problem`, of which those at the positions `chosen` make the design."""

    problem: Problem
    chosen: list[int]

    def __post_init__(self) -> None:
        copula, names = self.problem.copula, self.problem.basis.names
        if copula is not None and len(pairs := np.argwhere(copula.matrix[np.ix_(self.chosen, self.varying)])):
            first, second = names[self.chosen[pairs[0, 0]]], names[self.varying[pairs[0, 1]]]
            raise ArgumentError(f"{first} is chosen, so it cannot be correlated with {second}. Leave that pair out.")

    @cached_property
    def varying(self) -> list[int]:
        return [j for j in range(self.problem.basis.dimension) if j not in self.chosen]

    @cached_property
    def basis(self) -> Basis:
        """That of the chosen inputs."""
        return self.problem.basis.select(self.chosen)

    @cached_property
    def is_continuous(self) -> Flags:
        return np.array([not factor.discrete for factor in self.basis.factors])

    @cached_property
    def is_label(self) -> Flags:
        return np.array([not factor.ordered for factor in self.basis.factors])

    def designs(self, x: Floats) -> Floats:
        """Return the designs of the points `x`. A discrete value gets the middle of its quantiles."""
        ends = self.basis.from_uniform(np.outer([0.25e-9, 1 - 0.25e-9], np.ones(len(self.chosen))))
        signs = np.where(ends[0] > ends[1], -1, 1)
        wanted, is_upper = signs * np.tile(x[:, self.chosen], (2, 1)), np.repeat([False, True], len(x))[:, None]
        u = np.full(wanted.shape, 0.5)
        for halving in range(2, _HALVINGS + 2):
            found = signs * self.basis.from_uniform(u)
            u += np.where((found < wanted) | (is_upper & (found == wanted)), 1, -1) * 0.5**halving
        return np.asarray((u[: len(x)] + u[len(x) :]) / 2)

    def points(self, designs: Floats, others: Floats) -> Floats:
        """Return each design in each of the points `others`, in shape (len(designs) * len(others), d)."""
        x = np.tile(others, (len(designs), 1))
        x[:, self.chosen] = np.repeat(self.basis.from_uniform(designs), len(others), axis=0)
        return x

    def spread(self, count: int, seed: int) -> Floats:
        """Return the first `count` points of a sequence that fills the space, from its centre on."""
        u = np.vstack([np.full(self.problem.basis.dimension, 0.5), _sobol(self.problem.basis.dimension, count, seed)])
        x = self.problem.from_uniform(u[:count])
        x[:, self.chosen] = self.basis.from_uniform(u[:count, self.chosen])
        return x

    def scenarios(self, count: int, probability: float, rng: np.random.Generator) -> Scenarios:
        """Return weighted scenarios, spread so widely that many lie beyond the quantile of this `probability`."""
        dimension = self.problem.basis.dimension
        if not self.varying:
            return Scenarios(np.zeros((1, dimension)), np.ones(1), np.zeros(1))
        drawn = ndtri(_sobol(len(self.varying) + 1, count, rng))
        width = math.sqrt(1 + ndtri(probability) ** 2 / len(self.varying))  # the mean square length of that tail
        z = np.zeros((count, dimension))
        z[:, self.varying] = width * drawn[:, :-1]
        weights = np.exp((1 / width**2 - 1) * (z**2).sum(axis=1) / 2)
        return Scenarios(self.problem.from_normal(z), weights / weights.sum(), drawn[:, -1])

    def distances(self, designs: Floats, centre: Floats) -> Floats:
        """Return each design's distance from the `centre`. Another label is as far as the other end of a range."""
        gaps = np.abs(designs - centre)
        return np.asarray(np.linalg.norm(np.where(self.is_label, gaps > 0, gaps), axis=1))


def _sobol(dimension: int, count: int, seed: int | np.random.Generator) -> Floats:
    return np.asarray(qmc.Sobol(dimension, seed=seed).random_base2(math.ceil(math.log2(count)))[:count] + _HALF_A_BIT)
