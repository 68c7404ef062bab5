"""The rows as a process sees them: observations of its values, and then of its partial derivatives.

A *jet* is a known function as it would be observed: its value at each row, and then its derivative for each partial.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats, Ints, Rows

from ._coordinates import Coordinates

MOST_PARTIALS = 5000  # that a process holds: its time grows with their cube
_LEAST_SIZE = 1e-4  # of the partials' mean square: no input's are taken to be more exact than this allows


@dataclass(frozen=True)
class Data:
    """Observations: n values, and then the partials.

    Attributes
    ----------
    jets
        Those of the coordinates' shapes, in shape (observations, coordinates, SHAPES).
    values, partials
        The values scaled to [-1, 1], and their derivatives by a standardised coordinate.
    points
        The row of each partial, ascending.
    variances
        Of each observation's noise, over that of a typical one of its kind.
    takes_link
        Whether the values may be transformed. That would distort a noise that is given in their units.
    """

    jets: Floats
    values: Floats
    partials: Floats
    points: Ints
    variances: Floats
    takes_link: bool

    @classmethod
    def of(cls, coordinates: Coordinates, rows: Rows, values: Floats, unit: float) -> Data:
        """Return the observations in the `rows`, whose `values` have been divided by `unit`."""
        shapes, noise = coordinates(rows.x), np.ones(len(rows))
        if rows.noise is not None and rows.noise.any():
            noise = rows.noise[:, 0] / np.median(rows.noise[rows.noise > 0])
        if rows.gradients is None:
            return cls(shapes, values, np.empty(0), np.empty(0, np.int64), noise**2, rows.noise is None)
        points, inputs = (each[:MOST_PARTIALS] for each in np.nonzero(np.isfinite(rows.gradients[:, 0])))
        tangents = coordinates.derivatives(rows.x[points], inputs)
        lengths = np.linalg.norm(tangents[:, :, 0], axis=1)
        points, inputs, tangents, lengths = (each[lengths > 0] for each in (points, inputs, tangents, lengths))
        partials = rows.gradients[points, 0, inputs] / unit / lengths
        jets = np.concatenate([shapes, tangents / lengths[:, None, None]])
        return cls(jets, values, partials, points, np.append(noise**2, _sizes(partials, inputs)), rows.noise is None)

    def __len__(self) -> int:
        return len(self.jets)

    def first(self, rows: int, partials: int) -> Data:
        """Return the first `rows`, with at most so many of their `partials`."""
        count = min(partials, int(np.searchsorted(self.points, rows)))
        kept = np.append(np.arange(min(rows, self.rows)), self.rows + np.arange(count))
        values, variances = self.values[:rows], self.variances[kept]
        return Data(self.jets[kept], values, self.partials[:count], self.points[:count], variances, self.takes_link)

    @property
    def rows(self) -> int:
        return len(self.values)

    @cached_property
    def levels(self) -> Floats:
        """The value at each observation's row."""
        return np.append(self.values, self.values[self.points])

    @cached_property
    def trust(self) -> Floats:
        """Weights for averages over the rows, by which very noisy ones count for little."""
        return 1 / np.maximum(self.variances[: self.rows], 1)

    @cached_property
    def groups(self) -> tuple[Ints, Ints]:
        """The rows that have partials, and where each one's begin among the `partials`."""
        return np.unique(self.points, return_index=True)

    def by_row(self, observed: Floats) -> Floats:
        """Return the sums over each row's observations, along axis 0."""
        sums, (owners, starts) = observed[: self.rows].copy(), self.groups
        sums[owners] += np.add.reduceat(observed[self.rows :], starts)
        return sums

    def product(self, left: Floats, right: Floats) -> Floats:
        """Return the jets of the products of two sets of columns, by Leibniz's rule."""
        product, n = left * right, self.rows
        product[n:] = left[self.points] * right[n:] + left[n:] * right[self.points]
        return product

    def adjoint_product(self, jets: Floats, weights: Floats) -> Floats:
        """Return the weights with which observations of g sum to what those of each column times g do with these."""
        product = jets * weights[:, None]
        if len(self.points):
            product = np.concatenate([self.by_row(product), jets[self.points] * weights[self.rows :, None]])
        return product


def _sizes(partials: Floats, inputs: Ints) -> Floats:
    """Return the mean square of each partial's input, over that of all. An adjoint's errors are relative ones."""
    squares = (partials / (np.abs(partials).max(initial=0) or 1)) ** 2
    own = np.bincount(inputs, squares)[inputs] / np.bincount(inputs)[inputs]
    return np.asarray(own * len(own) / (squares.sum() or 1) + _LEAST_SIZE)
