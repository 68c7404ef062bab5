"""What a result says about its model: as text, as plain data, and as a table."""

from ._data import as_data, index_rows, json_text, probability_as_data
from ._estimates import CONFIDENCE, confidence_option
from ._text import as_text, probability_as_text

__all__ = [
    "CONFIDENCE",
    "as_data",
    "as_text",
    "confidence_option",
    "index_rows",
    "json_text",
    "probability_as_data",
    "probability_as_text",
]
