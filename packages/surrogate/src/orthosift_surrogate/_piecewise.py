"""An approximation in pieces: one for each regime, and behind a link where a series would lose the fit's accuracy."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orthosift import Expansion
from orthosift.plugin import CrossValidation, Finding, Floats, Pieces, Rows, Values

from ._approximation import Approximation
from ._blend import link_for
from ._design import Design
from ._learners import Learners
from ._regimes import Branch, Gate, Tree, allows_pieces, of_outputs

_LOSS = 1e-3  # of the spread: a series that loses less of its fit is worth more than a link, for its exact statistics
_LINK_GAIN = 0.3  # of a series' error is the most that one behind a link may have
_PIECES_GAIN = 0.6  # and the most that pieces may have, where they only make up for its projection
_LINKED_OUTPUTS = 8  # each takes a fit of its own
_EXACT_REACH = 150.0  # an exponent whose fourth power is still finite
_PART_TOLERANCE = 1e-3  # with which a part's race ends, since the border's error is larger
_TAIL = 0.02  # a smaller chance of the other side is mostly the tail of the gate's normal approximation
_LEAST_JUDGED = 10  # rows of a part, from which it judges the gradients itself: a jump makes right ones look wrong
_LEAST_RECORDED = 200  # rows of the cross-validation that an expansion keeps, if it has them
_POINTS, _ENTRIES = 2**14, 2**21  # at which a border's doubt is summed up


@dataclass(frozen=True)
class Pieced:
    """An expansion with the pieces that its folds call for.

    Attributes
    ----------
    whole
        The approximation behind its single series.
    expansion
    unseen
        Each row's values as its own regime's fit predicts them without it, or NaN.
    borders
        The part of each output's error estimate that is doubt about the borders.
    noise
        Each output's RMS noise within the regimes, or None if no fit can tell.
    findings
        What is to be said of the gradients.
    """

    whole: Approximation
    expansion: Expansion
    unseen: Values
    borders: Floats
    noise: Floats | None
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, found: Approximation) -> Pieced:
        setting, rows = found.setting, found.rows
        is_limited = setting.task.sparsity is not None or setting.task.space is not None
        if is_limited or np.iscomplexobj(rows.y) or not allows_pieces(setting.problem):
            e, outcome = found.expansion(), found.outcome
            return cls(
                found, e, outcome.unseen, np.zeros(rows.y.shape[1]), outcome.blend.noise(), found.verdict.findings
            )
        task = replace(setting.task, hints=None, sparsity=len(rows))  # a longer series would only cost time

        def refit(whole: _Fit, own: Rows, gate: Gate, side: bool, _: str) -> _Fit:
            inner = whole.found.setting.within(gate, side).for_outputs(own, whole.rows)
            inner = replace(inner, task=task, is_table=True, rtol=setting.rtol or _PART_TOLERANCE)
            own = own if len(own) >= _LEAST_JUDGED else whole.found.verdict.applied(own)
            return _Fit(Approximation.of(inner, own, thorough=True))

        tree = Tree.of(_Fit(found), refit, setting.problem)
        best = _assembled(tree)
        linked = {j for pieces in best.expansion.pieces for j in pieces.outputs}
        if not tree.branches and (lossy := [j for j in _lossy(found) if j not in linked]):
            tree = Tree.of(_Fit(found, counts_loss=True), refit, setting.problem)
            other = _assembled(tree) if tree.branches else best
            # A border, and the parts' own projections, may cost more than the single series has lost.
            return other if np.log(_errors(other)[lossy] / _errors(best)[lossy]).mean() < np.log(_PIECES_GAIN) else best
        return best


def _errors(pieced: Pieced) -> Floats:
    errors: Floats = np.asarray(pieced.expansion.error_estimate, float)
    return errors.clip(min=1e-300)


def _assembled(tree: Tree[_Fit]) -> Pieced:
    """Return the expansion of a whole tree, with its errors over the inputs' distribution or at a table's rows."""
    setting, rows = tree.whole.found.setting, tree.whole.found.rows
    if not tree.branches or (not setting.is_spread and (setting.is_table or setting.region is None)):
        return _pieced(tree, rows.x, rows.shares, not setting.is_spread)
    design = Design(setting.task.basis, setting.task.rng(), setting.problem.copula)
    x, weights = design.points(0, min(_POINTS, _ENTRIES // max(rows.x.shape[1], rows.y.shape[1])))
    weights = weights if setting.region is None else weights * setting.region(x) + 1e-300
    return _pieced(tree, x, weights / weights.sum(), False)


@dataclass(frozen=True)
class _Fit:
    """An approximation as a tree sees it. It is not projected, unless the loss of that counts among its errors."""

    found: Approximation
    counts_loss: bool = False

    @property
    def rows(self) -> Rows:
        return self.found.given

    @cached_property
    def misses(self) -> Floats:
        found, rows = self.found, self.rows
        misses = np.abs(rows.y - found.unseen)
        if not self.counts_loss or found.outcome.estimate is None or found.blend_estimate is None:
            return np.asarray(misses)
        losses = np.sqrt(np.maximum(found.outcome.estimate.errors**2 - found.blend_estimate.errors**2, 0))
        return np.asarray(np.hypot(misses, losses * rows.spread))


def _pieced(tree: Tree[_Fit], x: Floats, shares: Floats, are_rows: bool) -> Pieced:
    """Return a tree's expansion. Its errors are those at the points `x`, which may be its own rows."""
    whole, rows = tree.whole.found, tree.whole.rows
    taken = [j for branch in tree.branches for j in branch.outputs.tolist()]
    if len(taken) == rows.y.shape[1]:  # nothing is computed from the single series, so the cheapest learner makes it
        setting = whole.setting
        learners = Learners(dict([setting.learners.leader(setting.task_for(rows))]))
        whole = replace(whole, setting=replace(setting, learners=learners))
    e, borders = _with_links(whole, whole.expansion(), taken), np.zeros(rows.y.shape[1])
    unseen, noise = whole.outcome.unseen.copy(), whole.outcome.blend.noise()
    if not taken or e.error_estimate is None:
        return Pieced(whole, e, unseen, borders, noise, whole.verdict.findings)
    errors, pieces, noise = (
        np.array(e.error_estimate),
        list(e.pieces),
        borders.copy() if noise is None else noise.copy(),
    )
    learnt, predicted = (
        Counter({name: weight * (len(errors) - len(taken)) for name, weight in e.learners}),
        unseen.copy(),
    )
    findings = whole.verdict.findings if len(taken) < len(errors) else ()
    for branch in tree.branches:
        sides, outputs, parts, within = branch.sides if are_rows else branch.gate.side(x), branch.outputs, [], []
        for part, members, own_rows in zip(branch.parts, (~sides, sides), (~branch.sides, branch.sides), strict=True):
            share, spread = shares[members].sum(), part.whole.rows.spread
            own = _pieced(part, x[members], shares[members] / (share or 1), are_rows)
            error = np.ones(len(outputs)) if own.expansion.error_estimate is None else own.expansion.error_estimate
            sizes = spread * error, spread * own.borders, 0 * spread if own.noise is None else own.noise
            within.append(np.sqrt(share) * np.array(sizes))
            learnt.update({name: weight * share * len(outputs) for name, weight in own.expansion.learners})
            unseen[np.ix_(own_rows, outputs)] = predicted[np.ix_(own_rows, outputs)] = own.unseen
            parts.append(own.expansion)
            findings = findings or (own.findings if own_rows.sum() >= _LEAST_JUDGED else whole.verdict.findings)
        for series, side in zip(parts, (False, True), strict=True):
            if (strayed := (branch.sides != side) & ((branch.gate.unseen > 0.5) == side)).any():
                predicted[np.ix_(strayed, outputs)] = series(rows.x[strayed])
        error, doubt, noise[outputs] = np.hypot(*within)
        border = _border_error(branch, parts, rows, x, shares, are_rows)
        errors[outputs], borders[outputs] = np.hypot([error, doubt], border) / rows.spread[outputs]
        pieces.append(Pieces(tuple(outputs), tuple(parts), branch.gate.expansion))
    tested = np.flatnonzero(np.isfinite(predicted).all(axis=1) & rows.independent)
    tested = tested[: max(_LEAST_RECORDED, 0 if e.cross_validation is None else len(e.cross_validation.actual))]
    e = replace(
        e,
        pieces=tuple(pieces),
        error_estimate=errors,
        learners=tuple((name, round(weight / len(errors), 3)) for name, weight in learnt.most_common() if weight > 0),
        cross_validation=CrossValidation(rows.y[tested], predicted[tested], np.zeros(len(tested), bool)),
    )
    return Pieced(whole, e, unseen, borders, noise, findings)


def _border_error(
    branch: Branch[_Fit], parts: list[Expansion], rows: Rows, x: Floats, shares: Floats, are_rows: bool
) -> Floats:
    """Return the RMS error from points on the wrong side. It grows if the folds show that the gate is too sure."""
    unseen = branch.gate.unseen
    mistakes, expected = np.sum((unseen > 0.5) != branch.sides), np.minimum(unseen, 1 - unseen).sum()
    chances = unseen if are_rows else branch.gate.chance(x)
    chances = np.minimum(chances, 1 - chances)
    wrong = shares * chances * (chances > _TAIL) * max(1, (mistakes + 1) / (expected + 1))
    near = np.flatnonzero(wrong > 1e-6 * wrong.max(initial=0))
    heights = np.minimum(np.abs(parts[1](x[near]) - parts[0](x[near])), np.ptp(rows.y[:, branch.outputs], axis=0))
    return np.asarray(np.hypot.reduce(heights * np.sqrt(wrong[near, None]), axis=0, initial=0))


def _lossy(found: Approximation) -> list[int]:
    """Return the outputs whose series has lost most of their fit's accuracy."""
    if found.outcome.estimate is None or found.blend_estimate is None:
        return []
    errors = found.outcome.estimate.errors
    return np.flatnonzero((errors > _LOSS) & (found.blend_estimate.errors < _LINK_GAIN * errors)).tolist()


def _with_links(found: Approximation, e: Expansion, taken: list[int]) -> Expansion:
    """Return its expansion `e` with a link for each output that gains by one, and is not `taken`."""
    if not (outputs := [j for j in _lossy(found) if j not in taken][:_LINKED_OUTPUTS]):
        return e
    rows, problem, errors, pieces = found.rows, found.setting.problem, np.array(e.error_estimate), []
    setting = replace(found.setting, problem=replace(problem, output_range=None, coarse=None))
    for j in outputs:
        own = of_outputs(rows, np.array([j]))
        if (link := link_for(own.y, problem.output_range)) is None:
            continue
        inner = Approximation.of(setting, own.transformed(link(own.y), 1 / link.slope(own.y)), thorough=True)
        misses = _Fit(inner, counts_loss=True).misses * link.slope(own.y)
        tested = np.isfinite(misses[:, 0]) & rows.independent
        if tested.any() and (error := own.relative(own[tested].rms(misses[tested]))[0]) < _LINK_GAIN * errors[j]:
            errors[j] = error
            if inner.is_exact:  # so it holds far beyond the rows, where the moments of a heavy tail come from
                link = replace(link, reach=max(link.reach, _EXACT_REACH))
            pieces.append(Pieces((j,), (inner.expansion(),), link=link))
    return replace(e, pieces=tuple(pieces), error_estimate=errors)
