"""Stacking: non-negative weights that add up to 1, and give the least error out of fold (Breiman 1996)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from orthosift.plugin import Fit, Flags, Floats, Rows, Values
from orthosift_kernels import in_threads
from orthosift_terms import as_real_rows

from .._abilities import predict

_FAR_BEHIND = 4.0  # times the least error: such a fit could only get a weight by chance
_LEAST_WEIGHT = 0.08  # a fit with less gains next to nothing, and its terms and its time would be paid for
_ENOUGH = 0.25  # of the weight: members with this much tell how hard a row is, which matters more than the rest's gain
_MANY_POINTS, _PARTS = 2048, 4  # so many are predicted in parts, side by side. Fixed parts fix the rounding
_FIRM = 1e3  # weight of the equation that makes the weights add up to 1


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fit to all rows, and each row's value as predicted without it: shape (n, m), and NaN where there is none.

    One that `is_dropped` was too far behind to get all its folds, and is only used where nothing else will do.
    One that `is_trial` has only a hasty fit.
    """

    name: str
    fit: Fit
    unseen: Values
    is_dropped: bool = False
    is_trial: bool = False

    @property
    def tested(self) -> Flags:
        return np.asarray(~np.isnan(self.unseen).any(axis=1))

    def error(self, pool: Rows, rows: Flags | None = None) -> float:
        """Return the first output's RMS error at the tested rows, or at those of them among `rows`."""
        rows = self.tested & pool.independent & (True if rows is None else rows)
        if not rows.any() or not np.isfinite(self.unseen[rows]).all():
            return np.inf
        return float(pool[rows].rms(pool.y[rows] - self.unseen[rows])[0])


@dataclass(frozen=True)
class Mixture:
    """A weighted sum of the fits to one output."""

    members: tuple[tuple[Candidate, float], ...]

    @classmethod
    def of(cls, candidates: Sequence[Candidate], pool: Rows) -> Mixture:
        """Return the best mixture. Without any row to test on, that is the first candidate."""
        errors = comparable_errors(candidates, pool)
        best = candidates[int(errors.argmin())]
        if best.is_dropped or not 0 < errors.min() < np.inf:
            return cls(((best, 1.0),))
        near = zip(candidates, errors <= _FAR_BEHIND * errors.min(), strict=True)
        members = [each for each, is_near in near if is_near and not each.is_dropped]
        while True:
            rows = np.all([each.tested for each in members], axis=0) & pool.independent
            residuals = np.hstack([each.unseen[rows] - pool.y[rows] for each in members]) / errors.min()
            matrix = as_real_rows(residuals * np.sqrt(pool[rows].shares)[:, None])
            weights = _best_weights(matrix)
            if weights.min() >= _LEAST_WEIGHT or len(members) == 1:
                return cls(tuple(zip(members, (weights / weights.sum()).tolist(), strict=True)))
            del members[int(weights.argmin())]

    def predict(self, x: Floats) -> Values:
        """Return the values at the points `x`, in shape (n, 1)."""

        def values(some: Floats) -> Values:
            return np.asarray(sum(weight * predict(member.fit, some) for member, weight in self.members))

        return np.concatenate(in_threads(values, np.array_split(x, _PARTS if len(x) >= _MANY_POINTS else 1)))

    def unseen(self) -> Values:
        """Return the out-of-fold predictions, in shape (n, 1). Where some have none, the others stand for all."""
        weights = np.array([weight * each.tested for each, weight in self.members])[:, :, None]
        total = (weights * np.nan_to_num([each.unseen for each, _ in self.members])).sum(axis=0)
        present = weights.sum(axis=0)
        return np.where(present > _ENOUGH, total / np.maximum(present, _ENOUGH), np.nan)

    def error(self, pool: Rows) -> float:
        return Candidate("", self.members[0][0].fit, self.unseen()).error(pool)


def _best_weights(residuals: Floats) -> Floats:
    """Return the non-negative weights that add up to 1 and make the sum of the columns least."""
    matrix = np.vstack([residuals, np.full(residuals.shape[1], _FIRM)])
    target = np.append(np.zeros(len(residuals)), _FIRM)
    return np.asarray(nnls(matrix, target)[0])


def comparable_errors(candidates: Sequence[Candidate], pool: Rows) -> Floats:
    """Return the errors as if all had been tested on the same rows.

    A few rows can be easy or hard for every learner. So a candidate with few is measured beside the best of those
    with the most.
    """
    errors, counts = (
        np.array([each.error(pool) for each in candidates]),
        np.array([each.tested.sum() for each in candidates]),
    )
    best = int(np.where(counts == counts.max(), errors, np.inf).argmin())
    beside = np.array([candidates[best].error(pool, each.tested) for each in candidates])
    with np.errstate(all="ignore"):
        scaled = errors * errors[best] / beside
    return np.asarray(np.where(np.isfinite(scaled) & (scaled > 0), scaled, errors))
