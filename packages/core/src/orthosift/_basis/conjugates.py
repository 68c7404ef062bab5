"""A real series in a complex basis, held by one term of each conjugate pair or by real numbers."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._arrays import Flags, Floats, Ints, Values


class ConjugatePairs:
    """Two forms of a real series in a complex basis, each of which halves the work on it.

    The folded form keeps one index of each conjugate pair, and takes the real part of the sum. The Hartley form keeps
    every index, and takes the real plus the imaginary part of its function. Those are real and orthonormal, and span
    the same real series, so their coefficients are real too.

    Parameters
    ----------
    partners
        The row of each index's conjugate, or -1 where there is none, as from `Basis.partners`.

    Attributes
    ----------
    HARTLEY
        A function of the Hartley form is the real part of this number times the basis's function.

    Examples
    --------
    >>> pairs = ConjugatePairs(np.array([2, 1, 0]))
    >>> pairs.fold(np.array([[1 + 2j, 5, 1 - 2j]]))
    array([[2.+4.j, 5.+0.j]])
    >>> pairs.unfold(np.array([[1 + 2j, 5]])).imag.round().astype(int)
    array([[ 2,  0, -2]])
    >>> pairs.from_hartley(np.array([[3.0, 5.0, 1.0]]))
    array([[2.-1.j, 5.+0.j, 2.+1.j]])
    """

    HARTLEY = 1 - 1j

    def __init__(self, partners: Ints) -> None:
        self._partners = partners

    @cached_property
    def kept(self) -> Ints:
        """The rows that stand for all: the first of each pair, and every index that has no other as its conjugate."""
        return np.flatnonzero((self._partners >= np.arange(len(self._partners))) | (self._partners < 0))

    @cached_property
    def paired(self) -> Flags:
        """Which of the kept rows stand for two."""
        return self._partners[self.kept] > self.kept

    @cached_property
    def scales(self) -> Floats:
        """What makes the real and the imaginary parts of the kept functions orthonormal."""
        return np.where(self.paired, np.sqrt(2), 1)

    @cached_property
    def _others(self) -> Ints:
        return self._partners[self.kept[self.paired]]

    def fold(self, coefficients: Values) -> Values:
        """Return coefficients of the kept terms, (..., kept), whose sum has the same real part as that of all."""
        folded = coefficients[..., self.kept]
        folded[..., self.paired] += coefficients[..., self._others].conj()  # Re(b conj(p)) = Re(conj(b) p)
        return folded

    def unfold(self, halves: Values) -> Values:
        """Return the coefficients of all terms from those of the kept ones: the others get the conjugates."""
        coefficients = np.empty((*halves.shape[:-1], len(self._partners)), np.complex128)
        coefficients[..., self.kept] = halves
        coefficients[..., self._others] = halves[..., self.paired].conj()
        return coefficients

    def from_scaled(self, folded: Values) -> Values:
        """Return the coefficients of all terms for the real part of a sum of the kept functions times `scales`."""
        return self.unfold(np.where(self.paired, folded / np.sqrt(2), folded.real))

    def from_hartley(self, real: Values) -> Values:
        """Return the coefficients, (rows, s), for those of the Hartley form. Every index needs its partner."""
        coefficients = np.empty(real.shape, np.complex128)
        for row, out in zip(real, coefficients, strict=True):  # a row at a time, since there may be many millions
            out.real, out.imag = row, row.take(self._partners)
            out *= self.HARTLEY / 2
        return coefficients

    @staticmethod
    def to_hartley(coefficients: Values) -> Floats:
        """Return the coefficients of the Hartley form for those of a real series."""
        return np.asarray(coefficients.real - coefficients.imag)
