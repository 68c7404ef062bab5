"""From draws of the posterior to the result: bands for the outputs, and what the user must be told."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from orthosift.plugin import Finding, Floats, quantities_of
from orthosift_study import State
from orthosift_surrogate import Surrogate

from ._likelihood import Likelihood
from ._misfit import Misfit
from ._observed import Measurements
from ._result import Calibration

_FEWEST_RUNS = 4  # fewer cannot show the surrogate's error, so the best run's distance stands for it
_PREDICTIONS = 400  # draws at which the outputs are predicted
_JOINT = 50  # of them at a time, since only the diagonal of the joint draws is used
_BAND_ROWS = 30, 6  # the nearest runs are fitted for that: this many, and this many for each input
_BAND_COMPONENTS = 10  # at the most. What they leave is drawn from the nearest third of those runs
_PRIOR_POINTS, _BINS = 4000, 12
_UNINFORMED = 0.1  # nats. A normal prior gains this much when its width shrinks by 30%


def concluded(
    state: State, measurements: Measurements, likelihood: Likelihood, draws: Floats, rng: np.random.Generator
) -> Calibration:
    target, good, basis = likelihood.target, state.runs.good, state.problem.basis
    best = int(target.distances(good.y).argmin())
    level, is_understated, error = likelihood.assessed(draws[:_PREDICTIONS])
    prior = state.problem.from_uniform(rng.random((_PRIOR_POINTS, basis.dimension)))
    gains = np.array([_information(*columns) for columns in zip(draws.T, prior.T, strict=True)])
    is_unknown = (gains < _UNINFORMED) & (np.ptp(prior, axis=0) > 0)
    if len(good) < _FEWEST_RUNS:
        error = max(error, float(target.distances(good.y).min()) / level)
    misfit = Misfit.of(measurements, target, good.y)
    findings = misfit.findings(level, is_understated, error)
    undetermined = tuple(name for name, unknown in zip(basis.names, is_unknown, strict=True) if unknown)
    if undetermined and not findings:
        message = (
            f"The data do not determine {', '.join(undetermined)}: the posterior is about as wide as the prior. "
            "Measure something that depends on it, or fix it."
        )
        findings.append(Finding("undetermined", message))
    noise = np.full(good.y.shape[1], np.nan)
    noise[target.is_measured] = level * target.noise
    return Calibration(
        names=tuple(basis.names),
        labels=tuple(factor.labels for factor in basis.factors),
        draws=draws,
        prior=prior[:1000],
        best=good.x[best],
        best_outputs=good.y[best],
        output_names=measurements.names,
        observed=measurements.values,
        noise=noise,
        predictions=_predictions(state, likelihood, draws[:_PREDICTIONS], rng),
        undetermined=undetermined,
        missed=tuple(misfit.missed),
        surrogate_error=error,
        curves=_curves(state, measurements),
        findings=(*(Finding("table", remark) for remark in measurements.remarks), *likelihood.findings, *findings),
    )


def _curves(state: State, measurements: Measurements) -> tuple[Any, ...]:
    """Return the curves among the outputs. One without a coordinate of its own takes that of the table."""
    names, own, along = measurements.names, state.problem.units.coordinates, measurements.coordinate
    if along is not None and len(along[1]) != len(names):
        own, along = {each.name: along for each in quantities_of(names, len(names))} | own, None
    found = quantities_of(names, len(names), along=along, coordinates=own)
    return tuple(
        (each.name, each.outputs, each.coordinate[0], tuple(each.coordinate[1].tolist()))
        for each in found
        if each.coordinate
    )


def _predictions(state: State, likelihood: Likelihood, x: Floats, rng: np.random.Generator) -> Floats:
    """Return f's outputs at each of the points `x`, each from another draw of a surrogate, in shape (n, m)."""
    runs = likelihood.runs
    near = runs[
        np.argsort(likelihood.target.distances(runs.y), kind="stable")[: _BAND_ROWS[0] + _BAND_ROWS[1] * x.shape[1]]
    ]
    centre, spread = near.y.mean(axis=0), np.where(np.ptp(near.y, axis=0) > 0, near.y.std(axis=0), np.inf)
    standardised = (near.y - centre) / spread
    axes = np.linalg.svd(standardised, full_matrices=False)[2][: min(x.shape[1] + 2, _BAND_COMPONENTS)].T
    scored = replace(near, y=standardised @ axes, names=None, gradients=None)
    plain = replace(state, runs=scored, notes=(), problem=replace(state.problem, output_range=None))
    surrogate = Surrogate.of(plain, quick=True)
    scores = [surrogate.draws(part, len(part), rng).diagonal().T for part in np.array_split(x, len(x) // _JOINT)]
    rest = (standardised - scored.y @ axes.T)[rng.integers(-(-len(near) // 3), size=len(x))]
    values = centre + (np.concatenate(scores) @ axes.T + rest) * np.where(np.isfinite(spread), spread, 0)
    return np.asarray(np.clip(values, *(state.problem.output_range or (-np.inf, np.inf))))


def _information(posterior: Floats, prior: Floats) -> float:
    """Return what the data have taught about one input: its Kullback-Leibler divergence, in bins of the prior."""
    edges = np.unique(np.quantile(prior, np.linspace(0, 1, _BINS + 1), method="lower"))[:-1]
    after, before = (np.bincount(np.searchsorted(edges, each), minlength=len(edges) + 1) for each in (posterior, prior))
    return float(special.rel_entr(after / after.sum(), (before + 1) / (before + 1).sum()).sum())
