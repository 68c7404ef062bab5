"""The screen: finds stray rows, whose values are no values of f, such as the -9999 or the 0 of a crashed run."""

from ._strays import find_strays

__all__ = ["find_strays"]
