"""The search for far terms: the paper's algorithm, for when growth from low degrees stalls."""

from ._search import Search

__all__ = ["Search"]
