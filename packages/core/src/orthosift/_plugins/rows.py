"""Rows: the weighted samples that learners fit."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Flags, Floats, Ints, Values

_CONSTANT = 4 * float(np.finfo(float).eps)  # a spread under this share of the values' size is rounding
_SOLVED = 2e-13  # of the spread: about the least that sums of hundreds of basis functions can be trusted to


@dataclass(frozen=True)
class Rows:
    """Samples of f, all finite. Indexing gives some of them, and ``+`` joins two sets.

    Attributes
    ----------
    x, y
        Shapes (n, d) and (n, m), in the user's units.
    weights
        Shape (n,): how much each row counts in the error. For drawn points that is the inputs' density over the
        sampling density, and for a table it is 1.
    independent
        Shape (n,): which points were drawn without regard to the others, and so can test a fit. By default, all.
    noise
        Shape (n, m): the standard deviation of each value's noise, up to a common factor. None if it is even.
    gradients
        Shape (n, m, d): the partial derivatives, with NaN for those that are not known. None if there are none.
    """

    x: Floats
    y: Values
    weights: Floats
    independent: Flags = None  # type: ignore[assignment]
    noise: Floats | None = None
    gradients: Values | None = None

    def __post_init__(self) -> None:
        if self.independent is None:
            self.__dict__["independent"] = np.ones(len(self.x), bool)

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: slice | Ints | Flags) -> Rows:
        return Rows(**{name: column[rows] for name, column in self._columns().items()})

    def __add__(self, other: Rows) -> Rows:
        if not len(self) or not len(other):  # without a row, the number of outputs is not known
            return self if len(self) else other
        first, second = self._beside(other), other._beside(self)
        return Rows(**{name: np.concatenate([own, getattr(second, name)]) for name, own in first._columns().items()})

    def without(self, rows: Ints) -> Rows:
        """Return all but the `rows` at these positions."""
        return self[np.delete(np.arange(len(self)), rows)]

    def with_values(self, y: Values, gradients: Values | None = None) -> Rows:
        """Return the same points with other values, and with the `gradients` of those or none."""
        return Rows(self.x, y, self.weights, self.independent, gradients=gradients)

    def transformed(self, y: Values, slopes: Floats) -> Rows:
        """Return the rows with a function `y` of each value, whose derivatives by that value are `slopes`, (n, m)."""
        gradients = None if self.gradients is None else self.gradients * slopes[:, :, None]
        return replace(
            self, y=y, noise=None if self.noise is None else self.noise * np.abs(slopes), gradients=gradients
        )

    def combined(self, centre: Values, matrix: Values) -> Rows:
        """Return the rows with the values ``(y - centre) @ matrix``. A partial is known if those that enter it are."""
        noise = gradients = None
        if self.noise is not None:
            noise = np.sqrt(self.noise**2 @ np.abs(matrix / np.abs(matrix).max()) ** 2)
        if self.gradients is not None:
            is_open = (matrix != 0).T @ np.isnan(self.gradients)
            gradients = np.where(is_open, np.nan, matrix.T @ np.nan_to_num(self.gradients))
        return replace(self, y=(self.y - centre) @ matrix, noise=noise, gradients=gradients)

    def read_only(self) -> Rows:
        """Return the same rows, as views that cannot be changed."""
        views = {name: column.view() for name, column in self._columns().items()}
        for view in views.values():
            view.flags.writeable = False
        return replace(self, **views)

    @cached_property
    def shares(self) -> Floats:
        """The weights, scaled to add up to 1."""
        return np.asarray(self.weights / self.weights.sum())

    @cached_property
    def centre(self) -> Values:
        """Each output's mean; exact for a constant."""
        return np.asarray(self.y[0] + self.mean(self.y - self.y[0]))

    @cached_property
    def spread(self) -> Floats:
        """Each output's standard deviation, or 0 if it is constant."""
        spread = self.rms(self.y - self.centre)
        return np.where(spread > _CONSTANT * np.abs(self.centre), spread, 0)

    @cached_property
    def rounding(self) -> Floats:
        """The error, over the spread, under which each output has nothing more to give."""
        return np.maximum(_SOLVED, self.relative(_CONSTANT * np.abs(self.centre)))

    def mean(self, values: Values) -> Values:
        """Return the weighted mean of each column, without BLAS, whose rounding depends on its threads."""
        return np.asarray(np.einsum("i,ij->j", self.shares, values))

    def rms(self, values: Values) -> Floats:
        """Return the weighted root mean square of each column, where the squares would overflow too."""
        sizes = np.abs(values)
        top = sizes.max(axis=0)
        return np.asarray(top * np.sqrt(self.mean((sizes / np.where(top > 0, top, 1)) ** 2)))

    def relative(self, sizes: Floats) -> Floats:
        """Return `sizes` over each output's spread; 0 for a constant output."""
        return np.asarray(np.divide(sizes, self.spread, out=np.zeros_like(sizes), where=self.spread > 0))

    def _beside(self, other: Rows) -> Rows:
        """Return these rows, with unknown gradients if only the `other` has any."""
        if self.gradients is not None or other.gradients is None:
            return self
        return replace(self, gradients=np.full((len(self), *other.gradients.shape[1:]), np.nan))

    def _columns(self) -> dict[str, Any]:
        return {each.name: column for each in fields(self) if (column := getattr(self, each.name)) is not None}
