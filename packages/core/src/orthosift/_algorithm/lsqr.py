"""LSQR (Paige and Saunders, 1982) for any operator.

It departs from the textbook in three ways: many right-hand sides advance together, each with its own scalars;
it may start from a guess; and the caller may end a row early.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._arrays import Flags, Floats, Values
from .._plugins.protocols import Operator


def least_squares(
    operator: Operator,
    data: Values,
    *,
    iterations: int,
    tolerance: float | Floats,
    optimality: float | Floats | None = None,
    start: Values | None = None,
    until: Callable[[Values, Values], Flags] | None = None,
) -> Values:
    """Minimise the norm of ``operator.apply(c) - data``, row by row.

    Parameters
    ----------
    operator
    data
        Shape (projections, data).
    iterations
        The most passes; each costs one `apply` and one `adjoint`.
    tolerance
        A row is done when its residual is this share of its data. Shape (projections, 1) gives each row its own.
    optimality
        A row is also done when the operator can still explain only about this share of its residual, as happens with
        data that no coefficients fit. By default, the tolerance.
    start
        A guess of shape (projections, indices).
    until
        After each pass it gets the coefficients so far and their last change, and returns a flag
        for each row: whether that is good enough.

    Returns
    -------
    ndarray
        Coefficients of shape (projections, indices).
    """
    scale = np.abs(data).max(axis=1, keepdims=True, initial=0)  # squares of the user's units may overflow
    scale[scale == 0] = 1
    u = data / scale
    goal = tolerance * _norms(u)
    if start is not None:
        u = u - operator.apply(start / scale)
        if (_norms(u) <= goal).all():
            return start
    residual = _normalise(u)
    v = operator.adjoint(u)
    alpha = _normalise(v)
    solution, direction, rho_bar, size = np.zeros_like(v), v.copy(), alpha, alpha
    active = (residual > goal) & (alpha > 0)
    for left in reversed(range(iterations)):
        if not active.any():
            break
        u = _minus(operator.apply(v), alpha, u)
        beta = _normalise(u)
        rho = np.hypot(rho_bar, beta)
        size = np.maximum(size, rho)
        rho[rho == 0] = 1
        cosine, sine = rho_bar / rho, beta / rho
        change = active * cosine * residual / rho * direction
        solution += change
        residual = sine * residual
        active &= residual > goal
        if until is not None:
            so_far = solution * scale if start is None else start + solution * scale
            active &= ~until(so_far, change * scale)[:, None]
        if not (left and active.any()):
            break
        v = _minus(operator.adjoint(u), beta, v)
        alpha = _normalise(v)
        direction *= -sine * alpha / rho
        direction += v
        rho_bar = -cosine * alpha
        active &= np.abs(rho_bar) > (tolerance if optimality is None else optimality) * size
    solution *= scale
    return solution if start is None else start + solution


def _minus(new: Values, factor: Floats, old: Values) -> Values:
    old *= factor
    new -= old
    return new


def _norms(rows: Values) -> Floats:
    # einsum does not call BLAS, whose rounding depends on its number of threads.
    flat = np.ascontiguousarray(rows).view(np.float64)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", flat, flat)))[:, None]


def _normalise(rows: Values) -> Floats:
    norms = _norms(rows)
    rows *= 1 / np.where(norms > 0, norms, 1)
    return norms
