"""The regimes of some rows as a tree of fits. The learners' folds decide which splits stay."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from orthosift.plugin import Flags, Floats, Ints, Rows
from orthosift_study import Problem

from ._gate import Gate
from ._split import Split, find_split

_DEPTH = 3  # splits within one another
_SEARCHES = 3  # outputs, the worst first, whose regimes are sought. Others may share them
_SMALL = 2e-3  # of the spread: an error under this is not worth a search
_MINOR = 0.1  # of the error of one fit to all rows: nor is a regime that has less
_GAIN = 0.7  # of one fit's errors, both the RMS and the typical one, is the most that pieces may have
_HOPELESS = 1.5  # times one fit's typical error: the learners will not make up for experts that have more
_LOST = 4.0  # times one fit's error: a border that costs more is beyond the gate. That fit's folds flatter it at a jump
_CLEAR = 0.1  # times one fit's typical error: experts with less show a true jump, which that fit places no better
# The share of the rows on the wrong side of a gate, and their error over the spread, from which the side is random.
_SCATTERED = 0.15, 0.75
_THIN, _PROBES = (0.025, 0.4), 4096  # a sharp gate's share of wrong points: of all, and of its smaller side's


class Fitted(Protocol):
    """One smooth fit."""

    @property
    def rows(self) -> Rows: ...

    @property
    def misses(self) -> Floats:
        """Shape (n, m): the size of each row's error out of fold, or NaN."""


_Fit = TypeVar("_Fit", bound=Fitted)
Refit = Callable[[_Fit, Rows, Gate, bool, str], _Fit]


@dataclass(frozen=True)
class Branch(Generic[_Fit]):
    """Two `parts` that stand for some `outputs`. The second has the rows `sides`, where the `gate` is positive."""

    outputs: Ints
    sides: Flags
    gate: Gate
    parts: tuple[Tree[_Fit], Tree[_Fit]]

    def at_rows(self, of_fit: Callable[[_Fit], Floats]) -> Floats:
        """Return something of each part's rows, in shape (n, outputs)."""
        values = np.empty((len(self.sides), len(self.outputs)))
        values[~self.sides], values[self.sides] = (part.at_rows(of_fit) for part in self.parts)
        return values


@dataclass(frozen=True)
class Tree(Generic[_Fit]):
    """A fit to all rows, and the branches that replace it for some outputs."""

    whole: _Fit
    branches: tuple[Branch[_Fit], ...] = ()

    @classmethod
    def of(cls, whole: _Fit, refit: Refit[_Fit], problem: Problem) -> Tree[_Fit]:
        """Return the tree whose parts come from `refit`.

        That gets the fit to be split, a part's rows, their gate and side, and a name for its place in the tree.
        """
        if not allows_pieces(problem) or np.iscomplexobj(whole.rows.y):
            return cls(whole)
        floors = np.maximum(_SMALL * whole.rows.spread, _MINOR * _errors(whole.rows, whole.misses)[0])
        return _Grower(refit, problem).grown(whole, floors, "")

    def at_rows(self, of_fit: Callable[[_Fit], Floats]) -> Floats:
        """Return something of each row, in shape (n, m), from the fit to its own regime."""
        return self.assembled(of_fit, lambda branch: branch.at_rows(of_fit))

    def assembled(self, of_whole: Callable[[_Fit], Floats], of_branch: Callable[[Branch[_Fit]], Floats]) -> Floats:
        """Return an array whose last axis has the outputs: each branch's own, and the whole's for any others."""
        if not self.branches:
            return of_whole(self.whole)
        parts, count = [of_branch(branch) for branch in self.branches], self.whole.rows.y.shape[1]
        is_covered = sum(part.shape[-1] for part in parts) == count
        values = np.empty((*parts[0].shape[:-1], count)) if is_covered else of_whole(self.whole).copy()
        for branch, part in zip(self.branches, parts, strict=True):
            values[..., branch.outputs] = part
        return values

    def fits(self) -> Iterator[_Fit]:
        yield self.whole
        for branch in self.branches:
            for part in branch.parts:
                yield from part.fits()


def of_outputs(rows: Rows, outputs: Ints) -> Rows:
    """Return the rows with some of their outputs."""
    noise, gradients = (None if each is None else each[:, outputs] for each in (rows.noise, rows.gradients))
    return replace(rows, y=rows.y[:, outputs], noise=noise, gradients=gradients)


def has_split(problem: Problem, rows: Rows, output: int) -> bool:
    """Return whether an output may have regimes, by a quick test without any learner."""
    return not np.iscomplexobj(rows.y) and find_split(problem.basis, rows.x, rows.y[:, output]) is not None


def allows_pieces(problem: Problem) -> bool:
    """Return whether the user will take anything but one series."""
    return list(problem.learners or ()) != ["series"]


@dataclass(frozen=True)
class _Grower(Generic[_Fit]):
    refit: Refit[_Fit]
    problem: Problem

    def grown(self, whole: _Fit, floors: Floats, name: str) -> Tree[_Fit]:
        """Return the tree for the outputs whose errors are above their `floors`."""
        errors, branches = _errors(whole.rows, whole.misses)[0], []
        is_open, is_searched = (errors > floors) & (whole.rows.spread > 0), np.zeros(len(errors), bool)
        for _ in range(_SEARCHES if name.count("/") < _DEPTH else 0):
            if not (is_open & ~is_searched).any():
                break
            worst = int(np.argmax(whole.rows.relative(errors) * (is_open & ~is_searched)))
            is_searched[worst] = True
            if (branch := self._branch(whole, worst, np.flatnonzero(is_open), floors, f"{name}/{worst}")) is not None:
                branches.append(branch)
                is_open[branch.outputs] = False
        return Tree(whole, tuple(branches))

    def _branch(self, whole: _Fit, searched: int, outputs: Ints, floors: Floats, name: str) -> Branch[_Fit] | None:
        """Return the split of the output `searched`, for those of the `outputs` that gain by it."""
        rows, (errors, typical) = whole.rows, _errors(whole.rows, whole.misses)
        split = find_split(self.problem.basis, rows.x, rows.y[:, searched])
        if split is None or _is_random(rows, searched, split):
            return None
        of_experts = _errors(rows, split.misses[:, None])[1][0] / typical[searched]
        is_lost = rows.rms(split.border_misses[:, None])[0] > _LOST * errors[searched]
        if of_experts > (_CLEAR if is_lost else _HOPELESS):
            return None

        def part(side: bool, label: str) -> Tree[_Fit]:
            members = split.sides == side
            own = of_outputs(rows[members], outputs)
            return self.grown(
                self.refit(whole, own, split.gate, side, label),
                floors[outputs] / np.sqrt(rows.shares[members].sum()),
                label,
            )

        while len(outputs):
            parts = part(False, f"{name}-"), part(True, f"{name}+")
            branch = Branch(outputs, split.sides, split.gate, parts)
            own = _errors(rows, branch.at_rows(lambda fit: fit.misses), split.sides)
            gains = (own[0] < _GAIN * errors[outputs]) & (own[1] < _GAIN * typical[outputs])
            if gains.all():
                return branch
            outputs = outputs[gains]
        return None


def _is_random(rows: Rows, output: int, split: Split) -> bool:
    """Return whether the gate errs so often that it gains nothing on a constant, as where f tosses a coin."""
    doubts = np.abs(split.gate.unseen - split.sides)
    mistakes = np.where(doubts > 0.5, split.border_misses / np.maximum(doubts, 0.5), 0)
    is_often = rows.shares @ (doubts > 0.5) > _SCATTERED[0]
    if not (is_often and rows.rms(mistakes[:, None])[0] > _SCATTERED[1] * rows.spread[output]):
        return False
    return not _is_thin(split.gate)


def _is_thin(gate: Gate) -> bool:
    """Return whether the gate is sure nearly everywhere. It then errs often only since the rows crowd its border."""
    basis = gate.expansion.basis
    chances = gate.chance(basis.from_uniform(np.random.default_rng(0).random((_PROBES, basis.dimension))))
    smaller_side = min(np.mean(chances > 0.5), np.mean(chances <= 0.5))
    return bool(np.minimum(chances, 1 - chances).mean() < min(_THIN[0], _THIN[1] * smaller_side))


def _errors(rows: Rows, misses: Floats, sides: Flags | None = None) -> tuple[Floats, Floats]:
    """Return each output's RMS error and its geometric mean. The tested rows of each side stand for all of it."""
    is_tested, weights = np.isfinite(misses).all(axis=1) & rows.independent, rows.weights.copy()
    for members in [np.ones(len(rows), bool)] if sides is None else [sides, ~sides]:
        if not (members & is_tested).any():
            return np.full(misses.shape[1], np.nan), np.full(misses.shape[1], np.nan)
        weights[members] *= weights[members].sum() / weights[members & is_tested].sum()
    tested = Rows(rows.x, misses, weights)[is_tested]
    errors = tested.rms(tested.y)
    return errors, np.exp(tested.mean(np.log(np.maximum(tested.y, 1e-6 * errors + 1e-300))))
