"""The answer: the best design, what is known of it, and slices through it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Finding, Floats

from ._acquisition import descents
from ._criteria import best_row, violations
from ._evidence import Evidence
from ._model import Model
from ._result import Optimum

_CAUTION = 2.0  # standard errors by which an estimated margin must hold
_REPEATS = 4  # further sets of scenarios, which show the error that comes from sampling them
_SAFE = 0.99  # of the best run's chance not to fail: the least for a design that was not run
_FEW, _MANY = 128, 2**12  # scenarios for comparing the runs and for the slices, and for the best design
_SLICE = np.linspace(0, 1, 41)
_TAIL = 1e-3  # of a discrete input's probability is left out of its slice at each end


def answer(evidence: Evidence) -> Optimum:
    """Return the result of a study."""
    state, space, criteria = evidence.state, evidence.space, evidence.criteria
    rng, good = state.rng(), evidence.runs.good
    model = Model.everywhere(evidence, space.scenarios(_FEW, evidence.probability, rng), quick=evidence.is_exact)
    if evidence.is_exact:
        row = best_row(criteria.scores(good.y), evidence.scales)
        x, design = good.x[row], evidence.designs[~evidence.runs.failed][row]
        scores, errors = criteria.scores(good.y[row]), np.zeros(len(evidence.scales))
    else:
        x, design, scores, errors = _estimated(model.narrowed(), rng)
    cautious = scores + _CAUTION * errors
    success, x = bool((cautious[1:] <= 0).all()), x[space.chosen]
    fun, findings = float(criteria.signs[0] * scores[0]), list(model.surrogate.findings)
    missed = tuple(dict.fromkeys(str(criteria.constraints[k]) for k in np.flatnonzero(cautious[1:] > 0)))
    if success:
        message = "The best design is a run." if evidence.is_exact else "The best design's values are estimates."
    else:
        worst = int(violations(cautious[None], evidence.scales).argmax())
        doubt = "" if evidence.is_exact else f" (standard error {errors[1 + worst]:.2g})"
        message = (
            f"No feasible design was found in {len(state.runs):,} runs. The nearest, {space.basis.describe(x)}, misses "
            f"{criteria.constraints[worst]} by {scores[1 + worst]:.3g}{doubt}. Loosen that limit, widen the inputs' "
            "ranges, or raise the budget."
        )
        findings.append(Finding("infeasible", message))
    names, objective = state.runs.names, int(criteria.outputs[0])
    return Optimum(
        x=x if success else np.full(len(x), np.nan),
        fun=fun if success else np.nan,
        success=success,
        message=message,
        error=float(errors[0]) if success else np.nan,
        nearest=x,
        violated=missed,
        margins=_margins(evidence, scores),
        names=space.basis.names,
        labels=tuple(factor.labels for factor in space.basis.factors),
        objective=names[objective] if names else "f" if state.runs.is_flat else f"output {objective}",
        maximized=bool(criteria.signs[0] < 0),
        is_estimate=not evidence.is_exact,
        history=_history(evidence),
        slices=_slices(model, design),
        findings=tuple(findings),
    )


def _estimated(model: Model, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """Return a point of the best design, that design, its scores and their errors, where no run tells the scores."""
    evidence, space = model.evidence, model.evidence.space
    start, doubt = model.best[0], np.zeros(len(evidence.scales))
    if space.varying:
        model = replace(model, scenarios=space.scenarios(_MANY, evidence.probability, rng))
        again = [replace(model, scenarios=space.scenarios(_MANY, evidence.probability, rng)) for _ in range(_REPEATS)]
        doubt = np.sqrt(np.mean([(each.mean(start[None]) - model.mean(start[None]))[0] ** 2 for each in again], axis=0))
    designs = np.vstack([start, descents(model, start, (1.1 * _CAUTION, 1.5 * _CAUTION), doubt)])
    designs = designs[model.success(designs) >= _SAFE * model.success(designs[:1])]
    x, scores = space.points(designs, model.scenarios.x[:1]), model.mean(designs)
    errors = model.std(designs) + doubt
    if not space.varying:  # a run is sure to give values, and those of its outputs without noise are exact
        runs, own = model.state.runs, model.designs[~model.state.runs.failed]
        x, designs, scores = np.vstack([runs.good.x, x]), np.vstack([own, designs]), np.vstack([model.scores, scores])
        errors = np.vstack([model.std(own) * evidence.is_noisy[evidence.criteria.columns], errors])
    row = best_row(np.column_stack([scores[:, 0], (scores + _CAUTION * errors)[:, 1:]]), evidence.scales)
    return x[row], designs[row], _untamed(model, scores[row]), errors[row]


def _untamed(model: Model, scores: Floats) -> Floats:
    criteria = model.evidence.criteria
    taming = replace(model.taming, **{name: ends[criteria.columns] for name, ends in vars(model.taming).items()})
    return np.asarray(criteria.signs * (taming.inverse(criteria.signs * scores + criteria.limits) - criteria.limits))


def _margins(evidence: Evidence, scores: Floats) -> dict[str, float]:
    margins: dict[str, float] = {}
    for constraint, score in zip(evidence.criteria.constraints, scores[1:].tolist(), strict=True):
        margins[str(constraint)] = min(margins.get(str(constraint), np.inf), -score)
    return margins


def _history(evidence: Evidence) -> Floats:
    criteria = evidence.criteria
    y = evidence.state.runs.y[:, criteria.outputs]
    return np.column_stack([y[:, 0], (criteria.scores(y)[:, 1:] <= 0).all(axis=1) & ~np.isnan(y[:, 0])])


def _slices(model: Model, design: Floats) -> Floats:
    """Return shape (chosen inputs, points, 5): the input, the objective with its band, and whether it is feasible."""
    space, sign, slices = model.evidence.space, model.evidence.criteria.signs[0], []
    for j, is_continuous in enumerate(space.is_continuous):
        designs = np.tile(design, (len(_SLICE) + 1, 1))
        designs[:, j] = np.sort(np.append(_SLICE if is_continuous else np.clip(_SLICE, _TAIL, 1 - _TAIL), design[j]))
        mean, band = model.mean(designs), _CAUTION * model.std(designs)
        curves = [sign * _untamed(model, each)[:, 0] for each in (mean, mean - sign * band, mean + sign * band)]
        is_feasible = (mean[:, 1:] <= band[:, 1:]).all(axis=1) & (model.success(designs) > 0.5)
        slices.append(np.column_stack([space.basis.from_uniform(designs)[:, j], *curves, is_feasible]))
    return np.array(slices)
