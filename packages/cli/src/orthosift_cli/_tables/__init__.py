"""Tables as people save them. Each is read as its clean twin would be, or refused with the row and the column."""

from ._layouts import COUNTER_NAME
from ._names import folded
from ._options import READING_KEYS, reading_of, reading_options, semicolons_option
from ._reading import Reading, read_blocks, read_table
from ._table import Table
from ._writing import Cell, write_table

__all__ = [
    "COUNTER_NAME",
    "READING_KEYS",
    "Cell",
    "Reading",
    "Table",
    "folded",
    "read_blocks",
    "read_table",
    "reading_of",
    "reading_options",
    "semicolons_option",
    "write_table",
]
