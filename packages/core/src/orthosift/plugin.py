"""What the author of a plugin needs: the hooks, the protocols, and the tools that our own plugins use."""

from ._algorithm.lsqr import least_squares
from ._algorithm.restarts import restarted_least_squares
from ._arguments import positive_number, whole_number
from ._arrays import Flags, Floats, Ints, Seed, Values, as_values
from ._basis.conjugates import ConjugatePairs
from ._basis.factor import Factor, TrigonometricForm
from ._basis.index_sets import largest_terms, locate
from ._basis.recurrence import Recurrence
from ._errors import warn
from ._expansion.draws import Draws
from ._expansion.record import CrossValidation, Finding, Strays
from ._expansion.tails import TailSample, tail_sample
from ._limits import Limits, available_threads
from ._plugins.copula import Copula, Sensitivity
from ._plugins.hookspecs import Hooks, hookimpl
from ._plugins.inputs import as_basis, factor
from ._plugins.learner import Fit, Learner, Rows, Task
from ._plugins.protocols import Evaluator, Memory, Method, Operator, Rule, Sample, Step, Strategy
from ._plugins.registry import learners
from ._writing import printable, replacing, spreadsheet_text

__all__ = [
    "ConjugatePairs",
    "Copula",
    "CrossValidation",
    "Draws",
    "Evaluator",
    "Factor",
    "Finding",
    "Fit",
    "Flags",
    "Floats",
    "Hooks",
    "Ints",
    "Learner",
    "Limits",
    "Memory",
    "Method",
    "Operator",
    "Recurrence",
    "Rows",
    "Rule",
    "Sample",
    "Seed",
    "Sensitivity",
    "Step",
    "Strategy",
    "Strays",
    "TailSample",
    "Task",
    "TrigonometricForm",
    "Values",
    "as_basis",
    "as_values",
    "available_threads",
    "factor",
    "hookimpl",
    "largest_terms",
    "learners",
    "least_squares",
    "locate",
    "positive_number",
    "printable",
    "replacing",
    "restarted_least_squares",
    "spreadsheet_text",
    "tail_sample",
    "warn",
    "whole_number",
]
