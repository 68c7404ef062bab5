"""The basis: a product of factors, one for each named input."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from .._arguments import suggestion
from .._arrays import Flags, Floats, Ints, Values
from .._errors import ArgumentError, ArgumentTypeError
from .factor import Factor, Rescaled
from .index_sets import locate
from .normal import normal_probability

_EDGE = 2.0**-53  # keeps a uniform number off 0, which an unbounded factor maps to infinity
_BLOCK = 2**12  # indices that are conjugated at a time, within the cache
_SHOWN = 12  # inputs of a point that a message spells out


@dataclass(frozen=True, init=False, eq=False)
class Basis:
    """A product of one-dimensional factors. `orthosift.basis` builds one.

    Attributes
    ----------
    factors : tuple of Factor
    names : tuple of str
        The inputs' names: x0, x1, ... unless given.
    groups : tuple of (str, tuple of str)
        Named groups of inputs, given as a dict. They only serve to ask for a group's share of the variance.
    """

    factors: tuple[Factor, ...]
    names: tuple[str, ...]
    groups: tuple[tuple[str, tuple[str, ...]], ...] = ()

    def __init__(
        self,
        factors: Iterable[Factor],
        names: Iterable[str] | None = None,
        *,
        groups: Mapping[str, Iterable[str | int]] | None = None,
    ) -> None:
        factors = tuple(factors)
        names = tuple(f"x{j}" for j in range(len(factors))) if names is None else tuple(names)
        if not factors:
            raise ArgumentError("There are no inputs. Give at least one.")
        if not all(isinstance(factor, Factor) for factor in factors):
            raise ArgumentTypeError("A Basis is made of Factor objects. Build one by name with orthosift.basis.")
        if len(names) != len(factors) or len(set(names)) != len(names) or not all(isinstance(n, str) for n in names):
            raise ArgumentError(f"The {len(factors)} inputs need as many different names, each a string, not {names}.")
        object.__setattr__(self, "factors", factors)
        object.__setattr__(self, "names", names)
        named = [(str(group), np.flatnonzero(self.members(inputs))) for group, inputs in (groups or {}).items()]
        object.__setattr__(self, "groups", tuple((group, tuple(names[j] for j in at)) for group, at in named))

    @property
    def dimension(self) -> int:
        """The number of inputs."""
        return len(self.factors)

    @cached_property
    def is_complex(self) -> bool:
        """Whether any factor takes complex values."""
        return any(factor.is_complex for factor in self.factors)

    @property
    def box(self) -> tuple[Floats, Floats]:
        """Each input's least and greatest value, in two arrays of shape (d,). A periodic input has no ends."""
        low, high = np.array([(-np.inf, np.inf) if f.periodic else f.support for f in self.factors], float).T
        return low, high

    def position(self, name: str | int) -> int:
        """Return the position of an input that is given by name or by position."""
        if isinstance(name, Integral) and -self.dimension <= int(name) < self.dimension:
            return int(name) % self.dimension
        if isinstance(name, str) and name in self.names:
            return self.names.index(name)
        raise ArgumentError(
            f"There is no input {name!r}.{suggestion(str(name), self.names)} "
            f"Give a position from 0 to {self.dimension - 1}, or one of the names {', '.join(self.names)}."
        )

    def members(self, group: str | int | Iterable[str | int]) -> Flags:
        """Return which inputs, (d,), are in a group: one input, several, or the name of one of `groups`.

        A name that a group shares with an input means the group if it stands alone, and the input in a list.
        """
        named, members = dict(self.groups), np.zeros(self.dimension, bool)
        if isinstance(group, str) and group in named:
            group = named[group]
        for each in group if isinstance(group, Iterable) and not isinstance(group, str) else [group]:
            is_group = isinstance(each, str) and each in named and each not in self.names
            try:
                members[[self.position(name) for name in (named[str(each)] if is_group else [each])]] = True
            except ArgumentError as error:
                raise ArgumentError(f"{error} The groups are {', '.join(named)}." if named else str(error)) from None
        return members

    def select(self, positions: Sequence[int]) -> Basis:
        """Return the basis of some of the inputs."""
        return Basis([self.factors[j] for j in positions], [self.names[j] for j in positions])

    def values(self, indices: Ints, x: Floats) -> Values:
        """Return the dense matrix of the functions `indices`, (s, d), at the points `x`, (n, d), in shape (n, s)."""
        matrix = np.ones((len(indices), len(x)), complex if self.is_complex else float)
        for factor, k, column in zip(self.factors, indices.T, x.T, strict=True):
            if len(used := np.flatnonzero(k)):
                distinct, where = np.unique(k[used], return_inverse=True)
                matrix[used] *= factor.values(distinct.astype(np.int64), column).T[where]
        return matrix.T

    def from_uniform(self, u: Floats) -> Floats:
        """Map uniform points of the unit cube, (n, d), to points that follow the inputs' measure."""
        columns = np.clip(u, _EDGE, 1 - _EDGE).T
        points = [factor.from_uniform(column) for factor, column in zip(self.factors, columns, strict=True)]
        return np.column_stack(points).astype(np.float64, copy=False)

    def from_normal(self, z: Floats) -> Floats:
        """Map independent standard normal numbers, (n, d), to points that follow the inputs' measure."""
        return self.from_uniform(normal_probability(z))

    def sample(self, u: Floats) -> tuple[Floats, Floats]:
        """Map uniform points of the unit cube to points of the sampling density, (n, d), and their weights, (n,)."""
        columns = np.clip(u, _EDGE, 1 - _EDGE).T
        points, weights = zip(*(f.sample(column) for f, column in zip(self.factors, columns, strict=True)), strict=True)
        return np.column_stack(points).astype(np.float64, copy=False), np.prod(weights, axis=0)

    def conjugate(self, indices: Ints) -> Ints:
        """Return the index of each function's complex conjugate."""
        mirrored = np.empty_like(indices)
        for j, factor in enumerate(self.factors):
            mirrored[:, j] = factor.conjugate(indices[:, j])
        return mirrored

    def partners(self, indices: Ints) -> Ints:
        """Return the row of `indices` that holds each row's conjugate, or -1 where none does."""
        rows = np.arange(len(indices))
        if not self.is_complex:
            return rows
        # A symmetric set in ascending order is its own conjugate in reverse, which is much quicker to check.
        blocks = (slice(start, start + _BLOCK) for start in range(0, (len(indices) + 1) // 2, _BLOCK))
        if all(np.array_equal(self.conjugate(indices[block]), indices[::-1][block]) for block in blocks):
            return rows[::-1].copy()
        return locate(self.conjugate(indices), indices)

    def describe(self, point: Floats) -> str:
        """Return a point as text for a message, such as "length=1120.4, load=7.9"."""
        words = []
        for name, factor, value in zip(self.names, self.factors, point, strict=True):
            label = dict(enumerate(factor.labels or ())).get(value)
            words.append(f"{name}={value:.10g}" if label is None else f"{name}={label}")
        return ", ".join(words[:_SHOWN] + ["..."] * (len(words) > _SHOWN))

    def state(self) -> list[dict[str, Any]]:
        """Return plain data that identifies the inputs: a name, family, state and (if moved) bounds for each."""
        return [
            {
                "name": name,
                "family": factor.name,
                "state": factor.state(),
                "bounds": list(factor.support) if isinstance(factor, Rescaled) else None,
            }
            for name, factor in zip(self.names, self.factors, strict=True)
        ]

    def __repr__(self) -> str:
        words = [f"{name}: {factor!r}" for name, factor in zip(self.names[:_SHOWN], self.factors, strict=False)]
        return f"Basis({'; '.join(words + ['...'] * (self.dimension > _SHOWN))})"
