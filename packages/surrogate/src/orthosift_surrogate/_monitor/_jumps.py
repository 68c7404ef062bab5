"""The error that no row shows: a fit with a jump can pass through every row, and still jump in the wrong place."""

from __future__ import annotations

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Factor, Floats, Ints

_LINES = 4  # along each input, on which jumps are sought
_CELLS = 32, 2048  # of a line: one a row, within these bounds
_WIDTH = 4  # cells over which a jump may rise. A front this steep is not resolved by the rows
_ISOLATED = 3.0  # a jump rises this many times as much as the series does anywhere over the next two widths
_ROWS_AN_INDEX = 12  # continuous functions with a lower index than this allows cannot rise so steeply
_GAP = 0.6  # rows' worth of the input's probability lies on the wrong side of a jump, on average
_PROBED = 8  # functions of a factor, of the finest that are used


def misplaced_jumps(series: Expansion, rows: int) -> Floats:
    """Return each output's RMS error if each jump of the series may lie anywhere between two neighbouring rows."""
    basis, errors = series.basis, np.zeros(series.coefficients.shape[1])
    cells = int(np.clip(rows, *_CELLS))
    for j, (factor, k) in enumerate(zip(basis.factors, series.indices.T, strict=True)):
        if factor.discrete or not k.any():
            continue
        if _ROWS_AN_INDEX * np.abs(k).max() > cells or _has_jumps(factor, np.unique(k)[-_PROBED:]):
            u = np.random.default_rng(j).random((_LINES, 1, basis.dimension)).repeat(cells, axis=1)
            u[:, :, j] = (np.arange(cells) + 0.5) / cells
            values = series(basis.from_uniform(u.reshape(-1, basis.dimension))).reshape(_LINES, cells, -1)
            heights = _jumps(values).reshape(-1, len(errors))
            errors = np.hypot(errors, np.hypot.reduce(heights, axis=0) * np.sqrt(_GAP / rows / _LINES))
    return errors


def _jumps(values: Floats) -> Floats:
    """Return numbers whose squares add up to those of the jumps along axis 1. The ends hold none."""
    rises = np.abs(values[:, _WIDTH:] - values[:, :-_WIDTH])
    padded = np.pad(rises, ((0, 0), (_WIDTH // 2, _WIDTH // 2), (0, 0)))
    around = np.max([padded[:, shift : shift + rises.shape[1]] for shift in range(_WIDTH + 1)], axis=0)
    reach = 2 * _WIDTH
    middle, beside = slice(reach, -reach), np.maximum(around[:, : -2 * reach], around[:, 2 * reach :])
    return np.asarray(rises[:, middle] * (rises[:, middle] > _ISOLATED * beside) / np.sqrt(_WIDTH))


def _has_jumps(factor: Factor, k: Ints) -> bool:
    """Return whether the functions' largest step stays as large when the grid gets finer."""
    if factor.recurrence(1) is not None or factor.trigonometric_form is not None:
        return False
    values = factor.values(k, factor.from_uniform(np.linspace(0.01, 0.99, 2**14 + 1)))
    fine, coarse = (np.abs(np.diff(values[::step], axis=0)).max() for step in (1, 4))
    return bool(fine > 0.6 * coarse)
