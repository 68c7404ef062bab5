"""Checks of the terms from which an expansion is made."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Ints, Values
from .._basis.index_sets import locate
from .._basis.product import Basis
from .._errors import ArgumentError, ArgumentTypeError

_ASYMMETRY = 1e-9  # of an output's largest coefficient: far above rounding, so only a real mistake is refused


def checked_terms(
    basis: Basis, indices: ArrayLike, coefficients: ArrayLike, real: bool | None
) -> tuple[Ints, Values, bool]:
    """Return read-only copies of the indices and the coefficients, and whether the values are real."""
    if not isinstance(basis, Basis):
        raise ArgumentTypeError(f"basis must come from orthosift.basis, not {basis!r}.")
    k, c = np.asarray(indices), np.asarray(coefficients)
    if k.dtype.kind not in "iu" or k.ndim != 2 or k.shape[1] != basis.dimension:
        raise ArgumentError(f"indices must be integers of shape (s, {basis.dimension}), not {k.dtype} of {k.shape}.")
    if c.dtype.kind not in "iufc" or c.ndim not in (1, 2) or len(c) != len(k) or 0 in c.shape[1:]:
        raise ArgumentError(f"coefficients must be numbers of shape ({len(k)},) or ({len(k)}, m), not {c.shape}.")
    if not np.isfinite(c).all():
        raise ArgumentError("The coefficients must be finite.")
    k = np.array(k, np.int64, order="C")
    for name, factor, column in zip(basis.names, basis.factors, k.T, strict=True):
        low, high = factor.index_range
        if column.min(initial=0) < low or column.max(initial=0) > high:
            raise ArgumentError(f"The indices of the input {name!r} must lie between {low} and {high}.")
    if (locate(k, k) != np.arange(len(k))).any():
        raise ArgumentError("An index appears twice. Add up its coefficients.")
    real = not (basis.is_complex or np.iscomplexobj(c)) if real is None else bool(real)
    if real and (basis.is_complex or np.iscomplexobj(c)):
        partners = basis.partners(k)
        if (partners < 0).any() or (abs(c - c[partners].conj()) > _ASYMMETRY * abs(c).max(axis=0, initial=0)).any():
            raise ArgumentError("The terms of a real expansion come in conjugate pairs. Add those, or pass real=False.")
    c = np.array(c.real, np.float64, order="C") if real and not basis.is_complex else np.array(c, complex, order="C")
    k.flags.writeable = c.flags.writeable = False
    return k, c, real
