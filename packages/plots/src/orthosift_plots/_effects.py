"""How the output follows each input."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from orthosift import ArgumentError, Expansion
from orthosift.plugin import Factor, Floats, whole_number
from orthosift_statistics.summary import Estimates, moments

from ._canvas import ACCENT, CONSTANT, DARK, WIDTH, axes, band, figure_of, new_figure, notice, titled
from ._conditional import ConditionalMean
from ._outputs import one_output
from ._sensitivity import ranked
from ._text import PLAIN, label, unit_of, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TAIL = 0.005  # the probability left out on each side: further out, a heavy tail would flatten the curve
_POINTS, _POINTS_A_WAVE, _MOST_POINTS = 200, 10, 4000  # of a curve; the most is beyond what a panel can show
_MARKED = 40  # a discrete input with up to so many values gets a marker for each
_CORRELATED_POINTS = 41  # of a curve, each of which is then a mean over many points
_PIECEWISE_POINTS = 101  # likewise, and enough to show a jump as steep
_CHARACTERS_AN_INCH = 14  # of labels that stand side by side under a panel
_COLUMNS = 3


def main_effects(
    expansion: Expansion,
    inputs: str | int | Iterable[str | int] | None = None,
    *,
    output: str | int = 0,
    top: int = 6,
    ax: Axes | Iterable[Axes] | None = None,
) -> Figure:
    """Draw the mean of the output as a function of one input, averaged over all others, in a panel an input.

    Each curve spans the middle 99% of its input's distribution, and has a 95% band if the expansion has draws. Inputs
    that are correlated with the one that is held follow it.

    Parameters
    ----------
    expansion
    inputs
        Names or positions. By default, the inputs with the largest first-order Sobol indices, without fixed ones.
    output
        The name or position of an output.
    top
        The most inputs that the default shows.
    ax
        Axes to draw on, one for each input. By default, those of a new figure, with one vertical scale.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["a", "b"]), [[0, 1], [2, 0]], [3.0, 4.0])
    >>> [panel.get_xlabel() for panel in main_effects(e).axes]
    ['a', 'b']
    """
    e, name = one_output(expansion, output)
    e = e.lenient()
    chosen = _chosen(e, inputs, whole_number("top", top))
    if not e.std and inputs is None and ax is None:
        return notice(axes(None, titled("Main effects", name)), CONSTANT)
    panels = (
        _grid(len(chosen), titled("Main effects", name), unit_of(e, name)) if ax is None else _given(ax, len(chosen))
    )
    grids = [_abscissae(e, j) for j in chosen]
    if e.success_only:
        grids = [x[ConditionalMean(e, j, x).succeeds()] for j, x in zip(chosen, grids, strict=True)]
    means = [ConditionalMean(e, j, x) for j, x in zip(chosen, grids, strict=True)]
    curves, start = moments(e, lambda draw: np.concatenate([mean(draw) for mean in means])), 0
    for panel, j, x in zip(panels, chosen, grids, strict=True):
        _draw(axes(panel), e.basis.factors[j], x, curves[start : start + len(x)], e.mean)
        panel.set_xlabel(with_unit(e, e.names[j], 24), **PLAIN)
        start += len(x)
    if ax is not None:
        panels[0].set_ylabel(f"mean of {with_unit(e, name)}", **PLAIN)
    if not e.real and ax is None:
        panels[0].figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=2, frameon=False)
    elif not e.real:
        panels[0].legend(fontsize="small")
    return figure_of(panels[0])


def _chosen(e: Expansion, inputs: Any, top: int) -> list[int]:
    if inputs is None:
        free = [int(j) for j in ranked(e.sobol_first) if e.basis.factors[j].index_range != (0, 0)]
        return free[:top] or [0]
    named = list(inputs) if isinstance(inputs, Iterable) and not isinstance(inputs, str) else [inputs]
    if not named:
        raise ArgumentError("inputs is empty. Name at least one, or leave it out for the most important ones.")
    return [e.basis.position(name) for name in named]


def _grid(count: int, title: str, unit: str) -> list[Axes]:
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    figure = new_figure(WIDTH, 0.5 + 2.0 * rows)
    figure.suptitle(title, x=0.01, ha="left", fontsize="medium", fontweight="bold", **PLAIN)
    figure.supylabel(f"mean, given the input{unit}", fontsize="medium", **PLAIN)
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def _given(ax: Any, count: int) -> list[Axes]:
    panels = list(np.ravel(np.array(list(ax) if isinstance(ax, Iterable) else [ax], object)))
    if len(panels) != count:
        raise ArgumentError(f"There are {count} inputs to draw and {len(panels)} axes. Give inputs= and one for each.")
    return panels


def _abscissae(e: Expansion, j: int) -> Floats:
    """Return only values that input `j` can take: between them, a polynomial means nothing and may be huge."""
    factor = e.basis.factors[j]
    if factor.labels:
        return np.arange(float(len(factor.labels)))
    if (last := factor.index_range[1]) < _MARKED:
        atoms = np.unique(factor.quadrature(int(last))[0])
        if len(atoms) <= _MARKED:
            return atoms
    degree = int(np.abs(e.indices[np.count_nonzero(e.indices, axis=1) == 1, j]).max(initial=0))
    count = min(_POINTS + _POINTS_A_WAVE * degree, _MOST_POINTS)
    if e.pieces or e.feasible is not None:
        count = _PIECEWISE_POINTS
    elif e.correlation is not None:
        count = _CORRELATED_POINTS + 2 * min(degree, _CORRELATED_POINTS)
    return np.unique(factor.from_uniform(0.5 - (0.5 - _TAIL) * np.cos(np.linspace(0, np.pi, count))))


def _draw(ax: Axes, factor: Factor, x: Floats, curve: Estimates, mean: complex) -> None:
    y, separate = curve.values, len(x) <= _MARKED or bool(factor.labels)
    style: dict[str, Any] = {"marker": "o", "markersize": 4, "linestyle": "none"} if separate else {}
    ax.plot(x, y.real, color=DARK, label="real part", **style)
    if np.iscomplexobj(y):
        ax.plot(x, y.imag, color=ACCENT, label="imaginary part", **style)
    else:
        ax.axhline(mean.real, color="0.6", linewidth=0.8, linestyle=":", zorder=0)
    if curve.interval is not None and separate:
        ax.vlines(x, *curve.interval, color=DARK, alpha=0.3, linewidth=6)
    elif curve.interval is not None:
        band(ax, x, curve.interval, DARK, 0.25)
    ax.ticklabel_format(scilimits=(-3, 5))
    ax.tick_params(labelsize="small")
    if factor.labels:
        names = [label(factor.labels[int(position)], 14) for position in x]
        is_crowded = len(names) * max(map(len, names)) > _CHARACTERS_AN_INCH * ax.bbox.width / ax.figure.dpi
        slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
        ax.set_xticks(x, names, **slant, **PLAIN)
        ax.set_xlim(-0.5, len(factor.labels) - 0.5)
    else:
        ax.locator_params(axis="x", nbins=3, integer=separate and bool((x == np.round(x)).all()))
