"""What an expansion says of the rows that were set aside. Such a row may be real, so the error bars allow for that."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import CrossValidation, Draws, Finding, Floats, Ints, Link, Rows, Strays, spelling
from orthosift_surrogate import with_spots

from ._strays import Screening

_NAMED = 8  # stray rows that a warning lists
_NEARLY = 0.99  # of the way to a link's bound, at which its transform is infinite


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
    return replace(_in_doubt(e, rows, misses), error_estimate=estimate)


def _in_doubt(e: Expansion, rows: Rows, misses: Floats, link: Link | None = None) -> Expansion:
    """Return the expansion with wider draws, also in each part that holds at one of the missed rows."""
    if not misses.any():
        return e
    pieces = []
    for each in e.pieces:
        above = np.zeros(len(rows), bool) if each.gate is None else each.gate(rows.x).ravel() > 0
        parts = (
            _in_doubt(part, rows[own], misses[own][:, each.outputs], each.link)
            for part, own in zip(each.parts, (~above, above), strict=False)
        )
        pieces.append(replace(each, parts=tuple(parts)))
    return replace(e, pieces=tuple(pieces), draws=e.draws and _widened(e.draws, rows, misses, link))


def _widened(draws: Draws, rows: Rows, misses: Floats, link: Link | None) -> Draws:
    """Return draws of which half take the missed rows for real. Behind a `link` there is one output.

    Those rows then stand for a part of the inputs' range. Its probability is known only from their count, so it has
    the gamma distribution of a Poisson rate.
    """
    is_missed, half = misses.any(axis=1), len(draws) // 2
    count, spots = int(is_missed.sum()), misses[is_missed]
    amounts = np.random.default_rng(0).gamma(count + 1, 1 / count, (half, 1, 2))
    shifts = np.array([rows.mean(np.maximum(misses, 0)), rows.mean(np.minimum(misses, 0))])
    if link is not None:
        amounts, shifts, spots = _linked(link, amounts * shifts[:, 0]), np.ones((2, 1)), _linked(link, spots)
    deviations = np.zeros((*draws.deviations.shape[:2], 2), draws.deviations.dtype)
    deviations[:half, ~draws.indices.any(axis=1)] = amounts
    return replace(
        with_spots(draws, rows.x[is_missed], spots),
        deviations=np.concatenate([draws.deviations, deviations], axis=2),
        loadings=np.vstack([draws.loadings, shifts]),
        unresolved=np.hypot(draws.unresolved, rows.rms(misses) * (1 + count**-0.5)),
    )


def _linked(link: Link, changes: Floats) -> Floats:
    """Return the steps behind a link that move its centre by these `changes`, or nearly to a bound."""
    low, high = _NEARLY * (np.array([link.low, link.high]) - link.centre)
    return link(link.centre + np.clip(changes, low, high))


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
