"""What a result says about its model: as text, as plain data, and as a table."""

import json

import orthosift as osf
from orthosift_study import Result

from ._data import as_data, index_rows
from ._estimates import CONFIDENCE, confidence_option
from ._result import result_as_data, result_as_text
from ._text import expansion_as_text

__all__ = ["CONFIDENCE", "as_json", "as_text", "confidence_option", "index_rows"]


def as_text(result: osf.Expansion | Result, level: float = CONFIDENCE) -> str:
    """Return the summary that the commands print."""
    return result_as_text(result) if isinstance(result, Result) else expansion_as_text(result, level)


def as_json(result: osf.Expansion | Result, level: float = CONFIDENCE) -> str:
    """Return the same and more, as strict JSON."""
    data = result_as_data(result) if isinstance(result, Result) else as_data(result, level)
    return json.dumps(data, indent=2, allow_nan=False)
