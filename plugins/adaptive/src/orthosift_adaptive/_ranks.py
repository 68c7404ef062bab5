"""Ranks, without importing `scipy.stats`, which takes longer than a small run."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats


def mid_ranks(x: Floats) -> Floats:
    """Return the ranks along the first axis of `x`, from 1 on. Equal values share the mean of theirs."""
    columns = x.reshape(len(x), -1)
    ranks = np.empty(columns.shape)
    for column, own in zip(columns.T, ranks.T, strict=True):
        _, where, counts = np.unique(column, return_inverse=True, return_counts=True)
        own[:] = (np.cumsum(counts) - (counts - 1) / 2)[where]
    return ranks.reshape(x.shape)


def unit_ranks(x: Floats) -> Floats:
    """Return the `mid_ranks` scaled to lie between 0 and 1."""
    return np.asarray((mid_ranks(x) - 0.5) / len(x))
