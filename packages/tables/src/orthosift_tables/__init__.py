"""Tables as people save them. Each is read as its clean twin would be, or refused with the row and the column."""

from ._files import read_text
from ._layouts import COUNTER_NAME
from ._names import folded
from ._options import OptionNeededError, Reading
from ._reading import read_blocks, read_table
from ._table import Table
from ._writing import Cell, write_table

__all__ = [
    "COUNTER_NAME",
    "Cell",
    "OptionNeededError",
    "Reading",
    "Table",
    "folded",
    "read_blocks",
    "read_table",
    "read_text",
    "write_table",
]
