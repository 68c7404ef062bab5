"""An expansion under other inputs: the same function and the same uncertainty, in another basis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np

from orthosift import Expansion
from orthosift.plugin import ROUNDING, Draws, Factor, Finding, Floats, Series, copula_of, norms

from ._changes import checked_changes, is_fixed, remaining_correlation
from ._function import function_of, series_of
from ._rebasing import EXACT, Rebasing
from ._uncertain import Uncertain

_DRAWS_TOLERANCE = 1e-4  # of a draw's distance from the expansion: no interval shows so small a change
_SPREAD_POINTS = 2**13  # give a sampled standard deviation to about 1%
_ERROR_POINTS = 2**9  # at which the fit's error bars are compared before and after
_FINER = 4  # functions, at least, that stand for those which a fit left unresolved

Changes = Mapping[int, Factor]


def given(e: Expansion, described: Mapping[Any, Any]) -> Expansion:
    """Return what `Expansion.given` does."""
    changes = checked_changes(e, described)
    if not changes:
        return e
    correlation = remaining_correlation(e, changes)
    changed, missed = _rebased(e, changes)
    words = "; ".join(f"{e.names[j]} is {in_words(new)}" for j, new in changes.items())
    note = Finding("what-if", f"These are not the inputs of the study: {words}. No new runs were made.")
    changed = replace(changed, correlation=correlation, findings=(*e.findings, note), convergence=())
    return replace(changed, error_estimate=_error_estimate(e, changed, missed))


def in_words(new: Factor) -> str:
    if new.labels is not None:
        return " or ".join(repr(new.labels[int(position)]) for position in new.quadrature(len(new.labels))[0])
    low, high = new.support
    quartiles = np.linspace(0.25, 0.75, 3)
    is_uniform = 0 < high - low < np.inf and np.allclose((new.from_uniform(quartiles) - low) / (high - low), quartiles)
    return f"uniform from {low:g} to {high:g}" if is_uniform and not new.discrete else repr(new)


def random_points(e: Expansion, count: int) -> Floats:
    """Return points that follow the inputs, from the same uniform numbers each time."""
    u = np.random.default_rng(0).random((count, e.basis.dimension))
    return (copula_of(e.basis, e.correlation) or e.basis).from_uniform(u)


def _rebased(e: Expansion, changes: Changes) -> tuple[Expansion, Floats]:
    """Return an expansion, and all within it, in the new basis, and the RMS, (m,), of what its series misses."""
    series, missed = _in_new_basis(series_of(e), changes, EXACT)

    def nested(inner: Expansion) -> Expansion:
        return _rebased(inner, changes)[0]

    changed = replace(
        e,
        basis=series.basis,
        indices=series.indices,
        coefficients=series.columns if e.coefficients.ndim == 2 else series.columns[:, 0],
        correlation=None,
        error_estimate=None,
        draws=None if e.draws is None else _rebased_draws(e.draws, series_of(e), changes, missed),
        pieces=tuple(each.mapped(nested) for each in e.pieces),
        feasible=None if e.feasible is None else nested(e.feasible),
    )
    return changed, missed


def _in_new_basis(series: Series, changes: Changes, tolerance: float) -> tuple[Series, Floats]:
    missed = np.zeros(series.outputs)
    for j in sorted(changes, key=lambda j: not is_fixed(changes[j])):  # fixing shortens the series, so it goes first
        rebasing = Rebasing.between(series.basis.factors[j], changes[j], series.indices[:, j])
        series, more = rebasing.applied(series, j, tolerance)
        missed = np.hypot(missed, more)
    return series, missed


def _rebased_draws(draws: Draws, series: Series, changes: Changes, missed: Floats) -> Draws:
    r, t, q = draws.deviations.shape
    columns = draws.deviations.swapaxes(0, 1).reshape(t, r * q)
    moved = _in_new_basis(replace(series, indices=draws.indices, columns=columns), changes, _DRAWS_TOLERANCE)[0]
    indices, deviations = moved.indices, moved.columns.reshape(len(moved.indices), r, q).swapaxes(0, 1)
    dropped, loadings, share = draws.dropped, draws.loadings, _shared_part(series, changes)
    if dropped is not None:
        rest = _in_new_basis(replace(series, indices=dropped[0], columns=dropped[1]), changes, EXACT)[0]
        dropped = rest.indices, rest.columns
    if share > ROUNDING and draws.unresolved.any():
        # What no longer averages out shifts each draw as a whole: one more component, in the constant term.
        if indices.any(axis=1).all():
            indices, deviations = np.pad(indices, ((0, 1), (0, 0))), np.pad(deviations, ((0, 0), (0, 1), (0, 0)))
        scores = np.random.default_rng(q).permutation([NormalDist().inv_cdf((i + 0.5) / r) for i in range(r)])
        shifts = np.outer(scores / scores.std(), ~indices.any(axis=1))
        deviations = np.concatenate([deviations, shifts[..., None]], axis=2)
        loadings = np.vstack([loadings, np.sqrt(share) * draws.unresolved])
    unresolved = np.hypot(np.sqrt(1 - share) * draws.unresolved, missed)
    return replace(
        draws, indices=indices, deviations=deviations, loadings=loadings, unresolved=unresolved, dropped=dropped
    )


def _shared_part(series: Series, changes: Changes) -> float:
    """Return the share of the unresolved variance that is common to all points under the new inputs.

    Each input holds a part of that variance, which grows with the fine terms that it needed. Its part is taken for a
    sum of the next finer functions, whose means under the new factor no longer vanish.
    """
    factors = series.basis.factors
    parts = np.array([0 if is_fixed(f) else 1 + f.fineness(k).sum() for f, k in zip(factors, series.indices.T, strict=True)])
    shared = 0.0
    for j, new in changes.items():
        top, last = int(np.abs(series.indices[:, j]).max(initial=0)), factors[j].index_range[1]
        finer = np.arange(top + 1 if top < last else 1, int(min(2 * top + _FINER, last)) + 1)
        x, weights = new.quadrature(2 * top + _FINER)
        values = factors[j].values(finer, x)
        if whole := np.sum(weights @ np.abs(values) ** 2):
            shared += parts[j] * np.sum(np.abs(weights @ values) ** 2) / whole
    return float(min(shared / max(parts.sum(), 1), 1))


def _error_estimate(e: Expansion, changed: Expansion, missed: Floats) -> Floats | None:
    """Return the fit's error where the new inputs lie, over the new standard deviation."""
    spread = _spread(changed)
    if e.error_estimate is None or not spread.any():
        return None
    error = e.error_estimate * _spread(e)
    if (uncertain := Uncertain(e)).count:
        before, after = (
            norms(uncertain.predictive(random_points(each, _ERROR_POINTS)).moments()[1]) for each in (e, changed)
        )
        error = error * np.divide(after, before, out=np.ones_like(before), where=before > 0)
    error = np.hypot(error, missed)
    return np.asarray(np.divide(error, spread, out=np.sign(error), where=spread > 0))


def _spread(e: Expansion) -> Floats:
    series = series_of(e)
    if not e.pieces and e.correlation is None:
        return norms(series.columns[~series.constant])
    values = function_of(e, series).values(random_points(e, _SPREAD_POINTS))
    values = values - values[0]  # so that a constant has no spread from rounding
    return np.asarray(norms(values - values.mean(axis=0)) / _SPREAD_POINTS**0.5)
