"""The monitor: the cheapest learner follows a run batch by batch, and its errors say when to stop."""

from ._history import History
from ._holdout import Estimate, estimate, folds, least_error, untested
from ._jumps import misplaced_jumps
from ._monitor import Monitor, next_size, previous_size

__all__ = [
    "Estimate",
    "History",
    "Monitor",
    "estimate",
    "folds",
    "least_error",
    "misplaced_jumps",
    "next_size",
    "previous_size",
    "untested",
]
