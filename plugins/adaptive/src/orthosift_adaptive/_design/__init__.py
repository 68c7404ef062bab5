"""The design: which points are paid for, and how much each row weighs."""

from ._anchored import detect_terms
from ._replay import Replay
from ._sequence import Design
from ._sobol import MOST_INPUTS, Sobol
from ._source import Source
from ._tables import table_weights

__all__ = ["MOST_INPUTS", "Design", "Replay", "Sobol", "Source", "detect_terms", "table_weights"]
