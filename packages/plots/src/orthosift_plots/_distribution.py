"""The distribution of the output."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Seed, Values
from orthosift_statistics.summary import PERCENTILES, QUANTILE_DIGITS, VALUES, Estimates, percentiles

from ._canvas import ACCENT, DARK, LIGHT, axes, figure_of, legend_above, notice, titled
from ._outputs import one_output
from ._text import PLAIN, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BINS = 60
_TAIL = 0.001  # the share of the values left out on each side, so that an outlier does not set the scale
_REACH = 1.5  # nor does a long tail: the axis ends this many times the quantiles' span beyond them
_LONG_TAIL = 0.01  # the most that this leaves out, so that a rare second mode still shows
_LOPSIDED = 0.02  # positive values whose median lies this low in their range get a logarithmic axis


def output_distribution(
    expansion: Expansion, *, output: str | int = 0, size: int = VALUES, rng: Seed = 0, ax: Axes | None = None
) -> Figure:
    """Draw a histogram of the expansion's values at random inputs, with its 5%, 50% and 95% quantiles.

    The outer 0.1% on each side are left out, or up to 1% of a long tail. Complex values give one histogram a part.
    If the expansion has draws, a quantile's 95% interval is shaded.

    Parameters
    ----------
    expansion
    output
        The name or position of an output.
    size, rng
        The number of values, and a seed or a Generator.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 1), [[1]], [1.0], output_names=("flow",))
    >>> output_distribution(e, size=1000).axes[0].get_xlabel()
    'flow'
    """
    e, name = one_output(expansion, output)
    e = e.lenient()
    values = e.rvs(size, rng=rng)
    return histogram(e, name, values, percentiles(e, values) if e.real else None, ax)


def histogram(e: Expansion, name: str, values: Values, levels: Estimates | None, ax: Axes | None) -> Figure:
    """Draw the `values` of one output, with their quantiles `levels` unless they are complex."""
    ax = axes(ax, titled("Distribution", name))
    if not e.std:
        return notice(ax, f"The output is constant at {e.mean:.6g}.")
    if levels is not None:
        edges = _edges(ax, values.real)
        ax.stairs(_shares(values.real, edges), edges, fill=True, color=LIGHT)
        for i, level in enumerate(PERCENTILES):
            style, text = "-" if level == 0.5 else "--", f"{level:.0%}: {levels[i].number(e.std, QUANTILE_DIGITS)}"
            ax.axvline(levels.values[i], color=DARK, linewidth=1, linestyle=style, label=text)
            if levels.interval is not None:
                ax.axvspan(*levels.interval[:, i], color=DARK, alpha=0.15, linewidth=0)
    else:
        edges = _edges(ax, np.append(values.real, values.imag))
        ax.stairs(_shares(values.real, edges), edges, color=DARK, label="real part")
        ax.stairs(_shares(values.imag, edges), edges, color=ACCENT, label="imaginary part")
    legend_above(ax)
    ax.set_xlabel(with_unit(e, name), **PLAIN)
    ax.set_ylabel("probability of a bin")
    return figure_of(ax)


def _edges(ax: Axes, values: Floats) -> Floats:
    low, median, high = np.quantile(values, [_TAIL, 0.5, 1 - _TAIL])
    if low == high:
        low, high = values.min(), values.max()
    if low == high:
        low, high = low - (abs(low) or 1) / 100, high + (abs(high) or 1) / 100
    if low > 0 and median - low < _LOPSIDED * (high - low) and high > low / _LOPSIDED:
        ax.set_xscale("log")
        return np.geomspace(low, high, _BINS + 1)
    least, first, last, most = np.quantile(values, [_LONG_TAIL, PERCENTILES[0], PERCENTILES[-1], 1 - _LONG_TAIL])
    if (reach := _REACH * (last - first)) > 0:
        low, high = np.clip(first - reach, low, least), np.clip(last + reach, most, high)
    return np.unique(np.linspace(low, high, _BINS + 1))


def _shares(values: Floats, edges: Floats) -> Floats:
    return np.asarray(np.histogram(values, edges)[0] / len(values))
