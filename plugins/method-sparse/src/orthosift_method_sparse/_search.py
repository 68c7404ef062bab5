"""The greedy search: add the candidates that stand out of the residual, refit, and drop those that no longer do.

It is subspace pursuit (Dai and Milenkovic, 2009) with two departures. A test of significance sets the number of
terms, which is not known. And all projections share one set of terms, since they share their nodes.
"""

from __future__ import annotations

import math

import numpy as np

from orthosift.plugin import Floats, Ints, Values

from ._fit import ROUNDING, Fit, refit
from ._problem import Problem, squares

DIRECT = 1.25  # nodes a candidate from which least squares for all of them is well enough conditioned

_ROOM = 0.55  # terms a node: beyond about a half, a sparse solution is no longer unique
_TRIED = 2.0  # false terms that an addition lets in, for each term held: the refit sorts them out
_KEPT = 0.3  # false terms that a pruning lets stay, for each term held
_LEAST_ADDED = 8  # a pass may double the terms, or add this many
_PASSES = 60  # a bound only: doubling reaches any number of terms in far fewer
_PATIENCE = 2  # passes in a row without a gain that end the search
_GAIN = 0.003  # of the residual's square: a pass that gains less has not gained ...
_GROWN, _STEADY_GAIN = 1.1, 0.03  # ... and it must gain more if it does not multiply the terms by this much
_BRIEF = 2  # passes of a brief search
_COLLAPSE = 0.5  # a pass that gains this much may be on its way to an exact fit


def search(problem: Problem, previous: Fit | None, brief: bool) -> Fit:
    """Return the terms that the data support, starting from those of the fit to fewer nodes.

    A `brief` search goes on only while its residual collapses. It suits an f whose terms fall off steadily: the first
    passes take what the new nodes have uncovered, and further ones would mostly fit the aliasing of the rest.
    """
    nothing = refit(problem, np.empty(0, np.int64))
    if not len(problem.data):
        return nothing
    start = nothing if previous is None else refit(problem, previous.rows, previous)
    count = len(problem.candidates)
    is_direct = problem.nodes >= DIRECT * count
    best = start if brief and is_direct else _pursue(problem, start if brief else _prune(problem, start), brief)
    if is_direct and not is_exact(best):
        whole = refit(problem, np.arange(count), best, patience=4)
        best = min(best, _prune(problem, whole), key=lambda fit: _cost(problem, fit))
    return best


def is_exact(fit: Fit) -> bool:
    """Return whether the residual is at rounding level."""
    return bool((squares(fit.residual).sum(axis=1) <= ROUNDING**2).all())


def scores(problem: Problem, fit: Fit, rows: Ints | None, values: Values) -> Floats:
    """Return the squares of `values` over a coefficient's variance, averaged over the projections.

    The values belong to some `rows` of the candidates, or with None to all.
    """
    means = 1 / np.maximum(fit.variances, ROUNDING**2 / 1e3) / len(values) @ squares(values)
    if (partners := problem.coordinates.partners) is None:
        return np.asarray(means)
    # Two real unknowns make up a pair of conjugate coefficients.
    return np.asarray(means + means[partners if rows is None else np.searchsorted(rows, partners[rows])]) / 2


def level(problem: Problem, fit: Fit, false_terms: float) -> float:
    """Return the score that noise alone passes at `false_terms` candidates for each term of `fit`."""
    from scipy.special import gammainccinv

    # A score is about gamma distributed. Projections whose residuals are alike count as one.
    lengths = np.sqrt(squares(fit.residual).sum(axis=1, keepdims=True))
    unit = (fit.residual / np.where(lengths > 0, lengths, 1))[:64]
    distinct = max(1.0, len(unit) ** 2 / max(squares(unit @ unit.conj().T).sum(), len(unit)))
    shape = distinct * (1 if np.iscomplexobj(problem.data) or problem.coordinates.partners is not None else 0.5)
    expected = false_terms * max(len(fit.rows), 1)
    return float(gammainccinv(shape, expected / (expected + len(problem.candidates))) / shape)


def _pursue(problem: Problem, fit: Fit, brief: bool) -> Fit:
    everything = problem.operator(slice(None))
    best, idle = fit, 0
    for done in range(1, _PASSES + 1):
        if idle == _PATIENCE or is_exact(best):
            break
        rows = _widened(problem, fit, everything.adjoint(fit.residual))
        if len(rows) == len(fit.rows):
            break
        old, fit = fit, _prune(problem, refit(problem, rows, fit))
        gain = _cost(problem, best) - _cost(problem, fit)
        has_gained = gain > (_GAIN if len(fit.rows) > _GROWN * len(old.rows) else _STEADY_GAIN)
        best, idle = fit if gain > 0 else best, 0 if has_gained else idle + 1
        if np.array_equal(old.rows, fit.rows) or (brief and done >= _BRIEF and gain < _COLLAPSE):
            break
    return best


def _widened(problem: Problem, fit: Fit, correlations: Values) -> Ints:
    """Return the rows of `fit` and the candidates that are most like its residual."""
    terms = len(fit.rows)
    gains = scores(problem, fit, None, correlations) / _freedom(problem, terms)
    gains[fit.rows] = 0
    new = np.flatnonzero(gains > level(problem, fit, _TRIED))
    room = max(0, min(max(terms, _LEAST_ADDED), int(_ROOM * problem.nodes) - terms, (problem.nodes - terms) // 5))
    new = new[np.argsort(-gains[new], kind="stable")[:room]]
    return _paired(problem, np.append(fit.rows, new))


def _prune(problem: Problem, fit: Fit) -> Fit:
    """Drop the terms that noise could explain, and refit, until hardly any are left to drop."""
    while len(fit.rows):
        losses = scores(problem, fit, fit.rows, fit.coefficients) * _freedom(problem, len(fit.rows))
        rows = _paired(problem, fit.rows[losses > level(problem, fit, _KEPT)])
        if len(rows) >= len(fit.rows):
            break
        old, fit = fit, refit(problem, rows, fit)
        if not is_exact(fit) and not is_exact(old):
            break
    return fit


def _paired(problem: Problem, rows: Ints) -> Ints:
    """Return the `rows` and any partners of theirs, in ascending order."""
    chosen = np.zeros(len(problem.candidates), bool)
    chosen[rows] = True
    if problem.partners is not None:
        partners = problem.partners[rows]
        chosen[partners[partners >= 0]] = True
    return np.flatnonzero(chosen)


def _freedom(problem: Problem, terms: int) -> float:
    """Return the share of a random column that lies outside the span of this many others."""
    return max(problem.nodes - terms, 1) / max(problem.nodes, 1)


def _cost(problem: Problem, fit: Fit) -> float:
    """Return the length of a description of the data, a node: the residual's size, and which terms were chosen."""
    count, terms = len(problem.candidates), len(fit.rows)
    choice = math.lgamma(count + 1) - math.lgamma(terms + 1) - math.lgamma(count - terms + 1)
    residual = np.log(np.maximum(fit.variances * problem.nodes, ROUNDING**2)).mean()
    return float(residual + (terms + 0.5 * choice / len(problem.data)) / problem.nodes)
