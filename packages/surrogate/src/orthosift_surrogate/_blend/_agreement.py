"""A check on errors out of fold: a fit cannot be much nearer to f than the other good fits' distance from it allows.

A fit that has chosen its form on all rows can predict each of them well, and still swing between them.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Floats, Rows

from .._abilities import predict
from ._mixture import Candidate, comparable_errors

_PEERS = 8.0  # times its error: a fit that is further ahead of another has found a structure that the other lacks
_SLACK = 2.0  # times its own estimate may a peer's true error be


def cross_checked(field: list[Candidate], pool: Rows, x: Floats, weights: Floats) -> list[Candidate]:
    """Return the candidates, each with errors that are at least what all its peers imply at the weighted points `x`."""
    errors = comparable_errors(field, pool)
    tested = [i for i in range(len(field)) if 0 < errors[i] < np.inf]
    near = [i for i in tested if errors[i] <= _PEERS * errors.min()]
    if len(near) < 2:
        return field
    values = {i: predict(field[i].fit, x)[:, 0] * np.sqrt(weights / weights.sum()) for i in tested}

    def excess(i: int, witnesses: list[int]) -> float:
        """Return the factor by which even the kindest of the witnesses raises the error of candidate i."""
        others = [k for k in witnesses if k != i]
        distances = np.array([np.hypot.reduce(np.abs(values[i] - values[k])) for k in others]) / errors[i]
        squares = np.minimum(distances, 1e100) ** 2 - np.minimum(_SLACK * errors[others] / errors[i], 1e100) ** 2
        return float(np.sqrt(max(np.nan_to_num(squares).min(), 1))) if others else 1.0

    # A fit that is far even from the poor ones is wild, and no witness against the rest.
    sound = [i for i in near if excess(i, tested) == 1]
    checked = list(field)
    for i in near:
        factor = max(excess(i, sound), excess(i, tested))
        checked[i] = replace(field[i], unseen=pool.y + factor * (field[i].unseen - pool.y))
    return checked
