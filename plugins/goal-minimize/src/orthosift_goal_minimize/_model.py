"""A model forecasts the scores of designs, in the whole space or in a trust region about the best run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orthosift import Basis
from orthosift.plugin import Flags, Floats, Ints, as_basis
from orthosift_study import Runs, State
from orthosift_surrogate import Surrogate

from ._criteria import best_row
from ._evidence import Evidence
from ._link import Taming
from ._region import Region
from ._space import Scenarios

_MOST_ROWS = 300  # in the global model, whose time grows with their cube
_CROWDED = 0.02  # of the ranges: runs that are closer add nothing to the global model, and shorten its length scales
_NEIGHBOURS = 5, 10  # in the local model: so many for each input, and so many more
_SIGNAL = 20  # standard deviations of the noise: the local model keeps all runs that are this close to the best
_FRESH_EVERY = 7  # local fits. In between, each starts from the last
_GLOBAL_TAMING, _LOCAL_TAMING, _WILD = 1.0, 10.0, 30.0  # usual sizes past the median from which values are drawn in
_FAR_BETTER = 0.5  # of the local model's error
_ROUGH = 16  # scenarios that give a standard error, which costs several times a forecast
_LEAST_HEADROOM = 0.3  # of the distance from the least value to the median


@dataclass(frozen=True)
class Model:
    """A surrogate of some runs, and the box of designs from `low` to `high` in which it is trusted.

    Attributes
    ----------
    state
        Has those runs with their values tamed, on a basis that spans no more than they do.
    designs
        Those of the runs.
    """

    evidence: Evidence
    state: State
    name: str
    taming: Taming
    surrogate: Surrogate
    designs: Floats
    low: Floats
    high: Floats
    scenarios: Scenarios
    is_local: bool
    quick: bool

    @classmethod
    def everywhere(cls, evidence: Evidence, scenarios: Scenarios, quick: bool = True) -> Model:
        """Return the model of the whole space."""
        ends = np.zeros(len(evidence.space.chosen)), np.ones(len(evidence.space.chosen))
        return cls._of(evidence, evidence.state, "global", _thinned(evidence), ends, scenarios, quick)

    @classmethod
    def around(
        cls, evidence: Evidence, region: Region, least_rows: int, scenarios: Scenarios, quick: bool = True
    ) -> Model:
        """Return the model of the runs that are nearest to the centre of a trust region."""
        space, state, ends = evidence.space, evidence.state, region.box(evidence)
        order = np.argsort(space.distances(evidence.designs, region.centre), kind="stable")
        size = max(_NEIGHBOURS[0] * state.problem.basis.dimension + _NEIGHBOURS[1], least_rows)
        rows = order[np.cumsum(~evidence.runs.failed[order]) <= min(size, _MOST_ROWS)]
        x = np.vstack([evidence.runs.x[rows][:, space.chosen], space.basis.from_uniform(np.array(ends))])
        factors = list(state.problem.basis.factors)
        for j, low, high, is_continuous in zip(space.chosen, x.min(0), x.max(0), space.is_continuous, strict=True):
            if is_continuous and low < high:
                factors[j] = as_basis([(low, high)]).factors[0]
        problem = replace(state.problem, basis=Basis(factors, state.problem.basis.names), copula=None)
        return cls._of(evidence, replace(state, problem=problem), "local", np.sort(rows), ends, scenarios, quick)

    @classmethod
    def _of(
        cls,
        evidence: Evidence,
        state: State,
        name: str,
        rows: Ints,
        ends: tuple[Floats, Floats],
        scenarios: Scenarios,
        quick: bool,
    ) -> Model:
        runs, is_local = evidence.runs[rows], name == "local"
        if evidence.space.varying:  # a mean needs the values as they are
            taming = Taming.none(runs.y.shape[1])
        else:
            taming = Taming.of(runs.good.y, evidence.criteria, _LOCAL_TAMING if is_local else _GLOBAL_TAMING, _WILD)
        state = replace(state, runs=taming.runs(runs), problem=replace(state.problem, output_range=None))
        afresh = is_local and len(state.noted("local.x")) % _FRESH_EVERY == 0
        surrogate = Surrogate.of(state, quick=quick, afresh=afresh, name=name)
        return cls(evidence, state, name, taming, surrogate, evidence.designs[rows], *ends, scenarios, is_local, quick)

    def covers(self, x: Floats) -> Flags:
        """Return which points have a design that lies among the model's runs or in its box."""
        space = self.evidence.space
        corners = space.basis.from_uniform(np.array([self.low, self.high]))
        hull, own = np.vstack([self.state.runs.x[:, space.chosen], corners]), x[:, space.chosen]
        return np.asarray(((hull.min(axis=0) <= own) & (own <= hull.max(axis=0))).all(axis=1))

    def believing(self, x: Floats) -> Model:
        """Return the model as it will be if f gives the forecast values at the points `x`, so none is run twice."""
        if not len(x := x[self.covers(x)]):
            return self
        designs, runs = self.evidence.space.designs(x), self.state.runs
        notes = {key: np.asarray(note) for key, note in self.surrogate.notes(x).items()}
        notes |= {f"{self.name}.x": np.full_like(notes[f"{self.name}.x"], np.nan)}  # beliefs test no forecast
        state = replace(self.state, runs=_with(runs, x, self.surrogate.predict(x)), notes=(*self.state.notes, notes))
        surrogate = Surrogate.of(state, quick=True, name=self.name)
        return replace(self, state=state, surrogate=surrogate, designs=np.vstack([self.designs, designs]))

    def mean(self, designs: Floats) -> Floats:
        """Return the forecast scores, in shape (len(designs), scores)."""
        criteria, x = self.evidence.criteria, self.evidence.space.points(designs, self.scenarios.x)
        scores = criteria.scores(self.surrogate.predict(x)).reshape(len(designs), len(self.scenarios.x), -1)
        if self.evidence.space.varying and self.evidence.is_noisy.any():
            noise = (self.surrogate.noise(x) * self.evidence.is_noisy)[:, criteria.columns].reshape(scores.shape)
            scatter = self.scenarios.scatter - self.scenarios.weights @ self.scenarios.scatter
            scores = scores + criteria.signs * noise * scatter[:, None]
        return criteria.summarised(scores, self.scenarios.weights)

    def std(self, designs: Floats) -> Floats:
        """Return their standard errors. Errors in different scenarios are taken not to cancel."""
        spreads = self._averaged(self.surrogate.std, designs)[:, self.evidence.criteria.columns]
        return np.asarray(np.maximum(spreads, 1e-13 * self.evidence.scales))

    def success(self, designs: Floats) -> Floats:
        """Return the chance that a run of each design does not fail."""
        if not self.state.runs.failed.any():
            return np.ones(len(designs))
        return self._averaged(self.surrogate.success, designs)[:, 0]

    @cached_property
    def scores(self) -> Floats:
        """Those of the good runs' designs: as observed where a run tells them, and else as forecast."""
        runs, evidence = self.state.runs, self.evidence
        observed = evidence.criteria.scores(runs.good.y)
        if evidence.is_exact:
            return observed
        forecast = self.mean(self.designs[~runs.failed])
        is_hidden = evidence.is_noisy[evidence.criteria.columns] | bool(evidence.space.varying)
        return np.where(is_hidden, forecast, observed)

    @cached_property
    def best(self) -> tuple[Floats, Floats]:
        """The best design among the runs, and its scores."""
        row = best_row(self.scores, self.evidence.scales)
        return self.designs[~self.state.runs.failed][row], self.scores[row]

    @cached_property
    def headroom(self) -> float:
        """How far the objective may fall under the best run's, to judge from the skew of its values."""
        evidence = self.evidence
        values = (self.scores if self.is_local else evidence.criteria.scores(evidence.early))[:, 0]
        lower, upper = np.median(values) - values.min(), values.max() - np.median(values)
        # The pole of the shifted logarithm that makes those two equal.
        share = np.clip(lower / max(upper - lower, 1e-3 * lower, 1e-300), _LEAST_HEADROOM, None)
        return float(share * lower or evidence.scales[0])

    def narrowed(self) -> Model:
        """Return the local model about the best design, with enough runs to see through noise and scenarios.

        Its fewer runs may hide an input's effect. So this model's surrogate stays if it predicts them far better.
        """
        noise = self.surrogate.noise(self.state.runs.x[:1])[0, 0] * self.evidence.is_noisy[0]
        rows = np.sum(self.scores[:, 0] < self.best[1][0] + _SIGNAL * noise)
        if self.evidence.space.varying or self.evidence.is_noisy[1:].any():
            rows = max(rows, 2 * len(self.scores) // 3)
        local = Model.around(self.evidence, Region(self.best[0]), int(rows), self.scenarios, self.quick)
        if self._misses(local) < _FAR_BETTER * local._misses(local):
            return replace(self, low=local.low, high=local.high, is_local=True)
        return local

    def _misses(self, within: Model) -> float:
        """Return the error out of fold at the runs that another model covers, in usual sizes of the scores."""
        rows, evidence = self.surrogate.rows, self.evidence
        gaps = self.taming.inverse(self.surrogate.out_of_fold()) - self.taming.inverse(rows.y)
        gaps = gaps[within.covers(rows.x)][:, evidence.criteria.columns] / evidence.scales
        return float(np.sqrt(np.mean(gaps**2)))

    def _averaged(self, function: Callable[[Floats], Floats], designs: Floats) -> Floats:
        """Return a rough mean over the scenarios. It takes no weights, so the tails that decide a quantile count."""
        others = self.scenarios.x[:_ROUGH]
        values = function(self.evidence.space.points(designs, others))
        return np.asarray(values.reshape(len(designs), len(others), -1).mean(axis=1))


def _thinned(evidence: Evidence) -> Ints:
    """Return rows that cover the runs evenly: the best first, and then always the farthest from those so far."""
    runs, space = evidence.runs, evidence.space
    good = np.flatnonzero(~runs.failed)
    if not evidence.is_exact:
        return np.union1d(
            good[np.linspace(0, len(good) - 1, min(len(good), 3 * _MOST_ROWS)).astype(int)], np.flatnonzero(runs.failed)
        )
    designs = evidence.designs[good]
    kept = [best_row(evidence.criteria.scores(runs.y[good]), evidence.scales)]
    gaps = space.distances(designs, designs[kept[0]])
    while len(kept) < _MOST_ROWS and gaps.max() > _CROWDED:
        kept.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, space.distances(designs, designs[kept[-1]]))
    return np.union1d(good[kept], np.flatnonzero(runs.failed))


def _with(runs: Runs, x: Floats, y: Floats) -> Runs:
    """Return the runs and further ones, of which only the values are known."""
    longer = runs[np.append(np.arange(len(runs)), np.zeros(len(x), int))]
    longer.x[len(runs) :], longer.y[len(runs) :] = x, y
    if longer.gradients is not None:
        longer.gradients[len(runs) :] = np.nan
    return longer
