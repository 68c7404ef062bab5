"""A real series in a complex basis, held by one term of each conjugate pair."""

from __future__ import annotations

import numpy as np

from .._arrays import Ints, Values


class ConjugatePairs:
    """Chooses one index of each conjugate pair, which halves the work on a real series.

    Parameters
    ----------
    partners
        The row of each index's conjugate, or -1 where there is none, as from `Basis.partners`.

    Attributes
    ----------
    kept
        The rows that stand for all: the first of each pair, and every index that has no other as its conjugate.
    paired
        Which of those stand for two.

    Examples
    --------
    >>> pairs = ConjugatePairs(np.array([2, 1, 0]))
    >>> pairs.fold(np.array([[1 + 2j, 5, 1 - 2j]]))
    array([[2.+4.j, 5.+0.j]])
    >>> pairs.unfold(np.array([[1 + 2j, 5]])).imag.round().astype(int)
    array([[ 2,  0, -2]])
    """

    def __init__(self, partners: Ints) -> None:
        own = np.arange(len(partners))
        self.kept: Ints = np.flatnonzero((partners >= own) | (partners < 0))
        self.paired = (partners > own)[self.kept]
        self._others, self._count = partners[self.kept][self.paired], len(partners)

    def fold(self, coefficients: Values) -> Values:
        """Return coefficients of the kept terms, (..., kept), whose sum has the same real part as that of all."""
        folded = coefficients[..., self.kept]
        folded[..., self.paired] += coefficients[..., self._others].conj()  # Re(b conj(p)) = Re(conj(b) p)
        return folded

    def unfold(self, halves: Values) -> Values:
        """Return the coefficients of all terms from those of the kept ones: the others get the conjugates."""
        coefficients = np.empty((*halves.shape[:-1], self._count), np.complex128)
        coefficients[..., self.kept] = halves
        coefficients[..., self._others] = halves[..., self.paired].conj()
        return coefficients
