"""Figures and the HTML report of an expansion.

Each function takes an `orthosift.Expansion`. A figure is made without pyplot, so it needs no display and no closing:
save it with ``savefig``, or pass ``ax=`` to draw into a window of your own.
"""

from ._accuracy import coefficient_decay, convergence, predicted_vs_actual
from ._curves import output_curve, sobol_curves
from ._distribution import output_distribution
from ._effects import main_effects
from ._report import Report, html_report
from ._sensitivity import interactions, shapley_bars, sobol_bars, sobol_map

__all__ = [
    "Report",
    "coefficient_decay",
    "convergence",
    "html_report",
    "interactions",
    "main_effects",
    "output_curve",
    "output_distribution",
    "predicted_vs_actual",
    "shapley_bars",
    "sobol_bars",
    "sobol_curves",
    "sobol_map",
]
