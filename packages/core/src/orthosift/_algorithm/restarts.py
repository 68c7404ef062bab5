"""Restarted LSQR: short, rough solves for the residual, for as long as they pay."""

from __future__ import annotations

import numpy as np

from .._arrays import Floats, Values
from .._plugins.protocols import Operator
from .lsqr import least_squares

_QUICK = 0.25  # a solve that leaves less than this share of the residual's square is worth another


def restarted_least_squares(
    operator: Operator,
    data: Values,
    *,
    iterations: int,
    tolerance: float,
    start: Values | None = None,
    floor: float = 0.0,
) -> tuple[Values, Values]:
    """Repeat `least_squares` on the residual while that falls quickly in any row.

    Data that the operator can fit are then solved to rounding, and noisy data cost one or two rough solves.

    Parameters
    ----------
    operator, data, start
        As for `least_squares`.
    iterations, tolerance
        Of each solve.
    floor
        A row whose residual has no more than this norm is done.

    Returns
    -------
    coefficients : (projections, indices) array
    residual : (projections, data) array
    """
    coefficients, residual = start, data if start is None else data - operator.apply(start)
    while True:
        before = _squared_norms(residual)
        step = least_squares(operator, residual, iterations=iterations, tolerance=tolerance)
        coefficients = step if coefficients is None else coefficients + step
        residual = data - operator.apply(coefficients)
        after = _squared_norms(residual)
        if not ((after < _QUICK * before) & (after > floor**2)).any():
            return coefficients, residual


def _squared_norms(rows: Values) -> Floats:
    return np.asarray((np.abs(rows) ** 2).sum(axis=1))
