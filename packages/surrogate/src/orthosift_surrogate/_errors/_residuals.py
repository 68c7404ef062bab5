"""The residuals out of fold, run by run: their size, and how much of it is noise."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats, Ints, Rows

from .._replicates import unaveraged

_ROWS, _ENTRIES = 2000, 500_000  # of the cross-validation that is calibrated on and kept
_NOISY = 0.25  # of the squared error: a learner that takes less for noise has only smoothed over what it cannot fit
_LEAST_ERROR = 4.0  # over the rows: the share of the squared error that is the fit's own, at the least
_UNDERSTATED = 1.3  # times the stated errors: with more noise than this, f has some of its own
_FEW_REPEATS = 2.0  # over their number: the share by which a few repeated runs may well understate the noise
_EXCESSES = np.geomspace(1e-8, 2, 120)  # times the residuals' RMS: what is tried for their part beyond those errors


@dataclass(frozen=True)
class Residuals:
    """What the runs show of a fit to their averages at each point.

    Attributes
    ----------
    runs, row_of_run, scatter
        Every replicate, the position of its average, and the RMS distance between the two.
    tested, row_of_tested, unseen
        Enough runs that were predicted without their point, the positions of their averages, and those predictions.
    stated
        The typical standard error that the user has stated. It is the rows' own, and not f's.
    rms
        The residuals' RMS beyond the stated errors.
    """

    runs: Rows
    row_of_run: Ints
    scatter: Floats
    tested: Rows
    row_of_tested: Ints
    unseen: Floats
    stated: Floats
    rms: Floats

    @classmethod
    def of(cls, rows: Rows, runs: Rows | None, unseen: Floats) -> Residuals:
        """Return those of `rows`, which may be averages of `runs`, from predictions that are NaN where untested."""
        runs, where = unaveraged(rows, runs)
        tested = np.flatnonzero((np.isfinite(unseen).all(axis=1) & rows.independent)[where])
        rms, stated = runs[tested].rms(runs.y[tested] - unseen[where[tested]]), np.zeros(rows.y.shape[1])
        some = tested[:: -(-len(tested) // min(_ROWS, max(20, _ENTRIES // rows.y.shape[1])))]
        if runs.noise is not None:
            stated = 1 / runs.rms(1 / runs.noise)
            excess = _excess(ratio(runs.y[some] - unseen[where[some]], rms), ratio(runs.noise[some], rms)) * rms
            rms = np.maximum(excess, stated * np.sqrt(_least_share(rows)))
        scatter = runs.rms(runs.y - rows.y[where])
        return cls(runs, where, scatter, runs[some], where[some], unseen[where[some]], stated, rms)

    @property
    def evened(self) -> Floats:
        """The tested runs' residuals, each scaled as if it had no stated error."""
        residuals, stated = self.tested.y - self.unseen, self.tested.noise
        return residuals if stated is None else np.asarray(residuals * ratio(self.rms, np.hypot(self.rms, stated)))

    def noise_shares(self, found: Floats | None, is_table: bool, is_noisy: bool) -> Floats:
        """Return the share of the squared `rms` that is f's noise, given what was `found` in the averages.

        A study's replicates settle whether there is any, unless f's values are so few that they agree by chance. Equal
        rows of a table may be mere copies.
        """
        runs, most = self.runs, 1 - _least_share(self.runs)
        points = self.row_of_run.max() + 1
        if found is None and (repeats := len(runs) - points):  # the replicates alone, which are seldom many, must tell
            noise = self.scatter * np.sqrt(len(runs) / repeats) * (1 + _FEW_REPEATS / repeats)
        else:
            noise = np.hypot(self.scatter, 0 if found is None else found)
        if runs.noise is not None:
            return np.where(is_noisy | (noise > _UNDERSTATED * runs.rms(runs.noise)), most, 0)
        shares = np.minimum(ratio(noise, self.rms) ** 2, most)
        is_settled = not is_table and len(runs) > points and 2 * len(np.unique(runs.y, axis=0)) > points
        has_scatter = self.scatter > runs.rounding * runs.spread
        return np.where(is_noisy | has_scatter | ((shares > _NOISY) & (not is_settled)), shares, 0)


def ratio(sizes: Floats, units: Floats) -> Floats:
    """Return the `sizes` over the `units`, and 0 where a unit is 0."""
    return np.asarray(sizes / np.where(units > 0, units, np.inf))


def _least_share(rows: Rows) -> float:
    return min(1.0, _LEAST_ERROR / len(rows))


def _excess(residuals: Floats, stated: Floats) -> Floats:
    """Return the likeliest standard deviation that, with the `stated` ones, explains the `residuals`."""
    variances = (stated**2 + excess**2 for excess in _EXCESSES)
    return np.asarray(
        _EXCESSES[np.argmin([(np.abs(residuals) ** 2 / v + np.log(v)).sum(axis=0) for v in variances], axis=0)]
    )
