"""The learners' fits as one posterior over f, which every goal reads, and its projection on the basis.

A goal needs `Surrogate`. One that returns an expansion also needs `Setting` and `Approximation`.
"""

from ._approximation import Approximation, worst
from ._design import Design
from ._errors import with_spots
from ._monitor import History, next_size, untested
from ._piecewise import Pieced
from ._regimes import Feasibility, has_split
from ._replicates import averaged, repeats_differ, worth_repeating
from ._selection import most_telling
from ._setting import Setting
from ._surrogate import Surrogate
from ._weights import table_weights

__all__ = [
    "Approximation",
    "Design",
    "Feasibility",
    "History",
    "Pieced",
    "Setting",
    "Surrogate",
    "averaged",
    "has_split",
    "most_telling",
    "next_size",
    "repeats_differ",
    "table_weights",
    "untested",
    "with_spots",
    "worst",
    "worth_repeating",
]
