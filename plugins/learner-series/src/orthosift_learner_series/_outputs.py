"""Many outputs: a few groups of similar ones, each searched as one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift.plugin import Floats, Ints, Values

_GROUPS = 4  # each costs one search. Up to this many outputs have their own, so a rough one spoils no other
_EXAMPLES = 32  # the most unlike outputs stand for all, so that one odd output is not lost among a thousand
_SKETCH = 4  # random mixtures of a group's examples that stand for them during the search


@dataclass(frozen=True)
class Group:
    """Some rows of the data, the first of them the most typical, and a few mixtures of them."""

    members: Ints
    sketch: Values


def groups(data: Values) -> list[Group]:
    """Group the rows of `data`, which have norm 1, around those that are least like each other."""
    examples, likeness = [0], [np.abs(data @ data[0].conj())]
    while len(examples) < min(len(data), _EXAMPLES):
        nearest = np.max(likeness, axis=0)
        nearest[examples] = np.inf
        examples.append(int(nearest.argmin()))
        likeness.append(np.abs(data @ data[examples[-1]].conj()))
    leaders = examples[:_GROUPS]
    labels = np.argmax(likeness[:_GROUPS], axis=0)
    labels[leaders] = range(len(leaders))
    return [
        Group(
            np.append(leader, np.setdiff1d(np.flatnonzero(labels == label), leader)),
            _sketch(data[[row for row in examples if labels[row] == label]]),
        )
        for label, leader in enumerate(leaders)
    ]


def _sketch(data: Values) -> Values:
    if len(data) <= _SKETCH:
        return data
    mixed = np.random.default_rng(0).standard_normal((_SKETCH, len(data))) @ data
    return np.asarray(mixed / np.sqrt((np.abs(mixed) ** 2).sum() / _SKETCH))


def components(data: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """Return loadings and a few rows whose product is `data`, up to a norm of `tolerance` in any one row."""
    left, sizes, right = np.linalg.svd(data, full_matrices=False)
    loadings = left * sizes
    lost = np.cumsum(loadings[:, ::-1] ** 2, axis=1).max(axis=0)[::-1]
    rank = max(1, np.count_nonzero(lost > tolerance**2))
    return loadings[:, :rank], right[:rank]
