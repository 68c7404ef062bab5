"""Levenberg-Marquardt on all coefficients at once, for a fixed prior."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from orthosift.plugin import Floats, Ints

from ._features import Data
from ._model import Model

_SETTLED = 1.0  # a step that gains less -2 log posterior than this is within the posterior's own spread
_TRIALS = 5  # of a step, each with more damping
_DAMPING_RATE = 6.0
_CALL, _ENTRY = 1.5e6, 40  # the work of an evaluation's Python, and of an entry of a table, in multiplications of BLAS


class Descent:
    """Moves a model towards the mode of its posterior. Everything is in units of the prior and of the noise.

    The unknowns are the coefficients at the flat `places` and then the scalars, with the prior deviations `scales`.
    The coefficients' prior is centred on 0, and the scalars' on `centres`.

    Attributes
    ----------
    model, at, position, misfit, jacobian, hessian
        The model, its evaluation, its unknowns, its residuals, their derivatives by the unknowns, and I + J J^T.
    work
        The multiplications so far.
    """

    def __init__(
        self, data: Data, model: Model, places: Ints, scales: Floats, row_scales: Floats, centres: Floats
    ) -> None:
        self._data, self.places, self.scales, self.row_scales = data, places, scales, row_scales
        self.model, self.at = model, model.evaluate(data.table)
        self.position = np.concatenate([model.coefficients.flat[places], model.scalars - centres]) / scales
        self.misfit = row_scales * (data.y - self.at.values)
        self.work = 0.0
        self._linearise()

    @property
    def objective(self) -> float:
        """-2 log posterior, up to a constant."""
        return float(self.misfit @ self.misfit + self.position @ self.position)

    def run(self, steps: int, damping: float) -> float:
        """Take at most `steps` steps, and return the damping with which to go on."""
        for _ in range(steps):
            before = self.objective
            for _ in range(_TRIALS):
                if self._try(damping):
                    damping /= _DAMPING_RATE
                    break
                damping = max(1.0, _DAMPING_RATE * damping, 1e-4 * before)
            if before - self.objective < _SETTLED:
                break
        return damping

    def _try(self, damping: float) -> bool:
        """Take one step if it descends. Where it falls short, a second from its end follows a curved valley."""
        data, size = self._data, len(self.hessian)
        damped = self.hessian.copy()
        damped.flat[:: size + 1] += damping
        factor = np.linalg.cholesky(damped).T
        self.work += size**3
        step, misfit, best, least = np.zeros(size), self.misfit, None, self.objective
        for _ in range(2):
            gradient = self.jacobian @ misfit - self.position - (1 + damping) * step
            step = step + lapack.dpotrs(factor, gradient)[0]
            model = self.model.moved(self.places, step * self.scales)
            at, position = model.evaluate(data.table), self.position + step
            misfit, linear = self.row_scales * (data.y - at.values), self.misfit - step @ self.jacobian
            self.work += len(model.blocks) * _CALL + _ENTRY * 10 * at.slopes.size
            objective = misfit @ misfit + position @ position
            if objective < least:
                best, least = (model, at, position, misfit), objective
            if not misfit @ misfit > linear @ linear + _SETTLED:
                break
        if best is None:
            return bool(abs(objective - least) < _SETTLED / 10)
        self.model, self.at, self.position, self.misfit = best
        self._linearise()
        return True

    def _linearise(self) -> None:
        self.jacobian = self.at.jacobian(self._data.table, self.places, self.scales, self.row_scales)
        self.hessian = self.jacobian @ self.jacobian.T
        self.hessian.flat[:: len(self.hessian) + 1] += 1
        self.work += _CALL + self.jacobian.size * (len(self.hessian) / 2 + _ENTRY)

    def inverse_root(self) -> Floats:
        """Return the triangle R for which R^T R is the inverse of the Hessian."""
        self.work += 2 * len(self.hessian) ** 3
        return np.asarray(lapack.dtrtri(np.linalg.cholesky(self.hessian).T, lower=0, overwrite_c=1)[0].T)
