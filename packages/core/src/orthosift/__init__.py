"""Sparse Fourier and polynomial expansions of black-box functions of many inputs.

`approximate` needs a function, its inputs and a budget. `detect` is the dimension-incremental algorithm with all its
settings. `fit` works from a table. Each returns an `Expansion`. Authors of plugins also need `orthosift.plugin`.
"""

from importlib.metadata import version as _version
from typing import TYPE_CHECKING

from ._algorithm.theory import false_detection_bound, required_iterations
from ._basis.product import Basis
from ._basis.spaces import FullGrid, HyperbolicCross, LpBall, SearchSpace
from ._doors.detect import detect
from ._errors import (
    ArgumentError,
    ArgumentTypeError,
    FileError,
    LimitError,
    ModelError,
    OrthosiftError,
    OrthosiftWarning,
    Pending,
)
from ._expansion.expansion import Expansion, load
from ._expansion.quantities import Quantity
from ._plugins import names as _names
from ._plugins.inputs import basis
from ._plugins.registry import plugins
from ._sampling.progress import Progress
from ._sampling.sampler import Sampler

if TYPE_CHECKING:  # what our plugins publish through `orthosift_names`, for type checkers and the reference
    from orthosift_adaptive import approximate, fit
    from orthosift_basis_distribution import Measured
    from orthosift_goal_calibrate import Calibration, calibrate
    from orthosift_goal_minimize import Optimum, minimize
    from orthosift_goal_probability import Probability, probability
    from orthosift_statistics import SensitivityTable, tightening
else:

    def __getattr__(name):
        globals()[name] = _names.lookup(name)
        return globals()[name]

    def __dir__():
        return sorted(set(globals()).union(*_names.published()))


__version__ = _version("orthosift")
__all__ = [
    "ArgumentError",
    "ArgumentTypeError",
    "Basis",
    "Calibration",
    "Expansion",
    "FileError",
    "FullGrid",
    "HyperbolicCross",
    "LimitError",
    "LpBall",
    "Measured",
    "ModelError",
    "Optimum",
    "OrthosiftError",
    "OrthosiftWarning",
    "Pending",
    "Probability",
    "Progress",
    "Quantity",
    "Sampler",
    "SearchSpace",
    "SensitivityTable",
    "__version__",
    "approximate",
    "basis",
    "calibrate",
    "detect",
    "false_detection_bound",
    "fit",
    "load",
    "minimize",
    "plugins",
    "probability",
    "required_iterations",
    "tightening",
]
