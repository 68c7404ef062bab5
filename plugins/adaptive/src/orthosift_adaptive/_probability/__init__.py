"""The driver behind `orthosift.probability`: samples go where it is in doubt whether f passes the limit."""

from ._driver import probability

__all__ = ["probability"]
