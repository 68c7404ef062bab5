"""What a small job uses in place of the modules that are slow to import."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import nnls
from scipy.stats import qmc, rankdata

from orthosift_adaptive._blend._mixture import _best_weights
from orthosift_adaptive._design import Sobol, _sobol
from orthosift_adaptive._ranks import mid_ranks


@pytest.mark.parametrize("has_file", [True, False])
@pytest.mark.parametrize("dimension", [1, 2, 9, 1500])
def test_sobol_points_are_scipys_to_the_bit(monkeypatch, dimension, has_file):
    if not has_file:
        monkeypatch.setattr(_sobol, "_directions", lambda _: np.load("no such file.npz"))
    true = qmc.Sobol(dimension, seed=np.random.default_rng(5)).random(512)
    ours = Sobol(dimension, np.random.default_rng(5))
    np.testing.assert_array_equal(np.vstack([ours.draw(1), ours.draw(76), ours.draw(435)]), true)
    np.testing.assert_array_equal(Sobol(dimension, 3).draw(64), qmc.Sobol(dimension, seed=3).random(64))
    np.testing.assert_array_equal(Sobol(dimension).draw(64), qmc.Sobol(dimension, scramble=False).random(64))


def test_late_sobol_points_are_scipys_too():
    np.testing.assert_array_equal(Sobol(12, 3).draw(2**18), qmc.Sobol(12, seed=3).random(2**18))


JOB = """
import sys, numpy as np, orthosift as osf
f = lambda x: np.exp(x[:, 0] * x[:, 1])
if sys.argv[1] == "loaded":
    from orthosift_kernels._matrix import _compiled
    _compiled()
e = osf.approximate(f, [(0, 1)] * 2, budget=80, rng=0)
print(e.coefficients.tolist(), e([0.3, 0.5]), e.gradient([0.3, 0.5]).tolist(), e.error_estimate)
print(sorted({"numba", "scipy.stats", "scipy.optimize"} & set(sys.modules)))
"""


def test_a_small_job_loads_nothing_slow_and_gives_the_same_result_if_the_kernels_are_loaded():
    cold, loaded = (
        subprocess.check_output([sys.executable, "-c", JOB, state], text=True).splitlines()
        for state in ("cold", "loaded")
    )
    assert cold == [loaded[0], "[]"]


def test_mid_ranks_are_scipys():
    x = np.random.default_rng(0).integers(0, [3, 20, 10**6], (50, 3)).astype(float)
    np.testing.assert_array_equal(mid_ranks(x), rankdata(x, axis=0))
    np.testing.assert_array_equal(mid_ranks(x[:, 1]), rankdata(x[:, 1]))


@pytest.mark.parametrize("members", [1, 2, 4, 6, 8])
def test_the_weights_of_a_mixture_solve_non_negative_least_squares(members):
    rng = np.random.default_rng(members)
    residuals = (rng.normal(size=(40, members)) + rng.normal(size=(40, 1)) * rng.uniform(0, 4, members)) / 6
    true = nnls(np.vstack([residuals, np.full(members, 1e3)]), np.append(np.zeros(40), 1e3))[0]
    np.testing.assert_allclose(_best_weights(residuals), true, atol=1e-7)
