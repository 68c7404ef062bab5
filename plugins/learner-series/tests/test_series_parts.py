"""The design and the solvers, against quadrature and dense linear algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import orthosift as osf
from orthosift_learner_series import _problem, _solving
from orthosift_learner_series._problem import Points
from orthosift_surrogate import Design
from orthosift_terms import Domain
from orthosift_terms._columns import Columns


def test_the_weighted_design_integrates_against_the_inputs_measure():
    basis = osf.basis("mixed", inputs=[(0, 1), stats.norm(), stats.binom(4, 0.2), "fourier"])
    x, weights = Design(basis, np.random.default_rng(0)).points(0, 2**14)
    values = basis.values(np.array([[0, 0, 0, 0], [2, 0, 0, 0], [0, 2, 1, 0], [1, 1, 0, -1]]), x)
    assert_allclose((values.conj().T * weights) @ values / len(x), np.eye(4), atol=0.03)
    assert np.mean(weights**2) < 2.1


@pytest.mark.parametrize("family", ["legendre", "fourier"])
@pytest.mark.parametrize(
    ("route", "settings"),
    [("cholesky", {}), ("qr", {"_CONDITION": 0}), ("lsqr", {"_DENSE_ENTRIES": 0}), ("sketch", {})],
)
def test_each_solver_gives_the_ridge_solution(family, route, settings, monkeypatch):
    for name, value in (settings | {"_TOLERANCE": 1e-12}).items():
        monkeypatch.setattr(_solving, name, value)
    rng, domain = np.random.default_rng(0), Domain(osf.basis(family, 3))
    terms = np.concatenate([domain.origin(), domain.new_terms(rng.integers(0, 4, (9, 3)), domain.origin())])
    x, scale = domain.basis.from_uniform(rng.random((200, 3))), np.full(200, 200**-0.5)
    if route == "sketch":
        monkeypatch.setattr(_problem, "_SKETCHED", 60)
        x = np.abs(x) / 3
    points = Points(domain, x, scale)
    assert points.is_sketched == (route == "sketch")
    data, prior = rng.normal(size=(2, 200)), rng.uniform(0.1, 1, len(terms))
    posterior = _solving.solve(points, data, _solving.Ridge(terms, points.columns(terms).norms(), prior, 0.05))

    values, paired = domain.basis.values(terms, x) * scale[:, None], domain.paired(terms)
    matrix = np.hstack([values.real * np.sqrt(1 + paired), -np.sqrt(2) * values.imag[:, paired]])
    ridge = np.diag(0.05 / np.append(prior, prior[paired]))
    fitted = (matrix @ np.linalg.solve(matrix.T @ matrix + ridge, matrix.T @ data.T)).T
    assert_allclose(data - posterior.residual, fitted, atol=1e-8)
    indices, coefficients = domain.unfold(terms, posterior.coefficients)
    assert_allclose((domain.basis.values(indices, x) @ coefficients).T * scale, fitted, atol=1e-8)


def test_columns_that_reuse_earlier_ones_are_the_same():
    rng, domain = np.random.default_rng(0), Domain(osf.basis("fourier", 2))
    terms = domain.new_terms(rng.integers(-3, 4, (30, 2)), domain.origin()[:0])
    x, scale = rng.random((20, 2)), rng.random(20)
    earlier = Columns(domain, terms[:10], x, scale)
    earlier.dense()
    reused, fresh = (Columns(domain, terms[:4:-1], x, scale, each).dense() for each in (earlier, None))
    assert_allclose(reused[0], fresh[0], atol=1e-13)
    assert_allclose(reused[1], fresh[1], atol=1e-12)
