"""Linear algebra on series whose coefficients have shape (s, m)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Ints, Values, locate


def aligned(parts: Sequence[Expansion]) -> tuple[Ints, list[Values]]:
    """Return the indices of all the series and of the constant, and each series' coefficients for those."""
    longest = max(parts, key=lambda part: len(part.indices))
    indices, rows = _with_constant(longest)[0], []
    for part in parts:
        found = np.arange(len(part.indices)) if part is longest else locate(part.indices, indices)
        is_new = found < 0
        found[is_new] = len(indices) + np.arange(is_new.sum())
        indices = np.concatenate([indices, part.indices[is_new]])
        rows.append(found)
    padded = [np.zeros((len(indices), part.coefficients.shape[1]), part.coefficients.dtype) for part in parts]
    for coefficients, own, part in zip(padded, rows, parts, strict=True):
        coefficients[own] = part.coefficients
    return indices, padded


def total(parts: Sequence[Expansion]) -> Expansion:
    """Return the sum of some series: the constant first, then the other terms by size."""
    indices, padded = aligned(parts)
    coefficients = np.asarray(sum(padded))
    sizes = np.where(indices.any(axis=1), np.abs(coefficients).max(axis=1), np.inf)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    return Expansion(parts[0].basis, indices[order], coefficients[order], real=all(part.real for part in parts))


def affine(series: Expansion, shift: Values, matrix: Values) -> Expansion:
    """Return the series of (values + `shift`) @ `matrix`."""
    if matrix.shape == (1, 1) and matrix[0, 0] == 1 and not shift.any():
        return series
    indices, coefficients = _with_constant(series)
    shifted = coefficients + np.outer(~indices.any(axis=1), shift)
    return Expansion(series.basis, indices, shifted @ matrix, real=series.real and not np.iscomplexobj(matrix))


def _with_constant(series: Expansion) -> tuple[Ints, Values]:
    if not series.indices.any(axis=1).all():
        return series.indices, series.coefficients
    return np.pad(series.indices, ((0, 1), (0, 0))), np.pad(series.coefficients, ((0, 1), (0, 0)))
