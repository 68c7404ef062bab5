"""What a fit to the other rows says: whether it misses a suspect by far more than it misses any of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Flags, Floats, Learner, Rows, Task

from ._suspects import tail_index

_FOLDS = 3
_FITTED = 500  # rows at most in a fit, which need not be accurate to show a wild value
_WIDE = 3.0  # values that span a smaller factor look the same on a logarithmic scale
_WILD = 5.0  # a stray is missed by at least this many times the largest other residual
_UNLIKELY = 7.0  # times the residuals' tail index, for that ratio's logarithm: one time in 1,000 under a power law
_ABSURD = 1e4  # times the largest other value: here the tail index, which a jump inflates, is not asked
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
    absurd
        The rows that are, in f's own units, far beyond anything that a tail could explain.
    """

    actual: Floats
    predicted: Floats
    trusted: Flags
    absurd: Flags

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
                still = wild & (sizes > np.maximum(_HARMLESS, np.where(self.absurd, _WILD, ratio) * usual.max()))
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
    scales = [values]
    sizes = values * np.sign(values[trusted][0])
    least = sizes[trusted].min()
    if least > 0 and sizes[trusted].max() > _WIDE * least:
        # A zero has no logarithm. It counts as the least of the others, so that an underflow is not wild.
        scales.append(np.log(np.where(sizes > 0, sizes, least)))
    fits = [_on_folds(rows, scaled, trusted, learner, task) for scaled in scales]
    actual, predicted = min(fits, key=lambda fit: float(np.mean((fit[0] - fit[1])[trusted] ** 2)))
    return Residuals(actual, predicted, trusted, np.abs(values) / _ABSURD > np.abs(values[trusted]).max())


def _on_folds(rows: Rows, values: Floats, trusted: Flags, learner: Learner, task: Task) -> tuple[Floats, Floats]:
    """Return the standardised values and their predictions."""
    with np.errstate(over="ignore"):
        actual = (values - np.median(values[trusted])) / np.ptp(values[trusted])
        actual /= actual[trusted].std()
    order = task.rng().permutation(np.flatnonzero(trusted))
    folds = np.arange(len(order)) % _FOLDS
    predicted, at_suspects = np.zeros(len(rows)), np.zeros((_FOLDS, len(rows) - len(order)))
    for fold in range(_FOLDS):
        fitted, held_out = order[folds != fold][:_FITTED], order[folds == fold]
        small = replace(task, size=len(fitted), outputs=1, is_complex=False, sparsity=None, thorough=False)
        if learner.suits(small):  # or else the median is the prediction
            fit = learner.fit(small, Rows(rows.x[fitted], actual[fitted, None], rows.weights[fitted]), None)
            predicted[held_out] = np.ravel(fit.predict(rows.x[held_out])).real
            at_suspects[fold] = np.ravel(fit.predict(rows.x[~trusted])).real
    predicted[~trusted] = np.median(at_suspects, axis=0)
    return actual, predicted
