"""Conformance checks for a basis, a method, a strategy and a learner. Our plugins pass them, and so should yours.

Each check returns None, or raises a `ConformanceError` that says which promise was broken. They need no test framework.
"""

from ._basis import check_basis
from ._failure import ConformanceError
from ._learner import check_learner
from ._method import check_method
from ._strategy import check_strategy

__all__ = ["ConformanceError", "check_basis", "check_learner", "check_method", "check_strategy"]
