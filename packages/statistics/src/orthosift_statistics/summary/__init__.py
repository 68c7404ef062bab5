"""What a report says about an expansion, in numbers and in words. The command line and the HTML page both show it."""

from ._estimates import CONFIDENCE, Estimates, Interactions, group_shares, moments, shares
from ._quantity import Limits, Summary, summaries
from ._rows import Row, output_rows
from ._sampling import PERCENTILES, QUANTILE_DIGITS, VALUES, percentiles
from ._sentences import sentences
from ._study import distribution_in_words, remarks
from ._verdict import Verdict, verdict

__all__ = [
    "CONFIDENCE",
    "PERCENTILES",
    "QUANTILE_DIGITS",
    "VALUES",
    "Estimates",
    "Interactions",
    "Limits",
    "Row",
    "Summary",
    "Verdict",
    "distribution_in_words",
    "group_shares",
    "moments",
    "output_rows",
    "percentiles",
    "remarks",
    "sentences",
    "shares",
    "summaries",
    "verdict",
]
