"""From a model to its series, in closed form.

Each core is expanded in its input's factor, which makes the coefficients a tensor train. Once that is orthogonalised
from the right, the energy of all terms that begin with some entries is the squared norm of one short vector. The
dimension-incremental search then needs neither anchors nor samples.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orthosift import Basis, Expansion, SearchSpace
from orthosift.plugin import Floats, Ints, Values

from ._features import Axis, Features, first_indices
from ._model import Model

_DEGREES = (48, 192)  # the second serves a core that the first leaves unresolved
_RESOLVED = 1e-11  # the share of a core's energy that may lie in the last fifth of its indices
_BEAM = 1.25  # prefixes kept for each term wanted, since some prefixes spread their energy over many small terms
_LEAST_BEAM = 4096  # so few cost nothing
_ROUNDING = 1e-13  # of the model's RMS: a smaller tolerance would only collect rounding errors


@dataclass(frozen=True)
class Core:
    """The coefficients, (len(indices), r, r'), of one core in the functions `indices` of the input at `position`."""

    position: int
    indices: Ints
    matrices: Values


def tensor_train(model: Model, features: Features) -> list[Core]:
    """Return the coefficients of the model as a tensor train that is orthogonal from the right."""
    order = next((block.order for block in model.blocks if block.order), range(len(features.axes)))
    ends = [block.ends(scalars) for block, _, scalars in model.parts()]
    first = np.concatenate([[model.scalars[0]], *(end for end, _ in ends)])
    carried: Values = np.concatenate([[1.0], *(end for _, end in ends)])[:, None]
    cores = []
    for j in reversed(order):
        indices, matrices = _expand(model, j, features.axes[j])
        matrices = matrices @ carried
        if j == order[0]:
            matrices = first[None] @ matrices
        else:
            count, rows, columns = matrices.shape
            orthogonal, triangle = np.linalg.qr(matrices.transpose(0, 2, 1).reshape(-1, rows))
            matrices, carried = orthogonal.reshape(count, columns, -1).transpose(0, 2, 1), triangle.T
        cores.append(Core(features.inputs[j], indices, matrices))
    return cores[::-1]


def _expand(model: Model, j: int, axis: Axis) -> tuple[Ints, Values]:
    """Return indices of one input, and the coefficients in them of its core: the blocks' cores along a diagonal."""
    for degree in _DEGREES:
        indices = first_indices(axis.factor, max(degree, int(np.abs(axis.indices).max())))
        nodes, weights = axis.factor.quadrature(int(np.abs(indices).max()))
        h = model.coefficients[j, :, : len(axis.levels)] @ axis.values(nodes)
        if model.ceilings is not None:
            h = np.minimum(h, model.ceilings[j])
        parts = [np.ones((1, 1, len(nodes)))] + [block.core(h[slots], own) for block, slots, own in model.parts()]
        duals = axis.factor.values(indices, nodes).conj() * weights[:, None]
        expanded = [np.moveaxis(part @ duals, 2, 0) for part in parts]
        energies = [np.sum(np.abs(own) ** 2, axis=(1, 2)) for own in expanded]
        if all(own[np.abs(indices) > 0.8 * degree].sum() <= _RESOLVED * own.sum() for own in energies):
            break
    edges = np.cumsum([0] + [len(part) for part in parts])
    matrices = np.zeros((len(indices), edges[-1], edges[-1]), duals.dtype)
    for low, high, own in zip(edges, edges[1:], expanded, strict=False):
        matrices[:, low:high, low:high] = own
    return indices, matrices


def largest_terms(
    cores: list[Core], scale: float, basis: Basis, space: SearchSpace | None, tolerance: float, terms: int
) -> Expansion:
    """Return at most `terms` of the largest terms in `space`, and no more than leave out an RMS of `tolerance`.

    The coefficients are then multiplied by `scale`, whose square might not be a finite number.
    """
    allowance = max(tolerance**2, _ROUNDING**2 * float(np.sum(np.abs(cores[0].matrices) ** 2)))
    width = max(int(_BEAM * terms), _LEAST_BEAM)
    prefixes = _Prefixes(np.ones((1, 1)), np.ones(1), np.zeros(1), np.zeros(1, np.int64))
    history, lost = [], 0.0
    for core in cores:
        prefixes, parents, entries, dropped = prefixes.extended(core, basis, space, width, allowance / (4 * len(cores)))
        history.append((core.position, parents, entries))
        lost += dropped
    # Where the width has lost more than the tolerance, the smallest terms that are left still count for little.
    count = min(terms, _needed(prefixes.energies, max(allowance - lost, allowance / 4)) + basis.is_complex)
    coefficients = prefixes.vectors[:count, 0]
    indices, rows = np.zeros((len(coefficients), basis.dimension), np.int64), np.arange(len(coefficients))
    for position, parents, entries in reversed(history):
        indices[:, position], rows = entries[rows], parents[rows]
    if basis.is_complex:
        partners = basis.partners(indices)
        coefficients = (coefficients + coefficients[partners].conj()) / 2
        indices, coefficients = indices[partners >= 0], coefficients[partners >= 0]
    if not len(indices):
        indices, coefficients = np.zeros((1, basis.dimension), np.int64), np.zeros(1)
    return Expansion(basis, indices, scale * coefficients[:, None], real=True)


@dataclass(frozen=True)
class _Prefixes:
    """The first entries of indices, by falling energy, with their costs in the search space and their orders."""

    vectors: Values
    energies: Floats
    costs: Floats
    orders: Ints

    def extended(
        self, core: Core, basis: Basis, space: SearchSpace | None, width: int, allowance: float
    ) -> tuple[_Prefixes, Ints, Ints, float]:
        """Return the best prefixes with one more entry, the parent and the entry of each, and the energy dropped."""
        costs = np.zeros(len(core.indices))
        if space is not None:
            costs = space.costs(core.indices[:, None], [core.position], basis.dimension)
        gains = np.linalg.norm(core.matrices, 2, axis=(1, 2)) ** 2
        total = float(np.sum(np.abs(np.linalg.qr(self.vectors, "r") @ core.matrices) ** 2))
        threshold = allowance / (2 * max(len(self.energies), 1) * len(gains))
        energies, parents, children = np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64)
        rising = -self.energies
        for k in np.argsort(-gains, kind="stable"):
            reach = np.searchsorted(rising, -threshold / gains[k]) if gains[k] > 1e-200 else 0
            if not reach:
                break
            own = _squared_norms(self.vectors[:reach] @ core.matrices[k])
            wanted = own > threshold
            if space is not None:
                wanted &= self.costs[:reach] + costs[k] <= 1 + 1e-13
                if space.max_order is not None and core.indices[k]:
                    wanted &= self.orders[:reach] < space.max_order
            rows = np.flatnonzero(wanted)
            energies, parents = np.append(energies, own[rows]), np.append(parents, rows)
            children = np.append(children, np.full(len(rows), k))
            if len(energies) > 1.3 * width:
                best = np.argpartition(-energies, width)[:width]
                energies, parents, children = energies[best], parents[best], children[best]
                threshold = energies.min()
        best = np.argsort(-energies)[:width]
        best = best[: _needed(energies[best], allowance / 2)]
        energies, parents, children = energies[best], parents[best], children[best]
        vectors = np.empty((len(best), core.matrices.shape[2]), np.result_type(self.vectors, core.matrices))
        for k in np.flatnonzero(np.bincount(children)):
            rows = np.flatnonzero(children == k)
            vectors[rows] = self.vectors[parents[rows]] @ core.matrices[k]
        entries = core.indices[children]
        longer = _Prefixes(
            vectors, energies, self.costs[parents] + costs[children], self.orders[parents] + (entries != 0)
        )
        return longer, parents, entries, max(total - float(energies.sum()), 0.0)


def _squared_norms(vectors: Values) -> Floats:
    parts = vectors.view(np.float64)
    return np.asarray(np.einsum("pr,pr->p", parts, parts))


def _needed(energies: Floats, allowance: float) -> int:
    """Return how many of the falling `energies` leave out no more than `allowance`."""
    return int(np.count_nonzero(np.cumsum(energies[::-1]) > allowance))
