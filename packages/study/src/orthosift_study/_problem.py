"""What the user has said about a model, whatever the goal."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from orthosift import ArgumentError, ArgumentTypeError, Basis
from orthosift.plugin import Copula, Floats, Learner, Units, as_basis, checked_range, copula_of, range_limits, resolve

from ._coarse import Coarse


@dataclass(frozen=True)
class Problem:
    """The checked inputs and options.

    Attributes
    ----------
    basis
    copula
        The joint distribution of correlated inputs, or None.
    output_range
        What f can return, with infinities for open ends, or None.
    learners
        Those that the user has chosen, by name. None stands for all that are installed.
    failure_codes
        Values that stand for a failed run. None if the user has not said whether there are any.
    units
        Those of inputs and quantities, and the coordinates of curves.
    jac
        Whether f gives its gradient too.
    coarse
        A cheap twin of f, or None.
    """

    basis: Basis
    copula: Copula | None = None
    output_range: tuple[float, float] | None = None
    learners: Mapping[str, Learner] | None = None
    failure_codes: tuple[float, ...] | None = None
    units: Units = field(default_factory=Units)
    jac: bool = False
    coarse: Coarse | None = None

    def from_uniform(self, u: Floats) -> Floats:
        """Map independent uniform numbers, (n, d), to points that follow the inputs' joint distribution."""
        return (self.copula or self.basis).from_uniform(u)

    def from_normal(self, z: Floats) -> Floats:
        """Map independent standard normal numbers, (n, d), to such points."""
        return (self.copula or self.basis).from_normal(z)


def checked_problem(
    inputs: Any,
    *,
    correlation: Any = None,
    output_range: Any = None,
    learners: Any = None,
    failure_codes: Any = None,
    units: Any = None,
    jac: Any = False,
    coarse: Any = None,
) -> Problem:
    """Return the problem for these arguments of `orthosift.approximate`, or raise an error that names a mistake."""
    basis, ends = as_basis(inputs), checked_range(output_range)
    if not isinstance(jac, bool | np.bool_ | None):
        raise ArgumentTypeError(f"jac is True if f returns (y, gradient), not {jac!r:.80}. Let f return both.")
    problem = Problem(
        basis,
        copula_of(basis, correlation),
        None if ends is None else range_limits(ends),
        None if learners is None else _learners(learners),
        None if failure_codes is None else _codes(failure_codes),
        Units.of(units),
        bool(jac),
    )
    return problem if coarse is None else replace(problem, coarse=Coarse.of(coarse, basis, problem.from_uniform))


def _codes(given: Any) -> tuple[float, ...]:
    codes = np.ravel(list(given) if isinstance(given, set | frozenset) else given)
    if codes.size and codes.dtype.kind not in "iuf":
        raise ArgumentError(f"failure_codes is a list of numbers, such as [-9999], not {given!r}.")
    return tuple(codes.astype(float).tolist())


def _learners(given: Any) -> dict[str, Learner]:
    if isinstance(given, Mapping):
        chosen = {str(name): resolve("learner", each, Learner) for name, each in given.items()}
    else:
        chosen = {}
        for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            learner = resolve("learner", each, Learner)
            if any(learner is other for other in chosen.values()):
                continue
            name = each if isinstance(each, str) else str(getattr(each, "name", type(each).__name__))
            numbered = [name, *(f"{name} {k + 2}" for k in range(len(chosen)))]
            chosen[next(free for free in numbered if free not in chosen)] = learner
    if not chosen:
        raise ArgumentError("learners is empty. Name some, such as ['series'], or leave it out.")
    return chosen
