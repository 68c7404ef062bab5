"""Far terms under noise."""

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import Memory
from orthosift_adaptive._far_terms._noise import significant, strong_anchor
from orthosift_problems import sparse_polynomial

pytestmark = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
SPACE = osf.FullGrid(24)


class Noisy:
    """Ten far terms with 1% of noise, which remembers its runs."""

    def __init__(self, family):
        self.clean = sparse_polynomial(osf.basis(family, 5), 10, 20, max_order=4)
        self.level = 0.01 * self.clean(self.clean.basis.from_uniform(np.random.default_rng(1).random((999, 5)))).std()
        self.rng, self.rows = np.random.default_rng(0), {}

    def begin(self, basis):
        return Memory(3, np.array(list(self.rows)).reshape(-1, 5), np.array(list(self.rows.values())))

    def __call__(self, x):
        y = self.clean(x) + self.level * self.rng.normal(size=len(x))
        return np.array([self.rows.setdefault(tuple(point), value) for point, value in zip(x, y, strict=True)])

    def approximate(self):
        return osf.approximate(self, self.clean.basis, budget=1500, space=SPACE, learners=["series"])


def test_far_waves_are_found_under_noise():
    f = Noisy("fourier")
    assert f.clean.error(f.approximate()) < 0.005


def test_far_terms_are_found_under_noise_and_a_rerun_is_free():
    f = Noisy("legendre")
    assert f.clean.error(f.approximate()) < 0.005
    assert f.clean.error(f.approximate()) < 0.005
    assert len(f.rows) == 1500


@pytest.mark.parametrize("family", ["legendre", "chebyshev", "fourier"])
def test_no_function_is_small_at_a_strong_anchor(family):
    basis = osf.basis(family, 3)
    anchor = strong_anchor(basis, 12, np.random.default_rng(0))
    assert np.abs(basis.factors[0].values(np.arange(13), anchor)).min() > 0.5


def test_only_the_true_terms_are_significant():
    rng, basis, terms = np.random.default_rng(0), osf.basis("chebyshev", 1), np.arange(40)[:, None]
    nodes = basis.from_uniform(rng.random((200, 1)))
    values = np.array([[0.6, 0], [0, 50]]) @ basis.values(terms[[7, 30]], nodes).T + rng.normal(size=(2, 200))
    values[0, :5] = np.nan
    assert np.flatnonzero(significant(basis, terms, nodes, values, 400)).tolist() == [7, 30]


def test_far_terms_are_found_under_noise_where_f_fails_near_a_bound():
    basis, rng = osf.basis("chebyshev", 4), np.random.default_rng(0)
    terms, coefficients = rng.integers(0, 20, (8, 4)), rng.uniform(0.5, 1, 8)

    def f(x):
        y = basis.values(terms, x) @ coefficients + 0.01 * rng.standard_normal(len(x))
        return np.where(abs(x[:, 0]) > 0.98, np.nan, y)

    e = osf.approximate(f, basis, 2500, learners=["series"], on_nonfinite="drop", rng=0)
    x = rng.uniform(-0.9, 0.9, (200, 4))
    assert e(x) == pytest.approx(basis.values(terms, x) @ coefficients, abs=0.02)
