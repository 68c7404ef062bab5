"""Between values that may be complex and the real rows that least squares works on."""

from __future__ import annotations

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Floats, Values

from ._columns import Columns


def as_real_rows(data: Values) -> Floats:
    """Return complex rows as their real parts followed by their imaginary parts."""
    return np.concatenate([data.real, data.imag]) if np.iscomplexobj(data) else data


def expansion_of(columns: Columns, coefficients: Values, centre: Values, spread: Floats) -> Expansion:
    """Return the series of real rows that stand for values less `centre` over `spread`. The constant comes first."""
    indices, found = columns.domain.unfold(columns.terms, coefficients)
    if is_complex := np.iscomplexobj(centre):
        found = found[:, : len(centre)] + 1j * found[:, len(centre) :]
    found = found * spread
    found[0] += centre
    return Expansion(columns.domain.basis, indices, found, real=not is_complex)
