"""The description of an input that is known only by a sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError
from orthosift.plugin import Floats


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Measured:
    """An input whose distribution is known by measured values.

    The distribution is continuous between the least and the greatest value, and has the sample's mean and variance.
    For an input that can take only the listed values, give `scipy.stats.rv_discrete` instead.

    Parameters
    ----------
    values : (n,) array
    weights : (n,) array, optional
        How much each value counts. By default all count the same.

    Examples
    --------
    >>> import orthosift as osf
    >>> osf.basis("mixed", inputs={"wind": Measured([4.1, 7.3, 5.0, 11.8, 6.2])})
    Basis(wind: 5 measured values in [4.1, 11.8])
    """

    values: Floats
    weights: Floats | None

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = _column("values", values)
        if weights is not None:
            weights = _column("weights", weights)
            if len(weights) != len(values):
                raise ArgumentError(f"Measured has {len(values)} values but {len(weights)} weights. Give one for each.")
            if (weights < 0).any() or not weights.any():
                raise ArgumentError("The weights of Measured must not be negative, and not all zero.")
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "weights", weights)

    def __repr__(self) -> str:
        return f"Measured({len(self.values)} values)"


def _column(what: str, given: ArrayLike) -> Floats:
    """Return a checked copy that cannot be changed."""
    try:
        if np.asarray(given).dtype.kind not in "biufO":
            raise TypeError
        column = np.ma.filled(np.ma.array(given, np.float64, copy=True), np.nan)
    except (TypeError, ValueError):
        raise ArgumentError(f"The {what} of Measured must be real numbers, not {given!r:.80}.") from None
    if column.ndim == 0 or column.shape[1:] not in ((), (1,)) or not column.size:
        raise ArgumentError(f"The {what} of Measured have shape {column.shape}. Give one column of numbers.")
    if len(bad := np.flatnonzero(~np.isfinite(column))):
        raise ArgumentError(
            f"{len(bad)} of the {len(column)} {what} of Measured are missing or infinite, first at position {bad[0]}. "
            "Leave them out."
        )
    column.flags.writeable = False
    return np.asarray(column).ravel()
