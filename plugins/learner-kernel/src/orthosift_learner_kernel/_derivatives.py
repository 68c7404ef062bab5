"""Derivatives as observations: any function g of the squared distance q, differentiated at either point.

With z and z' the points' features, and t and t' their tangents (Rasmussen and Williams 2006, section 9.4):
once, 2 g' t.(z - z'); and at both, -2 g' t.t' + 4 g'' t.(z - z') t'.(z' - z).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats

from . import _kernels
from ._data import Data

_NEAREST = 1e-8  # distance under which the Matern part's third derivative is cut off. Its factors vanish faster


@dataclass(frozen=True)
class Derivatives:
    """Extends matrices between the rows to all observations. `features` are jets, and `rough` is as in `Settings`."""

    data: Data
    features: Floats
    rough: tuple[float, float]

    def correlation(self, among_rows: Floats) -> Floats:
        if not len(self.data.points):
            return among_rows
        _, smooth, rough = self._profiles
        return self._extended(among_rows, smooth[0] + rough[0], smooth[1] + rough[1])

    def changes(self, among_rows: Floats) -> list[Floats]:
        """Return the correlation's derivatives by q, by the log share and by the log scale, given those at the rows."""
        if not len(self.data.points):
            return list(among_rows)
        q, smooth, rough = self._profiles
        return [
            self._extended(among_rows[0], smooth[1] + rough[1], smooth[2] + rough[2]),
            self._extended(among_rows[1], rough[0], rough[1]),
            self._extended(among_rows[2], 2 * rough[0] + 2 * q * rough[1], 4 * rough[1] + 2 * q * rough[2]),
        ]

    def with_points(self, others: Floats) -> Floats:
        """Return the correlation of the values at `others`, which are features, with the partials."""
        return np.asarray(2 * self._slope(others)[:, self.data.points] * self._along(others).T)

    def pull(self, others: Floats, weights: Floats) -> Floats:
        """Return ``with_points(others) @ weights``, in far fewer operations."""
        owners, starts = self.data.groups
        tangents = np.add.reduceat(self._tangents * weights[:, None], starts)
        along = (tangents * self.features[owners]).sum(axis=1) - others @ tangents.T
        return np.asarray(2 * np.einsum("ik,ik->i", self._slope(others)[:, owners], along))

    @property
    def _tangents(self) -> Floats:
        return self.features[self.data.rows :]

    @property
    def _owners(self) -> Floats:
        """The features of the rows up to the last that has a partial."""
        return self.features[: self.data.points[-1] + 1]

    def _slope(self, others: Floats) -> Floats:
        slopes = np.empty((3, len(others), len(self._owners)))
        _kernels.differentiate(others, np.ascontiguousarray(self._owners.T), *self.rough, slopes)
        return np.asarray(slopes[0])

    def _along(self, others: Floats) -> Floats:
        """Return t.(z - z') for each partial, and each of the `others` as z'."""
        own = (self._tangents * self.features[self.data.points]).sum(axis=1, keepdims=True)
        return np.asarray(own - self._tangents @ others.T)

    @cached_property
    def _profiles(self) -> tuple[Floats, list[Floats], list[Floats]]:
        """From each owner to each row: q, and the first three derivatives by q of the correlation's two parts."""
        from scipy.spatial.distance import cdist

        (share, scale), q = self.rough, cdist(self._owners, self.features[: self.data.rows], "sqeuclidean")
        r = scale * np.sqrt(5 * q)
        smooth, rough, rate = np.exp(-q / 2), share / 3 * np.exp(-r), 5 / 2 * scale**2
        of_rough = [-rate * (1 + r) * rough, rate**2 * rough, -(rate**3) * rough / np.maximum(r, _NEAREST)]
        return q, [-smooth / 2, smooth / 4, -smooth / 8], of_rough

    def _extended(self, among_rows: Floats, first: Floats, second: Floats) -> Floats:
        n, points = self.data.rows, self.data.points
        matrix, along = np.empty((len(self.data), len(self.data))), self._along(self.features[:n])
        matrix[:n, :n], matrix[n:, :n] = among_rows, 2 * first[points] * along
        matrix[:n, n:] = matrix[n:, :n].T
        np.matmul(self._tangents, np.ascontiguousarray(self._tangents.T), out=matrix[n:, n:])
        _kernels.between_partials(first, second, along, np.ascontiguousarray(along.T), points, matrix)
        return matrix
