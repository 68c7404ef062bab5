"""Error bars: the posterior, calibrated on the residuals out of fold, in the form that an expansion stores."""

from ._error_bars import ErrorBars
from ._scatter import Scatter
from ._spots import with_spots

__all__ = ["ErrorBars", "Scatter", "with_spots"]
