"""What an expansion says of the rows that were set aside. Such a row may be real, so the error bars allow for that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import CrossValidation, Draws, Finding, Floats, Ints, Rows, Strays, spelling
from orthosift_surrogate import with_spots

from ._strays import Screening

_NAMED = 8  # stray rows that a warning lists


def with_strays(e: Expansion, table: Rows, numbers: Ints, screening: Screening) -> Expansion:
    """Return the expansion of the other rows of the `table`, whose places in the user's own are the `numbers`."""
    if not screening.is_stray.any():
        return e
    order = np.flatnonzero(screening.is_stray)
    order = order[np.argsort(numbers[order])]
    strays, checks = Strays(numbers[order], table.x[order], table.y[order]), e.cross_validation
    if checks is not None:
        actual, predicted = np.concatenate([checks.actual, strays.y]), np.concatenate([checks.predicted, e(strays.x)])
        checks = CrossValidation(actual, predicted, np.arange(len(actual)) >= len(checks.actual))
    finding = _finding(strays, bool(screening.is_doubtful.any()))
    e = replace(e, strays=strays, cross_validation=checks, findings=(finding, *e.findings))
    if not screening.is_doubtful.any() or e.error_estimate is None:
        return e
    rows = table[~screening.is_code]
    is_doubtful = screening.is_doubtful[~screening.is_code]
    misses = np.where(is_doubtful[:, None], rows.y - e(rows.x), 0)
    estimate = np.hypot(e.error_estimate, rows.relative(rows.rms(misses)))
    return replace(
        e, error_estimate=estimate, draws=e.draws and _widened(e.draws, rows, misses, int(is_doubtful.sum()))
    )


def _widened(draws: Draws, rows: Rows, misses: Floats, count: int) -> Draws:
    """Return draws of which half take the `count` missed rows for real.

    Those rows then stand for a part of the inputs' range. Its probability is known only from their count, so it has
    the gamma distribution of a Poisson rate.
    """
    rng, half = np.random.default_rng(0), len(draws) // 2
    deviations = np.zeros((*draws.deviations.shape[:2], 2), draws.deviations.dtype)
    deviations[:half, ~draws.indices.any(axis=1)] = rng.gamma(count + 1, 1 / count, (half, 1, 2))
    shifts = [rows.mean(np.maximum(misses, 0)), rows.mean(np.minimum(misses, 0))]
    return replace(
        with_spots(draws, rows.x[misses.any(axis=1)], misses[misses.any(axis=1)]),
        deviations=np.concatenate([draws.deviations, deviations], axis=2),
        loadings=np.vstack([draws.loadings, *shifts]),
        unresolved=np.hypot(draws.unresolved, rows.rms(misses) * (1 + count**-0.5)),
    )


def _finding(strays: Strays, is_doubtful: bool) -> Finding:
    worst = np.abs(strays.y).argmax(axis=1)
    values = [f" ({y[j]:.6g})" for y, j in zip(strays.y[:_NAMED], worst, strict=False)]
    more = f", and {len(strays) - _NAMED:,} more" if len(strays) > _NAMED else ""
    spelt = spelling()
    message = (
        f"The other rows contradict the values in {spelt.rows(strays.rows[:_NAMED].tolist(), values)}{more}, so these "
        f"were set aside{spelt.phrase(' (see .strays)', '')}. If they are right, pass "
        f"{spelt.option('keep_strays', True)}."
    )
    if is_doubtful:
        message += (
            f" If they are faulty, remove them or name them with {spelt.option('failure_codes')}. Until then, the "
            "error bars allow for both."
        )
    return Finding("strays", message)
