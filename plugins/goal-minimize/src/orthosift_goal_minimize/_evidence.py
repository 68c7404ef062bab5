"""The runs as the search sees them: their designs, the outputs that matter, and whether those are noisy."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from orthosift.plugin import Flags, Floats
from orthosift_study import Runs, State

from ._criteria import Criteria, usual_sizes
from ._space import Space

_ROUNDING = 1e-9  # of an output's size: repeated runs that differ by less are the same
_PENALTY = 1e4  # times the range of all better values: an objective that leaps by so much marks a design as invalid
_USUAL, _FIRST = 4, 10  # so many of the first good runs must be among those values, since later ones crowd together


@dataclass(frozen=True)
class Evidence:
    """What the runs of a `state` say.

    Attributes
    ----------
    runs, designs
        With only the outputs that matter. Failed runs are among them, as which penalties count, and
        repeats only if they differ.
    is_noisy
        For each of those outputs: whether it has differed between runs at one point.
    has_repeats
        Whether any point has been run twice, so that noise would have shown.
    early, scales
        The outputs of the first good runs, before the search has gathered any, and the usual size of each score there.
    """

    state: State
    space: Space
    criteria: Criteria
    runs: Runs
    designs: Floats
    is_noisy: Flags
    has_repeats: bool
    early: Floats
    scales: Floats

    @classmethod
    def of(cls, state: State, space: Space, criteria: Criteria) -> Evidence:
        runs, outputs = state.runs, criteria.outputs
        gradients = None if runs.gradients is None else runs.gradients[:, outputs]
        runs = replace(runs, y=runs.y[:, outputs], names=None, gradients=gradients)
        if not space.varying:  # a mean needs the values as they are
            is_penalty = _penalties(criteria.scores(runs.y)[:, 0])
            runs = replace(runs, y=np.where(is_penalty[:, None], np.nan, runs.y))
        good = np.flatnonzero(~runs.failed)
        _, first, group = np.unique(runs.x[good], axis=0, return_index=True, return_inverse=True)
        y = runs.y[good]
        is_noisy = ~np.asarray(np.isclose(y, y[first][group.ravel()], rtol=_ROUNDING, atol=0).all(axis=0))
        if not is_noisy.any():
            runs = runs[np.union1d(good[first], np.flatnonzero(runs.failed))]
        early = y[: max(len(y) // 3, 2 * runs.x.shape[1] + 2)]
        scales = usual_sizes(criteria.scores(early))
        return cls(state, space, criteria, runs, space.designs(runs.x), is_noisy, len(first) < len(good), early, scales)

    @property
    def is_exact(self) -> bool:
        """Whether one run tells a design's scores."""
        return not self.space.varying and not self.is_noisy.any()

    @property
    def probability(self) -> float:
        """The highest with which a constraint must hold, and at least a half."""
        return max([0.5, *(each.probability or 0 for each in self.criteria.constraints)])


def _penalties(objectives: Floats) -> Flags:
    """Return which of the runs' `objectives`, which are NaN for failed ones, lie beyond a great gap."""
    values = objectives[~np.isnan(objectives)]
    least = np.sort(values[:_FIRST])[:_USUAL].max()
    ordered = np.unique(values)
    ranges = ordered[:-1] - ordered[0]
    is_gap = (np.diff(ordered) > _PENALTY * ranges) & (ordered[:-1] >= least) & (np.arange(len(ranges)) >= _USUAL - 1)
    return np.asarray(objectives > ordered[:-1][is_gap].min(initial=np.inf))
