from types import SimpleNamespace

import numpy as np
import pytest

from orthosift.plugin import restarted_least_squares


@pytest.mark.parametrize("guess", [False, True])
def test_rough_solves_reach_rounding_on_exact_data_and_stop_early_on_noise(guess):
    rng, products = np.random.default_rng(0), []
    matrix, truth = rng.normal(size=(20, 200)), rng.normal(size=(2, 20))
    operator = SimpleNamespace(apply=lambda c: products.append(1) or c @ matrix, adjoint=lambda y: y @ matrix.T)
    settings = {"iterations": 10, "tolerance": 0.02, "start": truth + 1 if guess else None}
    found, _ = restarted_least_squares(operator, truth @ matrix, **settings)
    np.testing.assert_allclose(found, truth, atol=1e-13)
    exact, data = len(products), truth @ matrix + rng.normal(size=(2, 200))
    found, residual = restarted_least_squares(operator, data, **settings)
    np.testing.assert_allclose(found, np.linalg.lstsq(matrix.T, data.T, rcond=None)[0].T, atol=0.01)
    np.testing.assert_allclose(residual, data - found @ matrix)
    assert len(products) - exact < exact / 2
