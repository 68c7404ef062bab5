"""The posterior of all outputs within one regime."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np

from orthosift.plugin import Floats, Gaussian, Rows
from orthosift_kernels import in_threads, one_blas_thread
from orthosift_study import Notes

from ._abilities import has
from ._blend import Blend, Components, Line, Mixture, with_coarse
from ._posterior import ComponentPosterior, best_posterior
from ._setting import Setting

_LINEAR = 1e-9  # of the spread: an output that a line fits this well needs no learner


@dataclass(frozen=True)
class SmoothPosterior:
    """A fit to each component. The keys of its notes start with its `name`."""

    rows: Rows
    blend: Blend
    parts: Sequence[ComponentPosterior]
    name: str

    @classmethod
    def of(cls, setting: Setting, rows: Rows, earlier: Notes, name: str, quick: bool) -> SmoothPosterior:
        with one_blas_thread():
            line = Line().candidate(setting.task_for(rows), rows)
            components = Components.of(rows, line.unseen, _LINEAR)

        def part(k: int) -> ComponentPosterior:
            scored, problem = components.scored(rows, k), setting.problem
            learners, notes = setting.learners.suited(setting.task_for(scored)), notes_of(earlier, f"{name}{k}")
            helped = with_coarse(learners, problem.coarse, rows, components, k, problem.output_range)
            return best_posterior(setting, scored, notes, components.are_outputs, quick, helped)

        parts = setting.learners.surviving(lambda: in_threads(part, range(len(components))))
        fields = [[each.candidate] for each in parts]
        blend = Blend(rows, line, components, fields, [Mixture(((field[0], 1.0),)) for field in fields])
        return cls(rows, blend, parts, name)

    @cached_property
    def misses(self) -> Floats:
        return np.asarray(np.abs(self.rows.y - self.blend.unseen()))

    def std(self, x: Floats) -> Floats:
        spreads = np.zeros((len(x), self.rows.y.shape[1]))
        for part, loading in zip(self.parts, self.blend.components.loadings, strict=True):
            spreads = np.hypot(spreads, np.outer(part.std(x), loading))
        return spreads

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        deviations = np.zeros((count, len(x), self.rows.y.shape[1]))
        for part, loading in zip(self.parts, self.blend.components.loadings, strict=True):
            deviations += part.deviations(x, count, rng)[:, :, None] * loading
        return deviations

    def out_of_fold_std(self) -> Floats:
        spreads = np.zeros(self.rows.y.shape)
        for k, (part, loading) in enumerate(zip(self.parts, self.blend.components.loadings, strict=True)):
            fit = part.candidate.fit
            own = (
                cast(Gaussian, fit).out_of_fold_std()
                if has(fit, Gaussian)
                else part.candidate.error(self.blend.scored(k))
            )
            spreads = np.hypot(spreads, np.outer(own, loading))
        return spreads

    def noise(self, x: Floats) -> Floats:
        levels = self.blend.noise()
        return np.zeros((len(x), self.rows.y.shape[1])) + (0 if levels is None else levels)

    def notes(self) -> dict[str, Any]:
        return {f"{self.name}{k}.{key}": note for k, part in enumerate(self.parts) for key, note in part.notes.items()}


def notes_of(notes: Notes, name: str) -> Notes:
    """Return the notes whose keys start with this name, without it."""
    prefix = f"{name}."
    return {key.removeprefix(prefix): note for key, note in notes.items() if key.startswith(prefix)}
