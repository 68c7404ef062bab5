"""The pictures of a calibration: the corner plot, and the fit to the data. Each takes a `Calibration`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from orthosift import OrthosiftError
from orthosift.plugin import Floats, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DARK, _LIGHT, _ACCENT = "#1f5f99", "#a9c9e6", "#c8551b"
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}  # a dollar sign in a name is a dollar sign
_MOST_INPUTS, _MOST_CURVES, _MOST_TICKS = 8, 4, 30
_DOTS, _BINS = 1200, 30


def corner(r: Any) -> Figure:
    """Return each input's histogram over its prior, and each pair's draws. Of many inputs, the best determined."""
    varying = np.flatnonzero(np.ptp(r.prior, axis=0) > 0)
    shown = sorted(varying[np.argsort(r.std[varying] / r.prior[:, varying].std(axis=0))[:_MOST_INPUTS]]) or [0]
    figure = _figure(max(4.5, 1.45 * len(shown) + 0.6), max(3.4, 1.35 * len(shown) + 0.8))
    grid = figure.subplots(len(shown), len(shown), sharex="col", squeeze=False)
    is_discrete = [len(np.unique(column)) <= _BINS for column in r.prior.T]
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, r.draws[:_DOTS].shape)
    steps = [np.diff(np.unique(column)).min(initial=1) for column in r.prior.T]
    dots = r.draws[:_DOTS] + jitter * np.where(is_discrete, steps, 0)
    for row, i in enumerate(shown):
        for column, j in enumerate(shown):
            ax = grid[row, column]
            ax.set_visible(column <= row)
            _tidy(ax)
            if column == row:
                _marginal(ax, r.draws[:, j], r.prior[:, j], is_discrete[j], steps[j])
            elif column < row:
                ax.plot(dots[:, j], dots[:, i], ".", color=_DARK, alpha=0.25, markersize=2, rasterized=True)
                ax.plot(r.best[j], r.best[i], "x", color=_ACCENT, label="best run")
                ax.tick_params(labelleft=column == 0)
                if r.labels[i]:
                    ax.set_yticks(range(len(r.labels[i])), map(_short, r.labels[i]), **_PLAIN)
        grid[-1, row].set_xlabel(_label(r, r.names[i]), **_PLAIN)
        grid[-1, row].tick_params(axis="x", labelrotation=45)
        if r.labels[i]:
            grid[-1, row].set_xticks(range(len(r.labels[i])), map(_short, r.labels[i]), **_PLAIN)
        if row:
            grid[row, 0].set_ylabel(_label(r, r.names[i]), **_PLAIN)
    handles = [handle for ax in grid[:2, 0] for handle in ax.get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="upper right", frameon=False)
    return figure


def fit(r: Any) -> Figure:
    """Return a panel for each curve and one for the other outputs, each above its residuals."""
    rest = sorted(set(range(len(r.output_names))).difference(*(own for _, own, *_ in r.curves)))
    curves = sorted(r.curves, key=lambda curve: np.isnan(r.observed[:, curve[1]]).all())[:_MOST_CURVES]
    panels = [*curves, *([("output", rest, "position", range(len(rest)))] if rest else [])]
    figure = _figure(6.4, 3.6 * len(panels) + 0.3)
    grid = figure.subplots(2 * len(panels), height_ratios=[2, 1] * len(panels))
    (low, high), middle = r.band(), np.median(r.predictions, axis=0)
    for (name, outputs, axis, places), top, bottom in zip(panels, grid[::2], grid[1::2], strict=True):
        own, is_curve = list(outputs), outputs is not rest or len(rest) > _MOST_TICKS
        for ax, centre, unit in ((top, 0, 1), (bottom, middle[own], r.noise[own])):
            ends, line = (np.array([low[own], high[own]]) - centre) / unit, (middle[own] - centre) / unit
            if is_curve:
                ax.fill_between(places, *ends, color=_LIGHT, linewidth=0, label="95% band of f")
                ax.plot(places, line, color=_DARK, linewidth=1, label="median")
            else:
                ax.vlines(places, *ends, color=_LIGHT, linewidth=8, label="95% band of f")
                ax.plot(places, line, "_", color=_DARK, markersize=12, label="median")
            measured = ((r.observed[:, own] - centre) / unit).ravel()
            ax.plot(np.tile(places, len(r.observed)), measured, ".", color=_ACCENT, markersize=5, label="measured")
            _tidy(ax)
        bottom.sharex(top)
        top.tick_params(labelbottom=False)
        for level in (-2, 2):
            bottom.axhline(level, color="0.6", linewidth=0.7, linestyle=":")
        top.set_ylabel(_label(r, name), **_PLAIN)
        bottom.set_ylabel("residual / noise")
        if is_curve:
            bottom.set_xlabel(_label(r, axis), **_PLAIN)
        else:
            bottom.set_xticks(places, [_short(r.output_names[j]) for j in own], rotation=45, ha="right", **_PLAIN)
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _marginal(ax: Axes, posterior: Floats, prior: Floats, is_discrete: bool, step: float) -> None:
    if is_discrete:
        values, counts = np.unique(prior, return_counts=True)
        ax.bar(values, np.mean(posterior[:, None] == values, axis=0), 0.7 * step, color=_DARK, label="posterior")
        ax.plot(values, counts / len(prior), "_", color="0.5", markersize=12, label="prior")
    else:
        edges = ax.hist(posterior, _BINS, density=True, color=_DARK, histtype="stepfilled", label="posterior")[1]
        below = np.interp(edges[:: _BINS // 6], np.sort(prior), np.linspace(0, 1, len(prior)))
        ax.stairs(
            np.diff(below) / np.diff(edges[:: _BINS // 6]),
            edges[:: _BINS // 6],
            baseline=None,
            color="0.5",
            label="prior",
        )
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)


def _figure(width: float, height: float) -> Figure:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise OrthosiftError("Figures need Matplotlib. Install it with: pip install matplotlib") from None
    return Figure(figsize=(width, height), layout="constrained")


def _tidy(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize="small")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:.9g}")  # a common exponent would stand on the axis's label


def _label(r: Any, name: str) -> str:
    return _short(name) + (f" [{printable(r.units[name])}]" if name in r.units else "")


def _short(name: str, longest: int = 22) -> str:
    name = printable(name)
    return name if len(name) <= longest else f"{name[: longest // 2]}…{name[-(longest // 2 - 1) :]}"
