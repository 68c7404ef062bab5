"""The screen of a table: finds stray rows, whose values the others contradict, such as the 0 of a crashed run."""

from ._doubt import with_strays
from ._strays import Screening, screen

__all__ = ["Screening", "screen", "with_strays"]
