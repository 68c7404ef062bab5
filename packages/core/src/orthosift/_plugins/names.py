"""The names that plugins publish in the module `orthosift`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any

from .._errors import OrthosiftError
from .registry import entries, failures

# The distribution behind each name of ours, for the message when it is missing.
_OURS = {
    "approximate": "adaptive",
    "fit": "adaptive",
    "probability": "goal-probability",
    "Probability": "goal-probability",
    "calibrate": "goal-calibrate",
    "Calibration": "goal-calibrate",
    "minimize": "goal-minimize",
    "Optimum": "goal-minimize",
    "Measured": "basis-distribution",
    "SensitivityTable": "statistics",
}
# Python asks for these as attributes before it imports them, which must not load the plugins.
_SUBMODULES = ("plugin", "testing")


class NotInstalledError(OrthosiftError, AttributeError):
    """The plugin that publishes a name is missing."""


def published() -> Iterator[Mapping[str, Any]]:
    """Yield what each plugin publishes, ours first.

    This goes past the registry: a plugin may ask for a name while it is being imported, and would be registered
    without the hooks that it has yet to define.
    """
    for entry in entries():
        for hook in ("orthosift_names", "orthosift_goals"):
            names = {}
            with suppress(Exception):  # no such hook, or a broken plugin, which the registry reports
                names = getattr(entry.load(), hook)()
            yield names


def lookup(name: str) -> Any:
    """Return what a plugin publishes as ``orthosift.name``."""
    if not name.startswith("_") and name not in _SUBMODULES:
        for names in published():
            if name in names:
                return resolve_name(names[name]) if isinstance(names[name], str) else names[name]
    if name in _OURS:
        raise NotInstalledError(f"orthosift.{name} comes with orthosift-{_OURS[name]}. Install that.{failures()}")
    raise AttributeError(f"module 'orthosift' has no attribute {name!r}")
