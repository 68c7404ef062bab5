"""What the terms around a term say about its size.

Every feature is a logarithm of energy, or a mark of the term's kind. A term's own coefficient never enters.
"""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Floats, Ints
from orthosift_terms import Domain, Lookup

_DEPTH = 7.0  # a term that is not in the set counts as this far, in log energy, below what the data can resolve
_CLEAR = 2.0  # log energy above the resolution from which a higher term is evidence, not an echo of its prior

# Each feature's weight before any data, and how far from that the data may be expected to move it.
_ONE_INPUT = {
    "constant": (-2.0, 3.0),
    "first degree": (0.0, 3.0),
    "second degree": (0.0, 2.0),
    "log degree": (0.0, 1.0),
    "one below": (0.4, 0.3),
    "two below": (0.0, 0.3),
    "larger below": (0.5, 0.3),
    "trend": (0.3, 0.3),
    "other inputs": (0.0, 0.3),
    "above": (0.2, 0.3),
}
_SEVERAL_INPUTS = {
    "constant": (-2.0, 3.0),
    "order": (0.0, 1.0),
    "lowest pair": (0.0, 2.0),
    "log degree": (0.0, 1.0),
    "mean below": (0.1, 0.3),
    "least below": (0.1, 0.3),
    "mean two below": (0.0, 0.3),
    "mean step": (0.2, 0.3),
    "least step": (0.1, 0.3),
    "mean product": (0.3, 0.3),
    "least product": (0.1, 0.3),
    "mean square": (0.1, 0.3),
    "above": (0.2, 0.3),
}
WEIGHTS, LEEWAY = np.array([*_ONE_INPUT.values(), *_SEVERAL_INPUTS.values()]).T


class Surroundings:
    """The log energies of a set's terms, measured from a floor that lies well below the data's resolution."""

    def __init__(self, domain: Domain, terms: Ints, energy: Floats, resolution: float) -> None:
        self._domain, self.floor = domain, float(np.log(resolution)) - _DEPTH
        energy = np.where(terms.any(axis=1), energy, 1)  # the mean says nothing of the rest: the variance stands in
        self._level = Lookup(domain, terms, np.maximum(np.log(energy + 1e-300) - self.floor, 0), 0)

    def features(self, terms: Ints) -> Floats:
        """Return a row of features for each term; zeros for the constant."""
        table = np.zeros((len(terms), len(WEIGHTS)))
        order = np.count_nonzero(terms, axis=1)
        if (order == 1).any():
            found = self._one_input(terms[order == 1])
            table[order == 1, : len(_ONE_INPUT)] = np.column_stack([found[name] for name in _ONE_INPUT])
        if (order > 1).any():
            found = self._several_inputs(terms[order > 1])
            table[order > 1, len(_ONE_INPUT) :] = np.column_stack([found[name] for name in _SEVERAL_INPUTS])
        return table

    def _above(self, keys: Ints, inputs: Ints, k: Ints) -> Floats:
        """Return the level of the largest neighbour that is no coarser, as far as it is clear of the noise."""
        step = np.sign(k) * self._domain.strides[inputs]
        above = np.maximum(self._level(keys + step), self._level(keys + 2 * step))
        for j in self._domain.irregular:
            factor, rows = self._domain.basis.factors[j], np.flatnonzero(inputs == j)
            others = factor.neighbours(k[rows])
            others = np.clip(others, *self._domain.reach[j])
            is_finer = factor.fineness(others.ravel()).reshape(others.shape) >= factor.fineness(k[rows])[:, None]
            levels = self._level(keys[rows, None] + (others - k[rows, None]) * self._domain.strides[j])
            above[rows] = np.max(levels * (is_finer & (others != k[rows, None])), axis=1, initial=0)
        return np.asarray(np.maximum(above - _DEPTH - _CLEAR, 0))

    def _one_input(self, terms: Ints) -> dict[str, Floats]:
        inputs = np.nonzero(terms)[1]
        k, strides = terms[np.arange(len(terms)), inputs], self._domain.strides[inputs]
        degree, keys, ancestors = self._domain.fineness(inputs, k), k * strides, [k]
        for _ in range(4):
            ancestors.append(self._domain.coarser(inputs, ancestors[-1]))
        one, two, three, four = (self._level(ancestor * strides) for ancestor in ancestors[1:])
        larger = np.where(degree > 2, np.maximum(one, two), one)
        distinct, where, peers = np.unique(degree, return_inverse=True, return_counts=True)
        change = self._level(keys) - larger
        others = (np.bincount(where, change, len(distinct))[where] - change) / (peers[where] + 2)
        return {
            "constant": np.ones(len(k)),
            "first degree": 1.0 * (degree == 1),
            "second degree": 1.0 * (degree == 2),
            "log degree": np.log(degree),
            "one below": one,
            "two below": two,
            "larger below": larger,
            "trend": np.where(degree > 2, np.minimum(larger - np.maximum(three, four), 0) / 2, 0),
            "other inputs": others,
            "above": self._above(keys, inputs, k),
        }

    def _several_inputs(self, terms: Ints) -> dict[str, Floats]:
        rows, inputs = np.nonzero(terms)
        k, keys, level = terms[rows, inputs], self._domain.keys(terms)[rows], self._level
        degree, strides = self._domain.fineness(inputs, k), self._domain.strides[inputs]
        parent = self._domain.coarser(inputs, k)
        step, second_step = (k - parent) * strides, (k - self._domain.coarser(inputs, parent)) * strides
        starts, order = np.searchsorted(rows, np.arange(len(terms))), np.bincount(rows)

        def mean(numbers: Floats) -> Floats:
            return np.asarray(np.add.reduceat(numbers, starts) / order)

        below, axis = level(keys - step), level(k * strides)
        # If f were a product, each of these three would be the term's level.
        stepped = np.maximum(below + np.minimum(axis - level(parent * strides), 0), -_DEPTH)
        product = np.maximum(level(keys - k * strides) + axis + self.floor, -_DEPTH)
        following = np.arange(1, len(rows) + 1)  # each entry's next one in the same term, cyclically
        following[starts + order - 1] = starts
        corner = np.maximum(level(keys - step - step[following]), np.maximum(below, below[following]))
        square = np.maximum(below + below[following] - corner, -_DEPTH)
        return {
            "constant": np.ones(len(terms)),
            "order": order - 2.0,
            "lowest pair": 1.0 * (np.add.reduceat(degree, starts) == 2),
            "log degree": np.add.reduceat(np.log(degree), starts),
            "mean below": mean(below),
            "least below": np.minimum.reduceat(below, starts),
            "mean two below": mean(level(keys - second_step)),
            "mean step": mean(stepped),
            "least step": np.minimum.reduceat(stepped, starts),
            "mean product": mean(product),
            "least product": np.minimum.reduceat(product, starts),
            "mean square": mean(square),
            "above": np.maximum.reduceat(self._above(keys, inputs, k), starts),
        }
