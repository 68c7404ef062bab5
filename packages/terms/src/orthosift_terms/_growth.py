"""Growth: the margin of terms to look at next, which lies along the axes and next to the large terms."""

from __future__ import annotations

import numpy as np

from orthosift.plugin import Flags, Floats, Ints

from ._domain import STEPS, Domain, Large, Lookup, first_positions

_SECOND_STEP = 0.3  # a step of two crosses the gaps of even and odd functions, but ranks after a step of one
_STRANGER = 0.03  # the affinity of two inputs that have not met in any term
_LEAST_SHARE = 1e-3  # of the mean input's energy: an input that seems idle is still tried beside the largest terms
_COARSE = 32  # where an index is no degree, only this many come by the axis. Finer ones come as neighbours
_TINY = 1e-300


def margin(domain: Domain, terms: Ints, energy: Floats, large: Large, count: int) -> Ints:
    """Return new terms near `terms`: the next degrees on each axis, and about `count` neighbours of the largest."""
    reached = large.degrees()
    tops = reached + reached // 2 + 3
    tops[domain.irregular] = np.minimum(tops[domain.irregular], _COARSE)
    axes = domain.on_axes(np.maximum(np.minimum(tops, count), domain.always_tried))
    return domain.new_terms(np.concatenate([axes, _neighbours(domain, terms, energy, count)]), terms)


def _neighbours(domain: Domain, terms: Ints, energy: Floats, count: int) -> Ints:
    """Rank each step from each term by the term's energy times the input's promise, and take the best new ones."""
    energy = np.where(terms.any(axis=1), energy, 0)
    sources = np.argsort(-energy, kind="stable")[: max(64, 64 * count // terms.shape[1])]
    rank = energy[sources, None] * _promise(terms[sources] != 0, energy[sources])
    most = 8 * count + 4 * len(terms)  # many steps lead to the same or to old terms
    source, j, step = _best_steps(domain, terms[sources], rank, most)
    source = sources[source]
    keys = domain.keys(terms)[source] + step * domain.strides[j]
    first = first_positions(keys)
    spare = 4 if domain.space or domain.basis.is_complex else 1  # for those outside the space, and for conjugates
    first = np.sort(first[Lookup(domain, terms, np.ones(len(terms)), 0)(keys[first]) == 0])[: spare * count]
    indices = terms[source[first]]
    indices[np.arange(len(first)), j[first]] += step[first]
    return domain.new_terms(indices, terms)[:count]


def _best_steps(domain: Domain, terms: Ints, rank: Floats, count: int) -> tuple[Ints, Ints, Ints]:
    """Return the row, input and change of index of about `count` steps, from the `rank` of each row and input."""
    reached = terms[:, :, None] + STEPS
    is_open = (reached >= domain.reach[:, :1]) & (reached <= domain.reach[:, 1:]) & (rank > 0)[:, :, None]
    is_open[:, domain.irregular] = False
    row, j, which = np.nonzero(is_open)
    found = [(row, j, STEPS[which], rank[row, j] * np.where(abs(STEPS) > 1, _SECOND_STEP, 1)[which])]
    for own in domain.irregular:
        factor, k, (low, high) = domain.basis.factors[own], terms[:, own], domain.reach[own]
        reached = factor.neighbours(k)
        row, which = np.nonzero((reached >= low) & (reached <= high) & (rank[:, own, None] > 0))
        is_second = abs(factor.fineness(reached[row, which]) - factor.fineness(k[row])) > 1
        ranks = rank[row, own] * np.where(is_second, _SECOND_STEP, 1)
        found.append((row, np.full(len(row), own), reached[row, which] - k[row], ranks))
    row, j, step, ranks = map(np.concatenate, zip(*found, strict=True))
    best = _largest(ranks, count)
    return row[best], j[best], step[best]


def _promise(used: Flags, energy: Floats) -> Floats:
    """Rate each input for each term. A further one is promising if it is strong and interacts with the term's own."""
    joint = np.sqrt((used.T * energy) @ used)
    own = joint.diagonal()
    strength = np.sqrt(own**2 / max(np.mean(own**2), _TINY) + _LEAST_SHARE)
    affinity = np.log(joint / (np.minimum.outer(own, own) + _TINY) + _STRANGER)
    mean_affinity = np.exp(used @ affinity / np.maximum(used.sum(axis=1, keepdims=True), 1))
    return np.asarray(np.where(used, np.maximum(strength, 1), strength * mean_affinity))


def _largest(numbers: Floats, count: int) -> Ints:
    """Return the positions of about `count` of the largest numbers, the largest first."""
    least = np.partition(numbers, -count)[-count] if len(numbers) > count else 0
    top = np.flatnonzero(numbers >= least)
    return top[np.argsort(-numbers[top], kind="stable")]
