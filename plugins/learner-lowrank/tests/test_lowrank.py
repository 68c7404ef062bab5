"""The learner as the driver sees it: accuracy, honesty, every kind of input, and the series."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Rows, Task, as_basis
from orthosift.testing import check_learner
from orthosift_learner_lowrank import LowRank


def learn(f, inputs, size=100, noise=0.0, **task):
    """Return the fit to random rows, the rows, and fresh points."""
    basis, rng = as_basis(inputs), np.random.default_rng(0)
    x = basis.from_uniform(rng.random((size + 1000, basis.dimension)))
    rows = Rows(x[:size], (f(x[:size]) + noise * rng.normal(size=size))[:, None], np.ones(size))
    return LowRank().fit(Task(basis, size, **task), rows, None), rows, x[size:]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def error(surrogate, f, x):
    return rms(surrogate(x)[:, 0] - f(x)) / f(x).std()


def cube(d):
    return [(0.0, 1.0)] * d


EXACT = {
    "signed product": (5, lambda x: np.prod(np.sin(np.arange(2, 7) * x + 1), axis=1)),
    "peak": (8, lambda x: np.exp(-np.sum((2 * x - 0.7) ** 2, axis=1))),
    "product and constant": (6, lambda x: 1e4 - np.exp(x @ np.arange(6) / 2)),
    "product and sum": (4, lambda x: 5 * np.prod(0.5 + x**2, axis=1) + x @ [1, -2, 3, -4]),
    "cosine of a sum": (9, lambda x: np.cos(1 + x @ np.linspace(-2, 3, 9))),
    "nested": (6, lambda x: np.cumprod(x + 0.3, axis=1).sum(axis=1)),
    "signed product and constant": (4, lambda x: 3 + np.prod(np.cos(np.arange(2, 6) * x), axis=1)),
    "two products": (4, lambda x: np.prod(1 + x, axis=1) - 20 * np.prod(x**2 - 0.8 * x + 0.5, axis=1)),
    "power of a sum": (6, lambda x: (1 + x @ np.linspace(0.1, 0.5, 6)) ** -5),
    "kinks": (4, lambda x: np.prod(0.2 + np.abs(x - [0.3, 0.45, 0.6, 0.7]), axis=1)),
    "roots at a bound": (5, lambda x: np.prod(x ** np.linspace(0.2, 0.6, 5), axis=1)),
    "inert inputs": (20, lambda x: np.prod(np.cos(3 * x[:, 3::6]), axis=1)),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_function_of_low_rank_is_found_from_100_rows(name):
    d, f = EXACT[name]
    fit, _, x = learn(f, cube(d))
    assert error(fit.predict, f, x) < 1e-4


def test_every_kind_of_input_reaches_the_series():
    class Cosine(osf.plugin.Factor):
        name = "cosine"

        def values(self, k, x):
            return np.where(k, 2**0.5, 1) * np.cos(np.pi * np.outer(x, k))

        def from_uniform(self, u):
            return u

    def f(x):
        angle, normal, die, fixed, label, own = x.T
        wave = np.exp(np.sin(2 * np.pi * angle + 1) / 2)
        return (
            wave * (3 + normal) * (die - 2.5) * fixed * np.array([1, -2, 0.5])[label.astype(int)] * np.cos(np.pi * own)
        )

    inputs = ["fourier", stats.norm(), stats.randint(1, 7), 2.0, {"a": 0.5, "b": 0.3, "c": 0.2}, Cosine()]
    fit, _, x = learn(f, inputs, 150)
    series = fit.project(np.array([1e-5]), 10_000)
    assert series.real
    assert error(fit.predict, f, x) < 1e-4
    assert error(series, f, x) < 1e-4


def test_noise_is_found_and_the_folds_and_draws_are_honest():
    def f(x):
        return np.prod(0.5 + 1.5 * x**2, axis=1)

    fit, rows, x = learn(f, cube(4), noise=0.05)
    actual = rms(fit.predict(x)[:, 0] - f(x))
    assert actual < 0.05
    assert fit.noise == pytest.approx([0.05], rel=0.25)
    assert rms(fit.out_of_fold() - rows.y) == pytest.approx(np.hypot(actual, 0.05), rel=0.3)
    draws = fit.draws(x, 200, np.random.default_rng(0))
    assert 0.5 < rms(draws - fit.predict(x)) / actual < 2


def test_pure_noise_gives_about_a_constant():
    fit, rows, x = learn(lambda x: np.zeros(len(x)), cube(6), noise=1.0)
    assert rms(fit.predict(x)) < 0.4
    assert rms(fit.out_of_fold() - rows.y) > 0.9 * rows.y.std()


def test_a_constant_is_its_own_series():
    fit, rows, x = learn(lambda x: np.full(len(x), 7.0), cube(3), 20)
    assert fit.predict(x) == pytest.approx(7.0)
    assert fit.out_of_fold() == pytest.approx(rows.y)
    assert fit.project(np.zeros(1), 10).coefficients.tolist() == [[pytest.approx(7.0)]]


def test_a_tail_beyond_the_rows_is_tame_and_counts_in_the_error():
    def f(x):
        return np.prod(np.tanh(x + 0.5), axis=1)

    fit, rows, _ = learn(f, [stats.norm()] * 3, thorough=False)
    far = np.array([[6, 0.3, 0.3], [0.3, -6, 0.3]])
    assert fit.predict(far)[:, 0] == pytest.approx(f(far), abs=0.1)
    x = np.random.default_rng(1).normal(size=(20_000, 3))
    assert rms(fit.out_of_fold() - rows.y) > 0.5 * rms(fit.predict(x)[:, 0] - f(x))


def test_a_sure_trend_goes_on_beyond_the_rows():
    def f(x):
        return x[:, 0] ** 2 / x[:, 1]

    fit, _, _ = learn(f, [stats.lognorm(0.3)] * 2, 40)
    far = np.exp([[1.5, 0.0], [0.0, -1.5]])
    assert fit.predict(far)[:, 0] == pytest.approx(f(far), rel=1e-6)


def test_more_rows_than_the_search_sees_go_on_from_a_start_in_other_units():
    d, f = EXACT["nested"]
    start, _, x = learn(f, cube(d))
    rows = Rows(x, f(x)[:, None], np.linspace(0.2, 3, len(x)))
    fit = LowRank().fit(Task(as_basis(cube(d)), len(x)), rows, start)
    assert fit.out_of_fold() == pytest.approx(rows.y, abs=1e-5)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    fit, _, _ = learn(lambda x: unit * np.prod(x, axis=1), osf.basis("legendre", 3), 30)
    series = fit.project(np.array([1e-6 * unit]), 100)
    assert series.indices.tolist() == [[1, 1, 1]]
    assert series.coefficients[0, 0] / unit == pytest.approx(3**-1.5)


def test_a_grid_of_few_levels_is_tame_between_them():
    def f(x):
        return np.prod(1 + x, axis=1)

    x, basis = np.array(list(product([0, 0.1, 0.5, 1], repeat=3))), as_basis(cube(3))
    fit = LowRank().fit(Task(basis, 64), Rows(x, f(x)[:, None], np.ones(64)), None)
    assert error(fit.predict, f, np.random.default_rng(0).random((500, 3))) < 1e-4


@pytest.mark.parametrize("space", [None, osf.HyperbolicCross(6), osf.FullGrid(3, max_order=2)], ids=repr)
def test_the_series_holds_the_largest_terms_of_the_space(space):
    def f(x):
        return np.cos(0.4 + x @ [1.0, 2.0, -1.5])

    basis = osf.basis("legendre", 3)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    grid, masses = np.array(list(product(nodes, repeat=3))), np.prod(list(product(weights / 2, repeat=3)), axis=1)
    indices = np.array(list(product(range(8), repeat=3)))
    indices = indices if space is None else indices[space.contains(indices)]
    exact = (masses * f(grid)) @ basis.values(indices, grid)
    largest = np.argsort(-np.abs(exact))[:20]
    series = learn(f, basis, space=space)[0].project(np.zeros(1), 20)
    assert series.indices.tolist() == indices[largest].tolist()
    assert series.coefficients[:, 0] == pytest.approx(exact[largest], abs=1e-7)


def test_the_series_stops_at_the_tolerance():
    d, f = EXACT["peak"]
    fit, _, _ = learn(f, cube(d))
    whole, short = fit.project(np.zeros(1), 50_000), fit.project(np.array([1e-3]), 50_000)
    left_out = np.sqrt(np.sum(whole.coefficients**2) - np.sum(short.coefficients**2))
    assert 0.8e-3 < left_out <= 1e-3


def test_the_seed_and_the_rows_decide_the_fit():
    def f(x):
        return np.sin(3 * x[:, 0] * x[:, 1]) + x[:, 2]

    (first, _, x), (second, _, _) = (learn(f, cube(3), 40, thorough=False) for _ in range(2))
    assert (first.predict(x) == second.predict(x)).all()


def test_what_does_not_suit():
    basis, suits = as_basis(cube(3)), LowRank().suits
    assert suits(Task(basis, 100))
    assert not suits(Task(basis, 100, is_complex=True))
    assert not suits(Task(basis, 100_000))
    assert not suits(Task(as_basis([(0, 1), 2.0]), 100))
    assert not suits(Task(as_basis(cube(1000)), 100))


def test_it_conforms():
    check_learner("lowrank")
