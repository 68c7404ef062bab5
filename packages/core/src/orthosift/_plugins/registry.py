"""Finding what the installed plugins offer."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy

from .._arguments import suggestion
from .._basis.correlation import correlation_matrix
from .._basis.factor import Factor
from .._basis.product import Basis
from .._errors import ArgumentError, warn
from .copula import Copula
from .hookspecs import Hooks
from .learner import Learner

_HOOKS = {
    "family": "orthosift_families",
    "basis": "orthosift_bases",
    "method": "orthosift_methods",
    "strategy": "orthosift_strategies",
    "learner": "orthosift_learners",
    "goal": "orthosift_goals",
}
# The distribution behind each name of ours: for messages, and since these keep their names against any other.
_OURS = {
    **{name: f"basis-{name}" for name in ("fourier", "chebyshev", "legendre", "wavelet", "distribution", "mixed")},
    **{name: f"method-{name}" for name in ("lattice", "multilattice", "montecarlo", "sparse")},
    **{f"{kind}{name}": f"strategy-{name}" for name in ("one-by-one", "dyadic") for kind in ("", "data-driven-")},
    **{name: f"learner-{name}" for name in ("series", "kernel", "lowrank")},
    **{name: f"goal-{name}" for name in ("probability", "calibrate", "minimize")},
    "fixed": "basis-mixed",
    "labels": "basis-mixed",
    "approximate": "adaptive",
}


@dataclass(frozen=True)
class Plugin:
    """An installed plugin.

    Attributes
    ----------
    distribution, version
    offers
        Pairs such as ("method", "lattice").
    error
        Why it could not be loaded, or None.
    """

    distribution: str
    version: str
    offers: tuple[tuple[str, str], ...]
    error: str | None


@dataclass(frozen=True)
class _Installed:
    manager: pluggy.PluginManager
    plugins: tuple[Plugin, ...]
    named: dict[str, dict[str, Any]]


@cache
def _installed() -> _Installed:
    manager = pluggy.PluginManager("orthosift")
    manager.add_hookspecs(Hooks)
    found, named = [], {kind: dict[str, Any]() for kind in _HOOKS}
    for entry in entries():
        distribution, version = (entry.dist.name, entry.dist.version) if entry.dist else (entry.name, "")
        label = f"{distribution}:{entry.name}"
        try:
            manager.register(module := entry.load(), label)
            manager.check_pending()
            offers = _offers(manager, module)
            if taken := [f"{kind} {name!r}" for kind, name in offers if name in named[kind]]:
                raise ValueError(f"another plugin already offers the {', '.join(taken)}")
        except Exception as error:
            if manager.has_plugin(label):
                manager.unregister(name=label)
            found.append(Plugin(distribution, version, (), f"{type(error).__name__}: {error}"))
            warn(f"The plugin {distribution} failed to load and is left out ({found[-1].error}). Repair or remove it.")
            continue
        for (kind, name), thing in offers.items():
            named[kind][name] = thing
        unnamed = [
            (kind, entry.name)
            for kind in ("evaluator", "copula", "statistics")
            if any(hook.plugin is module for hook in getattr(manager.hook, f"orthosift_{kind}").get_hookimpls())
        ]
        found.append(Plugin(distribution, version, (*offers, *unnamed), None))
    return _Installed(manager, tuple(found), named)


def entries() -> list[EntryPoint]:
    """Return the plugins' entry points, in the order of their precedence."""
    return sorted(entry_points(group="orthosift"), key=_precedence)


def _precedence(entry: EntryPoint) -> tuple[bool, str, str]:
    """Our own plugins come first, so that another's that reuses one of their names is the one left out."""
    ours = {f"orthosift-{member}" for member in _OURS.values()}
    distribution = entry.dist.name.lower().replace("_", "-") if entry.dist else ""
    return distribution not in ours, entry.name, entry.value


def _offers(manager: pluggy.PluginManager, module: object) -> dict[tuple[str, str], Any]:
    offers: dict[tuple[str, str], Any] = {}
    for kind, hook in _HOOKS.items():
        for implementation in getattr(manager.hook, hook).get_hookimpls():
            if implementation.plugin is module:
                things = implementation.function()
                by_name = {family.name: family for family in things} if kind == "family" else things
                offers |= {(kind, name): thing for name, thing in by_name.items()}
    return offers


def plugins() -> tuple[Plugin, ...]:
    """Return the installed plugins, with what each offers or why it failed to load."""
    return _installed().plugins


def hooks() -> pluggy.HookRelay:
    """Return the callers of the hooks."""
    return _installed().manager.hook


def named(kind: str) -> dict[str, Any]:
    """Return the installed things of one kind, by name."""
    return _installed().named[kind]


def find(kind: str, name: str, also: Iterable[str] = ()) -> Any:
    """Return the installed thing, or raise an error that lists those there are, and `also` some."""
    if name in named(kind):
        return named(kind)[name]
    known = sorted([*named(kind), *also])
    elsewhere = any(name in things for things in _installed().named.values())
    hint = f" It comes with orthosift-{_OURS[name]}." if name in _OURS and not elsewhere else suggestion(name, known)
    raise ArgumentError(f"No {kind} {name!r} is installed.{hint} Installed: {', '.join(known) or 'none'}.{failures()}")


def learners() -> dict[str, Learner]:
    """Return the installed learners by name."""
    return dict(named("learner"))


def copula(basis: Basis, correlation: Any) -> Copula | None:
    """Return the joint distribution for a correlation of the inputs' normal scores; None if they are independent."""
    if (matrix := correlation_matrix(correlation, basis)) is None:
        return None
    found: Copula | None = hooks().orthosift_copula(basis=basis, matrix=matrix)
    if found is None:
        raise ArgumentError(f"A correlation needs a copula, and none is installed. Add orthosift-copula.{failures()}")
    return found


def recognise(description: object) -> Factor | None:
    """Return the factor that a plugin makes of `description`, if one does."""
    found: Factor | None = hooks().orthosift_factor(description=description)
    return found


def failures() -> str:
    """Return a sentence for each plugin that failed to load."""
    return "".join(f" {plugin.distribution} failed to load: {plugin.error}." for plugin in plugins() if plugin.error)
