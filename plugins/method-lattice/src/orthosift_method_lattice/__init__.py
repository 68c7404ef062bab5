"""Rank-1 lattices: the method "lattice", and the parts from which other methods build theirs."""

from orthosift.plugin import Method, hookimpl

from ._bins import RealBins
from ._descent import Peeled
from ._images import Images
from ._lattice import Lattice, Torus
from ._method import ExactRule, SingleLattice
from ._operator import LatticeOperator, RealOperator
from ._pairs import PairedBins

__all__ = [
    "ExactRule",
    "Images",
    "Lattice",
    "LatticeOperator",
    "PairedBins",
    "Peeled",
    "RealBins",
    "RealOperator",
    "SingleLattice",
    "Torus",
]


@hookimpl
def orthosift_methods() -> dict[str, Method]:
    return {"lattice": SingleLattice()}
