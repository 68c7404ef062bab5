"""The model: a constant plus a few blocks, and its derivatives."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Flags, Floats, Ints

from . import _kernels
from ._blocks import Block, Gauge


@dataclass(frozen=True)
class Evaluation:
    """A model's values at n points, and their derivatives by its functions, (d, slots, n), and by its scalars."""

    values: Floats
    slopes: Floats
    scalar_slopes: Floats

    def jacobian(self, table: Floats, places: Ints, scales: Floats, row_scales: Floats) -> Floats:
        """Return the scaled derivatives by the coefficients at the flat `places`, then by the scalars, a row each."""
        out = np.empty((len(scales), len(row_scales)))
        _kernels.jacobian(self.slopes, table, places, scales, row_scales, out)
        if len(scales) > len(places):
            out[len(places) :] = self.scalar_slopes * scales[len(places) :, None] * row_scales
        return out


@dataclass(frozen=True)
class Model:
    """A constant plus blocks.

    Attributes
    ----------
    blocks
    coefficients
        Shape (d, slots, width): those of every one-input function, with the blocks' slots side by side.
    scalars
        The constant, and then each block's.
    counts
        How many scalars each block has.
    ceilings
        Shape (d, slots, 1): the values at which the functions are cut off, or None.
    """

    blocks: tuple[Block, ...]
    coefficients: Floats
    scalars: Floats
    counts: tuple[int, ...]
    ceilings: Floats | None = None

    @classmethod
    def of(cls, block: Block, coefficients: Floats, constant: float, *scalars: float) -> Model:
        """Return the model of one block."""
        return cls((block,), coefficients, np.array([constant, *scalars], float), (len(scalars),))

    def __add__(self, other: Model) -> Model:
        scalars = np.concatenate([self.scalars, other.scalars[1:]])
        scalars[0] += other.scalars[0]
        coefficients = np.concatenate([self.coefficients, other.coefficients], axis=1)
        return Model(self.blocks + other.blocks, coefficients, scalars, self.counts + other.counts)

    def scaled(self, factor: float) -> Model:
        """Return the model times a number."""
        coefficients, scalars = self.coefficients.copy(), [self.scalars[:1] * factor]
        for block, slots, own in self.parts():
            coefficients[:, slots][:, block.linear_slots] *= factor
            scalars.append(own * np.where(np.arange(len(own)) < block.linear_scalars, factor, 1))
        return Model(self.blocks, coefficients, np.concatenate(scalars), self.counts)

    def parts(self) -> Iterator[tuple[Block, slice, Floats]]:
        """Yield each block with its slots and its scalars."""
        slot, scalar = 0, 1
        for block, count in zip(self.blocks, self.counts, strict=True):
            yield block, slice(slot, slot + len(block.gauges)), self.scalars[scalar : scalar + count]
            slot, scalar = slot + len(block.gauges), scalar + count

    def held(self) -> Flags:
        """Return which coefficients the gauges hold."""
        gauges = np.array([gauge for block in self.blocks for gauge in block.gauges])
        position = np.where(gauges == Gauge.LARGEST, np.abs(self.coefficients).argmax(axis=2), 0)
        position[:, gauges == Gauge.NONE] = -1
        return np.asarray(position[:, :, None] == np.arange(self.coefficients.shape[2]))

    def evaluate(self, table: Floats) -> Evaluation:
        """Return the values and derivatives at the points whose features are `table`."""
        h = self.coefficients @ table
        if self.ceilings is not None:
            h = np.minimum(h, self.ceilings)
        values, slopes = np.full(h.shape[2], self.scalars[0]), np.empty_like(h)
        scalar_slopes = [np.ones((1, h.shape[2]))]
        for block, slots, scalars in self.parts():
            own, slopes[:, slots], by_scalars = block.evaluate(h[:, slots], scalars)
            values += own
            scalar_slopes.append(by_scalars)
        return Evaluation(values, slopes, np.concatenate(scalar_slopes))

    def moved(self, places: Ints, step: Floats) -> Model:
        """Return the model after a step in the coefficients at the flat `places`, and then in the scalars."""
        coefficients = self.coefficients.copy()
        coefficients.reshape(-1)[places] += step[: len(places)]
        return Model(self.blocks, coefficients, self.scalars + step[len(places) :], self.counts)
