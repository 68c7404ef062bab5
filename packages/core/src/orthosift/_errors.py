"""The errors and the warning of orthosift."""

from __future__ import annotations

import sys
import warnings
from types import FrameType

from ._arrays import Floats


class OrthosiftError(Exception):
    """The base of every error that orthosift raises."""


class ArgumentError(OrthosiftError, ValueError):
    """An argument has a value that cannot be used."""


class ArgumentTypeError(OrthosiftError, TypeError):
    """An argument is the wrong kind of thing."""


class ModelError(OrthosiftError, ValueError):
    """The black box failed, or returned something other than one finite row a point."""


class LimitError(OrthosiftError, ValueError):
    """Going on would pass a limit. `resource` says which: "samples" or "memory"."""

    def __init__(self, message: str, resource: str = "memory") -> None:
        super().__init__(message)
        self.resource = resource


class FileError(OrthosiftError, ValueError):
    """A file cannot be read or written."""


class Pending(OrthosiftError):
    """Raised by a black box whose values at `points`, of shape (n, d), are not known yet."""

    def __init__(self, points: Floats) -> None:
        super().__init__(points)
        self.points = points

    def __str__(self) -> str:
        return f"{len(self.points)} points wait for their values. Record them, then make the same call again."


class OrthosiftWarning(UserWarning):
    """A result is usable, but not what was asked for."""


class ExtrapolationWarning(OrthosiftWarning):
    """An expansion is evaluated outside its inputs' ranges."""


def warn(message: str, category: type[OrthosiftWarning] = OrthosiftWarning) -> None:
    """Issue an `OrthosiftWarning` that points at the user's line, not at orthosift or a plugin."""
    frame: FrameType | None = sys._getframe(1)
    level = 2
    while frame is not None and frame.f_globals.get("__name__", "").startswith("orthosift"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
