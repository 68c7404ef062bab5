"""The surrogate: one posterior over f, with a mean, a spread and joint draws at any points."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ModelError
from orthosift.plugin import Finding, Floats, Rows, Task
from orthosift_kernels import in_threads, one_blas_thread
from orthosift_study import Notes, Runs, State

from ._blend import Blend, Components, Line, Mixture, with_coarse
from ._gradients import judged
from ._posterior import ComponentPosterior, best_posterior
from ._regimes import Feasibility
from ._setting import Setting

_LINEAR = 1e-9  # of the spread: an output that a line fits this well needs no learner
_CHECKS = 16  # newest runs at which earlier forecasts are compared with the values
_WIDENING = 1.2, 4.0  # the least and the greatest factor on the spread: posteriors tend to be too sure


@dataclass(frozen=True)
class Surrogate:
    """What the runs say about f's real outputs. Get one from `of`.

    Attributes
    ----------
    rows
        What was fitted.
    findings
        Name any learner that failed. A goal adds them to its result.
    """

    rows: Rows
    findings: tuple[Finding, ...]
    _blend: Blend
    _parts: Sequence[ComponentPosterior]
    _widening: Floats
    _name: str
    _feasibility: Feasibility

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
        task, earlier = setting.task_for(rows), _own_notes(state.notes, name)
        verdict = setting.learners.surviving(lambda: judged(setting, _first_runs(state)))
        rows = verdict.applied(rows)
        with one_blas_thread():
            line = Line().candidate(task, rows)
            components = Components.of(rows, line.unseen, _LINEAR)

        def part(k: int) -> ComponentPosterior:
            scored = components.scored(rows, k)
            learners = setting.learners.suited(setting.task_for(scored))
            helped = with_coarse(learners, problem.coarse, rows, components, k, problem.output_range)
            notes = _own_notes(earlier[-1:], str(k))
            last = {key: note for each in notes for key, note in each.items() if not (afresh and key == "settings")}
            return best_posterior(setting, scored, last, components.are_outputs, quick, helped)

        parts = setting.learners.surviving(lambda: in_threads(part, range(len(components))))
        fields = [[each.candidate] for each in parts]
        blend = Blend(rows, line, components, fields, [Mixture(((field[0], 1.0),)) for field in fields])
        findings, feasibility = (
            (*setting.learners.findings(task), *verdict.findings),
            Feasibility.of(problem.basis, state.runs),
        )
        return cls(rows, findings, blend, parts, _widening(earlier, rows), name, feasibility)

    def predict(self, x: Floats) -> Floats:
        """Return the best guess of f at the points `x`, (n, d), in shape (n, m)."""
        with one_blas_thread():
            return self._blend.predict(x)

    def std(self, x: Floats) -> Floats:
        """Return the standard deviation of its error, without noise, in shape (n, m)."""
        spreads = np.zeros((len(x), self.rows.y.shape[1]))
        with one_blas_thread():
            for part, loading in zip(self._parts, self._blend.components.loadings, strict=True):
                spreads = np.hypot(spreads, np.outer(part.std(x), loading))
        return spreads * self._widening

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` functions that the runs cannot tell from f, at the points `x`, in shape (count, n, m)."""
        deviations = np.zeros((count, len(x), self.rows.y.shape[1]))
        with one_blas_thread():
            for part, loading in zip(self._parts, self._blend.components.loadings, strict=True):
                deviations += part.deviations(x, count, rng)[:, :, None] * loading
        return self.predict(x) + self._widening * deviations

    def noise(self, x: Floats) -> Floats:
        """Return the standard deviation of a run at the points `x` about f's mean there, in shape (n, m)."""
        levels = self._blend.noise()
        return np.zeros((len(x), self.rows.y.shape[1])) + (0 if levels is None else levels)

    def success(self, x: Floats) -> Floats:
        """Return the chance that a run at each of the points `x` gives values, in shape (n,). All runs count."""
        return self._feasibility.chance(x)

    def out_of_fold(self) -> Floats:
        """Return each of the `rows`' values as predicted without it."""
        return self._blend.unseen()

    def notes(self, proposed: Floats) -> dict[str, ArrayLike]:
        """Return what the next surrogate starts from, and the forecasts at the `proposed` points that will test it."""
        x = np.asarray(proposed)[-_CHECKS:]
        spread = np.hypot(self.std(x) / self._widening, self.noise(x))
        notes: dict[str, Any] = {"x": x, "mean": self.predict(x), "std": spread}
        for k, part in enumerate(self._parts):
            notes |= {f"{k}.{key}": note for key, note in part.notes.items()}
        return {f"{self._name}.{key}": note for key, note in notes.items()}


def _first_runs(state: State) -> Rows:
    """Return the runs by which gradients are judged: as f gave them, and the same until they have grown by half."""
    good = state.runs.good
    if state.left:
        good = good[: int(1.5 ** int(np.log(len(good)) / np.log(1.5))) + 1]
    return good.rows(np.ones(len(good)))


def _own_notes(history: Sequence[Notes], name: str) -> list[Notes]:
    """Return the notes whose keys start with this name, without it."""
    prefix = f"{name}."
    own = [{key.removeprefix(prefix): note for key, note in each.items() if key.startswith(prefix)} for each in history]
    return [notes for notes in own if notes]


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
