"""The blend: a series of all outputs, and the mixtures of fits that replace some of its components."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orthosift.plugin import Flags, Floats, Rows, Values

from .._abilities import noise, predict
from ._coarse import uses_coarse
from ._components import Components
from ._mixture import Candidate, Mixture, comparable_errors

_CREDIBLE = 1.25  # times the least error: such a fit's word on the noise counts
_SPOILT = 1.5  # times the base's error: an output with more from the components keeps the base's series


@dataclass(frozen=True)
class Blend:
    """A series of all outputs, in which some components are replaced by mixtures.

    Attributes
    ----------
    base
        The monitor's learner on all rows, or the line if that learner cannot give such a series.
    fields
        For each component, the candidates. The first is the base's own part in it.
    mixtures
        For each component, the mixture that stands for it.
    """

    pool: Rows
    base: Candidate
    components: Components
    fields: list[list[Candidate]]
    mixtures: list[Mixture]

    def scored(self, component: int) -> Rows:
        """Return the rows with one component's scores for values."""
        return self.components.scored(self.pool, component)

    def predict(self, x: Floats) -> Values:
        """Return the values at the points `x`, in shape (n, m)."""
        if not self.mixtures:
            return predict(self.base.fit, x)
        centre, scores = self.components.centre, np.hstack([mixture.predict(x) for mixture in self.mixtures])
        if self.components.are_outputs and len(self.mixtures) == len(centre):
            return scores
        return np.asarray(centre + self.combined(predict(self.base.fit, x) - centre, scores))

    def unseen(self) -> Values:
        """Return each row's values as predicted without it, or NaN."""
        if not self.mixtures:
            return self.base.unseen
        scores = np.hstack([mixture.unseen() for mixture in self.mixtures])
        if self.components.are_outputs:
            unseen = self.base.unseen.copy()
            unseen[:, self.components.loadings.argmax(axis=1)] = scores
            return unseen
        return np.asarray(self.components.centre + self.combined(self.base.unseen - self.components.centre, scores))

    def combined(self, base: Values, scores: Values) -> Values:
        """Return the centred outputs, from the `base`'s and the mixtures' `scores`: values or coefficients."""
        trust, is_replaced = self._combination
        rest = base - base @ self.components.analysis @ self.components.loadings
        return np.where(is_replaced, trust * rest + scores @ self.components.loadings, base)

    @property
    def replaced(self) -> Flags:
        """Which outputs get the mixtures."""
        return self._combination[1]

    @cached_property
    def _combination(self) -> tuple[float, Flags]:
        """The share of the base's values beyond the components that is kept, and the outputs that get the mixtures.

        Both are what the folds show to be best. An output that the base fits well must not be spoilt by the others.
        """
        components, scores = self.components, np.hstack([mixture.unseen() for mixture in self.mixtures])
        rows = self.base.tested & np.isfinite(scores).all(axis=1) & self.pool.independent
        if components.are_outputs or not rows.any():
            return 1.0, np.ones(len(components.centre), bool)
        tested, spread = self.pool[rows], np.where(self.pool.spread > 0, self.pool.spread, np.inf)
        actual, base = tested.y - components.centre, self.base.unseen[rows] - components.centre
        rest = base - base @ components.analysis @ components.loadings
        missing = actual - scores[rows] @ components.loadings
        trusts = np.linspace(0, 1, 5)
        errors = np.array([tested.rms((missing - trust * rest) / spread) for trust in trusts])
        best = int(np.log(errors + 1e-300).sum(axis=1).argmin())
        return float(trusts[best]), errors[best] < _SPOILT * tested.rms((actual - base) / spread)

    def noise(self) -> Floats | None:
        """Return each output's noise, as the best fits that can tell have found it; None if no good fit can.

        A fit that is well behind takes its own error for noise.
        """
        levels = np.full(len(self.fields), np.nan)
        for k, field in enumerate(self.fields):
            errors = comparable_errors(field, self.scored(k))
            good = [field[i].fit for i in np.argsort(errors) if errors[i] <= _CREDIBLE * errors.min()]
            levels[k] = next((found[0] for fit in good if (found := noise(fit)) is not None), np.nan)
        if np.isnan(levels).all():
            return None
        return np.asarray(np.hypot.reduce(np.abs(np.nan_to_num(levels)[:, None] * self.components.loadings), axis=0))

    def coarse_gain(self) -> float:
        """Return the error that the components would have without the coarse model, over that with it."""
        with_it, without = [], []
        for k, (field, mixture) in enumerate(zip(self.fields, self.mixtures, strict=True)):
            pool = self.scored(k)
            alone = Mixture.of([each for each in field if not uses_coarse(each.fit)], pool)
            errors = comparable_errors([replace(field[0], unseen=each.unseen()) for each in (mixture, alone)], pool)
            is_used = any(uses_coarse(member.fit) for member, _ in mixture.members)
            size = np.linalg.norm(self.pool.relative(np.abs(self.components.loadings[k])))
            with_it.append(size * errors[0])
            without.append(size * errors[1 if is_used else 0])
        total = np.linalg.norm(with_it)
        return max(1.0, float(np.linalg.norm(without) / total)) if 0 < total < np.inf else 1.0

    def weights(self) -> tuple[tuple[str, float], ...]:
        """Return each learner's weight, the largest first. A component counts by its share of the outputs' variance."""
        spread = np.where(self.pool.spread > 0, self.pool.spread, np.inf)
        sizes = [self.scored(k).spread[0] * np.abs(row) / spread for k, row in enumerate(self.components.loadings)]
        shares = [np.sum(size**2) / max(1, np.count_nonzero(self.pool.spread)) for size in sizes]
        weights = {self.base.name: 1 - sum(shares)}
        for mixture, share in zip(self.mixtures, shares, strict=True):
            for member, weight in mixture.members:
                weights[member.name] = weights.get(member.name, 0) + share * weight
        ranked = sorted(weights.items(), key=lambda item: -item[1])
        return tuple((name, round(float(weight), 3)) for name, weight in ranked if weight >= 0.005)
