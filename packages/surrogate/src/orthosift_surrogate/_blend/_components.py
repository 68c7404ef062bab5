"""The quantities that learners of one output fit: a few outputs themselves, or the principal components of many."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Rows, Values

from .._monitor import estimate, least_error

_MOST, _LEAST, _ROWS = 12, 4, 2400  # components: as many as give this many rows in all, since each takes a full race
_NEGLIGIBLE = 0.1  # of the error so far, over all outputs: a component with less than this is left as it is


@dataclass(frozen=True)
class Components:
    """The scores of values y are ``(y - centre) @ analysis``, and their part in the values is ``scores @ loadings``.

    Attributes
    ----------
    centre, analysis, loadings
        Shapes (m,), (m, q) and (q, m).
    are_outputs
        Whether each component is simply one of the outputs.
    """

    centre: Values
    analysis: Values
    loadings: Values
    are_outputs: bool = False

    @classmethod
    def of(cls, pool: Rows, unseen: Values, enough: float) -> Components:
        """Return those worth a race, given the predictions so far. An output with an error of `enough` is left out."""
        found, outputs = estimate(pool, unseen), pool.y.shape[1]
        open_outputs = pool.spread > 0
        if found is not None:
            open_outputs &= found.errors > np.maximum(enough, least_error(pool))
        count = int(np.clip(_ROWS // len(pool), _LEAST, _MOST))
        if open_outputs.sum() <= count:  # each is fitted on its own, so that a rough one spoils no other
            chosen = np.equal.outer(np.arange(outputs), np.flatnonzero(open_outputs)).astype(float)
            return cls(np.zeros(outputs), chosen, chosen.T, are_outputs=True)
        weights = np.divide(1, pool.spread, out=np.zeros(outputs), where=open_outputs)
        sample = pool[:_ROWS]
        standardised = (sample.y - pool.centre) * weights * np.sqrt(sample.shares)[:, None]
        axes = np.linalg.svd(standardised, full_matrices=False)[2][:count]
        residual = np.nan_to_num(pool.y - unseen) * weights
        wanted = np.linalg.norm(residual @ axes.conj().T, axis=0) >= _NEGLIGIBLE * np.linalg.norm(residual) / np.sqrt(
            len(axes)
        )
        return cls(pool.centre, (axes[wanted].conj() * weights).T, axes[wanted] * pool.spread * open_outputs)

    def __len__(self) -> int:
        return len(self.loadings)

    def scored(self, pool: Rows, component: int) -> Rows:
        """Return the rows with one component's scores for values, and with the noise and the gradients of those."""
        return pool.combined(self.centre, self.analysis[:, [component]])

    def scores(self, y: Values) -> Values:
        return np.asarray((y - self.centre) @ self.analysis)
