"""The baseline that every blend holds: ridge regression on each input's first function, down to a constant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Fit, Floats, Rows, Task, Values
from orthosift_terms import Columns, Domain, as_real_rows, expansion_of

from ._mixture import Candidate

_RIDGES = np.append(np.geomspace(1e-10, 100, 19), 1e30)  # for columns of norm 1. The last leaves the constant
_ENTRIES = 2**22  # of the matrix; further rows only test the fit
_LABELS = 64  # functions of an input without an order, all of which are first ones
_SCORED = 16  # outputs that choose the ridge


@dataclass(frozen=True)
class LineFit:
    expansion: Expansion
    unseen: Values

    def predict(self, x: Floats) -> Values:
        return np.asarray(self.expansion(x))

    def out_of_fold(self) -> Values:
        return self.unseen

    def project(self, tolerance: Floats, terms: int) -> Expansion:
        return self.expansion


class Line:
    cost = 0
    accepts_outputs = True
    own_link = True

    def suits(self, task: Task) -> bool:
        return True

    def candidate(self, task: Task, rows: Rows) -> Candidate:
        fit = self.fit(task, rows, None)
        return Candidate("line", fit, fit.unseen)

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> LineFit:
        domain = Domain(task.basis, task.space)
        tops = np.array([1 if factor.ordered else _LABELS for factor in task.basis.factors])
        slopes = domain.new_terms(domain.on_axes(tops), domain.origin())
        pool = rows[: _ENTRIES // (len(slopes) + 1)]
        scale, spread = np.sqrt(pool.shares), np.where(pool.spread > 0, pool.spread, np.inf)
        data = as_real_rows(((pool.y - pool.centre) / spread).T)
        columns = Columns(domain, np.concatenate([domain.origin(), slopes]), pool.x, scale)
        matrix = columns.dense()[0][1:]
        means = matrix @ scale
        solution, residual = _ridge(matrix - np.outer(means, scale), data, pool.shares)
        unknowns = np.column_stack([-solution @ means, solution])
        expansion = expansion_of(columns, columns.pack(unknowns), pool.centre, pool.spread)
        if np.iscomplexobj(pool.y):
            residual = residual[: len(spread)] + 1j * residual[len(spread) :]
        unseen = pool.y - residual.T * pool.spread
        return LineFit(
            expansion, np.concatenate([unseen, expansion(rows.x[len(pool) :])]) if len(rows) > len(pool) else unseen
        )


def _ridge(matrix: Floats, data: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Return the solution with the least leave-one-out error, and those residuals. Both arrays are centred."""
    scale = np.sqrt(shares)
    sizes, axes = np.linalg.eigh(matrix @ matrix.T)
    sizes, turned = np.maximum(sizes, 0), axes.T @ matrix
    moments, squares = (data * scale) @ turned.T, turned**2

    def residuals(ridge: float, outputs: slice) -> Floats:
        fitted = (moments[outputs] / (sizes + ridge)) @ turned / np.maximum(scale, 1e-150)
        leverage = shares + 1 / (sizes + ridge) @ squares
        return np.asarray((data[outputs] - fitted) / np.maximum(1 - leverage, 1e-15))

    scored = slice(None, None, -(-len(data) // _SCORED))
    ridge = min(_RIDGES, key=lambda ridge: (residuals(ridge, scored) ** 2 @ shares).sum())
    return (moments / (sizes + ridge)) @ axes.T, residuals(ridge, slice(None))
