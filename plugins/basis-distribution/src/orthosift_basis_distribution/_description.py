"""From SciPy's objects to plain data. A factor is always built from the data, so a loaded one is the same."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import stats

from orthosift import ArgumentError, ArgumentTypeError

from ._discrete import whole_numbers
from ._measured import Measured
from ._sample import describe_sample
from ._table import tabulate

VERSION = 1

NAMED = {name: it for name, it in vars(stats).items() if isinstance(it, stats.rv_continuous | stats.rv_discrete)}
"""The only objects that a file can name."""

# SciPy's newer classes that are an older distribution under another name.
_OLDER = {
    "Normal": lambda new: stats.norm(new.mu, new.sigma),
    "StandardNormal": lambda new: stats.norm(),
    "Uniform": lambda new: stats.uniform(new.a, new.b - new.a),
    "Binomial": lambda new: stats.binom(new.n, new.p),
}


def describe(given: Any) -> dict[str, Any]:
    """Return a SciPy distribution, or measured values, as plain data."""
    if isinstance(given, Measured):
        return {"version": VERSION, "loc": 0.0, "scale": 1.0} | describe_sample(given.values, given.weights)
    if isinstance(given, type):
        raise ArgumentTypeError(f"{given.__name__} is a class. Give a distribution made from it, with its parameters.")
    if type(given).__module__.startswith("scipy.") and type(given).__name__ in _OLDER:
        given = _OLDER[type(given).__name__](given)
    if hasattr(given, "icdf"):
        return {"version": VERSION, "loc": 0.0, "scale": 1.0} | _newer(given)
    frozen = _frozen(given)
    family, names = frozen.dist, shape_names(frozen.dist)
    numbers = {"loc": 0, "scale": 1} | dict(zip([*names, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    with np.errstate(invalid="ignore"):
        numeric = all(np.asarray(value).dtype.kind in "iufb" for value in numbers.values())
        single = numeric and not np.ndim(frozen.support()[0])
    if not single:
        raise ArgumentError(f"The parameters of {family.name} must be single numbers. Give each input its own.")
    state = {"version": VERSION, "loc": float(numbers["loc"]), "scale": float(numbers["scale"])}
    return state | _standard(family, {name: numbers[name] for name in names})


def shape_names(family: Any) -> list[str]:
    """Return the names of a distribution's parameters, other than loc and scale."""
    return str(family.shapes or "").replace(",", " ").split()


def centre(law: Any) -> float:
    """Return a likely value of a discrete distribution: the first if it is one, since a median can take for ever."""
    first = float(law.support()[0])
    return first if np.isfinite(first) and law.pmf(first) > 1e-3 else float(law.ppf(0.5))


def _frozen(given: Any) -> Any:
    if isinstance(given, stats.rv_continuous | stats.rv_discrete):
        if given.numargs or NAMED.get(given.name) is given:
            example = ", ".join(shape_names(given) or ["loc", "scale"])
            raise ArgumentTypeError(f"{given.name} is not frozen. Give it its parameters: {given.name}({example}).")
        return SimpleNamespace(dist=given, args=(), kwds={}, support=given.support)
    if not isinstance(getattr(given, "dist", None), stats.rv_continuous | stats.rv_discrete):
        raise ArgumentTypeError(
            f"{type(given).__name__} is no distribution of one number. Give each input a frozen distribution of its "
            "own, such as scipy.stats.norm(0, 1), and their dependence as correlation=."
        )
    return given


def _standard(family: Any, shapes: dict[str, Any]) -> dict[str, Any]:
    """Describe a family with its shapes, before loc and scale."""
    known = NAMED.get(family.name)
    if known is not None and (type(known), known.a, known.b) == (type(family), family.a, family.b):
        return {"form": "named", "name": family.name, "shapes": {key: _plain(value) for key, value in shapes.items()}}
    if hasattr(family, "xk"):
        return {"form": "listed", "values": _plain(family.xk), "probabilities": _plain(family.pk)}
    if isinstance(family, stats.rv_histogram):
        edges = np.asarray(family._histogram[1], float)
        masses = family.pdf((edges[:-1] + edges[1:]) / 2) * np.diff(edges)
        return {"form": "histogram", "edges": _plain(edges), "probabilities": _plain(masses)}
    # Freezing would call the class again, which fails if it has a constructor of its own.
    methods = [name for name in ("support", "pdf", "pmf", "cdf", "ppf") if hasattr(family, name)]
    law = SimpleNamespace(**{name: _bound(getattr(family, name), shapes) for name in methods})
    name = type(family).__name__ if family.name == "Distribution" else str(family.name)
    discrete = isinstance(family, stats.rv_discrete)
    noisy = not discrete and type(family)._pdf is stats.rv_continuous._pdf
    return _unnamed(law, name, discrete, noisy, own_cdf=type(family)._cdf is not stats.rv_continuous._cdf)


def _newer(given: Any) -> dict[str, Any]:
    if np.ndim(given.support()[0]):
        raise ArgumentError(
            f"The parameters of {type(given).__name__} must be single numbers. Give each input its own."
        )
    discrete = any(parent.__name__ == "DiscreteDistribution" for parent in type(given).__mro__)
    law = SimpleNamespace(support=given.support, pdf=given.pdf, cdf=given.cdf, ppf=given.icdf)
    law.pmf = given.pmf if discrete else None
    return _unnamed(law, type(given).__name__, discrete, noisy=False, own_cdf=True)


def _unnamed(law: Any, name: str, discrete: bool, noisy: bool, own_cdf: bool) -> dict[str, Any]:
    """Describe a distribution that has no name in SciPy by its probabilities."""
    low, high = law.support()
    if not low <= high:
        raise ArgumentError(f"{name} has invalid parameters. Check them against its documentation.")
    state = {"name": name, "support": [_plain(low), _plain(high)]}
    if discrete:
        parts = map(_plain, whole_numbers(law, centre(law)))
        return state | {"form": "runs"} | dict(zip(["starts", "counts", "values", "probabilities"], parts, strict=True))
    edges, weights = tabulate(law, noisy, own_cdf)
    return state | {"form": "table", "edges": _plain(edges), "probabilities": _plain(weights.ravel())}


def _bound(method: Any, shapes: dict[str, Any]) -> Any:
    return lambda *x: method(*x, *shapes.values())


def _plain(numbers: Any) -> Any:
    """Return floats for JSON, which has no infinity: that becomes text."""
    array = np.asarray(numbers, float)
    return str(array) if array.ndim == 0 and not np.isfinite(array) else array.tolist()
