"""What a fit to the other rows says: whether it misses a suspect by far more than it misses any of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Flags, Floats, Learner, Rows, Task

from ._suspects import tail_index

_FOLDS = 3
_FITTED = 500  # rows at most in a fit, which need not be accurate to show a wild value
_WIDE = 3.0  # values that span a smaller factor look the same on a logarithmic scale
_WILD = 5.0  # a stray is missed by at least this many times the largest other residual
_UNLIKELY = 7.0  # times the residuals' tail index, for that ratio's logarithm: one time in 1,000 under a power law
_DWARFS = 5.0, 1e4  # times the others' largest distance from the median: as their tail suggests, within these bounds
_CLEAR = 2.0  # times the largest other residual, which a jump inflates: a miss that is enough for such a value
_SHIFTS = 10.0 ** np.arange(18)  # by which a value grows if it loses its decimal point
_HARMLESS = 0.1  # of the others' standard deviation: a smaller miss may be f's own, however exact the fit is
_SLIGHT = (
    0.01  # of the same: smaller residuals make no tail, or a fit that is exact but at a kink would excuse any miss
)


@dataclass(frozen=True)
class Residuals:
    """A cross-validated fit to the trusted rows, on the linear or the logarithmic scale.

    Attributes
    ----------
    actual, predicted
        Shape (n,), in standard deviations from the median of the trusted rows. No fit has seen the row it predicts.
    trusted
        The rows that are no suspects.
    dwarfing
        The rows that are, in f's own units, far beyond anything that the tail of the others could explain.
    shifted
        Those of them that would fit if their decimal point were elsewhere.
    """

    actual: Floats
    predicted: Floats
    trusted: Flags
    dwarfing: Flags
    shifted: Flags

    @property
    def sizes(self) -> Floats:
        """How far each row is missed."""
        return np.abs(self.actual - self.predicted)

    def wild(self) -> Flags:
        """Return the rows that are missed by more than the tail of the other residuals can explain."""
        sizes, wild = np.maximum(self.sizes, _SLIGHT), ~self.trusted
        while True:  # a suspect that is not wild lengthens the tail, which may then explain the next
            usual = sizes[~wild]
            with np.errstate(over="ignore"):
                ratio = max(_WILD, np.exp(_UNLIKELY * tail_index(usual)))
                still = wild & (sizes > np.maximum(_HARMLESS, np.where(self.dwarfing, _CLEAR, ratio) * usual.max()))
            if still.sum() == wild.sum():
                return np.asarray(wild)
            wild = still

    def foreseen(self) -> Flags:
        """Return the rows at which the fit, too, expects one of the most extreme values on that side."""
        expected = np.sort(self.predicted[self.trusted])
        is_high, is_low = self.predicted > expected[-2], self.predicted < expected[1]
        return np.asarray(np.where(self.actual > 0, is_high, is_low))


def cross_validate(rows: Rows, values: Floats, trusted: Flags, learner: Learner, task: Task) -> Residuals:
    """Fit the `values` of the `trusted` rows, on the scale on which that works better."""
    sizes = -values if values[trusted][0] < 0 else values
    least = sizes[trusted].min()
    scales: list[Callable[[Floats], Floats]] = [np.asarray]
    if least > 0 and sizes[trusted].max() > _WIDE * least:
        # A zero has no logarithm. It counts as the least of the others, so that an underflow is not wild.
        scales.append(lambda sizes: np.log(np.where(sizes > 0, sizes, least)))
    fits = [_on_folds(rows, scale(sizes / _SHIFTS[:, None]), trusted, learner, task) for scale in scales]
    readings, predicted = min(fits, key=lambda fit: float(np.mean((fit[0][0] - fit[1])[trusted] ** 2)))
    misses, distances = np.abs(readings - predicted), np.abs(values - np.median(values[trusted]))
    with np.errstate(over="ignore"):
        reach = np.clip(np.exp(_UNLIKELY * tail_index(distances[trusted])), *_DWARFS) * distances[trusted].max()
    is_shifted = misses[1:].min(axis=0) <= misses[0, trusted].max()
    return Residuals(readings[0], predicted, trusted, distances > reach, (distances > reach) & is_shifted)


def _on_folds(rows: Rows, readings: Floats, trusted: Flags, learner: Learner, task: Task) -> tuple[Floats, Floats]:
    """Return several `readings` of the values, standardised as the first is, and the predictions of the first."""
    with np.errstate(over="ignore"):
        readings = (readings - np.median(readings[0, trusted])) / np.ptp(readings[0, trusted])
        readings /= readings[0, trusted].std()
    order = task.rng().permutation(np.flatnonzero(trusted))
    folds = np.arange(len(order)) % _FOLDS
    predicted, at_suspects = np.zeros(len(rows)), np.zeros((_FOLDS, len(rows) - len(order)))
    for fold in range(_FOLDS):
        fitted, held_out = order[folds != fold][:_FITTED], order[folds == fold]
        small = replace(task, size=len(fitted), outputs=1, is_complex=False, sparsity=None, thorough=False)
        if learner.suits(small):  # or else the median is the prediction
            fit = learner.fit(small, rows[fitted].with_values(readings[0, fitted, None]), None)
            predicted[held_out] = np.ravel(fit.predict(rows.x[held_out])).real
            at_suspects[fold] = np.ravel(fit.predict(rows.x[~trusted])).real
    predicted[~trusted] = np.median(at_suspects, axis=0)
    return readings, predicted
