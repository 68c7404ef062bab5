"""Replicates: several rows at one point."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Rows


def averaged(rows: Rows) -> tuple[Rows, Floats]:
    """Average the rows that repeat a point, since a fit must not be tested on a point that it has seen.

    Also return each output's RMS scatter about those averages.
    """
    _, first, where, counts = np.unique(rows.x, axis=0, return_index=True, return_inverse=True, return_counts=True)
    if len(first) == len(rows):
        return rows, np.zeros(rows.y.shape[1])
    where, sums = where.ravel(), np.zeros((len(first), rows.y.shape[1]), rows.y.dtype)
    np.add.at(sums, where, rows.y - rows.y[first[where]])
    means = rows.y[first] + sums / counts[:, None]
    merged = Rows(rows.x[first], means, np.bincount(where, rows.weights) / counts, rows.independent[first])
    return merged[np.argsort(first)], rows.rms(rows.y - means[where])
