"""The surrogate: one posterior over f, with a mean, a spread and joint draws at any points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import Basis, ModelError
from orthosift.plugin import Finding, Floats, Rows, Task
from orthosift_kernels import one_blas_thread
from orthosift_study import Notes, Runs, State

from ._errors import Scatter
from ._gradients import judged
from ._regimes import Branch, Feasibility, Tree
from ._setting import Setting
from ._smooth import SmoothPosterior, notes_of

_REGROWN = 1.1  # a quick surrogate that has found no regimes seeks them again once the rows have grown by this factor
_UNLIKELY = 1e-6  # chance of a side, under which its fit is not asked
_CHECKS = 16  # newest runs at which earlier forecasts are compared with the values
_WIDENING = 1.2, 4.0  # the least and the greatest factor on the spread: posteriors tend to be too sure


@dataclass(frozen=True)
class Surrogate:
    """What the runs say about f's real outputs. Get one from `of`.

    Where the runs show a jump, it has a fit for each regime, and its doubt includes that about the border.

    Attributes
    ----------
    rows
        What was fitted.
    findings
        Name any learner that failed. A goal adds them to its result.
    """

    rows: Rows
    findings: tuple[Finding, ...]
    _tree: Tree[SmoothPosterior]
    _searched: int
    _widening: Floats
    _name: str
    _feasibility: Feasibility
    _basis: Basis

    @classmethod
    def of(
        cls,
        state: State,
        runs: Runs | None = None,
        *,
        weights: Floats | None = None,
        quick: bool = False,
        afresh: bool = False,
        name: str = "surrogate",
    ) -> Surrogate:
        """Fit the good runs of a study. Put the surrogate's `notes` into the next proposal.

        Parameters
        ----------
        state
        runs
            What to fit instead of all runs, such as some of them, or ``replace(state.runs, y=...)``.
        weights
            How much each of those runs counts in the choice among the fits.
        quick
            Whether to take the cheapest Gaussian learner, or else the cheapest with a posterior, and start it from its
            last fit. That suits a goal with many small steps. Otherwise the one with the least error is taken.
        afresh
            Whether a quick fit searches its settings anew. It does so by itself once the rows have grown by half.
        name
            Tells the notes of several surrogates apart.
        """
        given = state.runs if runs is None else runs
        good, problem = given.good, state.problem
        if np.iscomplexobj(good.y) or not len(good):
            raise ModelError("This goal needs runs with real values. Return a complex output as its two parts.")
        rows = good.rows(np.ones(len(good)) if weights is None else weights[~given.failed])
        setting = Setting.of(problem, Task(problem.basis, state.budget or len(rows), seed=state.seed), state.announce)
        task, earlier = setting.task_for(rows), [own for notes in state.notes if (own := notes_of(notes, name))]
        verdict = setting.learners.surviving(lambda: judged(setting, _first_runs(state)))
        rows = verdict.applied(rows)
        last = {key: note for each in earlier[-1:] for key, note in each.items()}
        last = {key: note for key, note in last.items() if not (afresh and key.endswith(".settings"))}

        def fitted(own: Rows, part: str) -> SmoothPosterior:
            return SmoothPosterior.of(setting.for_outputs(own, rows), own, last, part, quick)

        tree, searched = Tree(fitted(rows, "")), int(last.get("searched", 0))
        if not quick or not searched / _REGROWN < len(rows) < searched * _REGROWN:
            tree = Tree.of(tree.whole, lambda _whole, own, _gate, _side, part: fitted(own, part), problem)
            searched = 0 if tree.branches else len(rows)
        findings = *setting.learners.findings(task), *verdict.findings
        feasibility = Feasibility.of(problem.basis, state.runs)
        return cls(rows, findings, tree, searched, _widening(earlier, rows), name, feasibility, problem.basis)

    @property
    def has_regimes(self) -> bool:
        """Whether the runs show a jump or a kink, on whose sides some output is fitted apart."""
        return bool(self._tree.branches)

    def predict(self, x: Floats) -> Floats:
        """Return the best guess of f at the points `x`, (n, d), in shape (n, m)."""
        with one_blas_thread():
            return _by_side(self._tree, x, lambda fit, x: fit.blend.predict(x))

    def std(self, x: Floats) -> Floats:
        """Return the standard deviation of its error, without noise, in shape (n, m)."""
        with one_blas_thread():
            return _std(self._tree, x, self._widening)

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` functions that the runs cannot tell from f, at the points `x`, in shape (count, n, m)."""
        with one_blas_thread():
            return _draws(self._tree, x, count, self._widening, rng)

    def noise(self, x: Floats) -> Floats:
        """Return the standard deviation of a run at the points `x` about f's mean there, in shape (n, m)."""
        return _by_side(self._tree, x, SmoothPosterior.noise)

    def scatter(self, x: Floats, predicted: Floats, z: Floats) -> Floats:
        """Return by how much runs at the points `x` differ from the `predicted` values, for normal scores `z`.

        All but `x` have shape (n, m). The size and the skew vary from place to place, as the residuals do.
        """
        columns = zip(self._scatters, predicted.T, z.T, strict=True)
        return np.column_stack([scatter(x, values, scores) for scatter, values, scores in columns])

    @cached_property
    def _scatters(self) -> list[Scatter]:
        unseen, std, rows = self.out_of_fold(), self.out_of_fold_std(), self.rows
        with one_blas_thread():
            return [
                Scatter.of(self._basis, rows.with_values(rows.y[:, [j]]), unseen[:, [j]], std[:, [j]])
                for j in range(rows.y.shape[1])
            ]

    def success(self, x: Floats) -> Floats:
        """Return the chance that a run at each of the points `x` gives values, in shape (n,). All runs count."""
        return self._feasibility.chance(x)

    def out_of_fold(self) -> Floats:
        """Return each of the `rows`' values as predicted without it, by the fit to its own regime."""
        return self._tree.at_rows(lambda fit: fit.blend.unseen())

    def out_of_fold_std(self) -> Floats:
        """Return the standard deviation that the posterior expects of those predictions' errors, without noise."""
        return self._tree.at_rows(SmoothPosterior.out_of_fold_std)

    def notes(self, proposed: Floats) -> dict[str, ArrayLike]:
        """Return what the next surrogate starts from, and the forecasts at the `proposed` points that will test it."""
        x = np.asarray(proposed)[-_CHECKS:]
        mean = spread = np.empty((0, len(self._widening)))
        if len(x):  # a learner need not take an empty array
            with one_blas_thread():
                mean = self.predict(x)
                spread = np.hypot(_std(self._tree, x, np.ones_like(self._widening)), self.noise(x))
        notes: dict[str, Any] = {"x": x, "mean": mean, "std": spread, "searched": self._searched}
        for fit in self._tree.fits():
            notes |= fit.notes()
        return {f"{self._name}.{key}": note for key, note in notes.items()}


def _first_runs(state: State) -> Rows:
    """Return the runs by which gradients are judged: as f gave them, and the same until they have grown by half."""
    good = state.runs.good
    if state.left:
        good = good[: int(1.5 ** int(np.log(len(good)) / np.log(1.5))) + 1]
    return good.rows(np.ones(len(good)))


def _by_side(tree: Tree[SmoothPosterior], x: Floats, ask: Callable[[SmoothPosterior, Floats], Floats]) -> Floats:
    """Return what the fit of each point's regime says there."""

    def of_branch(branch: Branch[SmoothPosterior]) -> Floats:
        values, sides = np.empty((len(x), len(branch.outputs))), branch.gate.side(x)
        for part, members in zip(branch.parts, (~sides, sides), strict=True):
            if members.any():
                values[members] = _by_side(part, x[members], ask)
        return values

    return tree.assembled(lambda fit: ask(fit, x), of_branch)


def _std(tree: Tree[SmoothPosterior], x: Floats, widening: Floats) -> Floats:
    def of_branch(branch: Branch[SmoothPosterior]) -> Floats:
        chance, spreads = branch.gate.chance(x), np.zeros((len(x), len(branch.outputs)))
        for part, own in zip(branch.parts, (1 - chance, chance), strict=True):
            if (near := own > _UNLIKELY).any():
                spreads[near] = np.hypot(
                    spreads[near], np.sqrt(own[near, None]) * _std(part, x[near], widening[branch.outputs])
                )
        if (near := (wrong := np.minimum(chance, 1 - chance)) > _UNLIKELY).any():
            one, other = (_by_side(part, x[near], lambda fit, x: fit.blend.predict(x)) for part in branch.parts)
            spreads[near] = np.hypot(spreads[near], np.sqrt(wrong[near, None]) * (other - one))
        return spreads

    return tree.assembled(lambda fit: widening * fit.std(x), of_branch)


def _draws(tree: Tree[SmoothPosterior], x: Floats, count: int, widening: Floats, rng: np.random.Generator) -> Floats:
    def of_branch(branch: Branch[SmoothPosterior]) -> Floats:
        sides, values = branch.gate.draws(x, count, rng) > 0, np.zeros((count, len(x), len(branch.outputs)))
        for part, members in zip(branch.parts, (~sides, sides), strict=True):
            if (near := members.any(axis=0)).any():
                drawn = _draws(part, x[near], count, widening[branch.outputs], rng)
                values[:, near] = np.where(members[:, near, None], drawn, values[:, near])
        return values

    return tree.assembled(lambda fit: fit.blend.predict(x) + widening * fit.deviations(x, count, rng), of_branch)


def _widening(earlier: Sequence[Notes], rows: Rows) -> Floats:
    """Return the factor on each output's spread, from the errors of the latest forecasts over their own spread."""
    values = {point.tobytes(): y for point, y in zip(rows.x, rows.y, strict=True)}
    scores = [
        np.abs(values[point.tobytes()] - mean) / np.maximum(std, 1e-300)
        for notes in earlier[-_CHECKS:]
        for point, mean, std in zip(notes["x"], notes["mean"], notes["std"], strict=True)
        if point.tobytes() in values and mean.shape == rows.y.shape[1:]
    ]
    if not scores:
        return np.full(rows.y.shape[1], _WIDENING[0])
    return np.asarray(np.clip(np.sqrt(np.mean(np.minimum(scores[-_CHECKS:], _WIDENING[1]) ** 2, axis=0)), *_WIDENING))
