"""What exported code computes, in either language: a table of the inputs' functions, then a sum of their products."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import ArgumentError, ArgumentTypeError, Expansion
from orthosift.plugin import ConjugatePairs, Ints, Values

from ._forms import Form, form_of


@dataclass(frozen=True)
class Input:
    """An input that some term uses. Its functions `indices` fill the table's rows from `first` on."""

    position: int
    indices: Ints
    first: int
    form: Form


@dataclass(frozen=True)
class Plan:
    """An expansion as the real part of a sum.

    Attributes
    ----------
    inputs
    rows
        The size of the table, whose row 0 is the constant 1.
    paths
        For each term, the rows whose product it is, padded with zeros.
    coefficients
        Shape (terms, outputs). They are complex if and only if the table is.
    """

    inputs: list[Input]
    rows: int
    paths: Ints
    coefficients: Values

    @property
    def is_complex(self) -> bool:
        """Whether the table has imaginary parts."""
        return np.iscomplexobj(self.coefficients)

    @property
    def numbers(self) -> Values:
        """The coefficients as real numbers: a complex one is its real and its imaginary part, side by side."""
        return np.ascontiguousarray(self.coefficients).view(np.float64)

    @property
    def routines(self) -> set[str]:
        """The names of the routines that fill the table."""
        calls = [call for each in self.inputs for call in (each.form.real, each.form.imaginary) if call is not None]
        return {routine for call in calls for routine in call.routines()}


def real_terms(expansion: Expansion) -> tuple[Ints, Values]:
    """Return at least one index, with coefficients (terms, outputs), whose sum has the value as its real part."""
    if not isinstance(expansion, Expansion):
        raise ArgumentTypeError(f"Only an Expansion can be exported, not {expansion!r:.80}. Open a file with osf.load.")
    if not expansion.real:
        raise ArgumentError(
            "The expansion has complex values, which cannot be exported. Approximate the real and the imaginary part "
            "as two outputs."
        )
    indices, coefficients = expansion.indices, expansion.coefficients
    coefficients = coefficients if coefficients.ndim == 2 else coefficients[:, None]
    if not len(indices):
        return np.zeros((1, expansion.basis.dimension), np.int64), np.zeros((1, coefficients.shape[1]))
    pairs = ConjugatePairs(expansion.basis.partners(indices))
    return indices[pairs.kept], pairs.fold(coefficients.T).T


def plan(expansion: Expansion) -> Plan:
    """Return the plan of a real expansion."""
    indices, coefficients = real_terms(expansion)
    basis, inputs, rows = expansion.basis, [], 1
    paths = np.zeros((len(indices), np.count_nonzero(indices, axis=1).max(initial=1)), np.int64)
    orders, multiples = np.zeros(len(indices), np.int64), np.ones(len(indices), complex)
    for j in np.flatnonzero(indices.any(axis=0)).tolist():
        terms = np.flatnonzero(indices[:, j])
        k, which = np.unique(indices[terms, j].astype(np.int64), return_inverse=True)
        form = form_of(basis.factors[j], k, basis.names[j])
        inputs.append(Input(j, k, rows, form))
        paths[terms, orders[terms]] = rows + which
        orders[terms] += 1
        multiples[terms] *= np.broadcast_to(form.multiples, k.shape)[which]
        rows += len(k)
    coefficients = coefficients * multiples[:, None]
    is_complex = any(each.form.imaginary is not None for each in inputs)
    return Plan(inputs, rows, paths, coefficients if is_complex else coefficients.real)
