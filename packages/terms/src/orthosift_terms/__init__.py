"""Terms as the unknowns of least squares: which there may be, their columns, their neighbours, and their sums."""

from ._columns import Columns, products
from ._domain import Domain, Large, Lookup
from ._growth import margin
from ._partials import ColumnsWithPartials, Partials
from ._real import as_real_rows, expansion_of
from ._sums import affine, aligned, total
from ._tables import MANY_INPUTS, Tables, table

__all__ = [
    "MANY_INPUTS",
    "Columns",
    "ColumnsWithPartials",
    "Domain",
    "Large",
    "Lookup",
    "Partials",
    "Tables",
    "affine",
    "aligned",
    "as_real_rows",
    "expansion_of",
    "margin",
    "products",
    "table",
    "total",
]
