"""An input that takes one of several named values, which have no order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from orthosift import ArgumentError
from orthosift.plugin import Factor, Floats, Ints, Values

_ROUNDED = 0.011  # by so much the probabilities may miss 1, as three times 0.33 does
_EVEN_SHARE = 0.1  # of the samples go to all labels alike: a rare one is then seen, and no weight passes 1.11
_SHOWN = 6  # labels that a repr spells out


class Labels(Factor):
    """Contrasts between labels, orthonormal for their probabilities. A label's value is its position: 0, 1, ...

    The labels are halved again and again, and each function compares the two halves of one part (an unbalanced Haar
    basis). So one label out of n differs from the rest in about log2(n) terms. The halving goes by probability and
    then by name, which makes the functions the same in whatever order the labels are given. Derivatives are zero.

    Parameters
    ----------
    labels
    probabilities
        By default all are equal. A label with 0 only keeps its position.

    Examples
    --------
    >>> metal = Labels(["steel", "brass"], [0.8, 0.2])
    >>> metal.values(np.array([0, 1]), np.array([0.0, 1.0]))
    array([[ 1. ,  0.5],
           [ 1. , -2. ]])
    """

    name = "labels"
    is_complex = False
    discrete = True
    ordered = False

    def __init__(self, labels: Sequence[str], probabilities: Sequence[float] | None = None) -> None:
        self._labels = _checked_labels(labels)
        count = len(self._labels)
        self._given = [1 / count] * count if probabilities is None else _checked_shares(self._labels, probabilities)
        order = sorted(range(count), key=lambda j: (-self._given[j], self._labels[j]))
        self._probabilities = np.array(self._given) / np.sum(np.sort(self._given))
        self._ranks = np.argsort(order)
        self._possible = np.flatnonzero(self._probabilities)
        self._parts, self._heights = _contrasts(self._probabilities[order][: len(self._possible)])
        even = _EVEN_SHARE * (self._probabilities > 0) / len(self._possible)
        self._sampling = (1 - _EVEN_SHARE) * self._probabilities + even

    @property
    def labels(self) -> tuple[str, ...]:
        return self._labels

    @property
    def probabilities(self) -> tuple[float, ...]:
        """Each label's probability."""
        return tuple(self._probabilities.tolist())

    @property
    def index_range(self) -> tuple[float, float]:
        return 0, len(self._possible) - 1

    @property
    def support(self) -> tuple[float, float]:
        return float(self._possible[0]), float(self._possible[-1])

    def values(self, k: Ints, x: Floats) -> Values:
        positions = np.clip(np.rint(np.nan_to_num(x)), *self.support).astype(np.int64)
        ranks = self._ranks[positions][:, None]
        known = np.minimum(k, len(self._possible))  # the last row stands for every index past the range
        (start, middle, stop), (first, second) = self._parts[known].T, self._heights[known].T
        return np.where((ranks >= start) & (ranks < stop), np.where(ranks < middle, first, second), 0.0)

    def derivatives(self, k: Ints, x: Floats) -> Values:
        return np.zeros((len(x), len(k)))

    def from_uniform(self, u: Floats) -> Floats:
        return _choose(self._probabilities, u).astype(np.float64)

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        return self._possible.astype(np.float64), self._probabilities[self._possible]

    def sample(self, u: Floats) -> tuple[Floats, Floats]:
        positions = _choose(self._sampling, u)
        return positions.astype(np.float64), self._probabilities[positions] / self._sampling[positions]

    def bound(self, k: Ints) -> Floats:
        x, probabilities = self.quadrature(0)
        scales = np.sqrt(probabilities / self._sampling[self._possible])
        return np.asarray((scales[:, None] * np.abs(self.values(k, x))).max(axis=0), np.float64)

    def with_probabilities(self, probabilities: Sequence[float]) -> Labels:
        return Labels(self._labels, probabilities)

    def state(self) -> dict[str, Any]:
        return {"labels": list(self._labels), "probabilities": list(self._given)}

    def __repr__(self) -> str:
        shown, rest = ", ".join(repr(self._labels[j]) for j in self._possible[:_SHOWN]), len(self._possible) - _SHOWN
        return f"one of {shown} and {rest} more" if rest > 0 else f"one of {shown}"


def recognise(description: Any) -> Labels | None:
    """Return the factor for a sequence of two or more strings, or for a dict from labels to their probabilities."""
    if isinstance(description, Mapping):
        shares = list(description.values())
        is_labels = bool(shares) and all(isinstance(share, Real) for share in shares)
        if is_labels and 0 in shares:
            raise _impossible(list(description)[shares.index(0)], 0)
        return Labels(list(description), shares) if is_labels else None
    items = description.tolist() if hasattr(description, "tolist") else description
    if not isinstance(items, list | tuple | set | frozenset) or not all(isinstance(item, str) for item in items):
        return None
    if isinstance(items, set | frozenset):
        raise ArgumentError("A label stands for its position, which a set does not have. Give the labels as a list.")
    return Labels(items) if len(items) > 1 else None


def _checked_labels(labels: Sequence[str]) -> tuple[str, ...]:
    if isinstance(labels, str) or not len(labels) or not all(isinstance(label, str) for label in labels):
        raise ArgumentError(
            f"Labels must be strings, not {labels!r:.80}. For numbers with probabilities, give "
            "scipy.stats.rv_discrete(values=(numbers, probabilities))."
        )
    label, count = Counter(labels).most_common(1)[0]
    if count > 1:
        raise ArgumentError(f"The label {label!r} is given {count} times. Give each label once.")
    return tuple(map(str, labels))


def _checked_shares(labels: Sequence[str], probabilities: Sequence[float]) -> list[float]:
    shares = [float(share) for share in probabilities]
    if len(shares) != len(labels):
        raise ArgumentError(f"There are {len(labels)} labels but {len(shares)} probabilities. Give one for each.")
    for label, share in zip(labels, shares, strict=True):
        if not share >= 0:
            raise _impossible(label, share)
    if not abs(sum(shares) - 1) <= _ROUNDED:
        raise ArgumentError(
            f"The labels' probabilities sum to {sum(shares):.6g}, not to 1. Add the label that is missing, or divide "
            "them by their sum."
        )
    return shares


def _impossible(label: str, share: float) -> ArgumentError:
    return ArgumentError(
        f"The label {label!r} has the probability {share:g}. Give a positive one, or leave the label out."
    )


def _contrasts(probabilities: Floats) -> tuple[Ints, Floats]:
    """Return each function's start, middle and stop among the labels, and its heights before and after the middle."""
    count = len(probabilities)
    parts, heights = [(0, count, count)], [(1.0, 0.0)]
    waiting = [(0, count)]
    for start, stop in waiting:  # grows as it is read, so that wide contrasts come first
        if stop - start > 1:
            middle = (start + stop) // 2
            first, second = probabilities[start:middle].sum(), probabilities[middle:stop].sum()
            ratio, root = np.sqrt(second) / np.sqrt(first), np.sqrt(first + second)
            parts.append((start, middle, stop))
            heights.append((ratio / root, -1 / ratio / root))
            waiting += [(start, middle), (middle, stop)]
    return np.array([*parts, (0, 0, 0)]), np.array([*heights, (0.0, 0.0)])


def _choose(probabilities: Floats, u: Floats) -> Ints:
    return np.asarray(
        np.minimum(np.searchsorted(np.cumsum(probabilities), u, "right"), np.flatnonzero(probabilities)[-1])
    )
