"""The monitor: the cheapest learner follows a run batch by batch, and its errors say when to stop."""

from ._history import History
from ._holdout import Estimate, estimate, folds, untested
from ._jumps import misplaced_jumps
from ._monitor import Monitor
from ._stopping import StoppingRule

__all__ = ["Estimate", "History", "Monitor", "StoppingRule", "estimate", "folds", "misplaced_jumps", "untested"]
