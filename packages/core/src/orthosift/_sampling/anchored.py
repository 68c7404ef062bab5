"""The points of a step: every node at every anchor."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats

_TILE = 2**13  # numbers in the innermost loop, at least: NumPy is much slower on shorter ones


class AnchoredPoints:
    """Makes blocks of points, each point as the sum of two rows that hold the node's inputs and the anchor's.

    That writes each number once and in order. The rest of each row is -0.0, the one number that changes no sum.
    """

    def __init__(self, inputs: Sequence[int], anchors: Floats, most_nodes: int) -> None:
        self._inputs, dimension = list(inputs), anchors.shape[1]
        self._are_adjacent = bool(self._inputs) and bool((np.diff(self._inputs) == 1).all())
        fixed = np.array(anchors, np.float64)
        fixed[:, self._inputs] = -0.0
        self._fixed = np.tile(fixed, max(1, min(most_nodes, _TILE // dimension + 1)))
        self._moving = np.full((most_nodes, dimension), -0.0)

    @classmethod
    def once(cls, inputs: Sequence[int], anchors: Floats, nodes: Floats) -> Floats:
        """Return one block, without a buffer that another thread may be using."""
        return cls(inputs, anchors, len(nodes))(nodes)

    def __call__(self, nodes: Floats) -> Floats:
        """Return a new array of shape (anchors * nodes, d)."""
        (anchors, width), moving = self._fixed.shape, self._moving[: len(nodes)]
        if self._are_adjacent:  # one call, since beside f each call must wait for the GIL
            moving[:, self._inputs[0] : self._inputs[-1] + 1] = nodes
        else:
            for j, column in zip(self._inputs, nodes.T, strict=True):
                moving[:, j] = column
        x, flat, whole = np.empty((anchors, moving.size)), moving.ravel(), moving.size - moving.size % width
        np.add(flat[:whole].reshape(-1, width), self._fixed[:, None], out=x[:, :whole].reshape(anchors, -1, width))
        np.add(flat[whole:], self._fixed[:, : len(flat) - whole], out=x[:, whole:])
        return x.reshape(-1, moving.shape[1])
