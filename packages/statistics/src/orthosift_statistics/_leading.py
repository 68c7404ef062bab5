"""The largest terms of a very long series, which stand for it where the rest is below what sampling resolves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Copula, ExactStatistics, Flags, Series, norms, relative_sizes

LONG = 10_000  # terms: a shorter series is always taken whole
_CHECKED = 1024  # points at which the rest is measured under a correlation
_LENIENCE = 2  # for the chance in so few points


def leading_terms(series: Series, tolerance: float) -> Flags:
    """Return the terms without which the rest is at most `tolerance` of each output's standard deviation."""
    if len(series.indices) <= LONG or not tolerance:
        return np.ones(len(series.indices), bool)
    order = np.argsort(relative_sizes(series.columns, series.constant), kind="stable")
    spread = ExactStatistics(series).std
    shares = (np.abs(series.columns[order]) * ~series.constant[order, None] / np.where(spread > 0, spread, np.inf)) ** 2
    kept = series.constant.copy()
    kept[order[np.cumsum(shares, axis=0).max(axis=1) > tolerance**2]] = True
    if series.real and series.basis.is_complex:
        kept |= kept[series.basis.partners(series.indices)]
    return kept


def leading(series: Series, tolerance: float, copula: Copula) -> Series:
    """Return the series of the `leading_terms`, or the whole if the rest matters more under the `copula`."""
    kept = leading_terms(series, tolerance)
    if kept.all():
        return series
    short = replace(series, indices=series.indices[kept], columns=series.columns[kept])
    x = copula.from_uniform(np.random.default_rng(0).random((_CHECKED, series.basis.dimension)))
    whole = series.evaluator.values(x)
    rest, spread = norms(whole - short.evaluator.values(x)), norms(whole - whole.mean(axis=0))
    return short if (rest <= _LENIENCE * tolerance * spread).all() else series
