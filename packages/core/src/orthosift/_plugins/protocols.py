"""The protocols that methods, strategies, evaluators and black boxes follow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np

from .._arrays import Floats, Ints, Values
from .._basis.factor import Factor
from .._basis.product import Basis
from .._limits import Limits

Sample: TypeAlias = Callable[[Floats], Values]
"""Maps nodes of shape (n, inputs of the step), in the user's units, to values of shape (projections, n).

A projection is one output of f at one anchor. The values are float64 or complex128, and the caller may overwrite
them. Where `Step.gaps` is true, a failed evaluation is NaN.
"""


@dataclass(frozen=True)
class Step:
    """All that a method knows of one step.

    Attributes
    ----------
    basis
        The basis of the step's inputs.
    candidates
        The index set K, of shape (count, inputs of the step). It holds no index twice, and is not empty.
    sparsity
        The most terms that will be kept of each anchor, or None.
    threshold
        The size under which a coefficient will be dropped; None if it is rounding level for f's size.
    limits
        What may be spent. `require` checks a plan against it.
    rng
        The step's own source of randomness.
    anchors, outputs
        Each node costs `anchors` samples, and gives `anchors * outputs` values. `outputs` is 1 until f has answered.
    final
        Whether the coefficients go to the user, rather than only deciding what is kept.
    gaps
        Whether the values may hold NaN.
    rtol
        The relative error at which the run aims, if it has one. An iterative solver must be more exact than that.
    least_terms
        So many of the candidates are known to be terms of f, from the earlier steps.
    """

    basis: Basis
    candidates: Ints
    sparsity: int | None
    threshold: float | None
    limits: Limits
    rng: np.random.Generator
    anchors: int = 1
    outputs: int = 1
    final: bool = False
    gaps: bool = False
    rtol: float | None = None
    least_terms: int = 1

    @property
    def factors(self) -> tuple[Factor, ...]:
        """The factor of each column of the candidates."""
        return self.basis.factors

    @cached_property
    def partners(self) -> Ints:
        """The row of each candidate's conjugate, or -1 where that is no candidate."""
        return self.basis.partners(self.candidates)

    def require(self, *, nodes: float = 0, memory: float = 0) -> None:
        """Raise a `LimitError` unless the limits allow this many nodes in all, and this many bytes."""
        what = f"The step for {', '.join(self.basis.names)}, with {len(self.candidates):,} candidates,"
        self.limits.require(what, samples=nodes * self.anchors, memory=memory)


class Rule(Protocol):
    """A way to get the projected coefficients of one step's candidates."""

    def solve(self, sample: Sample) -> Values:
        """Call `sample` as often as needed, and return coefficients of shape (projections, candidates)."""


@runtime_checkable
class Method(Protocol):
    """Plans a rule for each step.

    A method that copes with NaN among the values also sets ``accepts_gaps = True``.
    """

    @property
    def priority(self) -> float:
        """Of the installed methods that suit a basis, the one with the highest priority is the default."""

    def suits(self, basis: Basis) -> bool:
        """Return whether the method works for `basis`."""

    def plan(self, step: Step) -> Rule:
        """Return a rule for `step`, after `step.require` has allowed it. Draw only from `step.rng`."""


class Operator(Protocol):
    """The linear map from an index set's coefficients to data at some nodes, with the nodes' weights built in."""

    def apply(self, coefficients: Values) -> Values:
        """Map shape (projections, indices) to a new array of shape (projections, data)."""

    def adjoint(self, data: Values) -> Values:
        """Map shape (projections, data) to a new array of shape (projections, indices), by the conjugate transpose."""


@runtime_checkable
class Strategy(Protocol):
    """Decides in which order groups of inputs are merged."""

    def merges(
        self, groups: Sequence[tuple[int, ...]], sizes: Sequence[int], rng: np.random.Generator
    ) -> Sequence[tuple[int, int]]:
        """Return the next stage: at least one pair of positions in `groups`, with no position twice.

        There are two or more `groups`, each the positions of its inputs, ordered by their first input.
        `sizes` are those of their index sets.
        """


class Evaluator(Protocol):
    """Evaluates one expansion, whose coefficients have shape (s, m), at checked points of shape (n, d)."""

    def values(self, x: Floats) -> Values:
        """Return shape (n, m); float64 if the expansion is real."""

    def gradient(self, x: Floats) -> Values:
        """Return shape (n, m, d); float64 if the expansion is real."""


@dataclass(frozen=True)
class Memory:
    """What a black box's optional ``begin(basis)`` returns.

    Attributes
    ----------
    seed
        Used where the user gives no `rng`, so that a rerun asks for the same points.
    x, y
        The evaluations that it has recorded: shapes (n, d) and (n,) or (n, m). A failed one is NaN.
    """

    seed: int
    x: Floats
    y: Values
