"""What a result must say about itself: an error that is large or unknown, values of the wrong sign."""

from __future__ import annotations

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Finding, Floats, Values, spelling
from orthosift_statistics import describe_regimes
from orthosift_surrogate import Approximation, Pieced, has_split, untested

from ._diagnostics import error_cause, large_error_finding

_ROUNDING = 1e-9  # a fit that matches every row has a larger estimate only for what lies between them
_POOR = 0.1  # an error above this gets a warning
_FAIR = 0.02  # and so does one above this that falls slowly
_SLOW = 0.6  # a rate under this is that of a jump or of noise: a kink in one input gives 1.5
_MOST = 0.5**0.5  # of an error: a larger part holds most of its square
_SIGN_POINTS, _SIGN_ENTRIES = 2000, 2**21  # at which the expansion's sign is looked at
_OFTEN = 0.01  # of its values
_BY_CHANCE = 5  # negative runs that so many negative values would have given: none then shows that f has none


def error_findings(pieced: Pieced, expansion: Expansion, remedy: str) -> list[Finding]:
    """Return what is to say if the error is unknown, misses the tolerance, or is large."""
    fitted = pieced.whole
    rows, setting, found, rtol = fitted.rows, fitted.setting, fitted.outcome.estimate, fitted.setting.rtol
    if found is None or expansion.error_estimate is None:
        message = f"{len(rows)} samples are too few to estimate the error, so it may be large. {remedy}."
        return [Finding("few samples", message)]
    findings = []
    if names := untested(
        setting.task.basis, rows[np.union1d(np.flatnonzero(fitted.outcome.tested), fitted.monitor.tested)]
    ):
        message = (
            f"The points that test the fit miss most of the variance of {', '.join(names)}, such as a rare value, "
            f"so the error may be far above its estimate. {remedy}."
        )
        findings.append(Finding("rare values", message))
    error = float(np.max(expansion.error_estimate))
    whole = error if setting.task.sparsity is None else float(found.errors.max())
    missed = rtol if rtol is not None and error > rtol else None
    worst, is_cut = int(np.argmax(expansion.error_estimate)), error > 2 * whole
    # A misplaced jump's error falls as the root of the samples. The rows do not show that: they may fit to rounding.
    is_border = pieced.borders[worst] > _MOST * error
    is_slow = is_border or _is_misplaced(fitted, worst) or fitted.monitor.errors.rate < _SLOW
    if missed is None and (is_cut or whole <= (_FAIR if is_slow else _POOR)):
        return findings
    cause = "sparsity" if is_cut else "misplaced jump" if is_border else _cause(pieced, worst)
    name = str(worst) if len(found.errors) > 1 else None
    finding = large_error_finding(cause, error, expansion.samples, name, remedy, missed)
    places = [each.message for each in describe_regimes(expansion.output(worst))] if is_border else []
    return [*findings, Finding(finding.kind, " ".join([finding.message, *places]))]


def _is_misplaced(fitted: Approximation, output: int) -> bool:
    """Return whether most of an output's estimate is doubt about the place of a jump."""
    outcome = fitted.outcome
    return outcome.estimate is not None and bool(outcome.misplaced[output] > _MOST * outcome.estimate.errors[output])


def _cause(pieced: Pieced, output: int) -> str:
    fitted, rows = pieced.whole, pieced.whole.rows
    outcome, has_pieces = fitted.outcome, any(output in each.outputs for each in pieced.expansion.pieces)
    if fitted.is_exact:
        return "rounding" if np.asarray(pieced.expansion.error_estimate)[output] < _ROUNDING else "hidden"
    if fitted.is_confined(output):
        return "space"
    if _is_misplaced(fitted, output) and not has_pieces:
        return "misplaced jump"
    runs = rows if fitted.setting.runs is None else fitted.setting.runs
    errors = np.asarray(pieced.expansion.error_estimate, float)
    if _scatter(runs.x, runs.y[:, output]) > _MOST * errors[output] * runs.spread[output]:
        return "noise"
    residual = (rows.y - pieced.unseen)[:, output] / rows.spread[output]
    noise_share = None
    if (noise := pieced.noise) is not None and outcome.estimate is not None:
        noise_share = float(rows.relative(noise)[output] / errors[output]) ** 2
    if fitted.setting.runs is not None and not fitted.setting.is_table:  # repeated runs have settled it
        share, error = pieced.expansion.noise_share[output], np.asarray(pieced.expansion.error_estimate)[output]
        noise_share = float(share / error**2)
    history, problem = fitted.monitor.errors.entries, fitted.setting.problem
    cause = error_cause(rows.x, residual, problem.basis, history, noise_share, rows.y[:, output])
    return "jump" if cause != "peak" and not has_pieces and has_split(problem, rows, output) else cause


def _scatter(x: Floats, y: Values) -> float:
    """Return the pooled standard deviation of the runs that share a point, or 0 without any."""
    _, first, where, counts = np.unique(x, axis=0, return_index=True, return_inverse=True, return_counts=True)
    sums = np.zeros(len(first), y.dtype)
    np.add.at(sums, where.ravel(), y)
    return float(np.hypot.reduce(np.abs(y - (sums / counts)[where.ravel()])) / max(1, len(x) - len(first)) ** 0.5)


def sign_findings(fitted: Approximation, series: Expansion) -> list[Finding]:
    """Return a finding if no run of an output is negative, but its expansion often is."""
    setting, rows = fitted.setting, fitted.rows
    if (
        setting.problem.output_range is not None
        or not series.real
        or not (is_positive := rows.y.min(axis=0) >= 0).any()
    ):
        return []
    u = setting.task.rng().random((min(_SIGN_POINTS, _SIGN_ENTRIES // len(is_positive) + 1), len(series.names)))
    values = series(setting.problem.from_uniform(u))
    shares = is_positive * np.mean(values < -1e-6 * rows.spread, axis=0)
    if shares.max() < max(_OFTEN, _BY_CHANCE / len(rows)):
        return []
    which = f" of output {shares.argmax()}" if len(shares) > 1 else ""
    message = (
        f"No run{which} is negative, but {shares.max():.0%} of the expansion's values are. "
        f"If f cannot be negative, pass {spelling().option('output_range', (0, None))}."
    )
    return [Finding("range", message)]
