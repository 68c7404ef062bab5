"""Tasmanian's adaptive sparse grids."""

from functools import partial

import numpy as np
import Tasmanian

from . import Surrogate, family

GROWTH = 0.25  # of a grid in one round: small enough to adapt, large enough that rounds are few
TOLERANCE_STEP = 2  # by which the bar for a surplus falls, once no surplus passes it
ROUNDING = 1e-15


def settings(f, budget, seed):
    d = f.basis.dimension
    start = 2 if d * d <= budget / 2 else 1  # pairs show the decay sooner, where the budget has room for them
    leja = partial(Tasmanian.makeSequenceGrid, d, 1, start, "level", "leja")
    curtis = partial(Tasmanian.makeGlobalGrid, d, 1, 1, "level", "clenshaw-curtis")
    patterson = partial(Tasmanian.makeGlobalGrid, d, 1, 1, "level", "gauss-patterson")
    local = partial(Tasmanian.makeLocalPolynomialGrid, d, 1, 1, 2, "localp")
    choices = {
        "Leja, by surplus": (leja, _by_surplus),
        "Leja, anisotropic": (leja, partial(_anisotropic, "iptotal")),
        "Clenshaw-Curtis, anisotropic": (curtis, partial(_anisotropic, "iptotal")),
        "Gauss-Patterson, anisotropic": (patterson, partial(_anisotropic, "iptotal")),
        "local quadratic, by surplus": (local, _local),
    }
    if family(f) == "fourier":
        fourier = partial(Tasmanian.makeFourierGrid, d, 1, 1, "level")
        choices["Fourier, anisotropic"] = (fourier, partial(_anisotropic, "iphyperbolic"))
    for label, (make, refine) in choices.items():
        yield label, partial(_fit, make, refine, f.bounds, budget)


def polynomial(expansion):
    degree = int(expansion.indices.sum(axis=1).max())
    grid = Tasmanian.makeSequenceGrid(expansion.basis.dimension, 1, degree, "level", "leja")
    _load(grid, expansion)
    return _surrogate(grid).evaluate


def _fit(make, refine, bounds, budget, sample):
    grid = make()
    grid.setDomainTransform(np.array(bounds, float))
    if grid.getNumNeeded() > budget:
        return None
    _load(grid, sample)
    refine(grid, sample, budget)
    return _surrogate(grid)


def _surrogate(grid):
    return Surrogate(lambda x: grid.evaluateBatch(x)[:, 0], grid.getNumLoaded())


def _load(grid, sample):
    grid.loadNeededValues(sample(grid.getNeededPoints())[:, None])


def _by_surplus(grid, sample, budget):
    """Add the children of every term with a large surplus, for as long as the budget has room for all of them."""
    tolerance, step = 1.0, TOLERANCE_STEP
    while tolerance > ROUNDING and step > 1.01:
        grid.setSurplusRefinement(tolerance, 0)
        if grid.getNumNeeded() == 0:
            tolerance /= step
        elif grid.getNumLoaded() + grid.getNumNeeded() <= budget:
            _load(grid, sample)
        else:  # too many: go back, and lower the bar more slowly
            tolerance, step = tolerance * step, step**0.5
    grid.clearRefinement()


def _anisotropic(shape, grid, sample, budget):
    _construct(grid, sample, budget, lambda: grid.getCandidateConstructionPoints(shape, 0))


def _local(grid, sample, budget):
    _construct(grid, sample, budget, lambda: grid.getCandidateConstructionPointsSurplus(ROUNDING, "classic", 0))


def _construct(grid, sample, budget, candidates):
    """Spend the whole budget, a round at a time, on the points that Tasmanian ranks first."""
    spent = grid.getNumLoaded()
    grid.beginConstruction()
    while spent < budget and len(x := candidates()[: min(budget - spent, 1 + int(GROWTH * spent))]):
        grid.loadConstructedPoint(x, sample(x)[:, None])
        spent += len(x)
    grid.finishConstruction()
