"""Checks of the options that several doors share."""

from __future__ import annotations

from typing import Any

from .._basis.product import Basis
from .._basis.spaces import SearchSpace
from .._errors import ArgumentTypeError
from .._plugins import registry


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
