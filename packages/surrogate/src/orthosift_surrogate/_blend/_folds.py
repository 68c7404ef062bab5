"""Cross-validation for a learner that offers no out-of-fold predictions of its own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orthosift.plugin import Fit, Ints, Learner, Rows, Task, Values
from orthosift_kernels import in_threads

from .._abilities import predict, training_error

_LEAP = 0.25  # a training error that a fold's rows bring under this share has leapt, as a sparse series' does
_PARTS = 4  # of a fold, after a leap
_LEAST_GAIN = 0.8  # without one, a fifth more rows lower the error by no more than this


def cross_validate(
    learner: Learner, task: Task, pool: Rows, folds: Sequence[Ints], whole: Fit | None = None
) -> tuple[Values, list[Fit]]:
    """Return the values at the rows of the `folds`, NaN at the others, and the fit without each fold.

    Given the fit to the `whole` pool, the values are about those that it would have for these rows unseen.
    """
    unseen = np.full(pool.y.shape, np.nan, pool.y.dtype)

    def test(fold: Ints) -> Fit:
        part = learner.fit(task, pool.without(fold), None)
        if whole is None:
            unseen[fold] = predict(part, pool.x[fold])
        else:
            unseen[fold] = fold_values(learner, task, pool, fold, part, whole)
        return part

    return unseen, in_threads(test, folds)


def fold_values(learner: Learner, task: Task, pool: Rows, fold: Ints, part: Fit, whole: Fit) -> Values:
    """Return the values at a `fold`, about as the `whole` fit would have them unseen. `part` is the fit without it.

    Its errors shrink by the root of what the training errors say the fold has gained: the rest may be overfitting.
    After a leap they say nothing. Then the fold is tested in parts, each by a fit that has the other parts.
    """
    predicted, before, after = predict(part, pool.x[fold]), training_error(part), training_error(whole)
    if before is None or after is None:
        return predicted
    gain = np.divide(after, before, out=np.ones(len(before)), where=after < before)
    worst = int(pool.relative(before).argmax())
    if gain[worst] > _LEAP or pool.relative(before)[worst] <= pool.rounding[worst] or len(fold) < _PARTS:
        return np.asarray(pool.y[fold] + (predicted - pool.y[fold]) * np.maximum(np.sqrt(gain), _LEAST_GAIN))
    predicted = predicted.astype(pool.y.dtype)
    for i in range(_PARTS):
        nearly_all = learner.fit(task, pool.without(fold[i::_PARTS]), part)
        predicted[i::_PARTS] = predict(nearly_all, pool.x[fold[i::_PARTS]])
    return predicted
