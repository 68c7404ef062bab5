"""An expansion with pieces as one series with a column for each part and gate, and the steps that join the columns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Link, range_limits

from ._calls import Call

_OVERFLOW = 700.0  # an exponent near the largest whose power is finite


@dataclass(frozen=True)
class Step:
    """The column `target` becomes `above` where `gate` is positive, and else `below`, passed through `call`."""

    target: int
    below: int
    above: int | None = None
    gate: int | None = None
    call: Call | None = None

    def text(self, column: str, choice: str, prefix: str) -> str:
        """Return it as an assignment, from patterns for a column and for the choice between two."""
        value = column.format(self.below)
        if self.gate is not None:
            value = choice.format(gate=column.format(self.gate), above=column.format(self.above), below=value)
        return f"{column.format(self.target)} = {value if self.call is None else self.call.text(prefix, value, str)}"


def flattened(expansion: Expansion) -> tuple[Expansion, list[Step]]:
    """Return a series, and the steps after which its first columns are the outputs, before those are clipped."""
    if not isinstance(expansion, Expansion) or not expansion.pieces:
        return expansion, []
    blocks: list[tuple[Expansion, int]] = []
    steps: list[Step] = []

    def add(e: Expansion) -> int:
        """Give an expansion its columns, and return the first."""
        if e.basis is not expansion.basis and repr(e.basis.factors) != repr(expansion.basis.factors):
            raise ArgumentError("Only pieces in the basis of their expansion can be exported.")
        first = sum(width(each) for each, _ in blocks)
        blocks.append((e, first))
        for pieces in e.pieces:
            gate = None if pieces.gate is None else add(pieces.gate)
            below, *others = map(add, pieces.parts)
            for k, j in enumerate(pieces.outputs):
                above = others[0] + k if others else None
                steps.append(Step(first + j, below + k, above, gate, _inverse(pieces.link)))
        if first and e.output_range is not None:
            low, high = np.nan_to_num(range_limits(e.output_range)).tolist()
            steps.extend(Step(j, j, call=Call("clip", None, low, high)) for j in range(first, first + width(e)))
        return first

    add(expansion)
    indices, where = np.unique(np.concatenate([e.indices for e, _ in blocks]), axis=0, return_inverse=True)
    rows = np.split(where.ravel(), np.cumsum([len(e.indices) for e, _ in blocks])[:-1])
    columns = np.zeros((len(indices), sum(width(e) for e, _ in blocks)), expansion.coefficients.dtype)
    for (e, first), own in zip(blocks, rows, strict=True):
        columns[own, first : first + width(e)] = e.coefficients.reshape(len(own), width(e))
    columns[:, [step.target for step in steps if step.target != step.below]] = 0  # their single series is not needed
    kept = np.asarray(columns.any(axis=1))
    kept |= kept[expansion.basis.partners(indices)]
    return Expansion(expansion.basis, indices[kept], columns[kept], real=True), steps


def width(e: Expansion) -> int:
    """Return the number of outputs."""
    return math.prod(e.coefficients.shape[1:])


def routines(steps: list[Step]) -> set[str]:
    """Return the names of the routines that the steps call."""
    return {name for step in steps if step.call is not None for name in step.call.routines()}


def _inverse(link: Link | None) -> Call | None:
    if link is None:
        return None
    if link.is_two_sided:
        below, above = link.centre - link.low, link.high - link.centre
        exponent = Call("line", None, 0, 1 / below + 1 / above, math.log(below / above))
        return Call("logistic", exponent, link.low, link.high)
    bound = link.low if math.isfinite(link.low) else link.high
    return Call("exponential", None, link.centre, bound, min(link.reach, _OVERFLOW))
