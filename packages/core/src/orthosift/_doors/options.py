"""Checks of the options that several doors share."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from .._basis.correlation import correlation_matrix
from .._basis.product import Basis
from .._basis.spaces import SearchSpace
from .._errors import ArgumentError, ArgumentTypeError
from .._expansion.outputs import Range, limits
from .._plugins import registry
from .._plugins.learner import Learner

_USERS_WORD = {"copula": "correlation"}


def check_space(space: object, basis: Basis) -> None:
    """Refuse what is no search space, or one for another number of inputs."""
    if not isinstance(space, SearchSpace):
        raise ArgumentTypeError(f"space must be a FullGrid, HyperbolicCross or LpBall, not {space!r}.")
    space.reach(basis)


def resolve(kind: str, given: object, protocol: Any) -> Any:
    """Return the method, strategy or learner that is `given` by name or as an object."""
    if isinstance(given, str):
        return registry.find(kind, given)
    if isinstance(given, type) or not isinstance(given, protocol):
        raise ArgumentTypeError(
            f"{kind} must be a name ({', '.join(sorted(registry.named(kind)))}) or an instance that follows "
            f"orthosift.plugin.{protocol.__name__}, not {given!r}."
        )
    return given


def shared_options(basis: Basis, learners: Any, correlation: Any, output_range: Range | None) -> dict[str, Any]:
    """Return these options as a driver receives them, with None for one that the user left out."""
    matrix = correlation_matrix(correlation, basis)
    return {
        "learners": None if learners is None else _learners(learners),
        "copula": None if matrix is None else registry.copula(basis, matrix),
        "output_range": None if output_range is None else limits(output_range),
    }


def driver(name: str, options: Mapping[str, Any]) -> Callable[..., Any]:
    """Return the installed driver with those `options` that are not None. It may be older than the others."""
    found = registry.find("driver", name)
    passed = {key: value for key, value in options.items() if value is not None}
    for key, value in list(passed.items()):
        try:
            inspect.signature(found).bind_partial(**{key: value})
        except TypeError:
            if key == "report":  # the result is the same without reports of progress
                del passed[key]
                continue
            owner = next((p.distribution for p in registry.plugins() if ("driver", name) in p.offers), "its plugin")
            raise ArgumentError(
                f"The driver behind {name}, from {owner}, does not take {_USERS_WORD.get(key, key)}=. "
                "Leave that option out, or upgrade the plugin."
            ) from None
    return partial(found, **passed)


def _learners(given: Any) -> dict[str, Learner]:
    if isinstance(given, Mapping):
        chosen = {str(name): resolve("learner", each, Learner) for name, each in given.items()}
    else:
        chosen = {}
        for each in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
            learner = resolve("learner", each, Learner)
            if any(learner is other for other in chosen.values()):
                continue
            name = each if isinstance(each, str) else str(getattr(each, "name", type(each).__name__))
            numbered = [name, *(f"{name} {k + 2}" for k in range(len(chosen)))]
            chosen[next(free for free in numbered if free not in chosen)] = learner
    if not chosen:
        raise ArgumentError(f"learners is empty. Name some of {', '.join(registry.learners())}, or leave it out.")
    return chosen
