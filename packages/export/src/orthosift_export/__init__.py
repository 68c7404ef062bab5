"""An expansion as source code that stands alone, or as a formula."""

from ._c import c_source
from ._formula import formula
from ._python import python_source

__all__ = ["c_source", "formula", "python_source"]
