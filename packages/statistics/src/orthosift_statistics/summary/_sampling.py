"""Percentiles, and the chance of passing a limit. Their doubt is that of the sampling with that of the fit."""

from __future__ import annotations

import math

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Values, range_limits

from .._intervals import normal_quantile
from ._estimates import CONFIDENCE, Estimates, estimates, moments

VALUES = 100_000  # as many as Expansion.quantile takes, so that both give the same numbers
PERCENTILES = (0.05, 0.5, 0.95)
QUANTILE_DIGITS = 4  # the values support no more
_WORK, _LEAST_VALUES = 4 * 10**9, 20_000  # values times terms that take seconds, and the fewest values
_WORK_A_DRAW, _POINTS_A_DRAW = 4 * 10**6, (200, 2000)  # points times terms, and the limits on those points
_ENTRIES = 10**7  # of all random curves together: 80 MB
_HITS = 50  # random values beyond a limit, which all draws share, tell how the draws differ without a search
_SEARCH_ERROR = 0.03  # the most that sampling changes a probability whose tail is searched, as a share of it


def random_values(e: Expansion) -> Values:
    """Return random values, fewer of a very long series or curve."""
    size = int(np.clip(_WORK // max(1, len(e.indices)), _LEAST_VALUES, VALUES))
    return e.rvs(min(size, max(_POINTS_A_DRAW[1], _ENTRIES // int(np.prod(e.coefficients.shape[1:])))))


def percentiles(e: Expansion, values: Values, level: float = CONFIDENCE) -> Estimates:
    """Return the `PERCENTILES` of one output's random `values`. Each draw gets fewer points."""
    levels, size = np.array(PERCENTILES), _points_a_draw(e)
    margins = normal_quantile(level) * np.sqrt(levels * (1 - levels) / len(values))
    at, below, above = np.quantile(values.real, np.clip([levels, levels - margins, levels + margins], 0, 1))
    coarse = moments(e, lambda draw: np.quantile(draw.rvs(size).real, levels), level)
    return _around(at, coarse, (above - below) / 2, range_limits(e.output_range))


def chance(e: Expansion, limit: float, is_upper: bool, level: float) -> Estimates:
    """Return the probability that a number, or a curve at any place, passes a limit.

    The tail is searched at the place that passes most easily. Random curves tell how often only other places do.
    """
    sign, tail = (1, "upper") if is_upper else (-1, "lower")
    z, is_curve = normal_quantile(level), e.coefficients.ndim == 2
    place, rest, rest_error = 0, 0.0, 0.0

    def elsewhere(curves: Values) -> float:
        passes = sign * (curves.real - limit) > 0
        return float(np.mean(passes.any(axis=1) & ~passes[:, place]))

    def at_place(draw: Expansion, size: int | None = None) -> float:
        return float((draw.output(place) if is_curve else draw).exceedance(limit, size=size, tail=tail))

    def of_draw(draw: Expansion) -> float:
        size = math.ceil(_HITS / rarer) if rarer > _HITS / VALUES else None
        return at_place(draw, size) + (elsewhere(draw.rvs(_points_a_draw(e))) if is_curve else 0)

    if is_curve:
        curves = random_values(e).real
        excess, widths = sign * (curves - limit), np.ptp(curves, axis=0)
        nearness = np.divide(excess.max(axis=0), widths, out=np.full(len(widths), -np.inf), where=widths > 0)
        place = int(np.lexsort([nearness, (excess > 0).sum(axis=0)])[-1])
        rest = elsewhere(curves)
        rest_error = z * (rest / len(curves)) ** 0.5
    p = min(1.0, at_place(e) + rest)
    rarer = min(p, 1 - p)
    error = min(_SEARCH_ERROR * rarer, z * (p * (1 - p) / VALUES) ** 0.5)
    return _around(p, estimates(e, of_draw, np.zeros_like, level), np.hypot(error, rest_error), (0, 1))


def _points_a_draw(e: Expansion) -> int:
    return int(np.clip(_WORK_A_DRAW // max(1, len(e.indices)), *_POINTS_A_DRAW))


def _around(at: Floats | float, coarse: Estimates, sampling: Floats, limits: tuple[float, float]) -> Estimates:
    """Return values with the fit's doubt, which `coarse` ones have, and with their own `sampling` error."""
    if coarse.interval is None:
        return Estimates(at, np.hypot(coarse.doubt, sampling))
    reach = np.hypot(coarse.interval - coarse.values, sampling)
    return Estimates(at, reach.mean(axis=0), np.clip([at - reach[0], at + reach[1]], *limits))
