"""Many outputs as a curve along their coordinate, such as time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Floats, Ints, Seed, whole_number
from orthosift_statistics.summary import moments, shares

from ._canvas import ACCENT, CONSTANT, DARK, LIGHT, SERIES, axes, band, figure_of, legend_above, notice, titled
from ._outputs import one_curve, output_names
from ._sensitivity import ranked
from ._text import PLAIN, label, unit_of, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_VALUES = 10**7  # of all outputs together, behind the bands: 80 MB
_LEAST_POINTS, _MOST_POINTS = 1000, 10_000
_MARKED = 20  # up to so many outputs get a marker each


def output_curve(expansion: Expansion, *, output: str | None = None, rng: Seed = 0, ax: Axes | None = None) -> Figure:
    """Draw the mean of each output along their coordinate, with the bands that hold 50% and 90% of its values.

    Those bands come from the spread of the inputs. A third, if the expansion has draws, is the mean's own 95% interval.
    Without an `output_coordinate` the axis counts the outputs. Complex outputs show their real part.

    Parameters
    ----------
    expansion
    output
        The name of a curve. By default the first or, if there is none, all outputs.
    rng
        A seed or a Generator, for the random inputs behind the bands.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> terms = [[0], [1]], [[1.0, 2.0], [0.1, 0.2]]
    >>> e = osf.Expansion(osf.basis("legendre", 1), *terms, output_coordinate=("time", [0, 60]))
    >>> output_curve(e).axes[0].lines[0].get_xydata().tolist()
    [[0.0, 1.0], [60.0, 2.0]]
    """
    expansion, curve = one_curve(expansion, output)
    name, along, order = _coordinate(expansion)
    ax = axes(ax, titled("Mean and spread", curve))
    size = int(np.clip(_VALUES // len(along), _LEAST_POINTS, _MOST_POINTS))
    values = expansion.rvs(size, rng=rng).real.reshape(size, -1)
    ends = np.quantile(values, [0.05, 0.95, 0.25, 0.75], axis=0)[:, order]
    mean = moments(expansion, "mean")
    marker = "o" if len(along) <= _MARKED else ""
    ax.plot(along, np.ravel(mean.values).real[order], color=DARK, marker=marker, markersize=4, label="mean")
    band(ax, along, ends[:2], LIGHT, 0.45, "90% of the values")
    band(ax, along, ends[2:], LIGHT, 1.0, "50%")
    if mean.interval is not None:
        band(ax, along, mean.interval.reshape(2, -1)[:, order], ACCENT, 0.6, "95% interval of the mean")
    legend_above(ax, columns=4)
    ax.set_xlabel(with_unit(expansion, name), **PLAIN)
    ax.set_ylabel(("value" if expansion.real else "real part") + unit_of(expansion, curve), **PLAIN)
    return figure_of(ax)


def sobol_curves(
    expansion: Expansion, *, output: str | None = None, kind: str = "total", top: int = 6, ax: Axes | None = None
) -> Figure:
    """Draw the inputs' Sobol indices along the outputs' coordinate, with 95% intervals if the expansion has draws.

    A constant output has no indices, and leaves a gap.

    Parameters
    ----------
    expansion
    output
        The name of a curve. By default the first or, if there is none, all outputs.
    kind
        "total" or "first".
    top
        The most inputs to show: those with the largest pooled index.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 2), [[1, 0], [0, 1]], [[2.0, 1.0, 0.0], [0.0, 1.0, 1.0]])
    >>> sobol_curves(e).axes[0].lines[0].get_ydata().round(2)
    array([1. , 0.5, 0. ])
    """
    expansion, curve = one_curve(expansion, output)
    name, along, order = _coordinate(expansion)
    if kind not in ("total", "first"):
        raise ArgumentError(f"kind must be 'total' or 'first', not {kind!r}.")
    shown, rest = np.split(ranked(getattr(expansion.pooled, f"sobol_{kind}")), [whole_number("top", top)])
    ax = axes(ax, titled("Total Sobol indices" if kind == "total" else "First-order Sobol indices", curve))
    if not np.any(expansion.std):
        return notice(ax, CONSTANT)
    indices, gaps = shares(expansion, f"sobol_{kind}"), np.where(np.ravel(expansion.std) > 0, 0, np.nan)[:, None]
    values = (np.atleast_2d(indices.values) + gaps)[order]
    for rank, j in enumerate(shown):
        colour, dashes = SERIES[rank % len(SERIES)]
        ax.plot(along, values[:, j], color=colour, linestyle=dashes, marker="o" if len(along) <= _MARKED else "")
        if indices.interval is not None:
            band(ax, along, (indices.interval.reshape(2, len(along), -1) + gaps)[:, order, j], colour, 0.15)
    # Names are set afterwards, since a legend leaves out those that begin with an underscore.
    lines = ax.lines[-len(shown) :]
    legend = ax.legend(lines, ["name"] * len(shown), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text, j in zip(legend.get_texts(), shown, strict=True):
        text.set(text=label(expansion.names[j], 20), fontsize="small", **PLAIN)
    others = (
        f"\nInputs not shown: {len(rest):,} more, each at most {np.nanmax(values[:, rest]):.2g}" if len(rest) else ""
    )
    ax.set_xlabel(with_unit(expansion, name) + others, **PLAIN)
    ax.set(ylabel="share of the variance", ylim=(0, 1.03))
    return figure_of(ax)


def _coordinate(expansion: Expansion) -> tuple[str, Floats, Ints]:
    """Return the name of the outputs' coordinate, its sorted values, and the outputs in that order."""
    count = len(output_names(expansion))
    name, values = expansion.output_coordinate or ("output", np.arange(float(count)))
    order = np.argsort(values, kind="stable")
    return name, values[order], order
