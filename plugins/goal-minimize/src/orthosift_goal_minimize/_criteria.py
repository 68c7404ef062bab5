"""What a design is judged by. Its *scores* are the objective, to be made least, and margins, to be kept at most 0."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orthosift import ArgumentError, ModelError
from orthosift.plugin import Floats, Ints, suggestion
from orthosift_study import Runs


@dataclass(frozen=True)
class Constraint:
    """Limits on an output. They hold for its mean, or with a `probability`."""

    output: str | int
    low: float
    high: float
    probability: float | None

    def __str__(self) -> str:
        name = self.output if isinstance(self.output, str) else f"output {self.output}"
        if math.isfinite(self.low) and math.isfinite(self.high):
            limits = f"{self.low:g} <= {name} <= {self.high:g}"
        else:
            limits = f"{name} >= {self.low:g}" if math.isfinite(self.low) else f"{name} <= {self.high:g}"
        return limits if self.probability is None else f"{limits} with probability {self.probability:g}"


@dataclass(frozen=True)
class Criteria:
    """The scores of f's `outputs` y are ``signs * (y[columns] - limits)``.

    Attributes
    ----------
    outputs
        The positions of the outputs that matter, the objective first.
    columns, signs, limits
        For each score: its position among those outputs, its direction, and its limit.
    constraints
        For each margin, the constraint that it belongs to.
    """

    outputs: Ints
    columns: Ints
    signs: Floats
    limits: Floats
    constraints: tuple[Constraint, ...]

    @classmethod
    def of(cls, objective: str | int, maximize: bool, constraints: Sequence[Constraint], runs: Runs) -> Criteria:
        """Look the outputs up among those of the `runs`, of which one at least is good."""
        if np.iscomplexobj(runs.y):
            raise ModelError("f has complex values, which have no order. Return their size, or their two parts.")
        first, *others = positions(objective, runs.names, runs.y.shape[1])
        if others:
            raise ArgumentError(f"The objective {objective!r} is a curve. Let f return one number for it.")
        scores, owners = [(first, -1.0 if maximize else 1.0, 0.0)], []
        for each in constraints:
            for j in positions(each.output, runs.names, runs.y.shape[1]):
                ends = [(j, sign, end) for sign, end in [(-1.0, each.low), (1.0, each.high)] if math.isfinite(end)]
                scores += ends
                owners += [each] * len(ends)
        scored, signs, limits = zip(*scores, strict=True)
        outputs = list(dict.fromkeys(scored))
        columns = [outputs.index(j) for j in scored]
        return cls(np.array(outputs), np.array(columns), np.array(signs), np.array(limits), tuple(owners))

    def scores(self, y: Floats) -> Floats:
        """Return the scores, (..., scores), of the outputs that matter, (..., outputs)."""
        return np.asarray(self.signs * (y[..., self.columns] - self.limits))

    def summarised(self, scores: Floats, weights: Floats) -> Floats:
        """Reduce scores of shape (designs, scenarios, scores) to each one's mean, or to a quantile of a margin."""
        summary = np.einsum("nsk,s->nk", scores, weights)
        for each in dict.fromkeys(self.constraints):
            if each.probability is not None:
                own = 1 + np.flatnonzero([other is each for other in self.constraints])
                summary[:, own] = _quantile(scores[:, :, own].max(axis=2), weights, each.probability)[:, None]
        return np.asarray(summary)


def positions(output: str | int, names: Sequence[str] | None, count: int) -> list[int]:
    """Return the position of an output, or those of a curve's points."""
    if found := [j for j, name in enumerate(names or ()) if output in (name, name.rpartition("[")[0])]:
        return found
    if str(output).removeprefix("-").isdecimal() and -count <= int(output) < count:  # a key in a study file is text
        return [int(output) % count]
    if names:
        raise ArgumentError(
            f"There is no output {output!r}.{suggestion(str(output), names)} The outputs are {', '.join(names):.300}."
        )
    raise ArgumentError(
        f"There is no output {output!r}: f gives {count}, without names. Give a position from 0 to {count - 1}, or "
        "pass output_names."
    )


def violations(scores: Floats, scales: Floats) -> Floats:
    """Return by how much each row of scores misses each constraint, in units of `scales`."""
    return np.asarray(np.maximum(scores[:, 1:], 0) / scales[1:])


def best_row(scores: Floats, scales: Floats) -> int:
    """Return the feasible row with the least objective, or else the one that is nearest to feasible."""
    return int(np.lexsort([scores[:, 0], violations(scores, scales).sum(axis=1)])[0])


def usual_sizes(scores: Floats) -> Floats:
    """Return how far each score usually lies above its least value. A few wild values do not change it."""
    heights = scores - scores.min(axis=0)
    return np.array([np.median(column[column > 0]) if column.any() else 1.0 for column in heights.T])


def _quantile(values: Floats, weights: Floats, level: float) -> Floats:
    order = np.argsort(values, axis=1)
    levels = np.cumsum(weights[order], axis=1) - weights[order] / 2
    ordered = np.take_along_axis(values, order, axis=1)
    return np.array([np.interp(level, own, row) for own, row in zip(levels, ordered, strict=True)])
