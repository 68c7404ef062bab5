"""A change of basis in one input: its functions in terms of another factor's, by quadrature."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from orthosift import Basis
from orthosift.plugin import Factor, Floats, Ints, Series, Values, norms

EXACT = 1e-13  # of a function's size: what is smaller is the quadrature's rounding
_FIRST_DEGREE = 8  # of the new factor. It doubles until the old functions are matched
_LAST_DEGREE, _FINER = 128, 4  # or until it is this high and so many times the old one; a kink is then off by 1e-3
_HIGHEST_DEGREE = 2048  # beyond it, the quadrature's table takes too much memory


@dataclass(frozen=True)
class Rebasing:
    """The functions `old`, (a,), of one factor as sums of the functions `new`, (b,), of `factor`.

    Attributes
    ----------
    matrix
        Shape (b, a).
    remainder
        Shape (any, a): what the sums miss, in some orthonormal functions.
    """

    factor: Factor
    old: Ints
    new: Ints
    matrix: Values
    remainder: Values

    @classmethod
    def between(cls, source: Factor, target: Factor, used: Ints) -> Rebasing:
        """Project the functions `used` of `source` on as many of `target` as they need."""
        old = np.unique(np.concatenate([[0], used, source.conjugate(used)]))
        top = int(np.abs(old).max())
        degree, last = max(_FIRST_DEGREE, top), min(max(_LAST_DEGREE, _FINER * top), _HIGHEST_DEGREE)
        while True:
            degree = min(degree, last)
            low, high = target.index_range
            new = np.arange(int(max(low, -degree)), int(min(high, degree)) + 1)
            x, weights = target.quadrature(2 * degree)  # spare nodes show what the projection misses
            roots = np.sqrt(weights)[:, None]
            wanted, offered = roots * source.values(old, x), roots * target.values(new, x)
            matrix, sizes = offered.conj().T @ wanted, norms(wanted)
            missed = wanted - offered @ matrix
            is_matched = norms(missed) <= EXACT * np.sqrt(len(new)) * sizes
            if is_matched.all() or degree >= min(last, max(high, -low)):
                break
            degree *= 2
        matrix[np.abs(matrix) <= EXACT * sizes] = 0
        matrix[:, old == 0] = (new == 0)[:, None]
        needed = matrix.any(axis=1)
        remainder = np.zeros((0, len(old))) if is_matched.all() else np.linalg.qr(missed * ~is_matched, mode="r")
        return cls(target, old, new[needed], matrix[needed], np.asarray(remainder))

    def applied(self, series: Series, j: int, tolerance: float) -> tuple[Series, Floats]:
        """Return the series with this factor for the input `j`, and the RMS, (m,), of what it misses.

        The smallest terms go, as long as they add up to no more than `tolerance` times a column's spread.
        """
        factors = list(series.basis.factors)
        factors[j] = self.factor
        basis = Basis(factors, series.basis.names, groups=dict(series.basis.groups))
        indices, columns = along(series, j, self.old, self.new, self.matrix)
        missed = columns[:0]
        if len(self.remainder):
            missed = along(series, j, self.old, np.arange(len(self.remainder)), self.remainder)[1]
        return _pruned(replace(series, basis=basis, indices=indices, columns=columns), tolerance), norms(missed)


def along(series: Series, j: int, old: Ints, new: Ints, matrix: Values) -> tuple[Ints, Values]:
    """Return the terms in which the functions `old`, ascending, of the input `j` are replaced by sums of `new` ones."""
    from scipy.sparse import csr_array

    others = series.indices.copy()
    others[:, j] = 0
    others, fibres = np.unique(others, axis=0, return_inverse=True)
    entries = csr_array(matrix.T)[np.searchsorted(old, series.indices[:, j])].tocoo()
    keys, rows = np.unique(fibres.ravel()[entries.row] * len(new) + entries.col, return_inverse=True)
    indices = others[keys // max(len(new), 1)]
    indices[:, j] = new[keys % max(len(new), 1)]
    return indices, csr_array((entries.data, (rows, entries.row)), (len(keys), len(series.indices))) @ series.columns


def _pruned(series: Series, tolerance: float) -> Series:
    """Drop the smallest terms. A real series gets real coefficients, or exact conjugate pairs."""
    spread = norms(series.columns[~series.constant])
    sizes = (np.abs(series.columns) / np.where(spread > 0, spread, 1)).max(axis=1, initial=0)
    order = np.argsort(sizes, kind="stable")
    kept = series.constant.copy()
    kept[order] |= np.hypot.accumulate(sizes[order]) > tolerance
    columns = series.columns
    if series.real and series.basis.is_complex:
        partners = series.basis.partners(series.indices)
        kept = (kept | kept[partners]) & (partners >= 0)
        columns = (columns + columns[partners].conj()) / 2
    elif series.real:
        columns = columns.real
    return replace(series, indices=series.indices[kept], columns=columns[kept])
