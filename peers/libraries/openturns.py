"""OpenTURNS's sparse chaos: LARS, with the size chosen by corrected leave-one-out, on scrambled Sobol' points."""

from functools import partial

import numpy as np
import openturns as ot

from . import Surrogate, family

NORMS = (1.0, 0.6)  # q of the hyperbolic order of the candidates: total degree, and few interactions
CANDIDATES_A_SAMPLE = 3
MOST_CANDIDATES = 1000  # LARS's time grows with about the cube of this

ot.TBB.Disable()
ot.Log.Show(ot.Log.NONE)


def settings(f, budget, seed):
    size = min(CANDIDATES_A_SAMPLE * budget, MOST_CANDIDATES)
    for norm in NORMS:
        yield f"LARS, q = {norm:g}, {size} candidates", partial(_fit, f, budget, seed, norm, size)


def polynomial(expansion):
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * expansion.basis.dimension)
    functions = [basis.build(basis.getEnumerateFunction().inverse(index)) for index in expansion.indices.tolist()]
    return partial(_evaluate, ot.DualLinearCombinationFunction(functions, expansion.coefficients[:, None]))


def _fit(f, budget, seed, norm, size, sample):
    ot.RandomGenerator.SetSeed(seed)
    law = ot.Arcsine if family(f) == "chebyshev" else ot.Uniform
    inputs = ot.JointDistribution([law(*bounds) for bounds in f.bounds])
    x = ot.LowDiscrepancyExperiment(ot.SobolSequence(), inputs, budget, True).generate()
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    candidates = ot.FixedStrategy(_basis(family(f), f.basis.dimension, norm), size)
    y = sample(np.array(x))[:, None]
    algorithm = ot.FunctionalChaosAlgorithm(x, y, inputs, candidates, ot.LeastSquaresStrategy(selection))
    algorithm.run()
    result = algorithm.getResult()
    return Surrogate(partial(_evaluate, result.getMetaModel()), result.getIndices().getSize())


def _basis(name, d, norm):
    order = ot.LinearEnumerateFunction(d) if norm == 1 else ot.HyperbolicAnisotropicEnumerateFunction(d, norm)
    if name == "fourier":
        return ot.OrthogonalProductFunctionFactory([ot.FourierSeriesFactory()] * d, order)
    factory = ot.ChebychevFactory() if name == "chebyshev" else ot.LegendreFactory()
    return ot.OrthogonalProductPolynomialFactory([factory] * d, order)


def _evaluate(function, x):
    return np.array(function(x))[:, 0]
