"""Replicates: several rows at one point."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Floats, Ints, Rows, Values

_REPEATED = 2  # points: one may lie where f happens to be quiet
_UNEVEN = 0.3  # standard deviation of the logarithm of the replicates' number, from which a weighted fit gains


def repeats_differ(x: Floats, y: Values) -> bool | None:
    """Return whether f is random, as runs at one point show. None if no point has been run twice."""
    _, first, where = np.unique(x, axis=0, return_index=True, return_inverse=True)
    return None if len(first) == len(x) else bool((y != y[first[where.ravel()]]).any())


def worth_repeating(rows: Rows, unseen: Values) -> Floats:
    """Return the points whose second run would settle whether the residuals are noise: those with the largest."""
    misses = np.nan_to_num(rows.relative(np.abs(rows.y - unseen)), nan=-1).max(axis=1)
    return rows.x[np.argsort(-misses, kind="stable")[:_REPEATED]]


def averaged(rows: Rows) -> Rows:
    """Average the rows that repeat a point, since a fit must not be tested on a point that it has seen.

    Each counts by the inverse variance of its `noise`. Averages of different precision get a `noise` of their own.
    """
    _, first, where, counts = np.unique(rows.x, axis=0, return_index=True, return_inverse=True, return_counts=True)
    if len(first) == len(rows):
        return rows
    where, gaps = where.ravel(), rows.y - rows.y[first[where.ravel()]]
    unit = 1.0 if rows.noise is None else rows.noise.max(axis=0)
    precisions = np.ones(rows.y.shape) if rows.noise is None else (unit / rows.noise) ** 2
    totals, sums = np.zeros((len(first), rows.y.shape[1])), np.zeros((len(first), rows.y.shape[1]), rows.y.dtype)
    np.add.at(totals, where, precisions)
    np.add.at(sums, where, precisions * gaps)
    is_uneven = rows.noise is not None or (gaps.any() and np.log(counts).std() > _UNEVEN)
    merged = replace(
        rows[first],
        y=rows.y[first] + sums / totals,
        weights=np.bincount(where, rows.weights) / counts,
        noise=unit / np.sqrt(totals) if is_uneven else None,
        gradients=_mean_gradients(rows.gradients, where),
    )
    return merged[np.argsort(first)]


def unaveraged(rows: Rows, runs: Rows | None) -> tuple[Rows, Ints]:
    """Return those `runs` that were averaged into the `rows`, and each one's row. Without any, the rows themselves."""
    own = replace(rows, noise=None), np.arange(len(rows))
    if runs is None or runs.y.shape[1] != rows.y.shape[1]:
        return own
    places = {point.tobytes(): row for row, point in enumerate(rows.x)}
    where = np.array([places.get(point.tobytes(), -1) for point in runs.x])
    runs, where = runs[where >= 0], where[where >= 0]
    counts = np.bincount(where, minlength=len(rows))
    is_single = counts[where] == 1
    if not counts.all() or not np.array_equal(runs.y[is_single], rows.y[where[is_single]]):
        return own  # the rows are not plain averages, as after a link
    return Rows(runs.x, runs.y, rows.weights[where] / counts[where], noise=runs.noise), where


def _mean_gradients(gradients: Values | None, where: Ints) -> Values | None:
    """Return the mean of the known partial derivatives in each group of rows."""
    if gradients is None:
        return None
    sums, counts = (np.zeros((where.max() + 1, *gradients.shape[1:]), kind) for kind in (gradients.dtype, float))
    np.add.at(sums, where, np.nan_to_num(gradients))
    np.add.at(counts, where, np.isfinite(gradients))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
