"""scikit-learn's Gaussian process, with a length scale for each input, on scrambled Sobol' points."""

import warnings
from functools import partial

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern, WhiteKernel
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from ..problems import coordinates, sobol_points
from . import Surrogate

KERNELS = {"squared exponential": RBF, "Matern 5/2": partial(Matern, nu=2.5)}


def settings(f, budget, seed):
    def fit(kernel, sample):
        return Surrogate(process(f, budget, kernel, sample, seed).predict, budget)

    for label, kernel in KERNELS.items():
        yield label, partial(fit, kernel)


def process(f, budget, kernel, sample, seed):
    """Return the fitted pipeline. Its amplitude, length scales and noise maximise the marginal likelihood."""
    d = f.basis.dimension
    x = sobol_points(f, budget, seed)
    # Standardised points lie about sqrt(2 d) apart. From much shorter scales the search finds only noise.
    shape = kernel(np.full(d, np.sqrt(d)), (1e-2, 1e4))
    covariance = ConstantKernel(1, (1e-2, 1e6)) * shape + WhiteKernel(1e-2, (1e-10, 1))
    regressor = GaussianProcessRegressor(covariance, normalize_y=True)
    pipeline = make_pipeline(FunctionTransformer(partial(coordinates, f)), StandardScaler(), regressor)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):  # an idle input's scale hits its bound
        return pipeline.fit(x, sample(x))
