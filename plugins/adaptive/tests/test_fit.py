from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import orthosift as osf
from orthosift_problems import problem

fit = partial(osf.fit, learners=["series"])


def test_a_table_gives_an_honest_estimate_and_the_same_fit_twice():
    f = problem("borehole")
    x = f.basis.from_uniform(np.random.default_rng(4).random((300, 8)))
    e = fit(x, f(x), f.basis)
    assert f.error(e) < 2e-3
    assert 0.4 < e.error_estimate / f.error(e) < 4
    assert e.samples == 300
    assert_array_equal(fit(x, f(x), f.basis).coefficients, e.coefficients)


def test_repeated_rows_do_not_flatter_the_estimate():
    rng = np.random.default_rng(0)
    x, y = np.tile(rng.random((60, 3)), (5, 1)), np.tile(rng.normal(size=60), 5)
    with pytest.warns(osf.OrthosiftWarning):
        assert fit(x, y, [(0, 1)] * 3).error_estimate > 0.7


def test_an_input_with_few_levels_gets_no_more_functions_and_a_warning():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.choice([0.0, 0.5, 1.0], 200), rng.random(200)])
    with (
        pytest.warns(osf.OrthosiftWarning, match="f may do otherwise between their values"),
        pytest.warns(osf.OrthosiftWarning, match=r"few different values of gauge \(3\)"),
    ):
        e = fit(x, np.exp(2 * x[:, 0]) * x[:, 1], {"gauge": (0, 1), "load": (0, 1)})
    assert e.indices[:, 0].max() == 2


def test_a_long_table_with_two_outputs():
    x = np.random.default_rng(0).uniform(-1, 1, (30_000, 5))
    e = fit(x, np.column_stack([x[:, 0] * x[:, 4], 1e9 * x[:, 1] ** 2]), [(-1, 1)] * 5)
    assert_allclose(e.variance, [1 / 9, 4e18 / 45], rtol=1e-9)


@pytest.mark.parametrize(
    ("x", "y", "words"),
    [
        ([[0.5], [0.6]], [1.0], "one row of y for each"),
        ([[0.5], [0.6]], [1.0, np.nan], "y is not finite in 1 rows, first in row 1"),
        ([[0.5], [1.6]], [1.0, 2.0], "Widen"),
        ([[0.5], [0.6]], ["a", "b"], "numbers only"),
    ],
)
def test_a_bad_table_is_refused(x, y, words):
    with pytest.raises(osf.ArgumentError, match=words):
        fit(x, y, [(0, 1)])


def test_masked_values_are_not_fitted():
    with pytest.raises(osf.ArgumentError, match="y is not finite in 1 rows"):
        fit([[0.1], [0.5], [0.9]], np.ma.masked_equal([1, -999, 3], -999), [(0, 1)])


def test_dependent_columns_are_named():
    inch, load = np.random.default_rng(0).random((2, 100))
    with pytest.warns(osf.OrthosiftWarning, match="inputs inch, mm depend"):
        fit(np.column_stack([inch, load, 25.4 * inch]), inch + load, {"inch": (0, 1), "load": (0, 1), "mm": (0, 25.4)})


def test_a_range_that_the_rows_do_not_span_is_named():
    x = np.random.default_rng(0).random((200, 2))
    with pytest.warns(osf.OrthosiftWarning, match="span only 10% of x0"):
        fit(x, x.sum(axis=1), [(0, 10), (0, 1)])


@pytest.mark.parametrize("stray", [9.0, -9999.0, 1e30])
def test_stray_rows_are_named_and_set_aside(stray):
    x = np.random.default_rng(0).random((200, 3))
    y = np.sqrt(1 + x.sum(axis=1))
    spoilt = np.where(np.isin(np.arange(200), (77, 151)), stray, y)
    with pytest.warns(osf.OrthosiftWarning, match=r"rows 77 .*, 151 .*keep_strays"):
        e = fit(x, spoilt, [(0, 1)] * 3)
    assert e.strays.rows.tolist() == [77, 151]
    assert_array_equal(e.cross_validation.actual[e.cross_validation.stray, 0], [stray, stray])
    assert_allclose(e(x), y, atol=1e-4)


@pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
def test_stray_rows_can_be_kept():
    x = np.random.default_rng(0).random((100, 2))
    e = fit(x, np.where(np.arange(100) == 5, -9999.0, x[:, 0]), [(0, 1)] * 2, keep_strays=True)
    assert e.strays is None
    assert e.mean < -20


def test_the_rows_of_a_run_give_its_accuracy_again():
    inputs, points = [stats.norm()] * 4, []

    def f(x):
        points.append(x.copy())
        return np.sin(x[:, 0]) + x[:, 1] * np.exp(x[:, 2] / 4)

    first = osf.approximate(f, inputs, 120, learners=["series"], rng=0)
    x = np.concatenate(points)
    again, fresh = fit(x, f(x), inputs), np.random.default_rng(1).normal(size=(2000, 4))
    assert np.std(again(fresh) - f(fresh)) < 3 * np.std(first(fresh) - f(fresh)) + 1e-4
    assert again.sobol_total[3] < 1e-6


def test_scatter_among_repeated_rows_widens_the_intervals():
    rng = np.random.default_rng(0)
    x = np.tile(rng.random((40, 2)), (10, 1))
    e = fit(x, 5 + 20 * x[:, 0] + 0.1 * rng.normal(size=400), [(0, 1)] * 2)
    low, high = e.prediction_interval([0.5, 0.5])
    assert high - low == pytest.approx(2 * 1.96 * 0.1, rel=0.25)
