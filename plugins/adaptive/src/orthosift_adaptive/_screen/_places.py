"""What the points say. Strays fall anywhere, while a jump, a switch or a peak has a place of its own."""

from __future__ import annotations

import numpy as np
from scipy.stats import rankdata

from orthosift import Basis
from orthosift.plugin import Flags, Floats, Ints, Rows

from ._suspects import usual_range

_GROUP, _OTHERS = 200, 800  # rows of each kind that a test looks at; more would add time and no certainty
_SHUFFLES = 500
_CHANCE = 0.02  # of random groups are taken for having a place, and so are kept
_CHANCE_IF_EQUAL = 0.006  # equal values are more likely a code
_CHANCE_IF_SHIFTED = 0.15  # and values that vary no more than the others are more likely f beyond a jump
_PLACE_INPUTS = 3  # a peak is looked for in up to this many inputs at once
_RUN_INPUTS = 30  # with more inputs, the runs test costs too much
_ROWS_AN_INPUT = 4  # with fewer, most rows are the least or the greatest in some input
_FAR_TAIL = 0.1  # of the median weight: a lighter point was drawn far out in a tail
_SHOULDERS = 4  # rows with the largest residuals, among which those on the slopes of a peak would be
_EXACT = 1e-9  # of the spread: residuals under this are rounding, and where they lie says nothing
_NEAREST = 0.01  # of the rows are as near to the shoulders as a suspect must be to count as their peak


def share_a_place(x: Floats, values: Floats, group: Flags, rng: np.random.Generator) -> bool:
    """Return whether the rows `group` lie together more than random rows do, by a permutation test."""
    if group.sum() < 2:
        return False
    members, others = _some(group, _GROUP, rng), _some(~group, _OTHERS, rng)
    rows = rng.permutation(np.concatenate([members, others]))
    groups = rng.permuted(np.tile(group[rows], (_SHUFFLES, 1)), axis=1)
    groups[0] = group[rows]
    scores = _togetherness(_ranks(x[rows]), groups)
    # Each group is judged by the measure in which the fewest others match it.
    matched = np.min([_SHUFFLES - np.searchsorted(np.sort(score), score) for score in scores], axis=0)
    return bool(matched[0] == 1 or np.mean(matched <= matched[0]) <= _benefit_of_doubt(values, group))


def _benefit_of_doubt(values: Floats, group: Flags) -> float:
    if values[group].min() == values[group].max():
        return _CHANCE_IF_EQUAL
    return _CHANCE_IF_SHIFTED if np.ptp(values[group]) <= usual_range(values[~group]) else _CHANCE


def _togetherness(ranks: Floats, groups: Flags) -> list[Floats]:
    """Return several measures, each of shape (groups,), that grow as a group's rows gather in some way."""
    means = groups / groups[0].sum()
    squares = ranks**2
    shifts = means @ ranks
    spreads = means @ squares - squares.mean(axis=0)
    variances = np.maximum(means @ squares - shifts**2, 0) + len(ranks) ** -2.0
    distances = squares.sum(axis=1) - 2 * ranks @ ranks.T
    np.fill_diagonal(distances, np.inf)
    scores = [
        np.abs(shifts).max(axis=1),  # beyond a threshold in one input
        (shifts**2).sum(axis=1),  # beyond a plane
        np.abs(spreads).max(axis=1),  # at both ends of one input, or in its middle
        np.abs(spreads.sum(axis=1)),  # outside a ball, or inside
        -np.log(np.sort(variances, axis=1)[:, :_PLACE_INPUTS]).sum(axis=1),  # in a small box
        (groups & groups[:, distances.argmin(axis=1)]).sum(axis=1),  # next to each other, in any shape
    ]
    if ranks.shape[1] <= _RUN_INPUTS:  # in stripes across one input
        orders = np.argsort(ranks, axis=0, kind="stable").T
        scores.append(np.max([(groups[:, o[1:]] & groups[:, o[:-1]]).sum(axis=1) for o in orders], axis=0))
    return scores


def beyond_the_others(rows: Rows, group: Flags, basis: Basis) -> Flags:
    """Return, for each row of `group`, whether it lies where no other row can vouch for f."""
    x, others = rows.x[group], ~group
    beyond = rows.weights[group] < _FAR_TAIL * np.median(rows.weights)
    if _ROWS_AN_INPUT * basis.dimension <= len(rows):
        low = rows.x.min(axis=0, where=others[:, None], initial=np.inf)
        high = rows.x.max(axis=0, where=others[:, None], initial=-np.inf)
        beyond |= ((x < low) | (x > high)).any(axis=1)
    if switches := [j for j, factor in enumerate(basis.factors) if factor.discrete]:
        settings = rows.x[:, switches][others]
        for i, setting in enumerate(x[:_GROUP, switches]):
            same = settings == setting
            rarest = same[:, np.argsort(same.sum(axis=0))[:_PLACE_INPUTS]]
            beyond[i] |= not rarest.all(axis=1).any()
    return np.asarray(beyond)


def among_shoulders(x: Floats, group: Flags, residuals: Floats, rng: np.random.Generator) -> Flags:
    """Return, for each row of `group`, whether the rows with the largest `residuals` surround it, as a peak's do."""
    if residuals.max() < _EXACT:
        return np.zeros(group.sum(), bool)
    shoulders = np.argsort(-residuals)[:_SHOULDERS]
    others = np.setdiff1d(_some(~group, _OTHERS, rng), shoulders)
    ranks = _ranks(x[np.concatenate([shoulders, np.flatnonzero(group), others])])
    reach, nearness = np.zeros_like(ranks[_SHOULDERS:]), []
    for shoulder in ranks[:_SHOULDERS]:
        reach = np.maximum(reach, np.abs(ranks[_SHOULDERS:] - shoulder) + 1 / len(ranks))
        volumes = np.cumprod(np.sort(reach, axis=1)[:, :_PLACE_INPUTS], axis=1)
        for own, theirs in (np.split(volume, [group.sum()]) for volume in volumes.T):
            nearness.append(np.searchsorted(np.sort(theirs), own, side="right") / len(theirs))
    # A peak is near by most of these measures, and a row that is near by chance only by a few.
    return np.asarray(np.quantile(nearness, 0.25, axis=0) <= _NEAREST)


def _some(rows: Flags, count: int, rng: np.random.Generator) -> Ints:
    return rng.permutation(np.flatnonzero(rows))[:count]


def _ranks(x: Floats) -> Floats:
    """Return the mid-ranks in each column, from -1/2 to 1/2. Constant columns are left out, but for one."""
    varying = np.ptp(x, axis=0) > 0
    ranks = rankdata(x[:, varying] if varying.any() else x[:, :1], axis=0) - 0.5
    return np.asfortranarray(ranks / len(x) - 0.5)  # read by column
