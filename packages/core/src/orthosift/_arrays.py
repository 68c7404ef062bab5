"""The kinds of array that pass between the parts."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = NDArray[Any]  # float64 or complex128
Seed: TypeAlias = int | np.integer[Any] | np.random.SeedSequence | np.random.Generator | None


def as_values(returned: Any) -> Values:
    """Return a copy of what a model returned, as float64 or complex128, with NaN for masked entries.

    Raises
    ------
    TypeError, ValueError
        If it does not hold numbers.

    Examples
    --------
    >>> as_values(np.ma.array([1, 2], mask=[False, True]))
    array([ 1., nan])
    """
    y = np.asarray(returned)
    if returned is None or y.dtype.kind not in "biufcO":
        raise TypeError(f"{returned!r:.80} does not hold numbers.")
    y = y.astype(np.complex128 if np.iscomplexobj(y) else np.float64)
    if np.ma.isMaskedArray(returned):
        y[np.ma.getmaskarray(returned)] = np.nan
    return y
