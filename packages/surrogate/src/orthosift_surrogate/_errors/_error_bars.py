"""From a series and its residuals out of fold to its estimate, its draws and its error maps."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from orthosift import Expansion
from orthosift.plugin import CrossValidation, Draws, ErrorMap, Floats, Gaussian, Rows
from orthosift_statistics import coordinates, features, spreads
from orthosift_terms import affine

from .._abilities import has
from .._blend import Blend, Candidate, Mixture, link_for
from .._design import Design
from .._projection import Points, project
from .._setting import Setting
from ._draws import SEPARATE, draws
from ._hidden import Hidden
from ._map import Sample, error_map
from ._noise import MeanFit, fit_mean
from ._residuals import Residuals, ratio
from ._scale import log_noise

_PROBES, _NEAR_ROWS = 320, 160  # points at which the posterior is looked at: anywhere, and for a table among its rows
_BEHIND = 4.0  # times the blend's error: a fit with more does not know where the blend errs
_UNEVEN = 0.2  # standard deviation of the noise's logarithm from which a weighted fit gains
_SLACK = 0.02  # of the noise's variance: the weighted fit may predict this much worse, since its error bars are better
_WILDER = 1.2  # times the first series' spread: a weighted one with more runs wild where a table has no rows
_CHANCE = 4.0  # variances of the noise that a line explains by chance, one time in seven
_HEAVY = 4.0  # over the number of residuals that count: the share by which their sum of squares may well be too low


@dataclass(frozen=True)
class ErrorBars:
    """A `series` of the `rows`, which have their own weights, with its `blend` and what that predicts out of fold.

    `unseen` is NaN at rows that were not tested. `beyond` is each output's RMS error that the residuals do not show,
    such as the projection's loss. If f `is_noisy`, the blend is not asked whether it is.
    """

    setting: Setting
    rows: Rows
    blend: Blend
    series: Expansion
    unseen: Floats
    beyond: Floats
    is_noisy: bool = False

    def expansion(self) -> Expansion:
        """Return the series with its estimate, its cross-validation and, if it is real, its draws."""
        tested, unseen = self._residuals.tested, self._residuals.unseen
        checks = CrossValidation(tested.y, unseen, np.zeros(len(tested), bool))
        errors = np.hypot(self._errors, self._hidden.at_new_rows * self._unit)
        spread = np.where(self._residuals.runs.spread > 0, self._residuals.runs.spread, np.inf)
        e = replace(self.series, error_estimate=errors / spread, cross_validation=checks)
        if not e.real:
            return e
        unresolved = np.hypot(self._draws.unresolved, self._hidden.rms * self._unit)
        return replace(e, draws=replace(self._draws, unresolved=unresolved, scale=self._unit, maps=self._maps))

    def reweighted(self, points: Points) -> ErrorBars:
        """Return those of a fit that weights each row by its noise, if that varies and this predicts better.

        That takes one output, and a learner with a Gaussian posterior.
        """
        if not self.series.real or self.rows.y.shape[1] > 1 or not self.blend.fields:
            return self
        if not self._noise_shares[0] and not self._residuals.stated[0]:
            return self
        levels = self._of_averages(np.hypot(*spreads(self._maps[0], self.rows.x, self.series(self.rows.x)[:, 0])))
        task, base = self.setting.task_for(self.rows), self.blend.base
        suited = self.setting.learners.suited(task)
        names = [each.name for each in self.blend.fields[0] if each.name in suited and has(each.fit, Gaussian)]
        if np.log(levels).std() < _UNEVEN or not names:
            return self._unbiased(levels)
        link = link_for(self.rows.y, self.setting.problem.output_range)
        fit = fit_mean(suited[names[0]], task, replace(self.rows, noise=levels), link, self._noise_of)
        # With these weights the series is made as precise as the quiet rows are.
        rows = replace(self.rows, weights=self.rows.weights * (fit.levels.min() / fit.levels[:, 0]) ** 2)
        own = Candidate(names[0], fit, fit.out_of_fold())
        mixed = Blend(rows, base, self.blend.components, [[base, own]], [Mixture(((own, 1.0),))])
        mixed, series, losses = project(mixed, task, points)
        unseen = mixed.unseen()
        unseen = np.where(np.isnan(unseen), own.unseen, unseen)  # all rows show the noise better
        other = replace(
            self, blend=mixed, series=series, unseen=unseen, beyond=losses, is_noisy=bool(self._noise_shares[0])
        )
        misfits = [((self.rows.y - each.unseen) / fit.levels) ** 2 for each in (other, self)]
        is_tame = _spread(series) <= _WILDER * max(_spread(self.series), self.rows.spread[0])
        worse = (misfits[0] - misfits[1])[np.isfinite(self.unseen)]
        is_as_good = worse.mean() < _SLACK + worse.std() / np.sqrt(len(worse))
        return other if is_tame and is_as_good else self._unbiased(levels)

    def _unbiased(self, levels: Floats) -> ErrorBars:
        """Return those of a series that follows the mean of a run, where a fit through a link follows its median.

        That is the linear function of the series which best predicts the rows, shrunk as by James and Stein.
        """
        is_tested = np.isfinite(self.unseen[:, 0])
        unseen, levels = self.unseen[is_tested], levels[is_tested]
        matrix = np.hstack([np.ones_like(unseen), unseen / self._unit]) * (self._unit / levels)
        residuals = (self.rows.y[is_tested] - unseen) / levels
        change = np.linalg.lstsq(matrix, residuals, rcond=None)[0][:, 0]
        if change[1] <= -1:  # a mean without its row falls as that row rises, which says nothing of f
            change = np.append(np.linalg.lstsq(matrix[:, :1], residuals, rcond=None)[0], 0)
        explained = np.sum((matrix @ change) ** 2) / np.mean(residuals**2)
        if explained <= _CHANCE:
            return self
        shift, slope = change * (1 - _CHANCE / explained) * [self._unit[0], 1] + [0, 1]
        series = affine(self.series, np.array([shift / slope]), np.array([[slope]]))
        return replace(self, series=series, unseen=shift + slope * self.unseen)

    def _noise_of(self, fit: MeanFit) -> Floats:
        """Return each row's noise, as the residuals of a `fit` show it."""
        runs, where, unseen = self._residuals.runs, self._residuals.row_of_run, fit.out_of_fold()
        blocks = features(self._maps[0], coordinates(self._maps[0], runs.x, unseen[where, 0]))
        residuals, errors = (runs.y - unseen[where]) / self._unit, fit.out_of_fold_std()[where] / self._unit
        known = errors**2 + (0 if runs.noise is None else (runs.noise / self._unit) ** 2)
        logs = log_noise(blocks, residuals[:, 0] ** 2, known[:, 0])[1]
        return self._of_averages(np.exp(np.bincount(where, logs) / np.bincount(where)))

    def _of_averages(self, levels: Floats) -> Floats:
        """Return the noise in each row, from that of one run at its point in the maps' unit."""
        runs, where = self._residuals.runs, self._residuals.row_of_run
        variances = levels[where] ** 2 + (0 if runs.noise is None else (runs.noise[:, 0] / self._unit) ** 2)
        return np.asarray(self._unit / np.sqrt(np.bincount(where, 1 / variances))[:, None])

    @cached_property
    def _residuals(self) -> Residuals:
        return Residuals.of(self.rows, self.setting.runs, self.unseen)

    @cached_property
    def _errors(self) -> Floats:
        return np.asarray(np.hypot(self._residuals.rms, self.beyond))

    @cached_property
    def _unit(self) -> Floats:
        return np.asarray(np.maximum(self._errors, np.maximum(1e-16 * np.abs(self.rows.y).max(axis=0), 1e-300)))

    @cached_property
    def _noise_shares(self) -> Floats:
        return self._residuals.noise_shares(self.blend.noise(), self.setting.is_table, self.is_noisy)

    @cached_property
    def _hidden(self) -> Hidden:
        return Hidden.of(self.series, self.rows.x, self._unit)

    @cached_property
    def _draws(self) -> Draws:
        found, tested = self._residuals, self._residuals.tested
        total = np.hypot(self._errors, found.stated)
        residuals = found.evened * ratio(np.hypot(found.rms, found.stated), found.rms)
        # Each row's residual stands for its share of the inputs' range, and may have either sign there.
        parts = (ratio(residuals, total) * tested.shares[:, None]) ** 2
        sums = parts.sum(axis=0)
        variances = (
            sums * (1 + _HEAVY * ratio((parts**2).sum(axis=0), sums**2)) * len(tested) / len(self._residuals.runs)
        )
        of_mean = np.sqrt(variances + ratio(self._hidden.of_mean * self._unit, np.maximum(total, self._unit)) ** 2)
        noise = np.sqrt(self._noise_shares) * found.rms
        task = self.setting.task_for(self.rows)
        drawn = draws(self.series, self._residuals.runs, residuals, total, np.hypot(noise, found.stated), of_mean, task)
        return replace(drawn, noise=noise)

    @cached_property
    def _maps(self) -> tuple[ErrorMap, ...]:
        outputs = self.rows.y.shape[1]
        groups = [slice(j, j + 1) for j in range(outputs)] if outputs <= SEPARATE else [slice(None)]
        return tuple(self._map(group) for group in groups)

    @cached_property
    def _probes(self) -> tuple[Floats, Floats, Floats]:
        """Points, the series' values there, and what those lack of the blend's."""
        setting, rng = self.setting, self.setting.task.rng()
        x = Design(self.series.basis, rng, setting.problem.copula).points(0, _PROBES)[0]
        if not setting.is_spread:  # a little off the rows, as further ones would be
            first, second = self.rows.x[rng.integers(len(self.rows), size=(2, _NEAR_ROWS))]
            x = np.vstack([x, np.where(rng.random(first.shape) < 0.5 / max(2, x.shape[1]), second, first)])
        values = self.series(x)
        return x, values, np.clip(ratio(self.blend.predict(x) - values, self._unit), -1e100, 1e100)

    def _map(self, outputs: slice) -> ErrorMap:
        tested, unseen, (x, values, losses) = self._residuals.tested, self._residuals.unseen, self._probes
        residuals = ratio(self._residuals.evened, self._unit)[:, outputs]
        is_single = residuals.shape[1] == 1
        at_rows, at_probes = self._spreads(outputs, x)
        rows = Sample(tested.x, unseen[:, outputs][:, 0] * is_single, at_rows, residuals)
        probes = Sample(x, values[:, outputs][:, 0] * is_single, at_probes, losses[:, outputs])
        energies = np.abs(ratio(self.series.coefficients, self._residuals.runs.spread)[:, outputs]) ** 2
        importance = energies.sum(axis=1) @ (self.series.indices != 0)
        found = error_map(self.series.basis, importance, rows, probes, float(self._noise_shares[outputs].mean()))
        return replace(found, gaps=self._hidden.gaps(found.inputs, outputs))

    def _spreads(self, outputs: slice, x: Floats) -> tuple[Floats | None, Floats]:
        """Return the posterior's spread at the tested rows out of fold, if that is known, and at the points `x`."""
        blend = self.blend
        own = np.flatnonzero(blend.components.loadings[:, outputs].any(axis=1))
        if blend.components.are_outputs and len(own) == 1 and outputs.start is not None:
            rows = blend.scored(own[0])
            limit = _BEHIND * blend.mixtures[own[0]].error(rows)
            for candidate in sorted(blend.fields[own[0]], key=lambda each: each.error(rows)):
                if has(candidate.fit, Gaussian) and candidate.error(rows) <= limit:
                    fit, where = cast(Gaussian, candidate.fit), self._residuals.row_of_tested
                    unit = self._unit[outputs]
                    return np.ravel(fit.out_of_fold_std())[where] / unit, np.ravel(fit.std(x)) / unit
        found = self._draws
        component = 0 if outputs.start is None else outputs.start
        some = found.deviations[:32:2, :, component].T.astype(complex if self.series.basis.is_complex else float)
        return None, np.linalg.norm(self.series.basis.values(found.indices, x) @ some, axis=1)


def _spread(series: Expansion) -> float:
    """Return the standard deviation of a series' first output under independent inputs."""
    return float(np.hypot.reduce(np.abs(series.coefficients[series.indices.any(axis=1), 0]), initial=0))
