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
from ._error_map import at_points
from ._function import function_of, series_of
from ._rebasing import EXACT, Rebasing
from ._uncertain import Uncertain

_DRAWS_TOLERANCE = 1e-4  # of a draw's distance from the expansion: no interval shows so small a change
_SPREAD_POINTS = 2**13  # give a sampled standard deviation to about 1%
_ERROR_POINTS = 2**9  # at which the fit's error bars are compared before and after
# What a fit left unresolved varies from row to row, so it reaches a degree of half the rows: within these limits.
_FINER, _FINEST = 4, 64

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
        draws=None if e.draws is None else _rebased_draws(e, e.draws, changes, missed),
        pieces=tuple(each.mapped(nested) for each in e.pieces),
        feasible=None if e.feasible is None else nested(e.feasible),
    )
    if changed.draws is not None:
        changed = replace(changed, draws=replace(changed.draws, noise=_noise(e, changed)))
    return changed, missed


def _in_new_basis(series: Series, changes: Changes, tolerance: float) -> tuple[Series, Floats]:
    missed = np.zeros(series.outputs)
    for j in sorted(changes, key=lambda j: not is_fixed(changes[j])):  # fixing shortens the series, so it goes first
        rebasing = Rebasing.between(series.basis.factors[j], changes[j], series.indices[:, j])
        series, more = rebasing.applied(series, j, tolerance)
        missed = np.hypot(missed, more)
    return series, missed


def _rebased_draws(e: Expansion, draws: Draws, changes: Changes, missed: Floats) -> Draws:
    series, (r, t, q) = series_of(e), draws.deviations.shape
    columns = draws.deviations.swapaxes(0, 1).reshape(t, r * q)
    moved = _in_new_basis(replace(series, indices=draws.indices, columns=columns), changes, _DRAWS_TOLERANCE)[0]
    indices, deviations = moved.indices, moved.columns.reshape(len(moved.indices), r, q).swapaxes(0, 1)
    dropped, loadings, share = draws.dropped, draws.loadings, _shared_part(e, changes)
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


def _shared_part(e: Expansion, changes: Changes) -> float:
    """Return the share of the unresolved variance that is common to all points under the new inputs.

    That variance is taken to lie in the same inputs as the series' fine terms, in functions that are finer still.
    Their means under a new factor no longer vanish, and those of a fixed input are their values.
    """
    factors = e.basis.factors
    varying = np.eye(len(factors), dtype=np.int64)[[not is_fixed(factor) for factor in factors]]
    terms, kept = np.vstack([e.indices, varying]), np.zeros(len(factors))
    for j, new in changes.items():
        top, last = int(np.abs(terms[:, j]).max(initial=0)), factors[j].index_range[1]
        finest = int(min(max(2 * top, min(e.samples // 2, _FINEST), top + _FINER), last))
        x, weights = new.quadrature(finest)
        values = factors[j].values(np.arange(top + 1 if top < last else 1, finest + 1), x)
        if whole := np.sum(weights @ np.abs(values) ** 2):
            kept[j] = np.sum(np.abs(weights @ values) ** 2) / whole
    parts = np.sum([factor.fineness(k) for factor, k in zip(factors, terms.T, strict=True)], axis=0)
    return float(min(parts @ np.where(terms, kept, 1).prod(axis=1) / max(parts.sum(), 1), 1))


def _noise(e: Expansion, changed: Expansion) -> Floats:
    """Return the RMS of the noise, (m,), under the changed inputs. It differs where the noise is uneven."""
    assert e.draws is not None
    if not e.draws.maps or not e.draws.noise.any():
        return e.draws.noise
    points = [random_points(each, _ERROR_POINTS) for each in (e, changed)]
    before, after = (norms(at_points(e.draws, x, series_of(e).evaluator.values(x))[1]) for x in points)
    return np.asarray(e.draws.noise * np.divide(after, before, out=np.ones_like(before), where=before > 0))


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
    """Return the standard deviations of a run, noise included, to which an error estimate is relative."""
    series, noise = series_of(e), 0 if e.draws is None else e.draws.noise
    if not e.pieces and e.correlation is None:
        return np.asarray(np.hypot(norms(series.columns[~series.constant]), noise))
    values = function_of(e, series).values(random_points(e, _SPREAD_POINTS))
    values = values - values[0]  # so that a constant has no spread from rounding
    return np.asarray(np.hypot(norms(values - values.mean(axis=0)) / _SPREAD_POINTS**0.5, noise))
