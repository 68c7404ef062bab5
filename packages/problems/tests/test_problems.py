import pickle
import subprocess
import sys
from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss, legval
from scipy.interpolate import BSpline
from scipy.stats import qmc

import orthosift as osf
from orthosift_problems import Timed, names, problem, sparse_polynomial

PAPER = ["periodic-10d", "chebyshev-9d"]
WITH_MOMENTS = [name for name in names() if problem(name).variance is not None and not name.startswith("sparse")]


def even_points(f, power, copies=1):
    u = qmc.Sobol(copies * f.basis.dimension, seed=0).random_base2(power)
    return [f.basis.from_uniform(part) for part in np.hsplit(u, copies)]


@pytest.mark.parametrize("name", names())
def test_a_problem_is_a_black_box(name):
    f = problem(name)
    x = f.points(50)
    before, y = x.copy(), f(x)
    assert y.shape == (50,)
    assert np.isfinite(y).all()
    assert f(x[:0]).shape == (0,)
    assert len(f.bounds) == f.basis.dimension
    np.testing.assert_array_equal(x, before)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(f))(x), f(x))
    if name in ("decay-counts", "weakest-link"):
        assert (f(x) != y).any()
    else:
        np.testing.assert_allclose(f(x[7:8]), y[7:8], rtol=1e-11)


@pytest.mark.parametrize("name", WITH_MOMENTS)
def test_closed_forms_agree_with_integration(name):
    f = problem(name)
    a, b = even_points(f, 16, copies=2)
    ya, yb = f(a), f(b)
    assert ya.mean() == pytest.approx(f.mean, abs=2e-3 * ya.std())
    assert ya.var() == pytest.approx(f.variance, rel=1e-2)
    for j in range(f.basis.dimension * (f.sobol_first is not None)):
        change = f(np.where(np.arange(f.basis.dimension) == j, b, a)) - ya
        assert np.mean((yb - f.mean) * change) / f.variance == pytest.approx(f.sobol_first[j], abs=6e-3)
        assert np.mean(change**2) / 2 / f.variance == pytest.approx(f.sobol_total[j], rel=3e-2)


@pytest.mark.parametrize(
    ("name", "value"),
    [("borehole", 70.8729), ("wing-weight", 267.6247), ("piston", 0.464397), ("otl-circuit", 5.310617)],
)
def test_values_in_the_middle(name, value):
    f = problem(name)
    assert f(np.mean(f.bounds, axis=1)[None]) == pytest.approx(value, rel=1e-6)


def test_a_straight_and_a_folded_arm():
    arms = [[1, 0, 0, 0, 0.1, 0.2, 0.3, 0.4], [2, np.pi / 2, 0, np.pi, 0.3, 0.5, 0.1, 0.2]]
    assert problem("robot-arm")(arms) == pytest.approx([1, 0.5])


def test_heat_solves_its_equation():
    f, h = problem("heat"), 1e-4
    x, (place, time) = f.points(20), h * np.eye(11)[:2]
    curvature = (f(x + place) - 2 * f(x) + f(x - place)) / (h / 2) ** 2
    np.testing.assert_allclose((f(x + time) - f(x - time)) / h, curvature / 16, atol=1e-3)


def test_the_9d_function_is_made_of_b_splines():
    f = problem("chebyshev-9d")
    x = f.points(20_000)
    b2, b4 = BSpline.basis_element(np.arange(-4.5, 2, 2)), BSpline.basis_element(np.arange(-7.5, 3, 2))
    expected = b2(x[:, [0, 2, 3, 6]]).prod(axis=1) + b4(x[:, [1, 4, 5, 7, 8]]).prod(axis=1)
    np.testing.assert_allclose(f(x), expected, atol=1e-15)


@pytest.mark.parametrize(("name", "tolerance"), [("periodic-10d", 1e-2), ("chebyshev-9d", 1e-4)])
def test_the_series_sums_to_the_function(name, tolerance, monkeypatch):
    f = problem(name)
    monkeypatch.setattr(type(f), "_largest", cache(type(f)._largest))  # `best_error` asks for the same terms
    indices = f._largest(10_000, None)
    x = f.points(200)
    residual = f.basis.values(indices, x) @ f.coefficients(indices) - f(x)
    error = np.sqrt(np.mean(abs(residual) ** 2)) / f.norm
    assert error < tolerance
    assert error == pytest.approx(f.best_error(10_000), rel=0.5)


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize("space", [osf.HyperbolicCross(16, weights=0.5), osf.LpBall(1, 5, max_order=2)])
def test_best_error_against_brute_force(name, space):
    f, rows = problem(name), []
    for group in f.groups:
        entries = np.array(list(product(range(-8 * f.basis.is_complex, 9), repeat=len(group))))
        rows.append(np.zeros((len(entries), f.basis.dimension), int))
        rows[-1][:, group] = entries
    indices = np.concatenate(rows)
    squares = np.sort(f.coefficients(np.unique(indices[space.contains(indices)], axis=0)) ** 2)[::-1]
    for s in (1, 10, 100, 10**6):
        assert f.best_error(s, space) == pytest.approx(np.sqrt(1 - squares[:s].sum() / f.norm**2), rel=1e-9)


@pytest.mark.parametrize("name", PAPER)
def test_exact_errors_agree_with_sampled_ones(name):
    f = problem(name)
    indices = np.zeros((3, f.basis.dimension), int)
    indices[1, 0] = indices[2, :2] = 1  # the last joins two groups, so its coefficient is 0
    e = osf.Expansion(f.basis, indices, f.coefficients(indices) + np.array([0.3, 0, -0.4]), real=False)
    errors = f.errors(e)
    assert f.coefficients(indices)[2] == 0
    assert (errors.coefficients_l1, errors.coefficients_l2, errors.coefficients_max) == pytest.approx((0.7, 0.5, 0.4))
    assert errors.expansion == pytest.approx(np.hypot(errors.index_set, 0.5 / f.norm))
    assert f.error(e) == pytest.approx(f.error(lambda x: f.basis.values(indices, x) @ e.coefficients), rel=3e-2)


def test_a_sparse_polynomial_is_its_terms():
    f = sparse_polynomial(osf.basis("legendre", 3), 12, 4, max_order=2, rng=5)
    t, w = leggauss(5)
    x, weights = np.array(list(product(t, repeat=3))), np.prod(list(product(w / 2, repeat=3)), axis=1)
    indices = np.array(list(product(range(5), repeat=3)))
    table = np.prod([(legval(x[:, j], np.eye(5)).T * np.sqrt([1, 3, 5, 7, 9]))[:, indices[:, j]] for j in range(3)], 0)
    np.testing.assert_allclose(f.coefficients(indices), (weights * f(x)) @ table, atol=1e-13)
    assert np.count_nonzero(f.coefficients(indices)) == 12
    assert np.count_nonzero(f.expansion.indices, axis=1).max() == 2
    assert f.error(f.expansion) == 0
    smallest = abs(f.expansion.coefficients).min() / f.norm
    assert f.best_error(11) == pytest.approx(smallest)
    assert f.errors(f.expansion.truncate(11)).index_set == pytest.approx(smallest)
    assert f.errors(osf.Expansion(f.basis, np.empty((0, 3), int), [])).expansion == pytest.approx(1)


def test_bad_calls_name_the_remedy():
    f = problem("chebyshev-9d")
    for call, words in [
        (lambda: problem("bore"), "borehole"),
        (lambda: f(np.zeros(9)), r"\(n, 9\)"),
        (lambda: f.coefficients(np.zeros((1, 9))), "integers"),
        (lambda: f.errors(osf.Expansion(osf.basis("legendre", 9), [[0] * 9], [1.0])), r"error\(\)"),
        (lambda: f.error(lambda x: x[:, :1]), "must return"),
        (lambda: f.best_error(10, 256), r"space\(8\)"),
        (lambda: sparse_polynomial(osf.basis("legendre", 2), 10, 2), "Raise the degree"),
    ]:
        with pytest.raises(osf.OrthosiftError, match=words):
            call()


def test_sampling_loads_nothing_heavy():
    code = (
        "import sys, orthosift_problems as p; f = p.problem('periodic-10d'); f(f.points(9)); f.best_error(9);"
        "print(*{'numba', 'scipy.stats', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"


def test_the_time_in_f_is_told_from_the_rest():
    now = [100.0]

    def f(x):
        now[0] += 3
        return x[:, 0]

    timed = Timed(f, clock=lambda: now[0])
    now[0] += 1
    assert timed(np.ones((4, 2))).tolist() == [1] * 4
    timed(np.ones((3, 2)))
    now[0] += 0.5
    assert (timed.samples, timed.inside, timed.outside()) == (7, 6, 1.5)
