"""From a user's description of the inputs' correlation to a checked matrix."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import ArgumentError
from .product import Basis

_ROUNDING = 1e-9  # by which a computed matrix may miss its symmetry and its diagonal
_LEAST_EIGENVALUE = 1e-10  # below this, one input is a function of others as far as float64 can tell
_INVOLVED = 0.2  # of the largest entry of the offending eigenvector: inputs with less go unnamed


def correlation_matrix(given: Any, basis: Basis) -> Floats | None:
    """Return the read-only matrix, (d, d), for a dict of pairs, a matrix or a data frame; None for no correlation."""
    if given is None:
        return None
    matrix = _from_pairs(given, basis) if isinstance(given, Mapping) else _from_table(given, basis)
    if len(wrong := np.argwhere(~(np.abs(matrix - np.eye(len(matrix))) < 1))):
        i, j = wrong[0]
        raise ArgumentError(
            f"The correlation of {basis.names[i]} and {basis.names[j]} is {matrix[i, j]:g}. It must lie strictly "
            "between -1 and 1. If one input follows from the other, compute it inside f."
        )
    involved = np.flatnonzero(np.count_nonzero(matrix, axis=1) > 1)
    if not len(involved):
        return None
    for j in involved:
        if not basis.factors[j].ordered or basis.factors[j].index_range == (0, 0):
            cause = "is fixed" if basis.factors[j].ordered else "takes labels, which have no order"
            raise ArgumentError(f"The input {basis.names[j]} {cause}, so it can have no correlation. Leave it out.")
    sizes, directions = np.linalg.eigh(matrix[np.ix_(involved, involved)])
    if sizes[0] < _LEAST_EIGENVALUE:
        parts = np.abs(directions[:, 0])
        names = ", ".join(basis.names[j] for j in involved[parts >= _INVOLVED * parts.max()])
        raise ArgumentError(
            f"The correlation is impossible: the matrix is not positive definite (least eigenvalue {sizes[0]:.3g}). "
            f"The pairs among {names} contradict each other, or tie one input to the rest; a pair that is not given "
            "counts as 0. Weaken them, or give the missing pairs."
        )
    matrix.flags.writeable = False
    return matrix


def _from_pairs(pairs: Mapping[Any, Any], basis: Basis) -> Floats:
    matrix, seen = np.eye(basis.dimension), set()
    for pair, value in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2 or isinstance(value, bool) or not isinstance(value, Real):
            raise ArgumentError(
                f"correlation maps pairs of inputs to numbers, as in {{('a', 'b'): 0.8}}, not {pair!r} to {value!r}."
            )
        try:
            i, j = sorted(map(basis.position, pair))
        except ArgumentError as error:
            raise ArgumentError(f"In the correlation: {error}") from None
        if i == j and value != 1:
            raise ArgumentError(f"The correlation of {basis.names[i]} with itself is 1. Name two different inputs.")
        if (i, j) in seen and matrix[i, j] != value:
            raise ArgumentError(f"The correlation of {basis.names[i]} and {basis.names[j]} is given twice. Keep one.")
        matrix[i, j] = matrix[j, i] = float(value)
        seen.add((i, j))
    return matrix


def _from_table(table: Any, basis: Basis) -> Floats:
    columns = list(getattr(table, "columns", ()))
    by_name = any(isinstance(name, str) for name in columns)
    positions = [basis.position(name) for name in columns] if by_name else list(range(basis.dimension))
    if by_name and set(getattr(table, "index", ())) == set(columns):
        table = table.loc[columns]
    try:
        given = np.array(table, float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape != (len(positions),) * 2:
        raise ArgumentError(
            f"correlation must be a dict such as {{('a', 'b'): 0.8}} or a matrix of shape {(len(positions),) * 2}, "
            f"not {table!r:.80}."
        )
    if not (np.abs(np.diag(given) - 1) <= _ROUNDING).all():
        raise ArgumentError("The correlation matrix must have 1 on its diagonal. Scale a covariance matrix first.")
    if (np.abs(given - given.T) > _ROUNDING).any():
        raise ArgumentError("The correlation matrix must be symmetric. Fill in both of its triangles.")
    matrix = np.eye(basis.dimension)
    matrix[np.ix_(positions, positions)] = (given + given.T) / 2
    np.fill_diagonal(matrix, 1)
    return matrix
