"""Regimes: the parts of the inputs' space in which f is smooth, or fails, and the borders between them."""

from ._feasible import Feasibility
from ._gate import Gate
from ._tree import Branch, Tree, allows_pieces, has_split, of_outputs

__all__ = ["Branch", "Feasibility", "Gate", "Tree", "allows_pieces", "has_split", "of_outputs"]
