"""A coarse model: any learner may fit what a multiple of it leaves of the values (Kennedy and O'Hagan 2000).

Under a link, that is the ratio to a power of it. A learner may also get it as a further input (Perdikaris et al. 2017).
Each form is one more learner, so the folds choose among them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
from scipy.stats import rankdata

from orthosift import Basis
from orthosift.plugin import (
    Fit,
    Floats,
    Gaussian,
    Learner,
    Link,
    Posterior,
    Restartable,
    Rows,
    Task,
    Values,
    as_basis,
)
from orthosift_study import Coarse

from .._abilities import Wrapper, cost, is_gaussian, noise, out_of_fold, predict, training_error
from ._components import Components
from ._links import Linked, link_for

_ROWS = 200  # from which the multiple is estimated
_TELLING = 2.5  # standard errors from 0: a twin with a smaller multiple is not tried, so that it cannot mislead
_SMOOTH_PARTS = (0.01, 0.3, 10.0)  # the variances of the rest's curved part that are tried, beside its linear part's
_NUGGETS = (1e-4, 0.1)  # and those of its noise, beside the curved part's
_MOST_LEVERAGE = 0.5  # of a row on the multiple: beyond this, the correction of its residual means little
_FLOOR = 0.3  # of the twin's least size at the rows: its logarithm is taken no lower, since it may cross 0 elsewhere
_STEP = 1e-5  # of an input's spread, for the twin's gradient


@dataclass(frozen=True)
class Twin:
    """The coarse model of one output or component: the function `values`, and what it gives at some other points."""

    values: Callable[[Floats], Values]
    probed: Values

    @classmethod
    def of(cls, coarse: Coarse, pool: Rows, analysis: Values) -> Twin:
        """Return that of the component with this column of `analysis`. Each output may have its own unit."""
        own = pool.with_values(coarse(pool.x))
        plain, centred = (
            (each.y - each.centre) / np.where(each.spread > 0, each.spread, np.inf) for each in (pool, own)
        )
        if own.y.shape == pool.y.shape:
            sources, likeness = np.arange(pool.y.shape[1]), pool.mean(plain * centred.conj())
        else:  # a goal has picked some outputs
            table = (plain.T * pool.shares) @ centred.conj()
            sources = np.abs(table).argmax(axis=1)
            likeness = table[np.arange(len(table)), sources]
        factors = analysis * likeness * pool.spread / np.where(own.spread > 0, own.spread, np.inf)[sources]
        if np.count_nonzero(analysis) == 1:
            factors = (analysis != 0).astype(float)
        mixing = np.zeros((own.y.shape[1], 1), factors.dtype)
        np.add.at(mixing[:, 0], sources, factors)
        kind: Callable[[Values], Values] = np.asarray if np.iscomplexobj(pool.y) else np.real
        return cls(lambda x: kind(coarse(x) @ mixing), kind(coarse.probed @ mixing))

    def logarithm(self, at_rows: Floats) -> Twin | None:
        """Return the logarithm of its size, if it keeps one sign at the rows."""
        sign = np.sign(at_rows[0, 0])
        if (floor := _FLOOR * (sign * at_rows).min()) <= 0:
            return None
        return Twin(
            lambda x: np.log(np.maximum(sign * self.values(x), floor)), np.log(np.maximum(sign * self.probed, floor))
        )

    def gradients(self, x: Floats, basis: Basis) -> Values:
        """Return shape (n, 1, d), by differences within the inputs' ranges."""
        gradients = np.full((len(x), 1, basis.dimension), np.nan, self.probed.dtype)
        for j, factor in enumerate(basis.factors):
            if not factor.discrete and np.ptp(x[:, j]):
                below, above = x.copy(), x.copy()
                for moved, step in ((below, -_STEP), (above, _STEP)):
                    moved[:, j] += step * x[:, j].std()
                    moved[:, j] = moved[:, j] if factor.periodic else np.clip(moved[:, j], *factor.support)
                gradients[:, :, j] = (self.values(above) - self.values(below)) / (above - below)[:, [j]]
        return gradients


def with_coarse(
    learners: Mapping[str, Learner],
    coarse: Coarse | None,
    pool: Rows,
    components: Components,
    component: int,
    output_range: tuple[float, float] | None,
) -> dict[str, Learner]:
    """Return a component's further learners, under names such as "kernel + coarse"; none if the twin tells nothing."""
    if coarse is None:
        return {}
    rows, twin = components.scored(pool, component), Twin.of(coarse, pool, components.analysis[:, component])
    at_rows = twin.values(rows.x)
    scales: list[tuple[Link | None, Twin]] = [(None, twin)]
    if components.are_outputs and (link := link_for(rows.y, output_range)) and (logarithm := twin.logarithm(at_rows)):
        scales.append((link, logarithm))
    found: dict[str, Learner] = {}
    for link, own in scales:
        if not _tells(rows.x, rows.y if link is None else link(rows.y), own.values(rows.x)):
            continue
        forms = {f"{name} + coarse": Corrected(each, own, False) for name, each in learners.items()}
        if not np.iscomplexobj(rows.y):
            gaussian = {name: each for name, each in learners.items() if is_gaussian(each)} or learners
            forms = {f"{name} on coarse": Corrected(each, own, True) for name, each in gaussian.items()} | forms
        found |= forms if link is None else {f"log {name}": Linked(each, link) for name, each in forms.items()}
    return found


def uses_coarse(fit: Fit) -> bool:
    return isinstance(fit, CorrectedFit) or (isinstance(fit, Wrapper) and uses_coarse(fit.inner))


@dataclass(frozen=True)
class Corrected:
    """A learner of what a multiple of the `twin` leaves of one output. If `is_input`, it also gets the twin's value."""

    inner: Learner
    twin: Twin
    is_input: bool

    @property
    def is_gaussian(self) -> bool:
        return is_gaussian(self.inner)

    def cost(self, task: Task) -> float:
        return cost(self.inner, task)

    def suits(self, task: Task) -> bool:
        return self.inner.suits(self._widened(task))

    def fit(self, task: Task, rows: Rows, start: Fit | None) -> CorrectedFit:
        own = self.twin.values(rows.x)
        (multiple, _, leverage), gradients = _multiple(rows.x, rows.y, own), None
        if rows.gradients is not None and not self.is_input:  # as an input, the twin would move along with the others
            gradients = rows.gradients - multiple * self.twin.gradients(rows.x, task.basis)
        rest = replace(rows, x=self.points(rows.x, own), y=rows.y - multiple * own, gradients=gradients)
        fit = self.inner.fit(self._widened(task), rest, start.inner if isinstance(start, CorrectedFit) else None)
        return CorrectedFit(fit, self, multiple, rows.y, rest.y, leverage)

    def points(self, x: Floats, own: Floats) -> Floats:
        """Return the inner learner's points."""
        return np.hstack([x, np.clip(own, *self._range)]) if self.is_input else x

    @property
    def _range(self) -> tuple[float, float]:
        low, high = float(self.twin.probed.min()), float(self.twin.probed.max())
        return low, max(high, np.nextafter(low, np.inf))

    def _widened(self, task: Task) -> Task:
        if not self.is_input:
            return task
        return replace(
            task, basis=Basis([*task.basis.factors, *as_basis([self._range]).factors]), space=None, hints=None
        )


@dataclass(frozen=True)
class CorrectedFit(Wrapper):
    """The `multiple` of a twin plus the inner fit, which is that of the `rest` of the values `y`.

    `leverage` is each row's on the multiple.
    """

    learner: Corrected
    multiple: complex
    y: Values
    rest: Values
    leverage: Floats

    def predict(self, x: Floats) -> Values:
        trend, points = self._parts(x)
        return trend + predict(self.inner, points)

    def out_of_fold(self) -> Values | None:
        found = out_of_fold(self.inner)
        return None if found is None else self.y + (found - self.rest) / (1 - self.leverage[:, None])

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        trend, points = self._parts(x)
        return trend + cast(Posterior, self.inner).draws(points, count, rng)

    def std(self, x: Floats) -> Floats:
        return cast(Gaussian, self.inner).std(self._parts(x)[1])

    def out_of_fold_std(self) -> Floats:
        return cast(Gaussian, self.inner).out_of_fold_std()

    @property
    def training_error(self) -> Floats | None:
        return training_error(self.inner)

    @property
    def noise(self) -> Floats | None:
        return noise(self.inner)

    @property
    def settings(self) -> Floats | None:
        return self.inner.settings if isinstance(self.inner, Restartable) else None

    def _parts(self, x: Floats) -> tuple[Values, Floats]:
        own = self.learner.twin.values(x)
        return self.multiple * own, self.learner.points(x, own)


def _tells(x: Floats, y: Values, own: Values) -> bool:
    """Return whether the twin, or its square about its mean, explains what a smooth function of the inputs does not."""
    centred = (own - own.mean()) / (np.abs(own).max() or 1)
    return any(_multiple(x, y, each)[1] > _TELLING for each in (own, np.abs(centred) ** 2))


def _multiple(x: Floats, y: Values, own: Values) -> tuple[Any, float, Floats]:
    """Return the multiple of `own` that leaves the smoothest rest of `y`, its size in standard errors, and leverages.

    This is generalised least squares, under the likeliest of a few Gaussian processes for the rest.
    """
    pair = np.hstack([y, own])[:_ROWS]
    pair, count = pair - pair.mean(axis=0), len(pair)
    if count < 4 or not (units := np.abs(pair).max(axis=0)).all():
        return 0.0, 0.0, np.zeros(len(y))
    u = (rankdata(x[:_ROWS], axis=0) / count - 0.5) * np.sqrt(12 / x.shape[1])
    linear = u @ u.T
    curved = np.exp(-(np.add.outer(linear.diagonal(), linear.diagonal()) - 2 * linear) / 4)
    fits = []
    for part in _SMOOTH_PARTS:
        for nugget in _NUGGETS:
            root = np.linalg.cholesky(10 + linear + part * (curved + nugget * np.eye(count)))
            whitening = np.linalg.inv(root)
            values, twin = (whitening @ (pair / units)).T
            multiple = np.vdot(twin, values) / np.vdot(twin, twin).real
            scatter = np.linalg.norm(values - multiple * twin) / np.sqrt(count - 2) + 1e-15
            loss = count * np.log(scatter) + np.log(root.diagonal()).sum()
            size = np.linalg.norm(twin)
            leverage = np.minimum(np.abs(twin @ whitening / size) ** 2 / (whitening**2).sum(axis=0), _MOST_LEVERAGE)
            leverage = np.pad(leverage, (0, len(y) - count))
            fits.append((loss, multiple * units[0] / units[1], float(abs(multiple) * size / scatter), leverage))
    return min(fits, key=lambda fit: fit[0])[1:]
