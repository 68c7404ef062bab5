"""Regimes: the parts of the inputs' space in which f is smooth, or fails, and the borders between them."""

from ._feasible import Feasibility
from ._gate import Gate

__all__ = ["Feasibility", "Gate"]
