"""The scatter of a run about a surrogate, in size and shape, as its residuals out of fold show it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Basis
from orthosift.plugin import ErrorMap, Floats, Rows
from orthosift_statistics import skew_at, skewed, spreads

from ._map import Sample, error_map


@dataclass(frozen=True)
class Scatter:
    """That of one output. Its mean is `offset` standard deviations, since a fit through a link follows the median."""

    noise: ErrorMap
    unit: float
    offset: float

    @classmethod
    def of(cls, basis: Basis, rows: Rows, unseen: Floats, std: Floats) -> Scatter:
        """Return that of `rows` with one output, from their predictions out of fold and those predictions' `std`."""
        residuals, unit = rows.y - unseen, float(rows.rms(rows.y - unseen)[0]) or 1.0

        def fitted(misses: Floats) -> ErrorMap:
            sample = Sample(rows.x, unseen[:, 0], std[:, 0] / unit, misses / unit)
            return error_map(basis, np.ones(basis.dimension), sample, sample, noise_share=1)

        levels = unit * np.hypot(std[:, 0] / unit, spreads(fitted(residuals), rows.x, unseen[:, 0])[1])[:, None]
        offset = float(np.mean(residuals / levels))
        return cls(fitted(residuals - offset * levels), unit, offset)

    def __call__(self, x: Floats, values: Floats, z: Floats) -> Floats:
        """Return the scatter with the normal scores `z`, at points where the surrogate has these `values`."""
        noise, shape = spreads(self.noise, x, values)[1], self.noise.shape
        return np.asarray(self.unit * noise * (self.offset + skewed(z, skew_at(shape, noise), shape[2])))
