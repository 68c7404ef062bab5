"""The series of a cheap function, by greedy growth and least squares on as many samples as the terms need."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from orthosift import Basis, Expansion
from orthosift.plugin import Floats, Ints, Rows, Values, least_squares
from orthosift_terms import Columns, Domain, Large, as_real_rows, expansion_of, margin

from ._points import Points

_FIRST_POINTS, _MOST_POINTS = 2048, 2**16
_POINTS_A_TERM = 5  # with fewer, least squares adds much of what it leaves out to what it holds
_LEAST_NEW, _GROWTH = 150, 1.0  # new terms in a round: this many, or this share of those there are
_CANDIDATES = 3  # for each new term
_SIGNIFICANT = 5.0  # times the energy that chance gives a coefficient: a term with less makes the series worse
_KEPT = 2.0  # the same for a term that is in the series
_EVEN_PASSES, _PASSES = 2, 12  # of LSQR in a round, where the columns are about orthogonal and where not
_SOLVED = 0.01  # of the residual may be left unexplained. With more, one row far in a tail would end the passes
_PROBES, _PROBE_NOISE = 8, 1.0  # random vectors that measure the columns' norms, and twice their standard error
_OVERFITTED = 2.5  # times the error at the fitted points: a series with more at others needs points, not terms
_WORK_A_VALUE = 50  # multiplications that take as long as one value from a factor without a recurrence
_YOUNG, _QUICK_GROWTH = 1000, 1.3  # a set of fewer terms that grows by this factor is making progress
_PATIENCE, _PROGRESS = 3, 0.97  # so many rounds that leave over this share of the least error end the growth


@dataclass
class _Scaled:
    """The columns, each scaled to about norm 1. It counts its passes."""

    columns: Columns
    scale: Floats
    passes: int = 0

    def apply(self, coefficients: Values) -> Floats:
        self.passes += 1
        return self.columns.apply(self.columns.pack(coefficients * self.scale))

    def adjoint(self, data: Floats) -> Values:
        return np.asarray(self.columns.unpack(self.columns.adjoint(data)) * self.scale)


def sampled_series(
    function: Callable[[Floats], Values],
    domain: Domain,
    points: Points,
    tolerance: Floats,
    seeds: Ints,
    most_terms: int,
    work: float,
) -> Expansion:
    """Return a series whose RMS distance from each of the function's outputs is about its `tolerance`.

    Growth starts from the indices `seeds`. It ends sooner at `most_terms`, or after `work` multiplications.
    """
    checked = _sample(function, *points.checked)
    centre, unit = checked.centre, np.maximum(tolerance, 1e-13 * checked.spread + 1e-300)
    pool, terms = _sample(function, *points.draw(0, _FIRST_POINTS)), domain.origin()
    terms = np.concatenate([terms, domain.new_terms(seeds, terms)])
    coefficients = np.zeros((len(as_real_rows(checked.y.T)), len(terms)), complex if domain.basis.is_complex else float)
    best, least, idle, earlier = None, np.inf, 0, 0
    most_passes = _EVEN_PASSES if points.is_orthogonal else _PASSES
    needs_points = False
    while True:
        size = min(max(_POINTS_A_TERM * len(terms), len(pool) * (2 if needs_points else 1)), _MOST_POINTS)
        if size > len(pool):
            pool += _sample(function, *points.draw(len(pool), size - len(pool)))
        columns = Columns(domain, terms, pool.x, np.sqrt(pool.shares))
        data = as_real_rows(((pool.y - centre) / unit).T) * np.sqrt(pool.shares)
        norms = _large_norms(columns, pool, points)
        coefficients, residual, passes = _solve(columns, norms, data, coefficients, most_passes)
        series = expansion_of(columns, coefficients, centre, unit)
        error = _error(series, checked, unit)
        tables = _WORK_A_VALUE * _tabulated(domain.basis, terms)
        work -= (len(terms) * (5 + len(data)) / 6 + tables) * len(pool) * (2 * passes + _CANDIDATES + 2)
        is_young = earlier * _QUICK_GROWTH < len(terms) < _YOUNG  # the large terms may lie beyond small ones
        idle, earlier = 0 if error < _PROGRESS * least or is_young else idle + 1, len(terms)
        misfit = float(np.linalg.norm(residual)) / np.sqrt(len(unit))
        is_overfitted = error > _OVERFITTED * misfit and len(pool) < _MOST_POINTS
        if best is None or error < least:
            best, least = series, error
        if (
            error * max(misfit, error / _OVERFITTED) <= 1
            or idle >= _PATIENCE
            or work < (len(terms) + tables) * len(pool) * 2 * most_passes
        ):
            return best
        if not is_overfitted:
            terms, coefficients = _revised(columns, norms, pool, points, coefficients, residual, most_terms)
        needs_points = idle > 0 or len(terms) < _QUICK_GROWTH * earlier  # chance hides the next terms


def _error(series: Expansion, checked: Rows, unit: Floats) -> float:
    return float(np.sqrt(np.mean((checked.rms(series(checked.x) - checked.y) / unit) ** 2)))


def _tabulated(basis: Basis, terms: Ints) -> int:
    """Return how many functions every pass asks their factors for, since no recurrence gives them."""
    pairs = zip(basis.factors, terms.T, strict=True)
    columns = [k for factor, k in pairs if not factor.discrete and factor.recurrence(1) is None]
    return sum(len(np.unique(k[k != 0])) for k in columns)


def _sample(function: Callable[[Floats], Values], x: Floats, weights: Floats) -> Rows:
    rows = Rows(x, function(x), weights)
    return rows[np.asarray(np.isfinite(rows.y).all(axis=1))]


def _large_norms(columns: Columns, pool: Rows, points: Points) -> Floats:
    """Return about each column's squared norm where that is well above 1, as for points at a bound, and else 1."""
    if points.is_orthogonal:
        return np.ones(len(columns.terms))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, len(pool)))
    squares = (np.abs(columns.adjoint(signs)) ** 2).mean(axis=0) / columns.unknowns
    return np.asarray(np.maximum(np.nan_to_num(squares, nan=1e300, posinf=1e300) - _PROBE_NOISE, 1))


def _solve(columns: Columns, norms: Floats, data: Floats, start: Values, passes: int) -> tuple[Values, Floats, int]:
    """Return the coefficients, the residual, and the passes that they took."""
    operator = _Scaled(columns, 1 / np.sqrt(columns.spread(norms)))
    step = least_squares(operator, data - columns.apply(start), iterations=passes, tolerance=1e-4, optimality=_SOLVED)
    coefficients = start + columns.pack(step * operator.scale)
    return coefficients, data - columns.apply(coefficients), operator.passes


def _revised(
    columns: Columns, norms: Floats, pool: Rows, points: Points, coefficients: Values, residual: Floats, most: int
) -> tuple[Ints, Values]:
    """Return the terms without those that chance explains, and with the candidates that explain the most."""
    domain, terms = columns.domain, columns.terms
    left = float((residual**2).sum())
    chance = left / max(len(pool) - len(terms), 1)
    energy = (np.abs(coefficients) ** 2).sum(axis=0) * norms
    ranked = np.argsort(-energy, kind="stable")
    count = max(_LEAST_NEW, int(_GROWTH * len(terms)))
    large = Large(terms[ranked], energy[ranked] / (0.01 * left + 1e-300))
    near = margin(domain, terms, energy, large, _CANDIDATES * count)
    if len(terms) < _YOUNG and 0 < len(near) < _YOUNG:  # symmetry can leave a gap around every large term
        both = np.concatenate([terms, near])
        further = margin(domain, both, np.append(np.zeros(len(terms)), np.ones(len(near))), large, _CANDIDATES * count)
        near = np.concatenate([near, further])
    candidates = Columns(domain, near, pool.x, np.sqrt(pool.shares))
    gains = np.zeros(0)
    if len(candidates.terms):
        gains = (np.abs(candidates.adjoint(residual)) ** 2).sum(axis=0) / _large_norms(candidates, pool, points)
    new = np.argsort(-gains, kind="stable")[: min(count, np.count_nonzero(gains > _SIGNIFICANT * chance))]
    kept = np.union1d(0, ranked[: min(most - len(new), np.count_nonzero(energy > _KEPT * chance))])
    start = np.hstack([coefficients[:, kept], np.zeros((len(coefficients), len(new)))])
    return np.concatenate([terms[kept], candidates.terms[new]]), start
