"""From the last stage to the user's result: the expansion with its error bars, its record and its warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import CrossValidation, Draws, Finding, Floats, Strays, Values, warn
from orthosift_kernels import one_blas_thread

from ._findings import error_findings, learner_findings, sign_findings, stray_findings
from ._monitor import History
from ._pipeline import Stage
from ._pool import Pool
from ._uncertainty import draws

_RECORDED_ROWS, _RECORDED_ENTRIES = 2000, 500_000  # of the cross-validation that the result keeps


@dataclass(frozen=True)
class Account:
    """What a driver knows of a run beside its last stage.

    Attributes
    ----------
    samples, history
        The rows that were used up, and the estimates on the way.
    remedy
        How the user gets more rows, such as "Add rows".
    scatter
        Each output's RMS scatter among rows that repeat a point, which the stage has seen averaged.
    """

    samples: int
    history: History
    is_flat: bool
    strays: Strays | None
    remedy: str
    rtol: float | None = None
    scatter: Floats | float = 0.0


def stray_record(strays: Pool, points: Floats, values: Values | None = None) -> Strays | None:
    """Return the record of the rows `strays`, numbered by their places among all `points` and their `values`."""
    if not len(strays):
        return None
    own, table = strays.x, points
    if values is not None:
        own, table = np.hstack([own, strays.y]), np.hstack([table, values])
    places: dict[bytes, list[int]] = {row.tobytes(): [] for row in own}
    for number, row in enumerate(table):
        if row.tobytes() in places:
            places[row.tobytes()].append(number)
    rows = np.array([places[row.tobytes()].pop(0) for row in own])
    order = np.argsort(rows)
    return Strays(rows[order], strays.x[order], strays.y[order])


def result(stage: Stage, account: Account, findings: Sequence[Finding] = ()) -> Expansion:
    """Return the expansion, and warn of its own findings and of the driver's."""
    outcome, task = stage.outcome, stage.setting.task_for(stage.pool)
    expansion = replace(
        outcome.series, samples=account.samples, learners=outcome.blend.weights(), strays=account.strays
    )
    if outcome.estimate is not None:
        errors = outcome.estimate.errors
        expansion = replace(expansion, error_estimate=errors, cross_validation=_cross_validation(stage, account.strays))
        if expansion.real:
            stage.setting.announce("drawing the error bars")
            expansion = replace(expansion, draws=_draws(stage, errors, account.scatter))
    if task.sparsity is not None:
        expansion = expansion.truncate(task.sparsity)
    history = account.history
    if expansion.error_estimate is not None:
        history = history.then(account.samples, float(np.max(expansion.error_estimate)))
    of_error = error_findings(stage, expansion, account.remedy, account.rtol)
    of_learners = learner_findings(stage.setting, stage.pool)
    findings = (*stray_findings(account.strays), *of_learners, *of_error, *sign_findings(stage), *findings)
    for finding in findings:
        warn(finding.message)
    expansion = replace(expansion, convergence=history.entries, findings=findings)
    return expansion.output(0) if account.is_flat else expansion


def _draws(stage: Stage, errors: Floats, scatter: Floats | float) -> Draws:
    outcome, pool, noise = stage.outcome, stage.pool, stage.outcome.blend.noise()
    residual = (pool.y - outcome.unseen)[outcome.tested]
    total, noise = np.hypot(errors * pool.spread, scatter), np.hypot(0 * errors if noise is None else noise, scatter)
    with one_blas_thread():
        return draws(outcome.series, pool, residual, total, noise, stage.setting.task_for(pool))


def _cross_validation(stage: Stage, strays: Strays | None) -> CrossValidation:
    unseen, pool = stage.outcome.unseen, stage.pool
    most = min(_RECORDED_ROWS, max(20, _RECORDED_ENTRIES // unseen.shape[1]))
    rows = np.flatnonzero(stage.outcome.tested & pool.independent)[:most]
    actual, predicted = pool.y[rows], unseen[rows]
    if strays is not None:
        actual = np.concatenate([actual, strays.y[:most]])
        predicted = np.concatenate([predicted, stage.outcome.series(strays.x[:most])])
    return CrossValidation(actual, predicted, np.arange(len(actual)) >= len(rows))
