"""One module for each library, named as its distribution.

A module has `settings(f, budget, seed)`, which yields pairs of a label and a fit. A fit takes the function to sample,
and returns a `Surrogate`. Of the problem `f` it may read only the inputs' distributions and family, and whether it is
random.

A library that can hold a given polynomial also has `polynomial(expansion)`, which returns it as a function.
"""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

OURS = "orthosift"
NAMES = (OURS, "Tasmanian", "OpenTURNS", "teneva", "scikit-learn", "SMT")


class Surrogate(NamedTuple):
    """A fitted function of points (n, d), and how many coefficients it holds."""

    evaluate: Callable
    terms: int


def library(name):
    """Import a library's module, and so the library."""
    return import_module(f".{name.lower().replace('-', '_')}", __name__)


def family(f):
    """Return "fourier", "chebyshev" or "legendre": all inputs of a classic problem are of one family."""
    (name,) = {factor.name for factor in f.basis.factors}
    return name
