"""What the author of a plugin needs: the hooks, the protocols, and the tools that our own plugins use."""

from ._algorithm.lsqr import least_squares
from ._algorithm.restarts import restarted_least_squares
from ._arguments import generator, one_of, positive_number, suggestion, whole_number
from ._arrays import Flags, Floats, Ints, Seed, Values, as_values
from ._basis.conjugates import ConjugatePairs
from ._basis.factor import Factor, TrigonometricForm
from ._basis.index_sets import largest_terms, locate
from ._basis.points import as_points, outside
from ._basis.recurrence import Recurrence
from ._doors.options import check_space, resolve
from ._errors import ExtrapolationWarning, warn
from ._expansion.draws import Draws
from ._expansion.error_map import ErrorMap
from ._expansion.link import Link
from ._expansion.outputs import checked_coordinate, checked_names, checked_range
from ._expansion.outputs import limits as range_limits
from ._expansion.pieces import Pieces, Piecewise
from ._expansion.quantities import (
    columns_of,
    curve_of,
    matching_columns,
    output_positions,
    place_names,
    quantities_of,
    renamed,
)
from ._expansion.record import CrossValidation, Finding, Strays
from ._expansion.series import Series
from ._expansion.statistics import ROUNDING, ExactStatistics, norms, pool, relative_sizes
from ._expansion.units import Units
from ._limits import Limits
from ._plugins.copula import Copula
from ._plugins.hookspecs import Hooks, hookimpl
from ._plugins.inputs import as_basis, factor
from ._plugins.learner import (
    CrossValidated,
    Fit,
    Gaussian,
    Learner,
    Noisy,
    Posterior,
    Projectable,
    Restartable,
    SelfAssessed,
    Task,
)
from ._plugins.protocols import Evaluator, Memory, Method, Operator, Rule, Sample, Step, Strategy
from ._plugins.registry import copula as copula_of
from ._plugins.registry import learners
from ._plugins.rows import Rows
from ._plugins.sampled import Sampled, Statistics
from ._sampling.progress import reporter
from ._sampling.sampler import names_of
from ._sampling.validation import failure_finding
from ._spelling import Spelling, spelling
from ._threads import available_threads, side_by_side, spare_thread
from ._writing import printable, replacing, spreadsheet_text

__all__ = [
    "ROUNDING",
    "ConjugatePairs",
    "Copula",
    "CrossValidated",
    "CrossValidation",
    "Draws",
    "ErrorMap",
    "Evaluator",
    "ExactStatistics",
    "ExtrapolationWarning",
    "Factor",
    "Finding",
    "Fit",
    "Flags",
    "Floats",
    "Gaussian",
    "Hooks",
    "Ints",
    "Learner",
    "Limits",
    "Link",
    "Memory",
    "Method",
    "Noisy",
    "Operator",
    "Pieces",
    "Piecewise",
    "Posterior",
    "Projectable",
    "Recurrence",
    "Restartable",
    "Rows",
    "Rule",
    "Sample",
    "Sampled",
    "Seed",
    "SelfAssessed",
    "Series",
    "Spelling",
    "Statistics",
    "Step",
    "Strategy",
    "Strays",
    "Task",
    "TrigonometricForm",
    "Units",
    "Values",
    "as_basis",
    "as_points",
    "as_values",
    "available_threads",
    "check_space",
    "checked_coordinate",
    "checked_names",
    "checked_range",
    "columns_of",
    "copula_of",
    "curve_of",
    "factor",
    "failure_finding",
    "generator",
    "hookimpl",
    "largest_terms",
    "learners",
    "least_squares",
    "locate",
    "matching_columns",
    "names_of",
    "norms",
    "one_of",
    "output_positions",
    "outside",
    "place_names",
    "pool",
    "positive_number",
    "printable",
    "quantities_of",
    "range_limits",
    "relative_sizes",
    "renamed",
    "replacing",
    "reporter",
    "resolve",
    "restarted_least_squares",
    "side_by_side",
    "spare_thread",
    "spelling",
    "spreadsheet_text",
    "suggestion",
    "warn",
    "whole_number",
]
