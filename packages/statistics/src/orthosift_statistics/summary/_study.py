"""What holds for all quantities, in words: the inputs' distributions, and what the statistics leave out."""

from __future__ import annotations

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Factor, spelling

from .._borders import describe_regimes
from ._digits import located, percent

_LEVELS = np.array([0.001, 0.02, 0.2, 0.5, 0.7, 0.95, 0.9995])  # at which a distribution's shape is recognised
_LABELS = 8  # that are spelt out


def distribution_in_words(factor: Factor) -> str:
    """Return how an input is distributed, whatever functions its series has.

    Examples
    --------
    >>> import orthosift as osf
    >>> distribution_in_words(osf.basis("legendre", bounds={"load": (5, 9)}).factors[0])
    'uniform from 5 to 9'
    """
    if factor.labels and len(factor.labels) <= _LABELS:
        shares = zip(*factor.quadrature(len(factor.labels)), strict=True)
        return ", ".join(f"{factor.labels[int(position)]} {percent(share)}" for position, share in shares if share)
    x, (low, high) = factor.from_uniform(_LEVELS), factor.support
    if factor.discrete or not (width := float(np.ptp(x))):
        return repr(factor)

    def follows(quantiles: np.ndarray) -> bool:
        return bool(np.abs(quantiles - x).max() < 1e-6 * width)

    if np.isfinite([low, high]).all():
        span = f"from {located(low, width, 6)} to {located(high, width, 6)}"
        if follows(low + (high - low) * _LEVELS):
            return f"uniform {span}" + (", periodic" if factor.periodic else "")
        if follows(low + (high - low) * np.sin(np.pi / 2 * _LEVELS) ** 2):
            return f"arcsine {span}, likeliest at the ends"
    scores, median = np.array([NormalDist().inv_cdf(level) for level in _LEVELS]), float(x[_LEVELS == 0.5][0])
    if follows(median + (std := width / np.ptp(scores)) * scores):
        return f"normal, mean {located(median, std, 6)}, standard deviation {std:.6g}"
    if x[0] > 0 and follows(median * np.exp((sigma := np.ptp(np.log(x)) / np.ptp(scores)) * scores)):
        return f"lognormal, median {median:.6g}, standard deviation of the logarithm {sigma:.6g}"
    return repr(factor)


def remarks(e: Expansion) -> list[str]:
    """Return what a reader must know of all statistics: where the model fails, and what is clipped."""
    found = [finding.message for finding in describe_regimes(replace(e, pieces=()))] if e.feasible else []
    if e.success_only:
        found.append("The statistics leave out that region.")
    elif e.feasible is not None:
        option = spelling().phrase("given_success()", "orthosift report --given-success")
        found.append(
            f"The statistics extrapolate into that region, and their intervals allow for that. {option} leaves it out."
        )
    if e.output_range is not None:
        ends = zip(("at least", "at most"), e.output_range, strict=True)
        limits = " and ".join(f"{word} {end:g}" for word, end in ends if end is not None)
        found.append(f"Values are clipped to {limits}; the moments and the indices are not.")
    return found
