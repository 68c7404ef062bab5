"""A Bayesian linear model in a few terms of the basis. It takes about a millisecond, and serves gates and experts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from orthosift import Basis
from orthosift.plugin import Floats, Ints, Values
from orthosift_terms import Domain

_TERMS, _MOST_TERMS = 64, 250  # beside two for each input, and in all
_DEGREE = 8  # in one input, at the most
_DECAY = 2.5  # the logarithm of a term's prior variance falls by about this much with each degree
_MIXED = 0.3  # and by this much with each further input, so that squares come before products
_DOUBTS = 4.0, 1.0, 1.5, 2.5, 0.8  # standard deviations: of the scale, those two, an input's relevance and roughness
_DECAYS = 1.2, 4.0  # between which terms are chosen, whatever the rows have shown so far
_SHARED = 3  # settings that come before the inputs' relevances
_LONGEST_STEP = 1.5  # of a setting


@dataclass(frozen=True)
class Terms:
    """The constant and some low terms, as real functions. A conjugate pair gives two."""

    domain: Domain
    indices: Ints

    @classmethod
    def of(cls, basis: Basis, penalties: Floats | float = 0.0, decays: Floats | float = _DECAY) -> Terms:
        """Return the terms with the most prior variance. Its logarithm falls with each input, and each degree."""
        domain, count = Domain(basis), min(_TERMS + 2 * basis.dimension, _MOST_TERMS)
        inputs, entries = domain.axes(np.maximum(domain.always_tried, _DEGREE))
        ones = np.ones(basis.dimension)
        firsts = _DECAY + _MIXED + np.minimum(penalties, 2 * _DECAY) * ones
        prices = firsts[inputs] + (np.clip(decays, *_DECAYS) * ones)[inputs] * (domain.fineness(inputs, entries) - 1)
        indices, costs = domain.origin(), np.zeros(1)
        for j in range(basis.dimension):
            sums = np.add.outer(costs, np.append(0, prices[inputs == j]))
            rows, columns = np.unravel_index(np.argsort(sums, axis=None, kind="stable")[:count], sums.shape)
            indices, costs = indices[rows], sums[rows, columns]
            indices[:, j] = np.append(0, entries[inputs == j])[columns]
        return cls(domain, np.concatenate([domain.origin(), domain.new_terms(indices, domain.origin())]))

    def __call__(self, x: Floats) -> Floats:
        """Return the functions at the points `x`, in shape (n, functions)."""
        values = self.domain.basis.values(self.indices, x)
        if not self.domain.basis.is_complex:
            return np.asarray(values, float)
        values = values * np.sqrt(1.0 + self._paired)
        return np.hstack([values.real, -values.imag[:, self._paired]])

    def unfolded(self, weights: Floats) -> tuple[Ints, Values]:
        """Return the indices and the coefficients, (s, r), of r series with `weights` of shape (r, functions)."""
        packed: Values = weights[:, : len(self.indices)]
        if self.domain.basis.is_complex:
            packed = packed.astype(complex)
            packed.imag[:, self._paired] = weights[:, len(self.indices) :]
        return self.domain.unfold(self.indices, packed)

    @cached_property
    def traits(self) -> Floats:
        """For each function but the constant: 1, further degrees and inputs, and the like for each input."""
        indices = np.concatenate([self.indices[1:], self.indices[self._paired]])
        inputs = np.broadcast_to(np.arange(indices.shape[1]), indices.shape)
        degrees, used = self.domain.fineness(inputs, indices), indices != 0
        return np.column_stack(
            [np.ones(len(used)), degrees.sum(axis=1) - 1, used.sum(axis=1) - 1, used, degrees - used]
        )

    @cached_property
    def firmness(self) -> Floats:
        """The prior precision of the setting for each trait."""
        return np.asarray(np.repeat(_DOUBTS, [1] * _SHARED + [self.indices.shape[1]] * 2) ** -2.0)

    @cached_property
    def _paired(self) -> np.ndarray:
        return self.domain.paired(self.indices)


@dataclass(frozen=True)
class Prior:
    """Independent normal weights, whose variances' logarithms are the terms' traits times the `settings`."""

    terms: Terms
    settings: Floats
    usual: Floats

    @classmethod
    def of(cls, terms: Terms, scale: float) -> Prior:
        """Return the prior in which a linear term has about the standard deviation `scale`."""
        usual = np.concatenate([[2 * np.log(scale), -_DECAY, -_MIXED], np.zeros(2 * terms.indices.shape[1])])
        return cls(terms, usual, usual)

    @property
    def relevance(self) -> Floats:
        return np.split(self.settings[_SHARED:], 2)[0]

    def with_relevance(self, relevance: Floats) -> Prior:
        settings = self.settings.copy()
        settings[_SHARED : _SHARED + len(relevance)] = relevance
        return replace(self, settings=settings)

    def regrown(self) -> Prior:
        """Return the prior on the terms that suit the inputs' relevance."""
        relevance, roughness = np.split(self.settings[_SHARED:], 2)
        terms = Terms.of(self.terms.domain.basis, relevance.max() - relevance, -self.settings[1] - roughness)
        return replace(self, terms=terms)

    def given(self, matrix: Floats, precisions: Floats, pulls: Floats) -> Weights:
        """Return the posterior if each row of the `matrix` is seen with a precision, and a value times that."""
        variances = np.exp(self.terms.traits @ self.settings)
        roots = np.sqrt(np.append(1 + variances.sum(), variances))
        scaled = matrix * roots
        precision = (scaled.T * precisions) @ scaled
        precision.flat[:: len(roots) + 1] += 1 + 1e-13 * precision.diagonal()
        inverse = dtrtri(dpotrf(precision, lower=True)[0], lower=True)[0]
        whitened = inverse.T @ (inverse @ (pulls @ scaled))
        determined, occam = 1 - np.einsum("ij,ij->j", inverse, inverse), np.log(inverse.diagonal()).sum()
        return Weights(whitened * roots, inverse * roots, whitened, determined, float(occam))

    def tuned(self, weights: Weights) -> Prior:
        """Return the prior after a step of Fisher scoring towards the most probable settings."""
        traits, shares = self.terms.traits, weights.determined[1:]
        firmness = self.terms.firmness
        slope = traits.T @ (weights.whitened[1:] ** 2 - shares) / 2 - firmness * (self.settings - self.usual)
        curvature = (traits.T * np.maximum(shares, weights.whitened[1:] ** 2)) @ traits / 2 + np.diag(firmness)
        step = np.linalg.solve(curvature, slope)
        return Prior(self.terms, self.settings + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), self.usual)

    @property
    def penalty(self) -> float:
        """How far the settings' log density lies under that of the usual ones."""
        return float(self.terms.firmness @ (self.settings - self.usual) ** 2 / 2)


@dataclass(frozen=True)
class Weights:
    """A normal posterior, with the covariance ``root.T @ root``.

    `whitened` is the mean over the prior's standard deviations, and `determined` the share of each prior variance
    that the rows have removed. `occam` is the logarithm of its volume over the prior's.
    """

    mean: Floats
    root: Floats
    whitened: Floats
    determined: Floats
    occam: float

    def at(self, matrix: Floats) -> tuple[Floats, Floats]:
        """Return the series' mean and variance at each row of the `matrix`."""
        parts = matrix @ self.root.T
        return matrix @ self.mean, np.einsum("ij,ij->i", parts, parts)
