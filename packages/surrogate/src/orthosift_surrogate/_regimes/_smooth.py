"""One expert for all rows: what a split has to beat, and where its search starts."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import Flags, Floats, Link

from .._blend import link_for
from ._expert import Expert
from ._linear import Prior, Terms

_STEPS = 4  # in which the settings are tuned, before and after the terms are chosen
_CURVED = 1.0  # range of the logarithms, from which a link is tried
_QUANTILES = 0.2, 0.5, 0.8  # of the values, at which a start cuts the rows
_PLANES, _ELITE, _SHIFTS = 200, 8, (0.5, 0.2, 0.08, 0.02)  # tried in a round; the best of them; their later moves
_BLUR = 0.05  # the least mean square error that the discriminant admits, so that a row can still change sides
_AXES = 12  # the most relevant, in which planes are sought


@dataclass(frozen=True)
class Smooth:
    """An expert of the `values`, which are `y` or its `link`. The `matrix` has its terms at the rows."""

    y: Floats
    link: Link | None
    matrix: Floats
    expert: Expert

    @classmethod
    def ranked(cls, basis: Basis, x: Floats, y: Floats, link: Link | None) -> list[Smooth]:
        """Return one without the `link` and one with it, the better first."""
        terms = Terms.of(basis)
        plain = cls(y, None, terms(x), Expert.of(terms))
        found = [replace(plain, link=each)._tuned() for each in dict.fromkeys([None, link])]
        best, *others = sorted(found, key=lambda each: -each.score)
        expert = replace(best.expert, prior=best.expert.prior.regrown())
        return [replace(best, matrix=expert.prior.terms(x), expert=expert)._tuned(), *others]

    @staticmethod
    def link_for(y: Floats) -> Link | None:
        return link_for(y, None, _CURVED)

    def at(self, x: Floats, y: Floats) -> Smooth:
        """Return the like for other rows."""
        return Smooth(y, self.link, self.expert.prior.terms(x), self.expert)._tuned()

    @cached_property
    def values(self) -> Floats:
        return self.y if self.link is None else self.link(self.y)

    @property
    def score(self) -> float:
        """The log likelihood out of fold."""
        return float(self.log_density(self.expert).sum())

    def log_density(self, expert: Expert) -> Floats:
        """Return that of each row's y under an `expert` of the values."""
        return expert.log_density(self.values) - (0 if self.link is None else np.log(self.link.slope(self.y)))

    def predicted(self, expert: Expert) -> Floats:
        return expert.mean if self.link is None else self.link.inverse(expert.mean)

    def odds(self, sides: Flags) -> Floats:
        """Return each row's log odds of its being among the `sides`, by a discriminant without it: a hasty gate."""
        signs, (root, leverage) = np.where(sides, 1.0, -1.0), self._discriminant
        unseen = (root @ (signs @ root) - leverage * signs) / (1 - leverage)
        return np.asarray(2 * unseen / np.maximum(np.mean((np.clip(unseen, -1, 1) - signs) ** 2), _BLUR))

    def starts(self) -> Iterator[Flags]:
        """Yield splits of the rows: at a repeated value, by the values, by a plane's residuals, and by place."""
        values, prior = self.values, self.expert.prior
        levels, counts = np.unique(values, return_counts=True)
        yield values == levels[counts.argmax()]
        yield from (values > level for level in np.quantile(values, _QUANTILES))
        linear = np.flatnonzero(prior.terms.traits[:, 1] == 0)
        linear = linear[np.argsort(-prior.terms.traits[linear] @ prior.settings, kind="stable")[:_AXES]]
        axes = self.matrix[:, 1 + linear] - self.matrix[:, 1 + linear].mean(axis=0)
        residual = values - values.mean() - axes @ np.linalg.lstsq(axes, values - values.mean(), rcond=None)[0]
        yield residual > 0
        for score in (values, residual):
            ordered = np.sort(score)[2:-2]
            yield score > ordered[np.diff(ordered).argmax()]
        for shape in (np.sign, np.abs) if len(linear) else ():
            yield self._best_plane(axes, shape)

    def _best_plane(self, axes: Floats, shape: Callable[[Floats], Floats]) -> Flags:
        """Return the sides of the plane at which a step or a kink of this `shape` would help the expert most."""
        rng, root = np.random.default_rng(0), self._smoother(self.expert.prior, self.expert.noise)
        centred = self.values - self.values.mean()
        residual = centred - root @ (centred @ root)
        normals = rng.standard_normal((_PLANES, axes.shape[1]))
        normals *= rng.random(normals.shape) < 3 / np.arange(3, 3 + axes.shape[1])  # the relevant axes more often
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        planes = np.column_stack([normals, -np.sum(normals * axes[rng.integers(len(axes), size=_PLANES)], axis=1)])
        points = np.vstack([axes.T, np.ones(len(axes))])
        for shift in (*_SHIFTS, 0):
            added = shape(planes @ points)
            unexplained = np.sum(added**2, axis=1) - np.sum((added @ root) ** 2, axis=1)
            elite = planes[np.argsort(-((added @ residual) ** 2) / (unexplained + 1e-6))[:_ELITE]]
            moves = rng.standard_normal(planes.shape) * (rng.random(planes.shape) < 3 / planes.shape[1])
            planes = np.resize(elite, planes.shape) + shift * moves * (np.arange(_PLANES) >= _ELITE)[:, None]
        return np.asarray(planes[0] @ points > 0)

    def _tuned(self) -> Smooth:
        return replace(self, expert=self.expert.fitted(self.matrix, self.values, np.ones(len(self.y), bool), _STEPS))

    @cached_property
    def _discriminant(self) -> tuple[Floats, Floats]:
        prior = self.expert.prior
        root = self._smoother(Prior.of(prior.terms, 1.0).with_relevance(prior.relevance - prior.relevance.max()), 0.25)
        return root, np.minimum(np.sum(root**2, axis=1), 1 - 1e-9)

    def _smoother(self, prior: Prior, noise: float) -> Floats:
        """Return a root of the hat matrix, in shape (n, terms)."""
        weights = prior.given(self.matrix, np.full(len(self.y), 1 / noise), np.zeros(len(self.y)))
        return np.asarray(self.matrix @ weights.root.T / np.sqrt(noise))
