"""The inputs' distributions and their correlation, as a table's rows show them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np

import orthosift as osf
from orthosift.plugin import Floats

_FALSE_ALARMS = 0.01  # the chance that independent columns are taken for correlated ones
_LEAST_EIGENVALUE = 1e-3  # ranks cannot show a closer tie, and the copula needs a matrix that it can invert


def inputs_of_rows(
    names: Sequence[str], x: Floats, labels: Mapping[str, Sequence[str]] | None = None, *, measured: bool = False
) -> osf.Basis:
    """Return inputs that are uniform over the rows' ranges and labels or, if `measured`, distributed like the rows."""
    inputs: dict[str, object] = {}
    for name, values in zip(names, x.T, strict=True):
        low, high = float(values.min()), float(values.max())
        if labels and name in labels:
            counts = np.bincount(values.astype(int)) if measured else np.ones(len(labels[name]))
            inputs[name] = dict(zip(labels[name], (counts / counts.sum()).tolist(), strict=True))
        elif low == high:
            inputs[name] = low
        else:
            inputs[name] = osf.Measured(values) if measured else (low, high)
    return osf.basis("mixed", inputs=inputs)


def correlation_of_rows(basis: osf.Basis, x: Floats) -> Floats | None:
    """Return the correlation of the rows' normal scores, between the inputs that are linked by more than chance."""
    ordered = [j for j, factor in enumerate(basis.factors) if factor.ordered and np.ptp(x[:, j]) > 0]
    if len(ordered) < 2:
        return None
    sample = np.corrcoef([_normal_scores(x[:, j]) for j in ordered])
    pairs = len(ordered) * (len(ordered) - 1) / 2
    linked = abs(sample) * np.sqrt(len(x) - 1) > -NormalDist().inv_cdf(_FALSE_ALARMS / 2 / pairs)
    linked |= np.eye(len(ordered), dtype=bool)
    # Whole blocks are kept: a matrix from which single pairs are struck out may be impossible.
    while ((wider := linked.astype(float) @ linked > 0) != linked).any():
        linked = wider
    if linked.sum() == len(ordered):
        return None
    blocks = np.where(linked, sample, 0)
    shrinkage = max(_LEAST_EIGENVALUE - np.linalg.eigvalsh(blocks)[0], 0)
    matrix = np.eye(basis.dimension)
    matrix[np.ix_(ordered, ordered)] = (1 - shrinkage) * blocks
    np.fill_diagonal(matrix, 1)
    return matrix


def _normal_scores(values: Floats) -> Floats:
    """Return the normal quantiles of the values' ranks. Equal values share the mean of their ranks."""
    _, positions, counts = np.unique(values, return_inverse=True, return_counts=True)
    levels = (counts.cumsum() - counts / 2) / len(values)
    return np.array([NormalDist().inv_cdf(level) for level in levels.tolist()])[positions]
