"""The unknowns of a step's search: the coefficients, turned so that the arithmetic is as real as it can be."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import ConjugatePairs, Ints, Values


@dataclass(frozen=True)
class Coordinates:
    """Candidate k's function is turned by ``turns[k]``, which makes its column in a lattice's bins real.

    For a real f and candidates in conjugate pairs, with `partners` set, the search takes the Hartley form of the
    turned functions (see `ConjugatePairs`). Then matrix, data and unknowns are all real, at a quarter of the work.
    """

    turns: Values
    partners: Ints | None

    def factors(self, rows: Ints | slice) -> Values:
        """Return what multiplies these candidates' functions; with `partners`, before the real part is taken."""
        return self.turns[rows] if self.partners is None else ConjugatePairs.HARTLEY * self.turns[rows]

    def coefficients(self, rows: Ints, unknowns: Values) -> Values:
        """Return the coefficients for the `unknowns` of these `rows`, which ascend and hold each one's partner."""
        if self.partners is not None:
            unknowns = ConjugatePairs(np.searchsorted(rows, self.partners[rows])).from_hartley(unknowns)
        return np.asarray(unknowns * self.turns[rows])
