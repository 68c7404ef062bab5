"""The fit that stands for f near the limit, with draws that are as far apart as its last errors were."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Fit, Floats, Learner, Task
from orthosift_kernels import in_threads

from .._blend import cross_validate, with_links
from .._fits import out_of_fold, predict
from .._pool import Pool
from .._setting import Setting
from ._doubt import Event

_FOLDS = 5  # for a fit without draws or out-of-fold predictions of its own
_BEHIND = 3.0  # times the least error near the limit: such a learner is not asked again until the rows have ...
_REGROWN = 1.5  # ... grown by this factor
_NEAR = 0.3  # of the rows count as near the limit
_NARROWEST = 0.05  # of the spread counts as near at the least, or rows right on the limit would be all that is fitted
_CHECKS, _CHECK_DRAWS = 16, 100  # newest rows at which earlier draws are compared with the truth, and those draws
_WIDENING = 1.2, 4.0  # the least and the greatest factor on the draws' distances: posteriors tend to be too sure

_Draw = Callable[[Floats, int, np.random.Generator], Floats]


@dataclass(frozen=True)
class Surrogate:
    """The best fit near the limit.

    Attributes
    ----------
    sit_out
        For learners that were far behind, the number of rows until which they are not asked.
    surprises
        The errors at the newest rows, each over the standard deviation that the fit before it had there.
    failures
        How many learners had failed before it.
    """

    fit: Fit
    own_draws: _Draw
    rows: Pool
    sit_out: Mapping[str, float]
    surprises: Floats
    failures: int

    @classmethod
    def of(cls, setting: Setting, rows: Pool, event: Event, earlier: Surrogate | None) -> Surrogate:
        task, sit_out = setting.task_for(rows), dict(earlier.sit_out) if earlier else {}
        distances = np.abs(event.margin(rows.y[:, 0]))
        weights = 1 / (1 + (distances / max(np.quantile(distances, _NEAR), _NARROWEST * rows.spread[0], 1e-300)) ** 2)
        near = Pool(rows.x, rows.y, np.maximum(weights, 1e-6), rows.independent)
        learners = with_links(setting.suited(rows), rows, setting.output_range)
        names = [name for name in learners if sit_out.get(name, 0) <= len(rows)] or list(learners)
        fits = dict(
            zip(names, in_threads(lambda name: learners[name].fit(task, near.rows(), None), names), strict=True)
        )
        if able := {name: fit for name, fit in fits.items() if hasattr(fit, "draws")}:
            sit_out |= dict.fromkeys(fits.keys() - able.keys(), np.inf)
        tested = {name: _tested(learners[name], fit, task, near) for name, fit in (able or fits).items()}
        best = min(tested, key=lambda name: tested[name][0])
        sit_out |= {
            name: _REGROWN * len(rows) for name, (error, _) in tested.items() if error > _BEHIND * tested[best][0]
        }
        surprises = earlier._surprises(rows, task) if earlier else np.empty(0)
        return cls(fits[best], tested[best][1], rows, sit_out, surprises, len(setting.failures))

    def predict(self, x: Floats) -> Floats:
        return predict(self.fit, x)[:, 0]

    def draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return functions that the rows cannot tell from the fit, in shape (count, len(x))."""
        seen = np.sqrt(np.mean(np.minimum(self.surprises, _WIDENING[1]) ** 2)) if len(self.surprises) else 0
        centre = self.predict(x)
        return np.asarray(centre + np.clip(seen, *_WIDENING) * (self.own_draws(x, count, rng) - centre))

    def _surprises(self, rows: Pool, task: Task) -> Floats:
        new = rows[len(self.rows) :][-_CHECKS:]
        if not len(new):
            return self.surprises
        centre = self.predict(new.x)
        spread = np.sqrt(np.mean((self.own_draws(new.x, _CHECK_DRAWS, task.rng()) - centre) ** 2, axis=0))
        return np.append(self.surprises, np.abs(new.y[:, 0] - centre) / np.maximum(spread, 1e-300))[-_CHECKS:]


def _tested(learner: Learner, fit: Fit, task: Task, rows: Pool) -> tuple[float, _Draw]:
    """Return a fit's weighted error out of fold, and its draws. Where it offers none, the jackknife's stand in."""
    unseen, own_draws = out_of_fold(fit), getattr(fit, "draws", None)
    count = min(_FOLDS, len(rows)) if len(rows) > 1 and (unseen is None or own_draws is None) else 0
    folded, parts = cross_validate(learner, task, rows, [np.arange(first, len(rows), _FOLDS) for first in range(count)])
    unseen = folded if unseen is None else unseen

    def draws(x: Floats, count: int, rng: np.random.Generator) -> Floats:
        if own_draws is not None:
            return np.reshape(own_draws(x, count, rng), (count, len(x)))
        centre = predict(fit, x)[:, 0]
        gaps = np.array([predict(part, x)[:, 0] - centre for part in parts]).reshape(len(parts), len(x))
        return np.asarray(centre + rng.standard_normal((count, len(parts))) @ gaps)

    return float(np.nan_to_num(rows.rms(rows.y - unseen)[0], nan=np.inf)), draws
