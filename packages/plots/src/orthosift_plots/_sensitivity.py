"""Which inputs matter: Sobol indices, Shapley shares and interactions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Floats, Ints, whole_number
from orthosift_statistics.summary import Estimates, Interactions, group_shares, shares

from ._canvas import ACCENT, CONSTANT, DARK, LIGHT, axes, figure_of, legend_above, notice, titled
from ._outputs import one_curve, one_output, output_names
from ._text import PLAIN, label, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TOP, _TOP_INTERACTIONS = 20, 10
_NAMED_OUTPUTS = 20  # more outputs than this get their positions as ticks
_GROUP_LENGTH = 48  # characters of the label of an interaction


def sobol_bars(
    expansion: Expansion,
    *,
    output: str | int = 0,
    top: int = _TOP,
    groups: Mapping[str, Iterable[str | int]] | None = None,
    pooled: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Draw each input's first-order and total Sobol index, largest first, with 95% intervals if there are draws.

    Parameters
    ----------
    expansion
    output
        The name or position of an output, or the name of a curve, whose indices are pooled.
    top
        The most inputs to show. The figure says how much the others can matter.
    groups
        Names, each with some inputs, such as ``expansion.groups``. The bars are then those of the groups.
    pooled
        Whether to pool the first curve's indices, weighted by their variances. Without a curve, those of all outputs.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["a", "b"]), [[0, 1], [1, 2]], [3.0, 4.0])
    >>> [name.get_text() for name in sobol_bars(e).axes[0].get_yticklabels()]
    ['b', 'a']
    """
    top = whole_number("top", top)
    output_names(expansion)  # which refuses what is no expansion
    is_curve = any(each.name == output and each.coordinate for each in expansion.quantities)
    if pooled or is_curve:
        e, name = one_curve(expansion, str(output) if is_curve else None)
    else:
        e, name = one_output(expansion, output)
    if groups is None:
        first, total = shares(e, "pooled.sobol_first"), shares(e, "pooled.sobol_total")
        return sobol_chart(e, name, e.names, first, total, top, ax)
    if not isinstance(groups, Mapping) or not groups:
        raise ArgumentError(
            f"groups is a dict of names and inputs, such as {{'loads': ['a', 'b']}}, not {groups!r:.80}."
        )
    first, total = group_shares(e, groups, pooled=True)
    return sobol_chart(e, name, list(map(str, groups)), first, total, top, ax, "Sobol indices of groups")


def sobol_chart(
    e: Expansion,
    output: str,
    names: Sequence[str],
    first: Estimates,
    total: Estimates,
    top: int = _TOP,
    ax: Axes | None = None,
    title: str = "Sobol indices",
) -> Figure:
    """Draw indices that are known already. With correlated inputs, either of the two may be the larger."""
    larger = np.maximum(first.values, total.values)
    shown, rest = np.split(ranked(larger), [top])
    ax = axes(ax, titled(title, output), _height(1.5 * len(shown)) + 0.3)
    if not np.any(e.std):
        return notice(ax, CONSTANT)
    bars = {"total": (total[shown], LIGHT), "first order": (first[shown], DARK)}
    _bars(ax, [label(names[j]) for j in shown], bars, _each_at_most(larger[rest]))
    legend_above(ax)
    return figure_of(ax)


def shapley_bars(expansion: Expansion, *, output: str | int = 0, top: int = _TOP, ax: Axes | None = None) -> Figure:
    """Draw each input's Shapley share, largest first. The shares sum to 1, for correlated inputs too.

    Parameters
    ----------
    expansion
    output
        The name or position of an output.
    top
        The most inputs to show. The figure says how much the others can matter.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["a", "b"]), [[0, 1], [1, 2]], [3.0, 4.0])
    >>> shapley_bars(e).axes[0].containers[0].datavalues.round(2)
    array([0.68, 0.32])
    """
    e, name = one_output(expansion, output)
    return shapley_chart(e, name, shares(e, "shapley"), whole_number("top", top), ax)


def shapley_chart(e: Expansion, output: str, shapley: Estimates, top: int = _TOP, ax: Axes | None = None) -> Figure:
    """Draw Shapley shares that are known already."""
    shown, rest = np.split(ranked(shapley.values), [top])
    ax = axes(ax, titled("Shapley shares", output), _height(len(shown)))
    if not np.any(e.std):
        return notice(ax, CONSTANT)
    _bars(ax, [label(e.names[j]) for j in shown], {"": (shapley[shown], DARK)}, _each_at_most(shapley.values[rest]))
    return figure_of(ax)


def interactions(
    expansion: Expansion, *, output: str | int = 0, top: int = _TOP_INTERACTIONS, ax: Axes | None = None
) -> Figure:
    """Draw the groups of two or more inputs that act together, by their share of the variance.

    Those that the fit cannot tell from zero are left out. Correlated inputs have no such shares.

    Parameters
    ----------
    expansion
    output
        The name or position of an output.
    top
        The most groups to show. The figure gives the sum of the others.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["a", "b"]), [[0, 1], [1, 2]], [3.0, 4.0])
    >>> [name.get_text() for name in interactions(e).axes[0].get_yticklabels()]
    ['a & b']
    """
    e, name = one_output(expansion, output)
    return interaction_chart(e, name, Interactions(e, whole_number("top", top)), ax)


def interaction_chart(e: Expansion, output: str, found: Interactions, ax: Axes | None = None) -> Figure:
    """Draw interactions that are known already."""
    ax = axes(ax, titled("Interactions", output), _height(len(found.resolved)))
    if e.correlation is not None:
        return notice(ax, "Correlated inputs have no shares of interactions. See shapley_bars.")
    if e.success_only:
        return notice(ax, "Given success, inputs have no shares of interactions. See shapley_bars.")
    if not found.resolved and len(found.rest):
        return notice(ax, "No interaction is large enough for the fit to resolve.")
    if not found.resolved:
        return notice(ax, "No inputs interact." if e.std else CONSTANT)
    others = f"{len(found.rest):,} smaller or unresolved, together {found.rest.sum():.1g}" if len(found.rest) else ""
    _bars(ax, [_group_label(group) for group in found.resolved], {"": (found.resolved_shares, DARK)}, others)
    return figure_of(ax)


def sobol_map(expansion: Expansion, *, top: int = _TOP, ax: Axes | None = None) -> Figure:
    """Draw the total Sobol indices of all outputs at once: a row an input, a column an output.

    Parameters
    ----------
    expansion
    top
        The most inputs to show: those with the largest index for any output.
    ax
        Axes to draw on. By default, those of a new figure.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", 2), [[1, 0], [0, 1]], [[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]])
    >>> sobol_map(e).axes[0].images[0].get_array().shape
    (2, 3)
    """
    names = output_names(expansion)
    total = np.atleast_2d(expansion.sobol_total).T
    largest, along = total.max(axis=1), expansion.output_coordinate
    shown, rest = np.split(ranked(largest), [whole_number("top", top)])
    named = expansion.output_names is not None and len(names) <= _NAMED_OUTPUTS
    ax = axes(ax, "Total Sobol indices", _height(len(shown)) + 0.8 * named)
    image = ax.imshow(total[shown], aspect="auto", interpolation="none", cmap="Blues", vmin=0, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="share of the variance")
    ax.set_yticks(np.arange(len(shown)), [label(expansion.names[j]) for j in shown], **PLAIN)
    if named:
        ax.set_xticks(np.arange(len(names)), [label(name, 20) for name in names], rotation=45, ha="right", **PLAIN)
    else:
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    if along is not None and not named:
        ticks = np.unique(np.linspace(0, len(names) - 1, 5).round().astype(int))
        ax.set_xticks(ticks, [f"{value:.4g}" for value in along[1][ticks]])
    others = f"\nInputs not shown: {len(rest):,} more, each at most {largest[rest[0]]:.2g}" if len(rest) else ""
    ax.set_xlabel(("output" if along is None or named else with_unit(expansion, along[0])) + others, **PLAIN)
    return figure_of(ax)


def ranked(values: Floats) -> Ints:
    """Return the positions from the largest share down. Ties keep the user's order."""
    return np.argsort(-values, kind="stable")


def _bars(ax: Axes, labels: Sequence[str], series: dict[str, tuple[Estimates, str]], not_shown: str) -> None:
    """Draw a row for each label, with a bar for each of the `series`: its name in the legend, shares and colour."""
    rows, thickness, longest = np.arange(len(labels)), 0.8 / len(series), 0.0
    for i, (legend, (estimates, colour)) in enumerate(series.items()):
        heights, ends = rows + thickness * (i + 0.5) - 0.4, estimates.values
        ax.barh(heights, estimates.values, height=thickness, color=colour, label=legend)
        if estimates.interval is not None:
            is_last = i == len(series) - 1
            ax.hlines(heights, *estimates.interval, color=ACCENT, label="95% interval" if is_last else "")
            ax.plot(estimates.interval, [heights] * 2, "|", color=ACCENT, markersize=5)
            ends = np.maximum(ends, estimates.interval[1])
        for row, at in enumerate(zip(ends, heights, strict=True)):
            ax.annotate(estimates[row].share(3), at, (4, 0), textcoords="offset points", va="center", fontsize="small")
        longest = max(longest, ends.max())
    ax.set_yticks(rows, labels, **PLAIN)
    margin = 0.6 if len(rows) > 1 else 1.1  # a lone bar would fill the axes
    ax.set(xlim=(0, 1.2 * longest or 1), ylim=(rows[-1] + margin, -margin))
    ax.ticklabel_format(axis="x", scilimits=(-4, 2))
    ax.locator_params(axis="x", nbins=5)
    ax.set_xlabel("share of the variance" + (f"\nNot shown: {not_shown}" if not_shown else ""))


def _each_at_most(rest: Floats) -> str:
    return f"{len(rest):,} more, each at most {rest.max():.2g}" if len(rest) else ""


def _group_label(group: Sequence[str]) -> str:
    """Shorten the names, and leave out the last ones only if that is not enough."""
    text = " & ".join(group)
    if len(text) > _GROUP_LENGTH:
        named = group[:3]
        more = f" & {len(group) - len(named)} more" * (len(group) > len(named))
        text = " & ".join(label(name, _GROUP_LENGTH // len(named)) for name in named) + more
    return label(text, 2 * _GROUP_LENGTH)


def _height(rows: float) -> float:
    return 1.3 + 0.26 * max(rows, 2)
