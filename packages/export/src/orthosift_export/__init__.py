"""An expansion as source code that stands alone, as a formula or as a spreadsheet."""

from ._c import c_source
from ._formula import formula
from ._python import python_source
from ._spreadsheet import spreadsheet, workbook

__all__ = ["c_source", "formula", "python_source", "spreadsheet", "workbook"]
