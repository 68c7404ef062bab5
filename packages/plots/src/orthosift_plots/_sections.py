"""The parts of an expansion's report: for each quantity its figures, tables and pictures, and last the method's."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from orthosift import Expansion
from orthosift_statistics.summary import QUANTILE_DIGITS, Estimates, Interactions, Summary, percentiles

from ._accuracy import coefficient_decay, predicted_vs_actual
from ._canvas import ACCENT
from ._curves import output_curve, sobol_curves
from ._distribution import histogram
from ._effects import main_effects
from ._sensitivity import interaction_chart, shapley_chart, sobol_bars, sobol_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INTERACTIONS = 10


class Section:
    """What the page shows of one quantity. Of a curve, some pictures show the place where it varies most."""

    def __init__(self, summary: Summary) -> None:
        self.summary = summary
        self._name = f"{summary.name} at {summary.place}" if summary.place else summary.name

    @cached_property
    def facts(self) -> dict[str, tuple[str, list[str]]]:
        """Figures in the quantity's unit, each with the ends of its interval."""
        summary, spread = self.summary, self.summary.spread
        facts = {
            "mean": (summary.mean.number(spread), summary.mean.ends(spread)),
            "standard deviation": (summary.std.number(), summary.std.ends()),
        }
        if (levels := self._percentiles) is not None:
            for i, name in enumerate(["5th percentile", "median", "95th percentile"]):
                facts[name] = levels[i].number(spread, QUANTILE_DIGITS), levels[i].ends(spread, QUANTILE_DIGITS)
        return facts

    def figures(self) -> dict[str, Figure]:
        """Return the pictures of the answer, and those of the method, by their kinds."""
        summary, peak, name = self.summary, self._peak, self._name
        e, figures = summary.e, {}
        if not summary.spread:
            return {}
        if summary.is_curve:
            figures["curve"] = output_curve(e)
        figures["distribution"] = histogram(peak, name, summary.values, self._percentiles, None)
        for _, limit in summary.limits:
            _mark(figures["curve" if summary.is_curve else "distribution"], limit, is_vertical=not summary.is_curve)
        if summary.has_shares:
            shares = summary.shares
            figures["sobol"] = sobol_chart(e, summary.name, e.names, shares["Sobol first"], shares["Sobol total"])
            if "Shapley" in shares:
                figures["shapley"] = shapley_chart(e, summary.name, shares["Shapley"])
            if e.groups:
                figures["groups"] = sobol_bars(
                    e if summary.is_curve else peak, groups=e.groups, pooled=summary.is_curve
                )
            if summary.is_curve:
                figures["along"] = sobol_curves(e)
            figures["effects"] = main_effects(peak)
            if (found := Interactions(peak, _INTERACTIONS)).resolved:
                figures["interactions"] = interaction_chart(peak, name, found)
        if peak.cross_validation is not None:
            figures["validation"] = predicted_vs_actual(peak)
        if not peak.pieces:  # or else the terms are not what gives the values
            figures["decay"] = coefficient_decay(peak)
        return figures

    @cached_property
    def _peak(self) -> Expansion:
        """The summary's, under the name that its pictures bear. They need a scale even where none exists."""
        peak, unit = self.summary.peak, self.summary.unit
        units = peak.units | ({self._name: unit} if unit else {})
        return replace(peak, output_names=(self._name,), units=units, strict=False)

    @cached_property
    def _percentiles(self) -> Estimates | None:
        return percentiles(self._peak, self.summary.values) if self._peak.real and self.summary.spread else None


def _mark(figure: Figure, limit: float, is_vertical: bool) -> None:
    """Draw a limit, if it lies within the picture."""
    ax = figure.axes[0]
    low, high = ax.get_xlim() if is_vertical else ax.get_ylim()
    if low < limit < high:
        (ax.axvline if is_vertical else ax.axhline)(limit, color=ACCENT, linewidth=1.5)
        at, axes = ((limit, 0.9), ("data", "axes fraction")) if is_vertical else ((0, limit), ("axes fraction", "data"))
        ax.annotate("limit", at, (4, 4), xycoords=axes, textcoords="offset points", color=ACCENT, fontsize="small")
