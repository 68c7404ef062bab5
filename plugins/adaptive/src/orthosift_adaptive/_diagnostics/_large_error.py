"""Why an error is large: the one cause that the out-of-fold residuals show."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from orthosift import Basis
from orthosift.plugin import Finding, Floats, Ints, Values
from orthosift_surrogate import History

_LEAST_ROWS = 24  # fewer show nothing but that they are few
_EXAMINED = 3000  # rows, for the search for neighbours
_WORST = 0.1  # the share of the rows, with the largest residuals, that are looked at
_CONCENTRATED = 0.62  # of the squared error in those rows: normal noise has 0.44 there
_PEAK_ROWS, _PEAK_SHARE = 0.05, 0.6  # a peak is so few rows with so much of the variance; a normal f has 0.28 there
_CLUSTERED = 0.6  # the mean rank of the worst rows' neighbours' residuals, which is a half for noise
_NEIGHBOURS = 3
_PLAIN = 0.75  # of the squared error: so much noise is the cause although the first, small fits still gained
_ALIKE = 0.3  # a correlation between neighbours' residuals above this is f's own structure
_PLATEAUS = 0.5  # of the rows: if so many have the very values of the worst ones, f is a step function
_STALLED = 0.3  # a rate p in error ~ samples^-p: noise has 0
_UNEXPLAINED, _ROWS_AN_INPUT = 0.6, 60  # with a larger error and fewer rows, f's own variation passes for noise

_CAUSES = {
    "noise": (
        "The residuals scatter like noise in f, which more samples will not remove. They do still improve the "
        "statistics. Reduce the noise, such as by a tighter tolerance in a solver, or look for a missing input."
    ),
    "jump": (
        "Most of it is at a jump or a steep front in f, where a series converges slowly. Narrow the inputs' ranges to "
        "one side of it, or fit a smooth quantity from which the output follows."
    ),
    "misplaced jump": (
        "Most of it is doubt about the place of a jump in f, which may lie anywhere between two neighbouring samples. "
        "{remedy}, or narrow the inputs' ranges to one side of it."
    ),
    "peak": (
        "Most of it is at a narrow peak or in a heavy tail, which few samples reach. {remedy}, narrow the inputs' "
        "ranges, or fit the output's logarithm."
    ),
    "sparsity": "It comes from the limit on the terms. Raise the sparsity.",
    "space": "It comes from terms outside the search space. Widen that, or leave it out.",
    "hidden": "The fit matches every row, but f may do otherwise between their values. {remedy}, at other values.",
    "rounding": "That is the rounding level of f. Raise rtol.",
    "few samples": "The samples are too few for f. {remedy}.",
}


def error_cause(
    x: Floats,
    residual: Values,
    basis: Basis,
    convergence: Sequence[tuple[int, float]],
    noise_share: float | None,
    y: Values,
) -> str:
    """Return "noise", "jump", "peak" or "few samples". The last stands unless the rows show one of the others.

    Parameters
    ----------
    x, y
        The points, (n, d), and one output's values, (n,).
    residual
        Its out-of-fold residuals over its standard deviation, (n,), with NaN where a row was not held out.
    basis
    convergence
        The estimates so far, as (samples, error).
    noise_share
        The share of the squared error that a learner took for noise, or None if none can tell.
    """
    held_out = np.flatnonzero(np.isfinite(residual))
    if len(held_out) < _LEAST_ROWS or not residual[held_out].any() or np.ptp(y.real) + np.ptp(y.imag) == 0:
        return "few samples"
    rows = np.random.default_rng(0).permutation(held_out)[:_EXAMINED]
    total, rate = len(x), History(tuple(convergence)).rate
    rate = math.nan if math.isinf(rate) else rate  # not known, and so neither fast nor slow
    x, residual, y = x[rows], residual[rows], (y[rows] - np.median(y.real)) / np.abs(y).max()
    squares = np.abs(residual) ** 2
    worst = np.argsort(-squares)[: math.ceil(_WORST * len(rows))]
    neighbours = _neighbours(x, y, basis)
    alike = np.mean(residual * residual[neighbours[:, 0]].conj()).real / squares.mean()
    is_dense, is_slow = total >= _ROWS_AN_INPUT * basis.dimension, not rate > 2 * _STALLED
    is_plain = (noise_share or 0) > _PLAIN and is_dense and is_slow and alike < _ALIKE

    if squares[worst].sum() > _CONCENTRATED * squares.sum():
        ranks = squares.argsort().argsort() / len(rows)
        if ranks[neighbours[worst]].mean() > _CLUSTERED:
            return "peak" if _is_peak(y, squares) else "noise" if is_plain else "few samples"

    is_judged = squares.mean() < _UNEXPLAINED**2 or is_dense
    if np.mean(np.isin(y, y[worst])) > _PLATEAUS:  # noise repeats no value
        return "jump"
    has_stalled = rate < _STALLED if noise_share is None else noise_share > 0.5 and not rate > _STALLED
    return "noise" if is_judged and (has_stalled or is_plain) and alike < _ALIKE else "few samples"


def large_error_finding(
    cause: str, error: float, samples: int, output_name: str | None, remedy: str, rtol_missed: float | None
) -> Finding:
    """Return the finding for an `error`, over the standard deviation, whose `cause` is a key of `_CAUSES`.

    `output_name` is None if there is only one output. `remedy` says how to get more samples, such as "Add rows", and
    `rtol_missed` is the tolerance if there was one and it was not reached.
    """
    opening = "After" if rtol_missed is None else f"The tolerance rtol={rtol_missed:g} was not reached: after"
    which = "" if output_name is None else f" of output {output_name}"
    return Finding(
        "jump" if cause == "misplaced jump" else cause,
        f"{opening} {samples:,} samples the estimated error{which} is {error:.2g} of the standard deviation. "
        + _CAUSES[cause].format(remedy=remedy),
    )


def _neighbours(x: Floats, y: Values, basis: Basis) -> Ints:
    """Return each row's nearest others, in ranks that are stretched by each input's effect."""
    from scipy.spatial.distance import cdist

    ranks = rankdata(x, axis=0) / len(x)
    centred = rankdata(y.real + y.imag) / len(x) - 0.5
    bins = max(3, min(8, len(x) // 12))
    effects = np.zeros(basis.dimension)
    for j, column in enumerate(ranks.T):
        cells = np.minimum((column * bins).astype(int), bins - 1)
        effects[j] = np.sum(np.bincount(cells, centred) ** 2 / np.maximum(np.bincount(cells), 1))
    # An input without effect gets a chi-squared variable with bins - 1 degrees of freedom.
    effects = np.maximum(effects / max(centred.var(), 1e-300) - 2 * bins, 0)
    stretched = ranks[:, effects > 0] * effects[effects > 0] ** 0.25 if effects.any() else ranks
    distances = cdist(stretched, stretched)
    np.fill_diagonal(distances, np.inf)
    return np.argpartition(distances, range(_NEIGHBOURS), axis=1)[:, :_NEIGHBOURS]


def _is_peak(y: Values, squares: Floats) -> bool:
    """Return whether a few rows far from the median hold most of the variance, and much of the error."""
    deviations = np.abs(y) ** 2
    highest = np.argsort(-deviations)[: math.ceil(_PEAK_ROWS * len(y))]
    return bool(
        deviations[highest].sum() > _PEAK_SHARE * deviations.sum() and squares[highest].sum() > squares.sum() / 3
    )
