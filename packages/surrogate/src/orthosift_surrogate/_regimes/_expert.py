"""An expert: a quick smooth fit to some of the rows, which predicts each row without having seen it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Flags, Floats

from ._linear import Prior, Terms

_FIRST_NOISE, _LEAST_NOISE = 0.05, 1e-10  # variances, of values with variance 1
_TIED = 1e-9  # of all values' spread: the doubt of an expert whose own values are all the same
_FREEDOM = 4  # of Student's t: a polynomial's errors have heavier tails than its posterior says


@dataclass(frozen=True)
class Expert:
    """The `mean` and the `std` of each row's value, as predicted without it. `noise` is a share of the variance."""

    prior: Prior
    noise: float = _FIRST_NOISE
    mean: Floats = None  # type: ignore[assignment]
    std: Floats = None  # type: ignore[assignment]

    @classmethod
    def of(cls, terms: Terms) -> Expert:
        return cls(Prior.of(terms, 0.5))

    def fitted(self, matrix: Floats, values: Floats, members: Flags, steps: int = 1) -> Expert:
        """Return the expert for the rows `members`, after some `steps` towards the settings that suit them."""
        own, prior, noise = values[members], self.prior, self.noise
        if own.min() == own.max():
            tied = _TIED * np.abs(values[~members] - own[0]).min(initial=1, where=values[~members] != own[0])
            return Expert(prior, noise, np.full(len(values), own[0]), np.full(len(values), max(tied, 1e-100)))
        centre, spread, rows = own.mean(), own.std(), matrix[members]
        scaled = (own - centre) / spread
        for _ in range(steps):
            used, weights = noise, prior.given(rows, np.full(len(own), 1 / noise), scaled / noise)
            residual, free = scaled - rows @ weights.mean, max(len(own) - weights.determined.sum(), 1e-3)
            prior, noise = prior.tuned(weights), float(np.clip(residual @ residual / free, _LEAST_NOISE, 1))
        mean, variance = weights.at(matrix)
        rest = np.maximum(1 - variance[members] / used, 1e-12)
        mean[members], variance = scaled - residual / rest, variance + used
        variance[members] = used / rest
        return Expert(prior, noise, centre + spread * mean, spread * np.sqrt(variance))

    def log_density(self, values: Floats) -> Floats:
        """Return that of each row's value, up to a constant."""
        z = np.minimum(np.abs(values - self.mean), 1e50 * self.std) / self.std
        return np.asarray(-np.log(self.std) - (_FREEDOM + 1) / 2 * np.log1p(z**2 / _FREEDOM))
