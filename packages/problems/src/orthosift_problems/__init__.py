"""Test functions with known expansions or statistics. `orthosift_problems.experiments` redraws the paper's figures."""

from ._catalogue import names, problem
from ._paper import SplineSum
from ._polynomials import SparsePolynomial, sparse_polynomial
from ._problem import Problem
from ._series import Errors, KnownSeries
from ._timed import Timed

__all__ = [
    "Errors",
    "KnownSeries",
    "Problem",
    "SparsePolynomial",
    "SplineSum",
    "Timed",
    "names",
    "problem",
    "sparse_polynomial",
]
