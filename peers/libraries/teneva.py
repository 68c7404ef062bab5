"""teneva's tensor trains: TT-cross on a product grid, then interpolation."""

from functools import partial
from itertools import product

import numpy as np
import teneva
from numpy.polynomial.hermite_e import hermegauss, hermevander

from ..problems import coordinates, points, unbounded
from . import Surrogate

NODES = (3, 5, 7, 11, 17)  # an input; odd, as trigonometric interpolation wants
RANKS = {"rank 1": (1, 0), "rank 2": (2, 0), "rank 3": (3, 0), "growing rank": (1, 1)}  # first rank, growth a sweep
SWEEPS = 8  # a fixed rank has settled by then, and a growing one has spent the budget


def settings(f, budget, seed):
    for nodes, (label, (rank, growth)) in product(NODES, RANKS.items()):
        if f.basis.dimension * (nodes - 1) * rank <= budget:  # or not even one sweep fits
            yield f"{nodes} nodes, {label}", partial(_fit, f, budget, seed, nodes, rank, growth)


def _fit(f, budget, seed, nodes, rank, growth, sample):
    d = f.basis.dimension
    grids, tables = zip(*(_axis(f, j, nodes) for j in range(d)), strict=True)
    start = teneva.rand([nodes] * d, rank, seed=seed)
    options = {"m": budget, "nswp": SWEEPS, "dr_min": growth, "dr_max": growth, "info": {}, "cache": {}}
    values = teneva.cross(lambda i: sample(points(f, np.array(grids)[np.arange(d), i])), start, **options)
    values = teneva.truncate(values, 1e-14, is_eigh=False)
    cores = [np.linalg.solve(table(grid), core) for table, grid, core in zip(tables, grids, values, strict=True)]
    return Surrogate(lambda x: _contract(cores, tables, coordinates(f, x)), sum(core.size for core in cores))


def _axis(f, j, nodes):
    """Return an input's grid, and the table of the functions that interpolate on it."""
    if f.basis.factors[j].periodic:
        return np.arange(nodes) / nodes, partial(_waves, nodes)
    if j in unbounded(f):
        return hermegauss(nodes)[0], partial(hermevander, deg=nodes - 1)
    return teneva.ind_to_poi(np.arange(nodes), 0.0, 1.0, nodes, "cheb"), partial(_chebyshev, nodes)


def _chebyshev(nodes, u):
    return teneva.func_basis(2 * u - 1, nodes).T


def _waves(nodes, u):
    angles = 2 * np.pi * np.outer(u, np.arange(nodes // 2 + 1))
    return np.hstack([np.cos(angles), np.sin(angles[:, 1:])])


def _contract(cores, tables, u):
    """Do what `teneva.func_get` does, but for all points at once: its loop over them would only time Python."""
    row = np.ones((len(u), 1))
    for core, table, column in zip(cores, tables, u.T, strict=True):
        row = np.einsum("nr,rnq->nq", row, table(column) @ core)
    return row[:, 0]
