"""The pictures of a result. They need Matplotlib."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from orthosift.plugin import Floats

_BLUE, _GREY, _RED = "#1f6fb2", "#9a9a9a", "#c8452f"
_COLUMNS, _MOST_PANELS = 3, 24
_SHOWN = 0.85  # of the runs are within the progress plot at the least, so that wild values do not flatten it


def progress(history: Floats, objective: str, maximized: bool, estimate: float | None) -> Any:
    """Draw each run's objective, and the best feasible one so far or else the `estimate` of the best design's."""
    axes = _figure(6.4, 3.6).subplots()
    values, is_feasible, number = history[:, 0], history[:, 1] > 0, 1 + np.arange(len(history))
    sign, is_failed = -1 if maximized else 1, np.isnan(values)
    if is_feasible.any():
        axes.plot(number[is_feasible], values[is_feasible], "o", color=_BLUE, markersize=4, label="run")
    if (beyond := ~is_feasible & ~is_failed).any():
        axes.plot(number[beyond], values[beyond], "o", color=_GREY, markersize=4, mfc="none", label="beyond a limit")
    if is_failed.any():
        bottom = axes.get_xaxis_transform()
        axes.plot(number[is_failed], np.full(is_failed.sum(), 0.02), "x", color=_RED, transform=bottom, label="failed")
    if estimate is not None:
        axes.axhline(estimate, color="black", label="best design, estimated")
    elif is_feasible.any():
        best = sign * np.fmin.accumulate(np.where(is_feasible, sign * values, np.nan))
        axes.step(number, best, where="post", color="black", label="best so far")
    least, usual, most = np.nanquantile(sign * values, [0, _SHOWN, 1])
    if most - least > 10 * (usual - least) > 0:
        axes.set_ylim(sorted(sign * (least + np.array([-0.1, 2]) * (usual - least))))
    axes.set(xlabel="run", ylabel=_plain(objective))
    axes.figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return axes.figure


def slices(
    curves: Floats, design: Floats, names: Sequence[str], labels: Sequence[Sequence[str] | None], objective: str
) -> Any:
    """Draw a panel for each input that is not fixed. Of very many, those are drawn along which most changes."""
    moving = np.flatnonzero(np.ptp(curves[:, :, 0], axis=1) > 0)
    shown = np.sort(moving[np.argsort(-np.ptp(curves[moving, :, 1], axis=1))[:_MOST_PANELS]])
    columns, rows = min(len(shown), _COLUMNS), math.ceil(len(shown) / _COLUMNS)
    figure, legend = _figure(max(5, 2.8 * columns), 0.5 + 2.3 * rows), dict[str, Any]()
    for place, j in enumerate(shown, 1):
        axes = figure.add_subplot(rows, columns, place)
        x, mean, low, high, is_feasible = curves[j][np.unique(curves[j, :, 0], return_index=True)[1]].T
        is_discrete = len(x) < curves.shape[1] - 1
        style = "o" if is_discrete else "-"
        if is_discrete:
            axes.vlines(x, low, high, color=_BLUE, alpha=0.25, linewidth=5, label="two standard errors")
        else:
            axes.fill_between(x, low, high, color=_BLUE, alpha=0.15, linewidth=0, label="two standard errors")
        if not is_feasible.all():
            axes.plot(x, mean, "o" if is_discrete else "--", color=_GREY, markersize=4, label="infeasible")
        axes.plot(x, np.where(is_feasible, mean, np.nan), style, color=_BLUE, markersize=4, label="feasible")
        axes.plot(design[j], np.interp(design[j], x, mean), "*", color=_RED, markersize=11, label="the design")
        if own := labels[j]:
            axes.set_xticks(x, [_plain(own[int(position)]) for position in x], rotation=30 if len(x) > 3 else 0)
        elif 0 < x[0] < np.median(x) / 10 < x[-1] / 100:
            axes.set_xscale("log")
        axes.set_xlabel(_plain(names[j]))
        legend |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.supylabel(_plain(objective), fontsize="medium")
    figure.legend(legend.values(), legend, loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    return figure


def _figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def _plain(text: str) -> str:
    """Return a user's text so that Matplotlib does not read it as a formula."""
    return text.replace("$", r"\$")
