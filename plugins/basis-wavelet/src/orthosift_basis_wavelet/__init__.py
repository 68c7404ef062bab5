"""Multiwavelets, for uniform inputs with kinks and jumps."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Factor, Floats, Ints, hookimpl

__all__ = ["Wavelet"]

_MOST_ORDER = 8  # higher ones gain nothing at a kink, and their construction loses digits
_PEAK_POINTS = 513  # on each half of a wavelet, among which its largest value is sought


class Wavelet(Factor):
    """Alpert's multiwavelets (1993), orthonormal for the uniform measure on [0, 1].

    Index k is member ``k % order`` of group ``k // order``. Group 0 holds the Legendre polynomials of the degrees under
    `order`. Group ``2**level + cell`` lives on that cell of ``2**level`` equal ones. Its members are polynomials on
    each half of the cell, and member i is orthogonal to all polynomials of a degree under ``order + i``. So a model
    that is a polynomial on each side of a kink needs one group a level. At a jump, a function has its right-hand value.

    Parameters
    ----------
    order
        The pieces' degree plus one, from 1 to 8. Order 1 gives Haar's wavelets.

    Examples
    --------
    >>> Wavelet(1).values(np.arange(4), np.array([0.1, 0.9])).round(2).tolist()
    [[1.0, -1.0, -1.41, 0.0], [1.0, 1.0, 0.0, 1.41]]
    """

    name = "wavelet"
    is_complex = False

    def __init__(self, order: int = 3) -> None:
        if isinstance(order, bool) or order not in range(1, _MOST_ORDER + 1):
            raise ArgumentError(f"A wavelet's order is a whole number from 1 to {_MOST_ORDER}, not {order!r}.")
        self.order: int = int(order)

    def values(self, k: Ints, x: Floats) -> Floats:
        return self._table(k, x, differentiate=False)

    def derivatives(self, k: Ints, x: Floats) -> Floats:
        """Return the derivatives of the pieces. A jump adds nothing."""
        return self._table(k, x, differentiate=True)

    def _table(self, k: Ints, x: Floats, differentiate: bool) -> Floats:
        groups, members = np.divmod(k, self.order)
        levels, table = _levels(groups), np.zeros((len(k), len(x)))
        for level in np.unique(levels):
            rows = np.flatnonzero(levels == level)
            if level < 0:
                table[rows] = _legendre(self.order, x, differentiate)[members[rows]]
                continue
            halves = 2.0 ** (level + 1)
            half = np.clip(np.floor(x * halves), 0, halves - 1)  # the outermost pieces go on beyond the ends
            pieces = _mothers(self.order) @ _legendre(self.order, x * halves - half, differentiate)
            mothers = np.where(half % 2, pieces[1], pieces[0]) * math.sqrt(halves) * (halves if differentiate else 1)
            table[rows] = np.where(half // 2 + halves / 2 == groups[rows, None], mothers[members[rows]], 0)
        return table.T

    def from_uniform(self, u: Floats) -> Floats:
        return u

    def fineness(self, k: Ints) -> Ints:
        return np.where(k < self.order, k, self.order + _levels(k // self.order))

    def coarser(self, k: Ints) -> Ints:
        """Return the next lower polynomial, or the first member of the parent cell, which is mostly its largest."""
        return np.where(k < 2 * self.order, np.clip(k - 1, 0, self.order - 1), k // self.order // 2 * self.order)

    def neighbours(self, k: Ints) -> Ints:
        """Return the members of the same group, of its two children and of its parent."""
        own = k // self.order
        groups = np.column_stack([own, 2 * own, 2 * own + 1, own // 2])
        return (groups[:, :, None] * self.order + np.arange(self.order)).reshape(len(k), 4 * self.order)

    def pieces(self, k: int) -> tuple[Floats, int]:
        group = int(k) // self.order
        if not group:
            return np.empty(0), int(k)
        cells = 2 ** (group.bit_length() - 1)
        edges = (group - cells + np.array([0, 0.5, 1])) / cells
        return edges[(edges > 0) & (edges < 1)], self.order - 1

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        halves = 2 ** (int(degree) // self.order).bit_length()
        # Twice the nodes that products of pieces need, so that a smooth function times a piece is integrated well too.
        nodes, weights = np.polynomial.legendre.leggauss(2 * self.order)
        return ((np.arange(halves)[:, None] + (nodes + 1) / 2) / halves).ravel(), np.tile(weights / 2 / halves, halves)

    def bound(self, k: Ints) -> Floats:
        """Return each function's largest size. It doubles with every second level, whatever the sampling density."""
        groups, members = np.divmod(k, self.order)
        pieces = _mothers(self.order) @ _legendre(self.order, np.linspace(0, 1, _PEAK_POINTS), False)
        peaks = np.abs(pieces).max(axis=(0, 2))[members] * np.sqrt(2.0 ** (_levels(groups) + 1))
        return np.asarray(np.where(groups, peaks, np.sqrt(2 * members + 1)))


def _levels(groups: Ints) -> Ints:
    """Return each group's level, and -1 for the polynomials."""
    return np.asarray(np.frexp(groups)[1] - 1, np.int64)


def _legendre(count: int, t: Floats, differentiate: bool) -> Floats:
    """Return the first orthonormal polynomials on [0, 1], or their derivatives, in shape (count, len(t))."""
    legendre = np.polynomial.legendre
    series = np.diag(np.sqrt(2 * np.arange(count) + 1))
    if differentiate:
        series = legendre.legder(series, scl=2)
    return np.asarray(series.T @ legendre.legvander(2 * t - 1, len(series) - 1).T)


@cache
def _mothers(order: int) -> Floats:
    """Return the wavelets of level 0 in each half's orthonormal polynomials, in shape (half, member, degree).

    Gram-Schmidt on the projections of the first 2 * order polynomials onto both halves gives those under `order` back,
    and then the wavelets, each orthogonal to one degree more.
    """
    nodes, weights = np.polynomial.legendre.leggauss(2 * order)
    t = (nodes + 1) / 2
    local = _legendre(order, t, False) * weights
    q, r = np.linalg.qr(np.vstack([local @ _legendre(2 * order, (half + t) / 2, False).T for half in (0, 1)]))
    return np.asarray((q * np.sign(r.diagonal()))[:, order:].reshape(2, order, order).transpose(0, 2, 1))


@hookimpl
def orthosift_families() -> list[type[Factor]]:
    return [Wavelet]
