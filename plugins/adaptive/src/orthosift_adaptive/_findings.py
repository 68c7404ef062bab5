"""What a result must say about itself: stray rows, an error that is large or unknown, values of the wrong sign."""

from __future__ import annotations

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Finding, Strays

from ._diagnostics import error_cause, large_error_finding
from ._monitor import untested
from ._pipeline import Stage
from ._pool import Pool
from ._setting import Setting

_NAMED = 8  # stray rows that a warning lists
_POOR = 0.1  # an error above this gets a warning
_FAIR = 0.02  # and so does one above this that falls slowly
_SLOW = 0.6  # a rate under this is that of a jump or of noise: a kink in one input gives 1.5
_MOST = 0.5**0.5  # of an error: a larger part holds most of its square
_SIGN_POINTS, _SIGN_ENTRIES = 2000, 2**21  # at which the expansion's sign is looked at
_OFTEN = 0.01  # of its values
_BY_CHANCE = 5  # negative runs that so many negative values would have given: none then shows that f has none


def stray_findings(strays: Strays | None, can_keep: bool = True) -> list[Finding]:
    """Return the finding that names the stray rows, if there are any."""
    if strays is None:
        return []
    worst = np.abs(strays.y).argmax(axis=1)
    listed = [f"{row} ({y[j]:.6g})" for row, y, j in zip(strays.rows[:_NAMED], strays.y, worst, strict=False)]
    if len(strays) > _NAMED:
        listed.append(f"{len(strays) - _NAMED:,} more")
    rows = "the row" if len(strays) == 1 else "the rows"
    message = (
        f"The other rows contradict the values in {rows} {', '.join(listed)}, counted from 0, so these were set aside"
    )
    message += (
        " (see .strays). Check them, and if they are right pass keep_strays=True." if can_keep else ". Check f there."
    )
    return [Finding("strays", message)]


def learner_findings(setting: Setting, pool: Pool) -> list[Finding]:
    """Return a finding for each learner that failed, or one if none suits the rows."""
    remedy = "It was left out. Repair it, or name the other learners."
    messages = [f"{failure} {remedy}" for failure in setting.failures.values()]
    if not messages and not setting.chosen(pool):
        names = ", ".join(setting.learners)
        messages = [f"None of the learners {names} suits these rows, so the series learner fitted them. Add 'series'."]
    return [Finding("learners", message) for message in messages]


def error_findings(stage: Stage, expansion: Expansion, remedy: str, rtol: float | None) -> list[Finding]:
    """Return what is to say if the error is unknown, misses the tolerance, or is large."""
    pool, setting, found = stage.pool, stage.setting, stage.outcome.estimate
    if found is None or expansion.error_estimate is None:
        message = f"{len(pool)} samples are too few to estimate the error, so it may be large. {remedy}."
        return [Finding("few samples", message)]
    findings = []
    if names := untested(setting.task.basis, pool[stage.outcome.tested]):
        message = (
            f"The points that test the fit miss most of the variance of {', '.join(names)}, such as a rare value, "
            f"so the error may be far above its estimate. {remedy}."
        )
        findings.append(Finding("rare values", message))
    error, whole = float(np.max(expansion.error_estimate)), float(found.errors.max())
    missed = rtol if rtol is not None and error > rtol else None
    worst, is_cut = int(np.argmax(expansion.error_estimate)), error > 2 * whole
    # A misplaced jump's error falls as the root of the samples. The rows do not show that: they may fit to rounding.
    is_slow = _is_misplaced(stage, worst) or stage.monitor.errors.rate < _SLOW
    if missed is None and (is_cut or whole <= (_FAIR if is_slow else _POOR)):
        return findings
    cause = "sparsity" if is_cut else "rounding" if stage.is_exact else _cause(stage, worst)
    name = str(worst) if len(found.errors) > 1 else None
    return [*findings, large_error_finding(cause, error, expansion.samples, name, remedy, missed)]


def _is_misplaced(stage: Stage, output: int) -> bool:
    """Return whether most of an output's estimate is doubt about the place of a jump."""
    outcome = stage.outcome
    return outcome.estimate is not None and bool(outcome.misplaced[output] > _MOST * outcome.estimate.errors[output])


def _cause(stage: Stage, output: int) -> str:
    outcome, pool = stage.outcome, stage.pool
    if stage.is_confined(output):
        return "space"
    if _is_misplaced(stage, output):
        return "misplaced jump"
    residual = (pool.y - outcome.unseen)[:, output] / pool.spread[output]
    noise_share = None
    if (noise := outcome.blend.noise()) is not None and outcome.estimate is not None:
        noise_share = float(pool.relative(noise)[output] / outcome.estimate.errors[output]) ** 2
    history = stage.monitor.errors.entries
    return error_cause(pool.x, residual, stage.setting.task.basis, history, noise_share, pool.y[:, output])


def sign_findings(stage: Stage) -> list[Finding]:
    """Return a finding if no run of an output is negative, but its expansion often is."""
    setting, pool, series = stage.setting, stage.pool, stage.outcome.series
    if setting.output_range is not None or not series.real or not (is_positive := pool.y.min(axis=0) >= 0).any():
        return []
    u = setting.task.rng().random((min(_SIGN_POINTS, _SIGN_ENTRIES // len(is_positive) + 1), len(series.names)))
    values = series((setting.copula or series.basis).from_uniform(u))
    shares = is_positive * np.mean(values < -1e-6 * pool.spread, axis=0)
    if shares.max() < max(_OFTEN, _BY_CHANCE / len(pool)):
        return []
    which = f" of output {shares.argmax()}" if len(shares) > 1 else ""
    message = (
        f"No run{which} is negative, but {shares.max():.0%} of the expansion's values are. "
        "If f cannot be negative, pass output_range=(0, None)."
    )
    return [Finding("range", message)]
