"""The error that no row can show, since it lies between the values that the rows have in one input.

There are two such cases. On a grid, the functions beyond the levels' number look like lower ones. And a local
function, such as a fine wavelet at a kink, may rest on so few rows that it fits them whatever f does between. Its own
kink may also lie anywhere between two rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Factor, Floats, Ints
from orthosift_terms import Domain

_KNOTS = 256
_MOST_LEVELS, _ROWS_A_LEVEL = 32, 2  # with more levels, or fewer rows at each, cross-validation sees between them
_DECAY = 0.25  # of the energy from one degree to the next, where the rows cannot tell
_FEW_ROWS = 6.0  # on which a local function rests, in effect, if it is in doubt
_QUANTILES = (np.arange(_KNOTS) + 0.5) / _KNOTS


@dataclass(frozen=True)
class Hidden:
    """Variances along the inputs, in units of each output's `unit` squared.

    Attributes
    ----------
    tables
        For an input's position, its knots and the variances there, in shape (knots, m).
    rms, of_mean
        Shape (m,): the error's RMS under the inputs' distributions, and what it may add to the mean.
    at_new_rows
        Its RMS at further rows like the fitted ones. Those lie on the same levels, unless the grid is full.
    """

    tables: dict[int, tuple[Floats, Floats]]
    rms: Floats
    of_mean: Floats
    at_new_rows: Floats

    @classmethod
    def of(cls, series: Expansion, x: Floats, unit: Floats) -> Hidden:
        basis, energies = series.basis, np.abs(series.coefficients / unit) ** 2
        tables, gridded, irregular = {}, {}, Domain(basis).irregular
        for j, (factor, k) in enumerate(zip(basis.factors, series.indices.T, strict=True)):
            if factor.discrete or not k.any():
                continue
            levels = np.unique(x[:, j])
            if 1 < len(levels) <= min(_MOST_LEVELS, len(x) / _ROWS_A_LEVEL):
                gridded[j], tables[j] = len(levels), _between_levels(factor, levels, factor.fineness(k), energies)
            elif j in irregular:
                tables[j] = _under_few_rows(factor, x[:, j], k, energies)
        rms, of_mean, at_new_rows = np.zeros((3, len(unit)))
        filled = len(np.unique(x[:, list(gridded)], axis=0)) / np.prod(list(gridded.values()), dtype=float)
        for j, (knots, variances) in tables.items():
            places = basis.factors[j].from_uniform(_QUANTILES)
            typical = np.array([np.interp(places, knots, own) for own in variances.T]).T
            rms += typical.mean(axis=0)
            of_mean += np.sqrt(typical).mean(axis=0) ** 2 / 4
            at_new_rows += typical.mean(axis=0) * (filled if j in gridded else 1)
        return cls(tables, np.sqrt(rms), np.sqrt(of_mean), np.sqrt(at_new_rows))

    def gaps(self, inputs: Ints, outputs: slice) -> Floats:
        """Return the tables of some `inputs` as an `ErrorMap` has them, for the worst of some `outputs`."""
        gaps = np.zeros((len(inputs), 2, _KNOTS if self.tables else 0))
        for own, j in zip(gaps, inputs.tolist(), strict=True):
            if j in self.tables:
                own[:] = self.tables[j][0], self.tables[j][1][:, outputs].max(axis=1)
        return gaps


def _between_levels(factor: Factor, levels: Floats, degrees: Ints, energies: Floats) -> tuple[Floats, Floats]:
    """Continue the two highest degrees that the levels resolve: symmetry may have left one of them out."""
    top = max(1, (len(levels) - 1) // (2 if factor.is_complex else 1))
    beyond = _DECAY * energies[degrees >= top].sum(axis=0)
    beyond += _DECAY**2 * energies[degrees == max(top - 1, 1)].sum(axis=0) * (top > 1)
    count = _KNOTS - len(levels)
    knots = np.sort(np.append(levels, factor.from_uniform((np.arange(count) + 0.5) / count)))
    squares = np.abs(knots[:, None] - levels).min(axis=1) ** 2
    return knots, np.outer(squares / squares.mean(), beyond)


def _under_few_rows(factor: Factor, column: Floats, k: Ints, energies: Floats) -> tuple[Floats, Floats]:
    used, where = np.unique(k, return_inverse=True)
    squares, totals = np.abs(factor.values(used, column)) ** 2, np.zeros((len(used), energies.shape[1]))
    np.add.at(totals, where, energies)
    rows = squares.sum(axis=0) ** 2 / np.maximum((squares**2).sum(axis=0), 1e-300)
    knots = factor.from_uniform(_QUANTILES)
    doubt = np.maximum(1 - rows / _FEW_ROWS, 0) * (used != 0)
    at_knots, levels = factor.values(used, knots), np.unique(column)
    chords = np.column_stack([np.interp(knots, levels, own) for own in factor.values(used, levels).T])
    bends = (at_knots - chords) * ((levels[0] < knots) & (knots < levels[-1]))[:, None]
    return knots, (np.abs(at_knots) ** 2 * doubt + np.abs(bends) ** 2) @ totals
