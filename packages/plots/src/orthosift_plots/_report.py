"""One HTML page that says what an expansion has found."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterable
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import numpy as np

from orthosift import Expansion, __version__
from orthosift.plugin import printable
from orthosift_statistics import describe_regimes

from ._accuracy import coefficient_decay, convergence, history, predicted_vs_actual
from ._curves import output_curve, sobol_curves
from ._distribution import DRAWS, QUANTILE_DIGITS, histogram, quantiles
from ._effects import main_effects
from ._estimates import Estimates, moments, relative_errors, shares
from ._outputs import is_curve, one_output, output_names
from ._sensitivity import (
    Interactions,
    interaction_chart,
    ranked,
    shapley_chart,
    sobol_bars,
    sobol_chart,
    sobol_map,
)
from ._verdict import verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DETAILED = 4  # outputs that get their own pictures by default: each takes a second or two
_LISTED = 500  # outputs or stray rows at most in a table
_LONG, _FEWER_DRAWS = 40_000, 20_000  # above so many terms, so many random values keep a histogram to seconds
_DIGITS = 6  # of a mean or a standard deviation
# Text stays text, so the browser's fonts cover every script. The salt makes the same page each time.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "orthosift"}
_NO_METADATA = dict.fromkeys(["Date", "Creator", "Format", "Type"])


def html_report(
    expansion: Expansion, *, title: str = "Expansion report", outputs: str | int | Iterable[str | int] | None = None
) -> str:
    """Return one HTML page with a verdict, statistics and pictures. It has no scripts and loads nothing.

    Parameters
    ----------
    expansion
    title
        The page's heading, as plain text.
    outputs
        The names or positions of the outputs that get a section with pictures. By default these are the first four
        or, on a curve, the one that varies most. An overview covers all outputs.

    Returns
    -------
    str
        The page, in ASCII, so that it can be written in any encoding.

    Examples
    --------
    >>> import orthosift as osf
    >>> e = osf.Expansion(osf.basis("legendre", names=["<b>"]), [[1], [2]], [3.0, 4.0])
    >>> "&lt;b&gt;" in html_report(e)
    True
    """
    import jinja2
    import matplotlib.style

    names = output_names(expansion)
    expansion = expansion.lenient()  # pictures need a scale; the refused statistics are left out below
    if outputs is None:
        outputs = [int(np.argmax(expansion.std))] if is_curve(expansion) else range(min(len(names), _DETAILED))
    chosen = [outputs] if isinstance(outputs, str) or not isinstance(outputs, Iterable) else outputs
    alone = [one_output(expansion, output) for output in chosen]
    size = DRAWS if len(expansion.indices) <= _LONG else _FEWER_DRAWS
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support", UserWarning)
        sections = [_section(*each, size) for each in alone]
        overview = _images(_overview(expansion))
        progress = _image(convergence(expansion)) if len(history(expansion)) > 1 else None
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"text": printable, "error": _error}
    page = environment.from_string(files(__package__).joinpath("report.html").read_text("utf-8")).render(
        title=str(title),
        version=__version__,
        e=expansion,
        verdict=verdict(expansion),
        regimes=[finding.message for finding in describe_regimes(expansion)],
        outputs=len(names),
        rows=_rows(expansion) if overview else [],
        sections=sections,
        overview=overview,
        progress=progress,
        correlations=_correlations(expansion),
        strays=_strays(expansion),
        draws=size,
    )
    return page.encode("ascii", "xmlcharrefreplace").decode()


def _overview(e: Expansion) -> dict[str, Figure]:
    if len(output_names(e)) == 1 or e.refusals:
        return {}
    if not is_curve(e):
        return {"map": sobol_map(e)}
    return {
        "curve": output_curve(e),
        "along": sobol_curves(e),
        "pooled": sobol_bars(e, pooled=True),
        "map": sobol_map(e),
    }


def _rows(e: Expansion) -> list[dict[str, Any]]:
    """Return a line for each output, or for evenly spaced ones of very many."""
    names, total, mean, std = output_names(e), e.sobol_total, moments(e, "mean"), moments(e, "std")
    errors = np.full(len(names), np.nan) if e.error_estimate is None else relative_errors(e)
    return [
        {
            "name": names[j],
            "mean": _with_ends(mean[j], std.values[j], _DIGITS),
            "std": _with_ends(std[j], 0, _DIGITS),
            "error": errors[j],
            "driver": e.names[total[j].argmax()] if std.values[j] else "",
        }
        for j in np.unique(np.linspace(0, len(names) - 1, _LISTED).round().astype(int)).tolist()
    ]


def _section(e: Expansion, name: str, size: int) -> dict[str, Any]:
    columns = {"first order": shares(e, "sobol_first"), "total": shares(e, "sobol_total")}
    if e.correlation is not None or e.success_only:
        columns["Shapley"] = shares(e, "shapley")
    facts = {
        "mean": _with_ends(moments(e, "mean"), e.std, _DIGITS),
        "standard deviation": _with_ends(moments(e, "std"), 0, _DIGITS),
    }
    inputs = [
        (e.names[j], repr(e.basis.factors[j]), [(each[j].share(), each[j].share_ends()) for each in columns.values()])
        for j in ranked(columns.get("Shapley", columns["total"]).values).tolist()
    ]
    for moment, reason in e.refusals.items():
        facts["mean" if moment == "mean" else "standard deviation"] = "none", reason
    if "variance" in e.refusals:
        columns, inputs = {}, [(name, factor, []) for name, factor, _ in inputs]
    figures: dict[str, Figure] = {}
    if e.std:
        values = e.rvs(size)
        levels = quantiles(e, values) if e.real else None
        if levels is not None:
            for i, level in enumerate(["5th percentile", "median", "95th percentile"]):
                facts[level] = _with_ends(levels[i], e.std, QUANTILE_DIGITS)
        figures = _sensitivity(e, name, columns) if columns else {}
        figures["distribution"] = histogram(e, name, values, levels, None)
        if e.cross_validation is not None:
            figures["validation"] = predicted_vs_actual(e)
        if not e.pieces:  # or else the terms are not what gives the values
            figures["decay"] = coefficient_decay(e)
    return {"name": name, "e": e, "facts": facts, "columns": columns, "inputs": inputs, "pictures": _images(figures)}


def _sensitivity(e: Expansion, name: str, columns: dict[str, Estimates]) -> dict[str, Figure]:
    figures = {"sobol": sobol_chart(e, name, e.names, columns["first order"], columns["total"])}
    if "Shapley" in columns:
        figures["shapley"] = shapley_chart(e, name, columns["Shapley"])
    if e.groups:
        figures["groups"] = sobol_bars(e, groups=e.groups)
    figures["effects"] = main_effects(e)
    if (found := Interactions(e)).groups:
        figures["interactions"] = interaction_chart(e, name, found)
    return figures


def _correlations(e: Expansion) -> list[tuple[str, str, float]]:
    if e.correlation is None:
        return []
    return [(e.names[i], e.names[j], e.correlation[i, j]) for i, j in np.argwhere(np.triu(e.correlation, 1))]


def _strays(e: Expansion) -> list[tuple[str, str]]:
    """Return each stray row's point and its first values."""
    if e.strays is None:
        return []
    return [
        (
            e.basis.describe(x),
            ", ".join(f"{value:.6g}" for value in y[:_DETAILED]) + (", ..." if y[_DETAILED:].size else ""),
        )
        for x, y in zip(e.strays.x[:_LISTED], e.strays.y, strict=False)
    ]


def _with_ends(estimate: Estimates, spread: float, digits: int) -> tuple[str, str]:
    return estimate.number(spread, digits), estimate.ends(spread, digits)


def _images(figures: dict[str, Figure]) -> dict[str, str]:
    return {key: _image(figure) for key, figure in figures.items()}


def _image(figure: Figure) -> str:
    """Return a figure as an address for an img element, in which an SVG can neither run scripts nor share ids."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="svg", metadata=_NO_METADATA)
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()


def _error(value: float | None) -> str:
    return f"{value:.2g}" if value is not None and np.isfinite(value) else "not known"
