"""How many nodes a step takes, when it has enough, and which terms it hands on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orthosift.plugin import Floats, Step, Values

from ._fit import ROUNDING, Fit
from ._problem import Problem, squares
from ._search import DIRECT, level, scores

_SPARE = 8  # nodes beyond the terms, without which a small residual proves nothing
_FIRST = 24  # nodes: fewer would too often miss an f that is zero on much of its domain
_GROWTH = 1.2  # of the nodes a round: on average a tenth of them is wasted
_BLIND = 0.95  # of f's variance: a fit that leaves more than this unexplained is far from having enough nodes
_EXPLAINED = 0.01  # of it: a fit that leaves less has the large terms, and seeks the rest among their aliasing
_QUICK_GROWTH = 1.4  # of the nodes in either case
_STEADY_GROWTH, _APPROACH = 1.8, 0.7  # of the nodes while a search improves: at most, and of what it will need
_FAR = 20  # rounds: a goal this far off does not hold the growth back
_SPAN, _IMPROVED = 2, 0.8  # rounds, and the share of the squared error that is left after them while a search improves
_MOST = 1.8  # nodes a candidate, for an f that is not sparse: a little under what the other methods take
_MOST_FINAL = 3.0  # the same where the coefficients go to the user
_FIRM = 2.0  # times the score at which a term is found half of the time: above this, nearly all are found
_HIDDEN = 0.25  # of the error's square: the most that terms too small to be found may make up
_EXCESS = 0.05  # of the error's square: the most that the errors of the final coefficients may add
_FALSE = 0.05  # false terms, for each true one, at the limit of detection


def first_nodes(step: Step) -> int:
    """Return the size of the first batch."""
    terms = min(step.least_terms, step.sparsity or step.least_terms)
    return min(max(_FIRST, 2 * terms), _direct_nodes(step))


def most_nodes(step: Step) -> int:
    """Return the nodes at which a step ends, whatever f is."""
    return math.ceil((_MOST_FINAL if step.final else _MOST) * len(step.candidates)) + 2 * _SPARE


def next_nodes(step: Step, problem: Problem, fit: Fit, nodes: int, history: Sequence[Floats], rtol: float) -> int:
    """Return the nodes of the next round, in all. `history` holds the errors at new nodes, one entry a round."""
    if nodes >= _direct_nodes(step):  # all candidates have been fitted, so the residual will not collapse any more
        return most_nodes(step)
    tested, growth = history[-1], _GROWTH
    if np.isfinite(tested).all() and (tested > _BLIND * problem.deviations**2).all():
        growth = _QUICK_GROWTH
    elif is_improving(history):
        # The terms found then grow with the nodes, and the step cannot end before it has about as many as it keeps.
        needed = min(step.sparsity or math.inf, len(step.candidates)) / max(len(fit.rows), 1)
        growth = min(max(growth, _APPROACH * min(needed, _to_goal(step, problem, history, rtol))), _STEADY_GROWTH)
    elif is_explained(problem, tested) and len(fit.rows) < (step.sparsity or math.inf):
        growth = _QUICK_GROWTH
    wanted, direct = max(math.ceil(growth * nodes), nodes + _SPARE), _direct_nodes(step)
    return direct if _GROWTH * wanted > direct else wanted


def _to_goal(step: Step, problem: Problem, history: Sequence[Floats], rtol: float) -> float:
    """Return the growth of the nodes at which the error would end the step, if it falls as a power of them."""
    least = np.maximum(ROUNDING, (step.threshold or 0) / problem.peaks * math.sqrt(problem.nodes))
    before, last = (np.log(np.maximum(errors, ROUNDING**2)) for errors in (history[-_SPAN - 1], history[-1]))
    left, fallen = (last - 2 * np.log(np.maximum(least, rtol * problem.deviations))).max(), (before - last).mean()
    if not fallen > 0:
        return 1
    # The errors are those of the fit a round ago, so one round of the way is already made.
    rounds = min(_SPAN * left / fallen - 1, _FAR)
    return float((problem.nodes / max(problem.nodes - problem.newest, 1)) ** rounds)


def _direct_nodes(step: Step) -> int:
    return math.ceil(DIRECT * len(step.candidates)) + _SPARE


def is_settled(step: Step, problem: Problem, fit: Fit, tested: Floats, rtol: float) -> bool:
    """Return whether more nodes would not change what is kept, or not by enough to matter."""
    if problem.nodes < len(fit.rows) + _SPARE:
        return False
    if not len(problem.data):
        return True
    exact = squares(fit.residual).sum(axis=1) <= ROUNDING**2
    # The search flatters its own residual, so the error counts as no less than the last fit's at new nodes.
    errors = np.maximum(tested, fit.variances * problem.nodes**2 / (problem.nodes - len(fit.rows)))
    fit = replace(fit, variances=np.where(exact, fit.variances, errors / problem.nodes))
    limit = _FIRM * level(problem, fit, _FALSE)
    resolved = limit * fit.variances <= np.maximum(ROUNDING, (step.threshold or 0) / problem.peaks) ** 2
    if (exact | resolved | (errors <= (rtol * problem.deviations) ** 2)).all():
        return True
    if not np.isfinite(errors).all():
        return False
    return step.sparsity is not None and _has_largest(problem, fit, step.sparsity, limit, step.final)


def errors_at_newest(problem: Problem, fit: Fit | None) -> Floats:
    """Return each projection's mean square error on the newest batch, by the `carried` fit to the earlier ones."""
    if fit is None:
        return np.full(len(problem.data), np.inf)
    sums, shares = squares(fit.residual[:, -problem.newest :]).sum(axis=1), problem.newest_shares
    return np.asarray(np.divide(sums, shares, out=np.full(len(sums), np.inf), where=shares > 0))


def is_improving(tested: Sequence[Floats]) -> bool:
    """Return whether the errors at new nodes, one entry a round, show that more nodes steadily find more terms."""
    if (
        len(tested) <= _SPAN
        or not np.isfinite(earlier := tested[-_SPAN - 1]).all()
        or tested[-1].shape != earlier.shape
    ):
        return False
    return bool(np.count_nonzero(tested[-1] < _IMPROVED * earlier) > len(earlier) / 2)


def is_explained(problem: Problem, tested: Floats) -> bool:
    """Return whether the errors at new nodes are a small part of every projection's variance."""
    return bool((tested < _EXPLAINED * problem.deviations**2).all())


def _has_largest(problem: Problem, fit: Fit, sparsity: int, limit: float, final: bool) -> bool:
    """Return whether the `sparsity` largest terms of `fit` are about as good as any."""
    sizes = np.sort(scores(problem, fit, fit.rows, fit.coefficients))[::-1]
    error = problem.nodes + sizes[sparsity:].sum()  # of the largest terms alone, in variances of a coefficient
    missing = sparsity - np.count_nonzero(sizes[:sparsity] > limit)
    if (missing + 2) * limit / _FIRM > _HIDDEN * min(error, 2 * problem.nodes):
        return False
    return not final or min(sparsity, len(sizes)) <= _EXCESS * error


def trimmed(step: Step, problem: Problem, fit: Fit, rtol: float) -> Values:
    """Return the coefficients of all candidates, in f's units, without those that rounding or `rtol` makes idle."""
    terms = problem.coordinates.coefficients(fit.rows, fit.coefficients / problem.norms[fit.rows])
    sizes = squares(terms)
    ascending = np.sort(sizes, axis=1)
    idle = np.cumsum(ascending, axis=1) <= (0.5 * rtol * problem.deviations[:, None]) ** 2
    least = np.where(idle, np.inf, ascending).min(axis=1, keepdims=True, initial=np.inf)
    terms[(sizes < least) | (sizes < ROUNDING**2)] = 0
    coefficients = np.zeros((len(problem.live), len(step.candidates)), terms.dtype)
    coefficients[np.ix_(problem.live, fit.rows)] = terms * problem.peaks[:, None]
    return coefficients
