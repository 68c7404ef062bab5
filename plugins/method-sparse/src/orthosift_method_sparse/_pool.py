"""All that a step has sampled so far, as one linear system."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats, Ints, Operator, Sample, Step, Values
from orthosift_method_lattice import Torus

from ._coordinates import Coordinates
from ._lattices import Lattices
from ._problem import Problem, joined, squares
from ._scattered import Scattered

_LEAST_ANSWERS = 0.25  # of the best projection's values: one with fewer is left out rather than paid for
_LEAST_NORM = 0.01  # a column that the nodes have all but missed is not blown up
_BYTES_A_VALUE = 160  # of a projection, at a node or a candidate: about ten complex arrays live at once
_BYTES_AN_ENTRY = 32  # of a node or a candidate, for each input


class Pool:
    """The nodes of a step and f's values there. It grows by batches, each of lattices or of random nodes."""

    def __init__(self, step: Step) -> None:
        self._step = step
        self._scattered = Scattered(step)
        self._lattices = Lattices(step) if Torus.suits(step.basis) and not step.gaps else None
        self._parts: list[Scattered | Lattices] = []  # those in use, with the newest batch at the end of the last
        self._values: Values = np.empty((1, 0))
        self._weights = np.empty(0)
        self._newest = 0

    @property
    def nodes(self) -> int:
        """The number of nodes so far, failed ones too."""
        return len(self._weights)

    def require(self, nodes: int, operator_memory: float = 0) -> None:
        """Raise a `LimitError` unless the limits allow this many nodes in all."""
        step = self._step
        a_row = _BYTES_A_VALUE * max(step.anchors * step.outputs, len(self._values))
        a_row += _BYTES_AN_ENTRY * step.basis.dimension
        step.require(nodes=nodes, memory=a_row * (nodes + len(step.candidates)) + operator_memory)

    def grow(self, nodes: int, most: float, sample: Sample) -> None:
        """Sample one batch, so that there are this many `nodes` in all, or a few more if `most` allows."""
        part: Scattered | Lattices
        count = nodes - self.nodes
        if self._lattices is not None and (drawn := self._lattices.draw(count, nodes, most - self.nodes)):
            part, count = self._lattices, sum(lattice.count for lattice in drawn)
            self.require(self.nodes + count, self._scattered.memory(0) + part.memory(len(drawn)))
            values, weights = part.grow(drawn, sample)
        else:
            part = self._scattered
            self.require(nodes, part.memory(count) + (self._lattices.memory(0) if self._lattices else 0))
            values, weights = part.grow(count, sample)
        self._parts = [other for other in self._parts if other is not part] + [part]
        self._values, self._weights = joined(self._values, values), np.append(self._weights, weights)
        self._newest = count

    @cached_property
    def _general(self) -> Coordinates:
        return Coordinates(self._lattices.turns if self._lattices else np.ones(len(self._step.candidates)), None)

    @cached_property
    def _real(self) -> Coordinates | None:
        is_paired = self._step.basis.is_complex and (self._step.partners >= 0).all()
        return Coordinates(self._general.turns, self._step.partners) if is_paired else None

    def problem(self) -> Problem:
        """Return the system of all samples so far."""
        step, parts = self._step, self._parts
        finite = np.isfinite(self._values)
        answers, peaks = finite.sum(axis=1), np.fmax.reduce(np.abs(self._values), axis=1, initial=0)
        answered = answers >= max(1, _LEAST_ANSWERS * answers.max())
        live = answered & (peaks > 0)
        coordinates = self._real if self._real and not np.iscomplexobj(self._values) else self._general
        blocks = [part.data(coordinates)[live] for part in parts]
        data = np.hstack(blocks) / peaks[live, None]
        known = np.isfinite(data)
        row_scales = (1 if known.all() else known) / np.sqrt(answers[live, None])
        norms = np.sqrt(sum((part.energies for part in parts), np.zeros(len(step.candidates))) / self.nodes)
        norms = np.maximum(norms, _LEAST_NORM)
        edges = np.cumsum([block.shape[1] for block in blocks])[:-1]
        is_complex = step.basis.is_complex and coordinates.partners is None

        def operator(rows: Ints | slice) -> Operator:
            return _Stacked([part.operator(coordinates, rows) for part in parts], edges, row_scales, 1 / norms[rows])

        def columns(rows: Ints) -> Values | None:
            stored = self._scattered.columns(coordinates, rows) if parts == [self._scattered] and known.all() else None
            return None if stored is None else stored / (norms[rows, None] * math.sqrt(self.nodes))

        return Problem(
            operator,
            columns,
            (np.where(known, data, 0) * row_scales).astype(complex if is_complex else data.dtype),
            step.candidates,
            coordinates,
            step.partners if step.basis.is_complex and not np.iscomplexobj(self._values) else None,
            norms,
            nodes=int(answers[answered].min()) if answered.any() else 0,
            newest=self._newest,
            newest_shares=finite[live, -self._newest :].sum(axis=1) / answers[live],
            peaks=peaks[live],
            deviations=_deviations(self._values[live] / peaks[live, None], self._weights),
            live=live,
        )


def _deviations(values: Values, weights: Floats) -> Floats:
    known = np.isfinite(values)
    values, shares = np.where(known, values, 0), known * weights
    shares /= shares.sum(axis=1, keepdims=True)
    return np.asarray(np.sqrt((shares * squares(values - (shares * values).sum(axis=1, keepdims=True))).sum(axis=1)))


@dataclass(frozen=True)
class _Stacked:
    """Operators one above the other, with scaled rows and columns."""

    parts: Sequence[Operator]
    edges: Ints
    row_scales: Floats
    column_scales: Floats

    def apply(self, coefficients: Values) -> Values:
        scaled = coefficients * self.column_scales
        blocks = [part.apply(scaled) for part in self.parts]
        return np.asarray(np.multiply(blocks[0] if len(blocks) == 1 else np.hstack(blocks), self.row_scales, order="C"))

    def adjoint(self, data: Values) -> Values:
        data = data * self.row_scales
        if len(self.parts) == 1:
            return np.asarray(np.multiply(self.parts[0].adjoint(data), self.column_scales, order="C"))
        blocks = zip(self.parts, np.split(data, self.edges, axis=1), strict=True)
        return np.asarray(sum(part.adjoint(block) for part, block in blocks) * self.column_scales)
