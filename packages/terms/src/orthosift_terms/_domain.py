"""Terms: the unknowns of a real least-squares problem, in any basis.

A term is one index, or a conjugate pair held by one of its two indices. With b its coefficient, it stands for the real
function Re(b phi) if it is single, and sqrt(2) Re(b phi) if it is a pair. These functions are orthonormal, so a real f
needs real arithmetic only, and a complex f is two real outputs.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orthosift import Basis, SearchSpace
from orthosift.plugin import ConjugatePairs, Factor, Flags, Floats, Ints, Values

STEPS = np.array([1, -1, 2, -2])  # from a degree to its neighbours
_FEW_VALUES = 12  # a discrete input with no more than this may well have an effect of any shape
_PROBES = 64  # indices that show whether a factor counts degrees


@dataclass(frozen=True)
class Domain:
    """The indices that may become terms: those of a basis, within a search space if there is one.

    `levels` are the numbers of different values that the inputs take in a table. No more functions can be told apart.
    `rows` is the number of samples. It limits local functions: finer ones would be wild between the rows.
    """

    basis: Basis
    space: SearchSpace | None = None
    levels: Ints | None = None
    rows: int | None = None

    @cached_property
    def irregular(self) -> list[int]:
        """The inputs whose indices do not simply count degrees, such as labels and wavelets."""
        return [j for j, factor in enumerate(self.basis.factors) if not _counts_degrees(factor)]

    @cached_property
    def _local(self) -> list[int]:
        return [j for j in self.irregular if self.basis.factors[j].ordered]

    @cached_property
    def reach(self) -> Ints:
        """The least and the greatest entry of each input, in shape (d, 2)."""
        ranges = self.space.reach(self.basis) if self.space else [f.index_range for f in self.basis.factors]
        reach = np.clip(np.array(ranges, float), -(2**30), 2**30).astype(np.int64)
        if self.levels is None:
            return np.asarray(reach)
        top = ((self.levels - 1) // np.where(reach[:, 0] < 0, 2, 1))[:, None]
        top[self.irregular] = 2**30  # it need not be their first functions that tell the levels apart
        return np.asarray(np.clip(reach, -top, top))

    @cached_property
    def always_tried(self) -> Ints:
        """For each input, the index up to which no function on its axis is passed over: all of a discrete one's."""
        tried = np.zeros(self.basis.dimension, np.int64)
        for j, factor in enumerate(self.basis.factors):
            if not factor.ordered or (factor.index_range[1] < _FEW_VALUES and factor.discrete):
                tried[j] = self.reach[j, 1]
        return tried

    def fineness(self, inputs: Ints, entries: Ints) -> Ints:
        """Return how fine each of the `entries` is, as an index of the input beside it."""
        fineness = np.abs(entries)
        for j in self.irregular:
            fineness[inputs == j] = self.basis.factors[j].fineness(entries[inputs == j])
        return np.asarray(fineness)

    def coarser(self, inputs: Ints, entries: Ints) -> Ints:
        """Return the index that each of the `entries` refines."""
        coarser = entries - np.sign(entries)
        for j in self.irregular:
            coarser[inputs == j] = self.basis.factors[j].coarser(entries[inputs == j])
        return np.asarray(coarser)

    @cached_property
    def strides(self) -> Ints:
        """What a step in each input adds to an index's key. Two indices that collide cost a candidate, no more."""
        return np.random.default_rng(0).integers(-(2**63), 2**63, self.basis.dimension) | 1

    def keys(self, indices: Ints) -> Ints:
        """Hash each index linearly, so that a neighbour's key is one addition away."""
        return np.asarray(indices @ self.strides)

    def conjugate(self, indices: Ints) -> Ints:
        return self.basis.conjugate(indices) if self.basis.is_complex else indices

    def paired(self, indices: Ints) -> Flags:
        """Return which terms are conjugate pairs."""
        if not self.basis.is_complex:
            return np.zeros(len(indices), bool)
        return np.asarray((self.conjugate(indices) != indices).any(axis=1))

    def new_terms(self, indices: Ints, known: Ints) -> Ints:
        """Return the terms of `indices` that are allowed and not among the terms `known`: each once, in order."""
        indices = indices[((indices >= self.reach[:, 0]) & (indices <= self.reach[:, 1])).all(axis=1)]
        if self._local:
            indices = indices[self.crowding(indices) <= 1]
        keys = self.keys(indices)
        if self.basis.is_complex:
            mirrored = self.conjugate(indices)
            mirrored_keys = self.keys(mirrored)
            indices = np.where((mirrored_keys > keys)[:, None], mirrored, indices)
            keys = np.maximum(keys, mirrored_keys)
        first = first_positions(np.concatenate([self.keys(known), keys])) - len(known)
        indices = indices[np.sort(first[first >= 0])]
        return indices[self.space.contains(indices)] if self.space and len(indices) else indices

    def crowding(self, indices: Ints) -> Floats:
        """Return about how many local functions are as coarse as each index, for each row. At most 1 is allowed."""
        if self.rows is None or not self._local:
            return np.zeros(len(indices))
        cells = np.maximum(np.abs(indices[:, self._local]), 1).prod(axis=1, dtype=float)
        return np.asarray(cells / self.rows)

    def origin(self) -> Ints:
        """Return the constant term, in shape (1, d)."""
        return np.zeros((1, self.basis.dimension), np.int64)

    def axes(self, tops: Ints) -> tuple[Ints, Ints]:
        """Return the inputs and entries of the indices with one entry other than 0, up to each input's `tops`."""
        lows, highs = np.clip(self.reach, -tops[:, None], tops[:, None]).T
        counts = highs - lows
        inputs = np.repeat(np.arange(len(counts)), counts)
        entries = np.arange(len(inputs)) - (np.cumsum(counts) - counts - lows)[inputs]
        return inputs, entries + (entries >= 0)

    def on_axes(self, tops: Ints) -> Ints:
        """Return those indices themselves, input by input."""
        return self.placed(*self.axes(tops))

    def placed(self, inputs: Ints, entries: Ints) -> Ints:
        """Return the indices that have one of the `entries` each, at the input beside it."""
        indices = np.zeros((len(inputs), self.basis.dimension), np.int64)
        indices[np.arange(len(inputs)), inputs] = entries
        return indices

    def unfold(self, terms: Ints, coefficients: Values) -> tuple[Ints, Values]:
        """Return the basis's indices and coefficients, (s, m), for terms with `coefficients` of shape (m, terms)."""
        if not self.basis.is_complex:
            return terms, coefficients.T.real
        paired, partners = self.paired(terms), np.arange(len(terms))
        partners[paired] = len(terms) + np.arange(paired.sum())
        pairs = ConjugatePairs(np.append(partners, np.flatnonzero(paired)))
        return np.concatenate([terms, self.conjugate(terms[paired])]), pairs.from_scaled(coefficients).T


def first_positions(keys: Ints) -> Ints:
    """Return where each key first occurs, by ascending key. `np.unique` would take a stable sort, which is slower."""
    order = np.argsort(keys)
    is_start = np.ones(len(keys), bool)
    is_start[1:] = np.diff(keys[order]) != 0
    return np.asarray(np.minimum.reduceat(order, np.flatnonzero(is_start)))


def _counts_degrees(factor: Factor) -> bool:
    k = np.arange(min(factor.index_range[1] + 1, _PROBES), dtype=np.int64)
    return (
        factor.ordered
        and np.array_equal(factor.fineness(k), k)
        and np.array_equal(factor.coarser(k), k - np.sign(k))
        and np.array_equal(factor.neighbours(k), k[:, None] + STEPS)
    )


@dataclass(frozen=True)
class Large:
    """The terms that guide the growth, the largest first, with their energies in units of what may be ignored."""

    terms: Ints
    energy: Floats

    def degrees(self, min_order: int = 1) -> Ints:
        """Return each input's highest |index|. A stray term that noise has let in must not lead on to ever higher."""
        rows = np.count_nonzero(self.terms, axis=1) >= min_order
        terms, energy = self.terms[rows], self.energy[rows]
        degrees = np.zeros(terms.shape[1], np.int64)
        rows, inputs = np.nonzero(terms)
        sizes = np.abs(terms[rows, inputs])
        order = np.lexsort((-sizes, inputs))
        inputs, sizes, energy = inputs[order], sizes[order], np.minimum(energy[rows[order]], 2)
        total = np.cumsum(energy)
        counts = total - (total - energy)[np.searchsorted(inputs, inputs)] > 1
        np.maximum.at(degrees, inputs[counts], sizes[counts])
        return degrees


class Lookup:
    """A number for each of some terms, found by the key of either index of a pair."""

    def __init__(self, domain: Domain, terms: Ints, numbers: Floats, missing: float) -> None:
        keys = domain.keys(terms)
        if domain.basis.is_complex:
            keys = np.concatenate([keys, domain.keys(domain.conjugate(terms))])
        first = first_positions(keys)
        self._keys, self._numbers, self._missing = keys[first], numbers[first % len(terms)], missing

    def __call__(self, keys: Ints) -> Floats:
        where = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[where] == keys, self._numbers[where], self._missing)
