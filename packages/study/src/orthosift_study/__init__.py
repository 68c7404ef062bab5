"""The loop that every goal shares: the goal proposes points, a black box pays for them, and the goal concludes.

The author of a goal needs `run`, `State`, `Proposal` and `Result`. The author of a black box that keeps a record or has
workers needs `Driver`, `Record` and `Study`.
"""

from ._check import check_goal
from ._coarse import Coarse
from ._codes import failure_codes_in, has_code
from ._goal import Goal, Notes, Proposal, State
from ._gradients import as_gradients, with_gradient
from ._problem import Problem, checked_problem
from ._record import Batch, Record, Transient
from ._result import Result, load_result, shown
from ._run import Driver, Options, run
from ._runs import Runs, checked_runs
from ._study import Study

__all__ = [
    "Batch",
    "Coarse",
    "Driver",
    "Goal",
    "Notes",
    "Options",
    "Problem",
    "Proposal",
    "Record",
    "Result",
    "Runs",
    "State",
    "Study",
    "Transient",
    "as_gradients",
    "check_goal",
    "checked_problem",
    "checked_runs",
    "failure_codes_in",
    "has_code",
    "load_result",
    "run",
    "shown",
    "with_gradient",
]
