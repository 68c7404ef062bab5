import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from orthosift.plugin import Rows, Task, as_basis
from orthosift_adaptive._screen._strays import find_strays
from orthosift_adaptive._screen._suspects import tail_index
from orthosift_surrogate import Design


class Quadratic:
    """A learner of a third party's kind, which counts its fits."""

    fits = 0

    def suits(self, task):
        return True

    def fit(self, task, rows, start):
        self.fits += 1
        return QuadraticFit(np.linalg.lstsq(monomials(rows.x), rows.y, rcond=None)[0])


class QuadraticFit:
    def __init__(self, coefficients):
        self.coefficients = coefficients

    def predict(self, x):
        return monomials(x) @ self.coefficients[:, 0]


def monomials(x):
    x = np.column_stack([np.ones(len(x)), x])
    first, second = np.triu_indices(x.shape[1])
    return x[:, first] * x[:, second]


def strays(x, y, inputs=None, weights=None, learner=None):
    y = y.reshape(len(x), -1)
    task = Task(as_basis(inputs or [(0, 1)] * x.shape[1]), len(x), y.shape[1], np.iscomplexobj(y))
    rows = Rows(x, y, np.ones(len(x)) if weights is None else weights)
    return np.flatnonzero(find_strays(rows, learner or Quadratic(), task)).tolist()


def points(rows=300, inputs=4, seed=0):
    return np.random.default_rng(seed).random((rows, inputs))


def root(x):
    return np.sqrt(1 + x.sum(axis=1))


@pytest.mark.parametrize("wild", [[9.0], [9.0, 9.0], [0.0], [-9876.0], [7.3, -41.0, 1e4, 1e15], [0.0] * 60])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_wild_values_are_found(wild, noise):
    x = points()
    y = root(x) + noise * np.random.default_rng(1).normal(size=len(x))
    y[20 : 20 + len(wild)] = wild
    assert strays(x, y) == list(range(20, 20 + len(wild)))


@pytest.mark.parametrize("wild", [1e-9, 1e12, 0.0, -1.0])
@pytest.mark.parametrize("sign", [1, -1])
def test_values_that_are_wild_on_a_logarithmic_scale_are_found(wild, sign):
    x = points()
    y = sign * np.exp(3 * x.sum(axis=1))
    y[20] = wild if wild == -1 and sign > 0 else sign * max(wild, 0)
    assert strays(x, y) == [20]


def test_a_crashed_run_s_zero_is_found_among_values_of_both_signs():
    x = points()
    y = x[:, 0] ** 2 - 2 * x[:, 1] + 0.7
    crashed = np.flatnonzero(np.abs(y) > 0.5)[:3]
    y[crashed] = 0
    assert strays(x, y) == crashed.tolist()


def test_a_stray_is_found_in_a_table_that_starts_with_a_zero():
    x = points()
    y = root(x) - root(x)[0]
    y[20] = 4e7
    assert strays(x, y) == [20]


def test_a_stray_is_found_beside_a_real_jump():
    x = points()
    y = root(x) + 10 * (x[:, 0] > 0.97)
    y[20] = 4e7
    assert strays(x, y) == [20]


def test_a_stray_is_found_where_the_fit_is_exact_but_at_a_kink():
    class Hinge:
        """A learner, and its fit, that rounds off the kink of |x - 0.3|."""

        def suits(self, task):
            return True

        def fit(self, task, rows, start):
            self.slope, self.offset = np.polyfit(np.abs(rows.x[:, 0] - 0.3), rows.y[:, 0], 1)
            return self

        def predict(self, x):
            distance = np.abs(x[:, 0] - 0.3)
            return self.offset + self.slope * (distance + 0.01 * np.exp(-400 * distance))

    x = points(200, 2)
    y = np.abs(x[:, 0] - 0.3)
    y[20] = 3
    assert strays(x, y, learner=Hinge()) == [20]


@pytest.mark.parametrize("outputs", [2, 3000])
def test_strays_are_found_in_any_output_and_in_either_part(outputs):
    x = points(100)
    y = np.outer(root(x), np.exp(1j * np.linspace(0.3, 1, outputs)))
    y[20, 1], y[21], y[22, 0] = 30j, 0, -9999
    assert strays(x, y) == [20, 21, 22]


REAL = {
    "a pole at a bound": lambda x, rng: 1 / x[:, 0] + x[:, 1],
    "a pole inside": lambda x, rng: 1 / (x[:, 0] - x[:, 1]),
    "a wide exponential": lambda x, rng: np.exp(40 * x.sum(axis=1)),
    "a corner peak": lambda x, rng: (1 + 3 * x.sum(axis=1)) ** -6,
    "a narrow peak": lambda x, rng: x[:, 1] + 20 * np.exp(-200 * ((x[:, :2] - 0.4) ** 2).sum(axis=1)),
    "a rare threshold": lambda x, rng: x[:, 1] + 50 * (x[:, 0] > 0.993),
    "a jump across a plane": lambda x, rng: x[:, 1] + 50 * (x.sum(axis=1) > 2.9),
    "a jump to zero": lambda x, rng: root(x) * (x[:, 0] < 0.9) * (x[:, 1] < 0.95),
    "a rare event": lambda x, rng: 1.0 * (x.sum(axis=1) > 3.3),
    "a clipped output": lambda x, rng: np.maximum(x.sum(axis=1) - 0.8, 0),
    "heavy noise": lambda x, rng: x[:, 0] + 0.1 * rng.standard_t(2, len(x)),
    "lognormal noise": lambda x, rng: np.exp(x[:, 0] + 2 * rng.normal(size=len(x))),
    "counts that reach 999": lambda x, rng: np.minimum(np.round(1100 * x[:, 0]), 999),
    "a travelling front": lambda x, rng: x[:, :1] / 50 + (np.linspace(0, 4, 200) > x.sum(axis=1, keepdims=True)),
}


@pytest.mark.parametrize("name", REAL)
def test_f_s_own_values_are_kept(name):
    for seed in range(10):
        x = points(200, seed=seed)
        assert strays(x, REAL[name](x, np.random.default_rng(seed))) == []


def test_the_one_row_with_two_switches_on_is_kept():
    x = points(100)
    x[:, 2:] = 0
    x[:10, 2], x[9:20, 3] = 1, 1
    inputs = [(0, 1), (0, 1), stats.bernoulli(0.1), stats.bernoulli(0.1)]
    assert strays(x, root(x) + 100 * x[:, 2] * x[:, 3], inputs) == []


def test_tilted_points_far_in_a_tail_are_kept():
    inputs = [stats.norm()] * 2
    for seed in range(5):
        x, weights = Design(as_basis(inputs), np.random.default_rng(seed)).points(0, 64)
        assert strays(x, np.exp(x[:, 0] * x[:, 1]) + x[:, 0] ** 6, inputs, weights) == []


def test_clean_rows_need_no_fit():
    x, learner = points(20_000), Quadratic()
    assert strays(x, np.column_stack([root(x), np.maximum(x[:, 0] - 0.2, 0), 0 * x[:, 0]]), learner=learner) == []
    assert learner.fits == 0


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=60))
def test_any_finite_values_leave_most_rows(values):
    assert len(strays(points(len(values), 2), np.array(values))) < len(values)


def test_the_tail_index_of_a_power_law():
    samples = np.random.default_rng(0).random((400, 100)) ** -0.5
    assert np.mean([tail_index(sample) for sample in samples]) == pytest.approx(0.5, rel=0.05)
