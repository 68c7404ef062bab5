"""Compiled kernels for any product basis: an operator for any nodes, and a fast evaluator for expansions."""

from __future__ import annotations

from orthosift import Basis
from orthosift.plugin import Evaluator, Ints, Values, hookimpl

from ._blas import one_blas_thread
from ._evaluator import CompiledEvaluator
from ._histogram import invert_histogram
from ._operator import ProductOperator
from ._threads import in_threads

__all__ = ["ProductOperator", "in_threads", "invert_histogram", "one_blas_thread"]


@hookimpl(trylast=True)  # it takes every expansion, so a plugin for a special kind comes first
def orthosift_evaluator(basis: Basis, indices: Ints, coefficients: Values, real: bool) -> Evaluator:
    return CompiledEvaluator(basis, indices, coefficients, real)
