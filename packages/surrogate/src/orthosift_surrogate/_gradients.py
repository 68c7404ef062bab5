"""Gradients that contradict the values, as those of a wrong sign, unit or order do.

By the trapezoid rule, the difference of two values is the mean of their gradients times the step between them. A
regression over all pairs finds the factor that each input's partial derivatives would need. The rule is rough, so a
factor far from 1 only makes a suspect. A suspect is left out if a learner does far better without it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from orthosift.plugin import Finding, Flags, Floats, Rows

from ._abilities import is_gaussian, out_of_fold, uses_gradients
from ._blend import Candidate, cross_validate
from ._setting import Setting

_LEAST_ROWS, _MOST_ROWS, _MOST_PARTIALS = 6, 64, 400  # that are tested: fewer say nothing, and more only take longer
_OUTPUTS, _JUDGED_OUTPUTS = 32, 2  # that are regressed, and the most suspicious of them that get fits
_FAR = 0.3, 2.0  # a suspect's factor is this far from 1, and so many standard errors
_STEEPEST = 5.0  # in standard deviations of output and input: no function has a steeper mean slope
_HARMFUL = 1.5  # times the error without them: partials that cause more contradict the values
_SINGLY = 5  # suspects that are judged one by one. The others share one verdict
_CLEAR = 3.0  # standard errors from 0, with which a factor is worth naming
_FOLDS = 4
_REMEMBERED = 8  # verdicts, since a study asks about the same rows again and again
_verdicts: dict[Any, Verdict] = {}


@dataclass(frozen=True)
class Verdict:
    """The inputs whose partial derivatives are left out, and what is to be said of that."""

    inputs: tuple[int, ...] = ()
    findings: tuple[Finding, ...] = ()

    def applied(self, rows: Rows) -> Rows:
        return _without(rows, self.inputs)


def judged(setting: Setting, rows: Rows) -> Verdict:
    """Return the verdict on the gradients of the first rows that have any."""
    if rows.gradients is None or np.iscomplexobj(rows.y):
        return Verdict()
    rows = rows[np.flatnonzero(np.isfinite(rows.gradients).any(axis=(1, 2)))[:_MOST_ROWS]]
    suited = setting.learners.suited(setting.task_for(rows))
    able = {name: learner for name, learner in suited.items() if uses_gradients(learner)}
    if len(rows) < _LEAST_ROWS or not able or rows.gradients is None:
        return Verdict()
    name = max(able, key=lambda name: is_gaussian(able[name]))
    key = name, setting.task.basis.names, setting.task.seed, *(a.tobytes() for a in (rows.x, rows.y, rows.gradients))

    def error(single: Rows) -> float:
        single = single[: max(4 * _FOLDS, _MOST_PARTIALS // single.x.shape[1])]
        task = replace(setting.task_for(single), thorough=False)
        if (unseen := out_of_fold(fit := able[name].fit(task, single, None))) is None:
            folds = [np.arange(first, len(single), _FOLDS) for first in range(_FOLDS)]
            unseen = cross_validate(able[name], task, single, folds)[0]
        return max(Candidate(name, fit, unseen).error(single), 1e-6 * float(single.spread[0]))

    if (verdict := _verdicts.get(key)) is None:
        if len(_verdicts) >= _REMEMBERED:
            _verdicts.clear()
        verdict = _verdicts[key] = _verdict(setting, replace(rows, independent=np.ones(len(rows), bool)), error)
    return verdict


def _verdict(setting: Setting, rows: Rows, error: Callable[[Rows], float]) -> Verdict:
    varying, outputs = np.flatnonzero(rows.spread), rows.y.shape[1]
    singles = [
        rows.combined(np.zeros(outputs), np.eye(outputs, 1, -k)) for k in varying[:: len(varying) // _OUTPUTS + 1]
    ]
    rules = sorted((_Rule.best(setting, single) for single in singles), key=lambda rule: -rule.suspicion.max())
    wrong: dict[int, str] = {}
    for rule in rules[:_JUDGED_OUTPUTS]:
        steep = np.flatnonzero(rule.is_too_steep).tolist()
        wrong |= {j: rule.hint(j) for j in steep + _harmful(rule, error)}
    if not wrong:
        return Verdict()
    listed = ", ".join(setting.task.basis.names[j] + wrong[j] for j in sorted(wrong))
    message = (
        f"The partial derivatives by {listed} contradict the values, so they were left out. Check their sign, their "
        "units and their order against finite differences. If they are right, f may have a jump there."
    )
    return Verdict(tuple(sorted(wrong)), (Finding("gradients", message),))


def _harmful(rule: _Rule, error: Callable[[Rows], float]) -> list[int]:
    """Return the inputs whose partials spoil the fit. A repair is a factor for each input; NaN leaves it out."""
    rows, ranked, is_suspect = rule.rows, np.argsort(-rule.suspicion, kind="stable"), rule.suspicion > 1
    if not is_suspect.any():
        return []

    @cache
    def error_with(repair: bytes) -> float:
        assert rows.gradients is not None
        return error(_without(replace(rows, gradients=rows.gradients * np.frombuffer(repair)), []))

    def changed(repair: Floats, inputs: Any, factors: Any) -> tuple[float, Floats]:
        repair = repair.copy()
        repair[inputs] = factors
        return error_with(repair.tobytes()), repair

    ones, corrections = np.ones(len(ranked)), np.where(rule.is_clear, rule.factors, np.nan)[is_suspect]
    trials = (ranked[:1], np.nan), (is_suspect, np.nan), (is_suspect, corrections)
    least, repair = min((changed(ones, *trial) for trial in trials), key=lambda pair: pair[0])
    if error_with(ones.tobytes()) < _HARMFUL * least:
        return []
    repaired = ranked[repair[ranked] != 1].tolist()
    groups = [*([j] for j in repaired[:_SINGLY]), repaired[_SINGLY:]]
    harmful = [j for group in groups if changed(repair, group, 1)[0] > _HARMFUL * least for j in group] or repaired
    # Once one input is wrong, less evidence is needed against another: a wrong order affects at least two.
    gaps = rule.is_given * (repair == 1) * np.abs(rule.factors - 1)
    others = [j for j in np.argsort(-gaps, kind="stable")[:_SINGLY].tolist() if gaps[j] > _FAR[0]]
    harmful += [j for j in others if _HARMFUL * changed(repair, j, np.nan)[0] < least]
    return harmful + np.flatnonzero(is_suspect & rule.is_clear & (rule.factors < 0)).tolist()


def _without(rows: Rows, inputs: Iterable[int]) -> Rows:
    if rows.gradients is None:
        return rows
    gradients = rows.gradients.copy()
    gradients[:, :, list(inputs)] = np.nan
    return replace(rows, gradients=gradients if np.isfinite(gradients).any() else None)


@dataclass(frozen=True)
class _Rule:
    """The trapezoid rule on one output: each input's factor and its standard error, and the share left over."""

    rows: Rows
    is_given: Flags
    factors: Floats
    errors: Floats
    is_too_steep: Flags
    residual: float

    @classmethod
    def best(cls, setting: Setting, rows: Rows) -> _Rule:
        """Return the rule on the values or on their logarithm, whichever it fits better."""
        scales = [rows]
        if (rows.y > 0).all() or (rows.y < 0).all():
            scales.append(rows.transformed(np.log(np.abs(rows.y)), 1 / rows.y))
        return replace(min((cls.of(setting, each) for each in scales), key=lambda rule: rule.residual), rows=rows)

    @classmethod
    def of(cls, setting: Setting, rows: Rows) -> _Rule:
        assert rows.gradients is not None
        u, stretch = _evened(rows.x)
        slopes, y = rows.gradients[:, 0] / rows.spread[0] * stretch, (rows.y[:, 0] - rows.centre[0]) / rows.spread[0]
        is_known = np.isfinite(slopes)
        means = np.where(is_known, slopes, 0).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
        slopes = np.where(is_known, slopes, means)
        is_flat = ~slopes.any(axis=0)
        slopes[:, is_flat] = 1  # such an input gets a straight line, whose slope is its factor's distance from 1
        first, second = np.triu_indices(len(rows), 1)
        steps, sizes = u[first] - u[second], np.sqrt(np.mean(slopes**2, axis=0))
        parts, gaps = (slopes[first] + slopes[second]) / (2 * sizes) * steps, y[first] - y[second]
        needed = np.ones(len(sizes))
        for _ in range(2):  # the rule's error grows with the cube of the step in the inputs that matter
            lengths = steps**2 @ (np.abs(needed) + np.abs(needed).mean() / 4)
            weights = (lengths + 0.2 * np.median(lengths) + 1e-50) ** -3
            weights /= weights @ gaps**2 + 1e-300
            inverse = np.linalg.pinv((parts.T * weights) @ parts, hermitian=True)
            needed = inverse @ (weights * gaps @ parts)
        residuals, scores = gaps - parts @ needed, np.zeros(u.shape)
        for ends in (first, second):  # pairs that share a row err together
            np.add.at(scores, ends, parts * (weights * residuals)[:, None])
        freedom = max(1 - len(sizes) / len(rows), 0.25)
        errors = np.linalg.norm(scores @ inverse, axis=0) / np.sqrt(freedom)
        doubt = _CLEAR * slopes.std(axis=0) / np.sqrt(np.maximum(is_known.sum(axis=0) - _LEAST_ROWS + 1, 1e-9))
        is_too_steep = (
            (np.abs(means) - doubt > _STEEPEST)
            & (is_known.sum(axis=0) >= _LEAST_ROWS)
            & (np.abs(needed) < _STEEPEST / 2)
        )
        return cls(
            rows,
            is_known.any(axis=0),
            needed / sizes + is_flat,
            errors / sizes,
            is_too_steep,
            float(weights @ residuals**2),
        )

    @property
    def suspicion(self) -> Floats:
        """Above 1 for a suspect."""
        gaps = np.abs(self.factors - 1)
        return np.asarray(self.is_given * (gaps > _FAR[0]) * gaps / (_FAR[1] * self.errors + 1e-12))

    @property
    def is_clear(self) -> Flags:
        """Which inputs' partials are those of the values, but for a factor."""
        assert self.rows.gradients is not None
        is_sloped = np.nan_to_num(self.rows.gradients[:, 0]).any(axis=0)
        return np.asarray(is_sloped & (np.abs(self.factors) > _CLEAR * self.errors))

    def hint(self, j: int) -> str:
        is_clear = self.suspicion[j] > 1 and self.is_clear[j]
        return f" (about {1 / self.factors[j]:.2g} times what the values show)" if is_clear else ""


def _evened(x: Floats) -> tuple[Floats, Floats]:
    """Return standardised inputs, by their logarithm where that is less skewed, and the inputs' slopes by those."""
    is_positive = x.min(axis=0) > 0
    logarithms = np.log(np.where(is_positive, x, 1))
    plain, logged = ((each - each.mean(axis=0)) / (each.std(axis=0) + 1e-300) for each in (x, logarithms))
    is_logged = is_positive & (np.mean(plain**3, axis=0) > np.abs(np.mean(logged**3, axis=0)) + 0.5)
    return np.where(is_logged, logged, plain), np.where(is_logged, x * logarithms.std(axis=0), x.std(axis=0))
