"""Pieces: what stands for the outputs that no single series follows, such as those with a jump."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Floats, Ints, Values
from .._errors import ArgumentError
from .link import Link
from .series import Series

Expansion: TypeAlias = Any  # its module imports this one


@dataclass(frozen=True, eq=False)
class Pieces:
    """Some outputs' values: those of ``parts[1]`` where `gate` is positive, else of ``parts[0]``, through `link`.

    Attributes
    ----------
    outputs
        Their positions in the expansion.
    parts
        Two expansions of these outputs, or one if there is no gate. They may have pieces and draws of their own.
    gate
        An expansion of one output. Its draws say where else the border may lie.
    link
        The parts stand for the transformed values, so its `inverse` gives the outputs.
    """

    outputs: tuple[int, ...]
    parts: tuple[Expansion, ...]
    gate: Expansion | None = None
    link: Link | None = None

    def __post_init__(self) -> None:
        self.__dict__.update(outputs=tuple(map(int, self.outputs)), parts=tuple(self.parts))
        if len(self.parts) != (1 if self.gate is None else 2):
            raise ArgumentError(f"Pieces have two parts and a gate, or one part and none, not {len(self.parts)} parts.")

    def mapped(self, change: Callable[[Expansion], Expansion]) -> Pieces:
        """Return the pieces in which each part, and the gate, is changed."""
        return replace(self, parts=tuple(map(change, self.parts)), gate=self.gate and change(self.gate))


def check_nested(nested: Expansion, what: str, dimension: int, outputs: int) -> None:
    """Refuse a part or a gate that does not fit its place."""
    if (nested.basis.dimension, nested._series.outputs, nested.real) != (dimension, outputs, True):
        raise ArgumentError(f"{what} must have real values, {dimension} inputs and {outputs} outputs, unlike {nested}.")


def attach(given: Iterable[Pieces], series: Series) -> tuple[Pieces, ...]:
    """Return the pieces as those of `series`, without any that belong to other terms, as for draws."""
    terms, attached = (series.indices, series.columns), []
    for pieces in given:
        if all(map(np.array_equal, pieces.__dict__.get("_terms", terms), terms)):
            attached.append(copy.copy(pieces))
            attached[-1].__dict__["_terms"] = terms
            for part in pieces.parts:
                check_nested(part, "A part", series.basis.dimension, len(pieces.outputs))
            if pieces.gate is not None:
                check_nested(pieces.gate, "A gate", series.basis.dimension, 1)
    taken = [j for pieces in attached for j in pieces.outputs]
    if taken and (len(set(taken) & set(range(series.outputs))) < len(taken) or not series.real):
        raise ArgumentError(f"Pieces stand for different real outputs from 0 to {series.outputs - 1}, not {taken}.")
    return tuple(attached)


def of_outputs(given: Iterable[Pieces], chosen: list[int]) -> tuple[Pieces, ...]:
    """Return the pieces of some outputs, if they have any."""
    found = []
    for pieces in given:
        if within := [k for k, j in enumerate(pieces.outputs) if j in chosen]:
            parts = tuple(part._outputs(within, is_flat=len(within) == 1) for part in pieces.parts)
            found.append(replace(pieces, outputs=tuple(chosen.index(pieces.outputs[k]) for k in within), parts=parts))
    return tuple(found)


@dataclass(frozen=True, eq=False)
class Piecewise:
    """The `Evaluator` of a series in which `pieces` stand for some outputs. On a border, a gradient is one side's."""

    series: Series
    pieces: tuple[Pieces, ...]

    def values(self, x: Floats) -> Values:
        out = np.empty((len(x), self.series.outputs)) if self._is_covered else self.series.evaluator.values(x)
        for pieces, part, rows in self._sides(x):
            values = part._values(x[rows])
            out[rows[:, None], pieces.outputs] = values if pieces.link is None else pieces.link.inverse(values)
        return out

    def gradient(self, x: Floats) -> Values:
        shape = len(x), self.series.outputs, x.shape[1]
        out = np.empty(shape) if self._is_covered else self.series.evaluator.gradient(x)
        for pieces, part, rows in self._sides(x):
            gradient = part._evaluator.gradient(x[rows])
            if (link := pieces.link) is not None:
                gradient = gradient * link.slope(link.inverse(part._values(x[rows])))[..., None]
            out[rows[:, None], pieces.outputs] = gradient
        return out

    @property
    def _is_covered(self) -> bool:
        return sum(len(pieces.outputs) for pieces in self.pieces) == self.series.outputs

    def _sides(self, x: Floats) -> Iterator[tuple[Pieces, Expansion, Ints]]:
        """Yield each part that holds at some of the points, and at which."""
        for pieces in self.pieces:
            above = np.zeros(len(x), bool) if pieces.gate is None else pieces.gate._values(x)[:, 0] > 0
            for part, rows in zip(pieces.parts, (~above, above), strict=False):
                if rows.any():
                    yield pieces, part, np.flatnonzero(rows)
