"""From plain data, which may come from a file that nobody has checked, to a measure."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from orthosift import ArgumentError, FileError
from orthosift.plugin import Floats

from . import _panels
from ._continuous import Empirical, Lognormal, Normal, continuous
from ._description import NAMED, VERSION, centre, shape_names
from ._discrete import Discrete, whole_numbers
from ._measure import Measure
from ._table import Table, tabulate

_KINDS = (None, "value", "logarithm", "arcsinh", "normal score")
_TOO_SLOW = ("kstwo", "levy_stable", "studentized_range")  # each was still being built after a minute
_LEAST_VALUES = 1e4  # floats among the likely values: with fewer, rounding shows in the statistics' fourth digit


@dataclass(frozen=True)
class Law:
    """The distribution of loc + scale * x, where x follows `measure` between the ends of `support`."""

    measure: Measure
    support: tuple[float, float]
    loc: float
    scale: float
    label: str
    density: Callable[[Floats], Floats] | None = None  # of x, where the support is unbounded


def build(state: Mapping[str, Any]) -> Law:
    """Return the law that `describe` wrote down."""
    if state["version"] > VERSION:
        raise FileError(
            f"A distribution has format version {state['version']}; this plugin reads up to version {VERSION}. "
            "Upgrade orthosift-basis-distribution."
        )
    loc, scale = float(state["loc"]), float(state["scale"])
    if not (np.isfinite(loc) and 0 < scale < np.inf):
        raise ArgumentError(f"loc={loc:g} and scale={scale:g} are invalid: both are finite, and scale is positive.")
    if state["form"] not in _FORMS or state.get("variable") not in _KINDS:
        raise ArgumentError(f"A distribution cannot have the form {state['form']!r} in {state.get('variable')!r}.")
    law = _FORMS[state["form"]](state, loc, scale, state.get("variable"))
    _require_floats(law)
    return law


def _require_floats(law: Law) -> None:
    """Refuse a distribution whose values overflow, or round to a few numbers."""
    measure = law.measure
    with np.errstate(all="ignore"):
        ends = law.loc + law.scale * measure.place(np.flatnonzero(measure.masses)[[0, -1]], np.array([0.0, 1.0]))
    if not np.isfinite(ends).all():
        raise ArgumentError(
            f"{law.label} has values that are no finite numbers. Check its parameters, or use its logarithm."
        )
    low, middle, high = measure.quantile(np.array([0.01, 0.5, 0.99]))
    if 0 < law.scale * (high - low) < _LEAST_VALUES * np.spacing(abs(law.loc + law.scale * middle)):
        raise ArgumentError(
            f"{law.label} is too narrow for its distance from zero: float64 cannot tell its values apart. "
            "Make the offset from its centre the input, or give one number for a fixed input."
        )


def _named(state: Mapping[str, Any], loc: float, scale: float, kind: str | None) -> Law:
    name, shapes = state["name"], state["shapes"]
    if name not in NAMED or set(shapes) != set(shape_names(NAMED[name])):
        raise FileError(f"This SciPy has no distribution {name!r} with the shapes {list(shapes)}. Upgrade SciPy.")
    shapes = {key: np.array(shapes[key], float)[()] for key in shape_names(NAMED[name])}
    shown = shapes | ({"loc": loc} if loc != 0 else {}) | ({"scale": scale} if scale != 1 else {})
    label = ", ".join(f"{key}={'[...]' if np.ndim(v) else format(v, '.10g')}" for key, v in shown.items())
    if name in _TOO_SLOW:
        raise ArgumentError(
            f"SciPy computes the density of {name} too slowly to build its polynomials. Give a histogram of draws: "
            "scipy.stats.rv_histogram(np.histogram(draws, 100), density=False)."
        )
    # SciPy's vonmises repeats along the whole line. One turn of it is a distribution.
    law = NAMED["vonmises_line" if name == "vonmises" else name](*shapes.values())
    low, high = map(float, law.support())
    if not low <= high:
        raise ArgumentError(f"{name}({label}) has invalid parameters. See help(scipy.stats.{name}) for their ranges.")
    density = law.pdf if hasattr(law.dist, "pdf") else lambda x: law.pmf(np.round(x))
    return Law(_measure(name, law, kind), (low, high), loc, scale, f"{name}({label})", density)


def _measure(name: str, law: Any, kind: str | None) -> Measure:
    if isinstance(law.dist, stats.rv_discrete):
        return Discrete(*whole_numbers(law, centre(law)), trim=True, kind=kind)
    if name == "norm":
        return Normal(law)
    if name == "lognorm":
        return Lognormal(law, float(law.args[0]))
    if any(getattr(type(law.dist), method) is getattr(stats.rv_continuous, method) for method in ("_cdf", "_ppf")):
        # SciPy would integrate, or search for a root, point by point.
        edges, weights = tabulate(law)
        return continuous(Table(edges, weights, law.support()), edges, kind)
    return continuous(law, np.empty(0), kind)


def _listed(state: Mapping[str, Any], loc: float, scale: float, kind: str | None) -> Law:
    values, probabilities = _ascending(state["values"]), _probabilities(state)
    values, probabilities = values[probabilities > 0], probabilities[probabilities > 0]
    measure = Discrete(values, np.ones(len(values)), values, probabilities, trim=False, kind=kind)
    return Law(measure, (values[0], values[-1]), loc, scale, f"one of {len(values)} values")


def _runs(state: Mapping[str, Any], loc: float, scale: float, kind: str | None) -> Law:
    starts, counts, values = _ascending(state["starts"]), np.array(state["counts"], float), _ascending(state["values"])
    measure = Discrete(starts, counts, values, _probabilities(state), trim=True, kind=kind)
    low, high = map(float, state["support"])
    return Law(measure, (low, high), loc, scale, str(state["name"]))


def _histogram(state: Mapping[str, Any], loc: float, scale: float, kind: str | None) -> Law:
    edges, masses = _ascending(state["edges"]), _probabilities(state)
    used = np.flatnonzero(masses)
    edges, masses = edges[used[0] : used[-1] + 2], masses[used[0] : used[-1] + 1]
    table = Table(edges, np.outer(masses, _panels.WEIGHTS), (edges[0], edges[-1]))
    return Law(continuous(table, edges, kind), table.support(), loc, scale, f"histogram of {len(masses)} bins")


def _measured(state: Mapping[str, Any], loc: float, scale: float, kind: str | None) -> Law:
    edges = _ascending(state["edges"])
    table = Table(edges, np.outer(_probabilities(state), _panels.WEIGHTS), (edges[0], edges[-1]))
    label = f"{int(state['count'])} measured values in [{edges[0]:g}, {edges[-1]:g}]"
    return Law(Empirical(table, edges, kind, state.get("knee", ())), table.support(), loc, scale, label)


def _table(state: Mapping[str, Any], loc: float, scale: float, kind: str | None) -> Law:
    edges, (low, high) = _ascending(state["edges"]), map(float, state["support"])
    table = Table(edges, _probabilities(state).reshape(len(edges) - 1, len(_panels.NODES)), (low, high))
    return Law(continuous(table, edges, kind), (low, high), loc, scale, str(state["name"]), table.pdf)


def _ascending(data: Any) -> Floats:
    values = np.array(data, float)
    if values.ndim != 1 or not np.isfinite(values).all() or (np.diff(values) <= 0).any():
        raise ArgumentError("A distribution's values and edges must be finite and ascending.")
    return values


def _probabilities(state: Mapping[str, Any]) -> Floats:
    values = np.array(state["probabilities"], float)
    if not ((values >= 0).all() and 0 < values.sum() < np.inf):
        raise ArgumentError("A distribution's probabilities must be finite, not negative, and not all zero.")
    return values


_FORMS = {
    "named": _named,
    "listed": _listed,
    "runs": _runs,
    "histogram": _histogram,
    "measured": _measured,
    "table": _table,
}
