"""What a result says about its model: as text, as plain data, and as a table."""

import json
from collections.abc import Sequence

import click

import orthosift as osf
from orthosift_statistics.summary import CONFIDENCE, Summary, summaries
from orthosift_study import Result

from ._data import as_data, index_rows
from ._result import result_as_data, result_as_text
from ._text import expansion_as_text

__all__ = ["CONFIDENCE", "as_json", "as_text", "confidence_option", "detailed", "index_rows"]

_DETAILED = 8  # more quantities than this get a line each

confidence_option = click.option(
    "--confidence",
    metavar="LEVEL",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    help=f"The intervals' confidence level. By default, {CONFIDENCE}.",
)


def detailed(e: osf.Expansion) -> list[str]:
    """Return the quantities that are told in full unless the user chooses."""
    return [each.name for each in e.quantities] if len(e.quantities) <= _DETAILED else []


def as_text(result: osf.Expansion | Result, level: float = CONFIDENCE, told: Sequence[Summary] = ()) -> str:
    """Return the summary that the commands print. `told` are the quantities that the user has chosen."""
    if isinstance(result, Result):
        return result_as_text(result)
    return expansion_as_text(result, told or summaries(result, detailed(result), level=level), level)


def as_json(result: osf.Expansion | Result, level: float = CONFIDENCE, told: Sequence[Summary] = ()) -> str:
    """Return the same and more, as strict JSON."""
    if isinstance(result, Result):
        data = result_as_data(result)
    else:
        data = as_data(result, level, told or summaries(result, detailed(result), level=level))
    return json.dumps(data, indent=2, allow_nan=False)
