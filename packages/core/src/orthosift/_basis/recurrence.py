"""Three-term recurrences, by which a factor can be evaluated in a compiled loop."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints, Values


@dataclass(frozen=True)
class Recurrence:
    """The rule p[k + 1] = (a[k] t + b[k]) p[k] - c[k] p[k - 1], from p[0] = 1 and p[-1] = 0.

    The function with a negative index k is the complex conjugate of p[-k].

    Attributes
    ----------
    variable, slope
        t and dt/dx as functions of the input x. They may be complex.
    a, b, c
        One real entry for each k below the degree.
    """

    variable: Callable[[Floats], Values]
    slope: Callable[[Floats], Values]
    a: Floats
    b: Floats
    c: Floats

    def values(self, k: Ints, x: Floats) -> Values:
        """Return the functions with indices `k` at `x`, in shape (len(x), len(k))."""
        return self._table(k, x, differentiate=False)

    def derivatives(self, k: Ints, x: Floats) -> Values:
        """Return the derivatives of `values` with respect to x."""
        return self._table(k, x, differentiate=True)

    def _table(self, k: Ints, x: Floats, differentiate: bool) -> Values:
        t = self.variable(x)
        degrees, where = np.unique(np.abs(k), return_inverse=True)
        rows = np.empty((len(degrees), len(x)), t.dtype)
        before, now, slope_before, slope = np.zeros_like(t), np.ones_like(t), np.zeros_like(t), np.zeros_like(t)
        reached = 0
        for row, degree in zip(rows, degrees, strict=True):
            for j in range(reached, degree):
                linear = self.a[j] * t + self.b[j]
                if differentiate:
                    slope_before, slope = slope, self.a[j] * now + linear * slope - self.c[j] * slope_before
                before, now = now, linear * now - self.c[j] * before
            reached = degree
            row[:] = slope * self.slope(x) if differentiate else now
        table = rows[where]
        table[k < 0] = table[k < 0].conj()
        return table.T
