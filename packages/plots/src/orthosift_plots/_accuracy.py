"""How far the series can be trusted: its predictions out of fold, its coefficients' decay, the run's convergence."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from orthosift import Expansion

from ._canvas import ACCENT, CONSTANT, DARK, axes, figure_of, legend_above, notice, titled
from ._outputs import one_output, output_names
from ._text import PLAIN, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RANKS = 400  # points of a curve: on a logarithmic axis, more cannot be told apart
_HIGHEST_BOTTOM = 8e-3  # of the axis: over less than two decades, terms of one size would seem to fall
_MARGIN = 0.06  # of the values' range, around them
_OPAQUE_ROWS = 200  # more points than this get fainter, so that their density shows
_FLOOR = 1e-17  # below rounding: where a logarithmic axis shows zero


def predicted_vs_actual(expansion: Expansion, *, output: str | int = 0, ax: Axes | None = None) -> Figure:
    """Draw what was predicted for each row without it against its value. A good fit lies on the diagonal.

    Stray rows get a cross, which stands at the edge if their value lies beyond the axis. Complex values give a point
    for each part.

    Parameters
    ----------
    expansion
    output
        The name or position of an output.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> rows = osf.plugin.CrossValidation(actual=[1.0, 2.0], predicted=[1.1, 1.9], stray=[False, False])
    >>> e = osf.Expansion(osf.basis("legendre", 1), [[1]], [1.0], cross_validation=rows)
    >>> predicted_vs_actual(e).axes[0].lines[0].get_xydata().tolist()
    [[1.0, 1.1], [2.0, 1.9]]
    """
    e, name = one_output(expansion, output)
    e = e.lenient()
    ax = axes(ax, titled("Predicted against actual", name))
    if (rows := e.cross_validation) is None or rows.stray.all():
        return notice(ax, "The run recorded no predictions out of fold.")
    pairs, stray = np.array([rows.actual[:, 0], rows.predicted[:, 0]]), rows.stray
    if np.iscomplexobj(pairs):
        pairs, stray = np.hstack([pairs.real, pairs.imag]), np.tile(stray, 2)
    low, high = np.nanmin(pairs[:, ~stray]), np.nanmax(pairs[:, ~stray])
    margin = _MARGIN * ((high - low) or abs(low) or 1)
    limits = low - margin, high + margin
    opacity = min(0.8, max(0.25, _OPAQUE_ROWS / len(stray)))
    ax.plot(*pairs[:, ~stray], ".", color=DARK, alpha=opacity, label=f"{np.sum(~rows.stray):,} rows")
    if stray.any():
        shown = np.clip(pairs[:, stray], *limits)
        where = "" if np.array_equal(shown, pairs[:, stray]) else ", at the edge if beyond the axis"
        ax.plot(*shown, "x", color=ACCENT, mew=2, clip_on=False, label=f"{rows.stray.sum():,} set aside{where}")
    ax.plot(limits, limits, color="0.6", linewidth=0.8, zorder=0)
    ax.set(xlim=limits, ylim=limits)
    ax.set_xlabel(f"actual value{unit_of(e, name)}", **PLAIN)
    ax.set_ylabel(f"predicted without the row{unit_of(e, name)}", **PLAIN)
    legend_above(ax)
    return figure_of(ax)


def coefficient_decay(expansion: Expansion, *, output: str | int = 0, ax: Axes | None = None) -> Figure:
    """Draw the terms' sizes from the largest down, and the error of stopping after each. The mean is left out.

    Both are relative to the standard deviation, like the error estimate, which is drawn as a level if it is known.

    Parameters
    ----------
    expansion
    output
        The name or position of an output.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 1), [[0], [1], [2]], [9.0, 3.0, -4.0])
    >>> coefficient_decay(e).axes[0].lines[0].get_ydata()
    array([0.8, 0.6])
    """
    e, name = one_output(expansion, output)
    e = e.lenient()
    ax = axes(ax, titled("Coefficient decay", name))
    if not e.std:
        return notice(ax, CONSTANT)
    sizes = np.maximum(np.sort(np.abs(e.coefficients[e.indices.any(axis=1) & (e.coefficients != 0)]) / e.std), _FLOOR)
    dropped = np.sqrt(np.cumsum(sizes**2))[::-1]
    ranks = np.unique(np.geomspace(1, len(sizes), _RANKS).round().astype(int))
    ax.loglog(ranks, sizes[-ranks], ".", color=DARK, label="size of the term")
    if e.correlation is None:  # or else the terms are not orthogonal, and their squares do not add up
        ax.loglog(ranks[:-1], dropped[ranks[:-1]], color=ACCENT, label="error of dropping all smaller terms")
    if e.error_estimate is not None and 0 < e.error_estimate < np.inf:
        ax.axhline(float(e.error_estimate), color="0.4", linewidth=1, linestyle=":", label="estimated error")
    ax.set(xlabel="rank of the term", ylabel="over the standard deviation", xlim=(0.8, 1.25 * max(len(sizes), 10)))
    ax.set_ylim(min(ax.get_ylim()[0], _HIGHEST_BOTTOM), max(ax.get_ylim()[1], 1.3))
    ax.legend(frameon=False, fontsize="small", loc="best")
    return figure_of(ax)


def convergence(expansion: Expansion, *, ax: Axes | None = None) -> Figure:
    """Draw the estimated error against the samples, after each batch of `orthosift.approximate`.

    The estimates on the way are quick ones, from a simpler fit than a study that stopped there would end with. So they
    are compared only with each other, and the final estimate stands apart. With several outputs, each is the worst's.

    Parameters
    ----------
    expansion
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 1), [[1]], [1.0], convergence=((50, 0.1), (100, 0.001)))
    >>> convergence(e).axes[0].lines[0].get_xydata().tolist()
    [[50.0, 0.1], [100.0, 0.001]]
    """
    ax = axes(ax, "Convergence of the worst output" if len(output_names(expansion)) > 1 else "Convergence")
    on_the_way, final = history(expansion)
    if not on_the_way and not final:
        return notice(ax, "The run recorded no error estimate.")
    for points, style, colour, legend in (
        (on_the_way, "o-", "0.55", "quick check on the way, of a simpler fit"),
        (final, "D", DARK, "the final fit"),
    ):
        if points:
            samples, errors = np.array(points).T
            ax.plot(samples, np.maximum(errors, _FLOOR), style, color=colour, markersize=5, label=legend)
    ax.set(yscale="log", xlim=(0, 1.05 * samples.max()))
    low, high = ax.get_ylim()
    # Over less than a decade, an error that has stalled would seem to fall.
    ax.set_ylim(min(low, high / 10), high * 1.2)
    ax.set(xlabel="samples", ylabel="estimated error over\nthe standard deviation")
    ax.grid(axis="y", color="0.9")
    legend_above(ax)
    return figure_of(ax)


def history(e: Expansion) -> tuple[list[tuple[int, float]], list[tuple[int, float]]]:
    """Return the samples and the error wherever that is known: on the way, and at the end."""
    last = [] if e.error_estimate is None else [(e.samples, float(np.max(e.error_estimate)))]
    known = [(samples, error) for samples, error in e.convergence or last if samples > 0 and np.isfinite(error)]
    return [each for each in known if each[0] != e.samples], [each for each in known if each[0] == e.samples]
