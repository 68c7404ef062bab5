"""From rows to an expansion: scales the outputs, runs the searches, and keeps the terms that count."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Fit, Floats, Ints, Rows, Task, Values
from orthosift_kernels import one_blas_thread
from orthosift_terms import Domain, as_real_rows

from ._gradients import FIRST_WEIGHT, balanced, observed
from ._limits import SearchLimits
from ._outputs import components, groups
from ._problem import Points, Problem
from ._pruning import needed_terms
from ._search import Belief, Round, search, unresolved
from ._solving import solve

_FIRST = 48  # rows of a first search
_DISPENSABLE = 0.02  # of an output's squared error: what dropping its smallest terms may add
_BESIDE_NOISE = 0.2  # and of what the noise adds to its coefficients, which is far less in a long, noisy table
_UNSEEN = 10.0  # a loss that is this many times under the rounding level does not show
_NEARLY_ALL = 0.8  # of the rows: a fit to this many only needs finishing


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """A series, and what a fit to more rows starts from.

    Attributes
    ----------
    expansion
        Its coefficients have shape (s, m).
    training_error
        Each output's RMS error by leaving out rows, but not from the choice of terms.
        It is too hopeful, but it shows a sudden gain.
    beliefs
        What the search knows of each output that varies.
    size, thorough, hints
        The number of rows, and the task's settings.
    weight
        That of a partial derivative beside a value.
    """

    expansion: Expansion
    training_error: Floats
    beliefs: Mapping[int, Belief]
    size: int
    thorough: bool
    hints: Ints | None
    weight: float

    def predict(self, x: Floats) -> Values:
        return np.asarray(self.expansion(x))

    def project(self, tolerance: Floats, terms: int) -> Expansion:
        """Return the series itself, whatever the tolerance."""
        return self.expansion if len(self.expansion.indices) <= terms else self.expansion.truncate(terms)


def fit_series(task: Task, rows: Rows, start: Fit | None) -> SeriesFit:
    """Return the fit to the `rows`, which goes on from `start` if that is a series too."""
    earlier = start if isinstance(start, SeriesFit) else None
    domain = Domain(task.basis, task.space, _levels(rows.x))
    beliefs, known = (earlier.beliefs, earlier.size) if earlier else ({}, 0)
    is_finish = earlier is not None and known >= _NEARLY_ALL * len(rows) and earlier.thorough
    applied = earlier.hints if earlier else None
    if task.hints is not None and (applied is None or not np.array_equal(task.hints, applied)):
        beliefs, is_finish = _expecting(domain, beliefs, task.hints, rows.y.shape[1]), False
        known = len(rows)  # a prefix may be too short to confirm the hints
    weight, sizes = earlier.weight if earlier else FIRST_WEIGHT, _prefixes(known, len(rows))
    if rows.gradients is not None and not is_finish:
        sizes += [len(rows)] * (1 if sizes or earlier else 2)  # searches that show the gradients' noise
    with one_blas_thread():
        for size in sizes:
            limits, weights = _limits(SearchLimits.of_search, rows[:size], task.sparsity, False), []
            for points, outputs, _, best in _searches(domain, rows[:size], beliefs, limits, weight):
                beliefs = {**beliefs, **dict.fromkeys(outputs.tolist(), best.belief)}
                if points.partials is not None:
                    weights.append(balanced(weight, best.posterior.left_out(), size))
            weight = min(weights, default=weight)
        if is_finish:
            limits = _limits(SearchLimits.of_finish, rows, task.sparsity)
        else:
            limits = _limits(SearchLimits.of_search, rows, task.sparsity, task.thorough)
        return SeriesFit(*_fit(domain, rows, beliefs, limits, weight), len(rows), task.thorough, task.hints, weight)


def _limits(of: Callable[..., SearchLimits], rows: Rows, *options: Any) -> SearchLimits:
    limits = of(len(rows), *options)
    return limits if rows.gradients is None else limits.with_partials(of(len(rows) + rows.x.size, *options))


def _prefixes(known: int, size: int) -> list[int]:
    """Return the numbers of rows that lead, by doubling, from a fit to `known` rows to one to `size`."""
    return [size >> k for k in range(32, 0, -1) if size >> k >= max(_FIRST, 2 * known)]


def _levels(x: Floats) -> Ints:
    """Return how many different values each input takes. One that never repeats a value has no limit."""
    levels = np.array([len(np.unique(column)) for column in x.T])
    return np.where(levels < len(x), levels, 2**31)


def _expecting(domain: Domain, beliefs: Mapping[int, Belief], hints: Ints, outputs: int) -> dict[int, Belief]:
    """Return the beliefs with the `hints` taken for large."""
    beliefs = beliefs or dict.fromkeys(range(outputs), Belief.blank(domain))
    distinct = {id(belief): belief for belief in beliefs.values()}
    widened = {key: belief.expecting(domain, hints) for key, belief in distinct.items()}
    return {output: widened[id(belief)] for output, belief in beliefs.items()}


def _searches(
    domain: Domain, rows: Rows, beliefs: Mapping[int, Belief], limits: SearchLimits, weight: float
) -> Iterator[tuple[Points, Ints, Values, Round]]:
    """Yield the points and, for each group of outputs that vary, their positions, scaled data and best round."""
    if domain.irregular:
        domain = replace(domain, rows=len(rows))
    scale, partials, slopes = observed(domain.basis, rows, weight) or (np.sqrt(rows.shares), None, None)
    points, varying = Points(domain, rows.x, scale, partials), np.flatnonzero(rows.spread)
    data = ((rows.y - rows.centre)[:, varying] / rows.spread[varying]).T * points.scale
    if partials is not None and slopes is not None:
        data = np.hstack([data, slopes[varying] / rows.spread[varying, None] * partials.scale])
    if not points.are_spread:
        limits = limits.factorised()
    for group in groups(data) if len(data) else ():
        outputs = varying[group.members]
        problem = Problem(points, as_real_rows(group.sketch), float(rows.rounding[outputs].min()))
        belief = beliefs.get(outputs[0]) or Belief.first(points, limits.unknowns)
        yield points, outputs, data[group.members], search(problem, belief, limits)


def _fit(
    domain: Domain, rows: Rows, beliefs: Mapping[int, Belief], limits: SearchLimits, weight: float
) -> tuple[Expansion, Floats, dict[int, Belief]]:
    """Return the series, each output's training error, and the new beliefs."""
    pieces = [(domain.origin(), np.arange(len(rows.centre)), rows.centre[None])]
    errors, learnt = np.zeros(len(rows.centre)), dict(beliefs)
    for points, outputs, data, best in _searches(domain, rows, beliefs, limits, weight):
        learnt |= dict.fromkeys(outputs.tolist(), best.belief)
        indices, coefficients, errors[outputs] = _series(points, data, best, rows.rounding[outputs])
        pieces.append((indices, outputs, coefficients * rows.spread[outputs]))
    expansion = Expansion(domain.basis, *_united(pieces), real=not np.iscomplexobj(rows.y))
    return expansion, errors * rows.spread, learnt


def _series(points: Points, data: Values, best: Round, rounding: Floats) -> tuple[Ints, Values, Floats]:
    """Return the indices, coefficients of shape (s, m) and errors of a group's outputs."""
    posterior, parts = best.posterior, as_real_rows(data)
    loadings: Values = np.eye(len(parts)) if len(data) == 1 else np.empty(0)
    if len(data) > 1:  # the search saw a sketch. The regression is linear, so their principal components will do
        loadings, parts = components(parts, rounding.min() / _UNSEEN)
        posterior = solve(points, parts, best.belief.ridge(best.norms, len(points)), earlier=posterior.factorised)
    if np.iscomplexobj(data):
        loadings = loadings[: len(data)] + 1j * loadings[len(data) :]
    errors = np.linalg.norm(loadings @ posterior.residual, axis=1) * len(points) / posterior.freedom
    if points.partials is not None:  # only the values' errors count
        errors = np.linalg.norm(loadings @ posterior.left_out()[:, : len(points.x)], axis=1) / np.linalg.norm(
            points.scale
        )
    share = min(_DISPENSABLE, _BESIDE_NOISE * (1 - posterior.freedom / len(points)))
    allowance = np.maximum(share * errors**2, (rounding / _UNSEEN) ** 2)
    errors = np.hypot(errors, np.linalg.norm(loadings @ unresolved(posterior), axis=1))
    if not points.are_spread and points.partials is None:
        errors = np.maximum(errors, np.linalg.norm(loadings @ posterior.left_out(), axis=1))
    kept = needed_terms(posterior.columns, best.norms, posterior.coefficients, loadings, allowance)
    indices, coefficients = points.domain.unfold(posterior.columns.terms[kept], posterior.coefficients[:, kept])
    return indices, coefficients @ loadings.T, errors


def _united(pieces: list[tuple[Ints, Ints, Values]]) -> tuple[Ints, Values]:
    """Add up pieces of indices, columns and coefficients. The first has every column, and its index comes first."""
    indices, where = np.unique(np.concatenate([piece[0] for piece in pieces]), axis=0, return_inverse=True)
    total = np.zeros((len(indices), len(pieces[0][1])), np.result_type(*(piece[2] for piece in pieces)))
    rows = np.split(where.ravel(), np.cumsum([len(piece[0]) for piece in pieces]))
    for own, (_, columns, coefficients) in zip(rows, pieces, strict=False):
        total[np.ix_(own, columns)] += coefficients
    by_size = np.lexsort((-np.abs(total).max(axis=1), indices.any(axis=1)))
    return indices[by_size], total[by_size]
