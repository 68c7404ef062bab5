"""From a blend to its series."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Fit, Floats, Rows, Task
from orthosift_terms import Domain, affine, aligned, total

from .._abilities import can_project, own_series
from .._blend import Blend, Line, Mixture
from ._points import Points
from ._sampled import sampled_series
from ._taming import is_wild, tamed

_LEFT_OUT = 0.33  # of a mixture's own error may be left out of its series, which then adds 5% to that error
_UNSEEN = 0.2  # of the whole error: terms that make up no more add 2% to it, which is far less than the rows can show
_SPARED = 0.9  # of the room that these leave goes to dropping terms, since the loss is measured at only some points
_TABLE_SHARE = 0.2  # of that for a closed form on a table, whose rows may lie where the terms left out are largest
_SHORT_SHARE = 0.2  # and while there are fewer terms than rows: they cost nothing, and folds often overstate the error
_FINEST = 1e-10  # of the spread: no series is taken further
_COARSEST = 0.03  # or less far. A large error often lies at a peak, where that of the series adds to it in full
_CLOSED_TERMS, _SAMPLED_TERMS = 20_000, 12_000  # more make every later use slow, and sampling too
_LONGEST, _WORTH_LONGER = 200_000, 7e-5  # a closed form may be this long, to leave out no more than this of the spread
_COEFFICIENTS, _LEAST_TERMS = 6e6, 600  # with many outputs, the terms are limited to this many coefficients
_SPARE = 3  # terms for each one of a sparsity, from which the largest are chosen
_WORTH_SAMPLING = 0.9  # of the error of the best mixture with a closed form
_CLOSE_ENOUGH = 1e-6  # of the spread: sampling goes no further
_PRICE_OF_TAMING = 1.1  # times the error at the rows: what a series that is tame elsewhere may have
_BLOCK = 1024  # points at a time: so a short series is measured without the half second of loading compiled kernels
_SEEDS = 100  # of the base's terms start the growth
_WORK = (100, 500), (6e9, 7e9)  # by the rows: terms times points times passes, over all rounds of growth


@dataclass(frozen=True)
class _Projected:
    """A mixture, its error out of fold, its series, and the RMS distance between the two."""

    mixture: Mixture
    error: float
    series: Expansion
    loss: float

    @property
    def total_error(self) -> float:
        return float(np.hypot(self.error, self.loss))


def project(blend: Blend, task: Task, points: Points) -> tuple[Blend, Expansion, Floats]:
    """Return the blend that has the best series, that series, and each output's RMS distance between the two.

    Each component first gets the best mixture of the fits with a closed form. The best of all fits is sampled only
    where it could beat that, and kept only where it does.
    """
    base = own_series(blend.base.fit, _FINEST * blend.pool.spread, _CLOSED_TERMS)
    assert base is not None
    if not blend.mixtures:
        return blend, base, np.zeros(task.outputs)
    pools, projector = [blend.scored(k) for k in range(len(blend.mixtures))], _Projector(task, points, base)
    closed = [
        Mixture.of([each for each in field if can_project(each.fit)], pool)
        for field, pool in zip(blend.fields, pools, strict=True)
    ]
    found = projector.project(closed, pools)
    wanted = [k for k, each in enumerate(found) if _may_beat(blend.mixtures[k], each, pools[k])]
    sampled = projector.project([blend.mixtures[k] for k in wanted], [pools[k] for k in wanted])
    for k, other in zip(wanted, sampled, strict=True):
        found[k] = min(found[k], other, key=lambda each: each.total_error)
    for k, each in enumerate(found if points.is_table else []):
        line = Line().candidate(replace(task, outputs=1), pools[k])
        if is_wild(each.series, each.error, line, pools[k]):
            (other,) = projector.project([tamed(blend.mixtures[k], line, pools[k])], [pools[k]])
            found[k] = other if other.total_error < _PRICE_OF_TAMING * each.total_error else each
    losses = np.abs(np.array([[each.loss] for each in found]) * blend.components.loadings)
    blend = replace(blend, mixtures=[each.mixture for each in found])
    series = _replaced(base, blend, [each.series for each in found])
    return blend, series, np.hypot.reduce(losses, axis=0) * blend.replaced


def _may_beat(mixture: Mixture, closed: _Projected, pool: Rows) -> bool:
    if all(can_project(member.fit) for member, _ in mixture.members) or closed.error <= _CLOSE_ENOUGH * pool.spread[0]:
        return False
    sizes = np.sort(np.abs(closed.series.coefficients[:, 0]))
    beyond_sampling = float(np.hypot.reduce(sizes[:-_SAMPLED_TERMS], initial=0))
    return bool(np.hypot(mixture.error(pool), beyond_sampling) < _WORTH_SAMPLING * closed.total_error)


@dataclass(frozen=True)
class _Projector:
    task: Task
    points: Points
    base: Expansion

    def project(self, mixtures: list[Mixture], pools: list[Rows]) -> list[_Projected]:
        """Return each mixture's series. The fits without a series of their own are sampled together."""
        errors, spreads = (
            [m.error(pool) for m, pool in zip(mixtures, pools, strict=True)],
            np.array([p.spread[0] for p in pools]),
        )
        tolerance = np.clip(_LEFT_OUT * np.array(errors), _FINEST * spreads, _COARSEST * spreads)
        parts: list[list[Expansion]] = [[] for _ in mixtures]
        sampled: dict[int, Mixture] = {}
        for k, mixture in enumerate(mixtures):
            for member, weight in mixture.members:
                if (own := self._closed(member.fit, tolerance[k], spreads[k])) is not None:
                    parts[k].append(affine(own, np.zeros(1), np.array([[weight]])))
                else:
                    sampled[k] = Mixture((*sampled.get(k, Mixture(())).members, (member, weight)))
        if sampled:
            tolerance[list(sampled)] = np.maximum(tolerance, _CLOSE_ENOUGH * spreads)[list(sampled)]
            together = self._sampled(list(sampled.values()), tolerance[list(sampled)])
            for column, k in enumerate(sampled):
                parts[k].append(replace(together, coefficients=together.coefficients[:, [column]]))
        return [self._shortened(*each) for each in zip(mixtures, errors, map(total, parts), tolerance, strict=True)]

    def _shortened(self, mixture: Mixture, error: float, series: Expansion, tolerance: float) -> _Projected:
        """Return the projection without the smallest terms, as far as the rows cannot tell their sum from zero.

        Small terms may be large where a table's rows lie, so the loss is measured again. A series with no more terms
        than rows stays whole.
        """
        x, weights = self.points.checked
        wanted = mixture.predict(x)

        def measured(series: Expansion) -> _Projected:
            values = np.concatenate([series(x[start : start + _BLOCK]) for start in range(0, len(x), _BLOCK)])
            gaps = np.abs(values - wanted)[:, 0] * np.sqrt(weights / weights.sum())
            return _Projected(mixture, error, series, float(np.nan_to_num(np.hypot.reduce(gaps), nan=np.inf)))

        whole = measured(series)
        allowed = max(tolerance, float(np.hypot(whole.loss, min(_UNSEEN * whole.total_error, tolerance))))
        if len(series.indices) <= self.task.size or not 0 < allowed < np.inf:
            return whole
        spare = _SPARED * allowed * np.sqrt(1 - (whole.loss / allowed) ** 2)
        sizes = np.where(series.indices.any(axis=1), np.abs(series.coefficients[:, 0]), np.inf)
        ascending = np.sort(sizes)
        most, few = np.searchsorted(np.hypot.accumulate(ascending[:-1]), [spare, _SHORT_SHARE * spare], side="right")
        kept = sizes >= ascending[min(most, max(few, len(sizes) - self.task.size))]
        short = measured(replace(series, indices=series.indices[kept], coefficients=series.coefficients[kept]))
        return short if short.loss <= allowed else whole

    def _most(self, terms: int) -> int:
        most = min(terms, max(_LEAST_TERMS, int(_COEFFICIENTS / self.task.outputs)))
        return most if self.task.sparsity is None else min(most, _SPARE * self.task.sparsity + 300)

    def _closed(self, fit: Fit, tolerance: float, spread: float) -> Expansion | None:
        """Return a fit's own series within the search space, which a learner may have ignored."""
        tolerance *= _TABLE_SHARE if self.points.is_table else 1
        series = own_series(fit, np.array([tolerance]), self._most(_CLOSED_TERMS))
        if series is None:
            return None
        if len(series.indices) < self.task.size and not self.points.is_table:
            series = own_series(fit, np.array([_SHORT_SHARE * tolerance]), self._most(self.task.size)) or series
        elif len(series.indices) >= _CLOSED_TERMS - 1:
            longer = own_series(fit, np.array([max(tolerance, _WORTH_LONGER * spread)]), self._most(_LONGEST))
            series = longer if longer is not None and len(longer.indices) > len(series.indices) else series
        if self.task.space is None:
            return series
        inside = self.task.space.contains(series.indices)
        return replace(series, indices=series.indices[inside], coefficients=series.coefficients[inside])

    def _sampled(self, mixtures: list[Mixture], tolerance: Floats) -> Expansion:
        return sampled_series(
            lambda x: np.hstack([mixture.predict(x) for mixture in mixtures]),
            Domain(self.task.basis, self.task.space),
            self.points,
            tolerance,
            self.base.indices[:_SEEDS],
            self._most(_SAMPLED_TERMS),
            float(np.interp(self.task.size, *_WORK)),
        )


def _replaced(base: Expansion, blend: Blend, scores: list[Expansion]) -> Expansion:
    """Return the base's series, with its part in the components replaced by the series of their `scores`."""
    if base.coefficients.shape[1] == 1:
        return scores[0]
    indices, (own, *parts) = aligned([base, *scores])
    centre = np.outer(~indices.any(axis=1), blend.components.centre)
    coefficients = centre + blend.combined(own - centre, np.hstack(parts))
    return total([Expansion(base.basis, indices, coefficients, real=base.real)])
