"""What the search sees of a step: data, and an operator for any of the candidates."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Flags, Floats, Ints, Operator, Values

from ._coordinates import Coordinates


@dataclass(frozen=True)
class Problem:
    """A linear system with few large unknowns, for each projection.

    Each projection is in units of its largest value, and scaled so that sums of squares of the data are mean squares
    of f.

    Attributes
    ----------
    operator
        Gives the operator for some rows of the candidates. Its columns have norm 1.
    columns
        Gives that operator's matrix, (rows, data), if it is stored and the same for all projections.
    data
        Shape (projections, data), with zeros in the gaps.
    candidates, partners
        The index set; and for a real f in a complex basis the row of each one's conjugate, else None.
    coordinates
        What the unknowns stand for.
    norms
        What each candidate's column was divided by: about 1.
    nodes
        The number of nodes with a value, for the projection that has the fewest; 0 if none has enough.
    newest, newest_shares
        The size of the last batch, which ends the data, and its share of each projection's values.
    peaks, deviations
        Of each projection: its unit, and its standard deviation in that unit.
    live
        The projections that are in `data`. The others are zero, or failed at too many nodes.
    """

    operator: Callable[[Ints | slice], Operator]
    columns: Callable[[Ints], Values | None]
    data: Values
    candidates: Ints
    coordinates: Coordinates
    partners: Ints | None
    norms: Floats
    nodes: int
    newest: int
    newest_shares: Floats
    peaks: Floats
    deviations: Floats
    live: Flags


def squares(values: Values) -> Floats:
    """Return the squared size of each entry."""
    return np.asarray(values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2)


def joined(old: Values, new: Values) -> Values:
    """Put two arrays of shape (projections, n) side by side.

    Until f has answered, its number of outputs is unknown, so `old` may have fewer rows, all of NaN.
    """
    return np.hstack([old if len(old) == len(new) else np.full((len(new), old.shape[1]), np.nan), new])
