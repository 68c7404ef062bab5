"""A quantity in a few plain sentences, for someone who did not run the study."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._borders import describe_regimes, listed
from ._digits import located, percent, resolved
from ._estimates import Estimates
from ._quantity import Summary
from ._sampling import PERCENTILES

_MATTERS, _NAMED = 0.02, 4  # the least share of an input that is named, and the most such inputs
_OVERLAP = 1.05  # total shares that sum to more than this need a word of explanation
_WORTH = 0.02  # the least fall of the standard deviation for which a tolerance is worth tightening
_NOISY = 0.005  # a smaller share of noise is not worth a sentence
_ROUNDED = 0.3  # of the standard deviation: the doubt to which a typical range is rounded
_RARE = 0.01  # a smaller probability is told as 1 in so many
_RAREST = 1e-9  # and one under this is beyond what any fit can tell


def sentences(summary: Summary) -> list[str]:
    """Return a quantity's typical range, the chance of passing each limit, what drives it, and how far to trust that.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["load"]), [[0], [1]], [5.0, 3**-0.5], units={"y": "m"})
    >>> sentences(Summary(e, "y"))[0]
    'In 9 cases of 10, y lies between 4.10 and 5.90 m. Its median is 5.00 m.'
    """
    e, verdict = summary.e, summary.verdict
    jumps = [finding.message for finding in describe_regimes(replace(e, feasible=None))] if e.pieces else []
    return [
        _range(summary),
        *(_chance(summary, *each) for each in summary.chances),
        *e.refusals.values(),
        *jumps,
        *_drivers(summary),
        *_noise(summary),
        *_tightening(summary),
        f"{verdict.headline} {verdict.reason}",
    ]


def _range(summary: Summary) -> str:
    name, e = summary.name, summary.peak.lenient()
    subject = f"{name} at {summary.place}" if summary.place else name
    if not e.real:
        return f"{subject} is complex, with a mean of {summary.mean.number()} and a standard deviation of {e.std:.3g}."
    low, median, high = np.quantile(summary.values.real, PERCENTILES)
    if not summary.spread and low == high:
        return f"{name} does not depend on the inputs" + (
            "." if summary.is_curve else f": it is {_in_unit(summary, f'{median:.6g}')}."
        )
    spread = min(summary.spread or np.inf, high - low) or summary.spread
    # Each end keeps two digits of its own, or a skewed range would seem to start at 0.
    ends = [
        resolved(x, _ROUNDED * min(spread, abs(x) if low * high > 0 else spread), located(x, spread, 4))
        for x in (low, median, high)
    ]
    where = ", where it varies most," if summary.is_curve else ""
    return (
        f"In 9 cases of 10, {subject}{where} lies between {ends[0]} and {_in_unit(summary, ends[2])}. "
        f"Its median is {_in_unit(summary, ends[1])}."
    )


def _chance(summary: Summary, side: str, limit: float, chance: Estimates) -> str:
    where = " anywhere" if summary.is_curve else ""
    number = f"{limit:g}" if float(f"{limit:g}") == limit else repr(limit)
    text = f"The chance that it is {side} {_in_unit(summary, number)}{where} is {_probability(chance.values)}"
    if chance.interval is not None:
        low, high = (_probability(end) if end else "0" for end in chance.interval)
        if low != high:
            text += f" ({100 * summary.level:g}% interval: {low} to {high})"
    if chance.values < 1 / max(summary.e.samples, 1):
        return f"{text}. That is rare for so few runs, so it rests on the fit. A probability study would check it."
    return f"{text}."


def _probability(p: float) -> str:
    if p < _RAREST:
        return "too small to tell"
    return percent(p) if p >= _RARE else f"1 in {float(f'{1 / p:.2g}'):,.0f}"


def _drivers(summary: Summary) -> Iterator[str]:
    if not summary.has_shares:
        return
    share, names = summary.importance, summary.e.names
    leader, *others = summary.ranking[:_NAMED]
    followers = [f"{names[j]} ({percent(share[j])})" for j in others if share[j] >= _MATTERS]
    subject = "Over the whole curve, it" if summary.is_curve else "It"
    text = f"{subject} is driven most by {names[leader]}, with {percent(share[leader])} of the variance"
    text += f", then by {listed(followers)}." if followers else "."
    yield f"{text} What inputs cause together counts for each of them." if share.sum() > _OVERLAP else text


def _noise(summary: Summary) -> Iterator[str]:
    if (share := float(summary.peak.noise_share)) >= _NOISY:
        yield (
            f"Runs scatter even at fixed inputs, which makes {percent(share)} of their variance. The range includes "
            "that scatter; the standard deviation and the inputs' shares do not."
        )


def _tightening(summary: Summary) -> Iterator[str]:
    if (table := summary.tightening) is None:
        return
    fixed, halved = (np.nan_to_num(1 - std / table.std) for std in (table.fixed, table.halved))
    best, firmest = int(halved.argmax()), int(fixed.argmax())
    if firmest != best or np.isnan(table.halved[firmest]):
        labels, nominal = summary.e.basis.factors[firmest].labels, table.nominal[firmest]
        value = labels[int(nominal)] if labels else f"{nominal:.6g} {summary.e.units.get(table.names[firmest], '')}"
        if fixed[firmest] >= _WORTH:
            cut = percent(fixed[firmest])
            yield f"Fixing {table.names[firmest]} at {value.rstrip()} would cut the standard deviation by {cut}."
    if halved[best] >= _WORTH:
        yield (
            f"The tolerance to tighten first is that of {table.names[best]}: halving its spread would cut the "
            f"standard deviation by {percent(halved[best])}."
        )


def _in_unit(summary: Summary, number: str) -> str:
    return f"{number} {summary.unit}".rstrip()
