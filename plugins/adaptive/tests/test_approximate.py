"""`approximate` against closed forms and the error at fresh points. Tests of the loop take only the series learner."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import orthosift as osf
from orthosift_problems import problem, sparse_polynomial

QUIET = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
approximate = partial(osf.approximate, learners=["series"])


def smooth(x):
    return np.exp(x[:, 0] * x[:, 1]) + 1 / (2 + x[:, 2])


def true_error(e, f):
    x = e.basis.from_uniform(np.random.default_rng(99).random((4000, e.basis.dimension)))
    return np.sqrt(np.mean(np.abs(e(x) - f(x)) ** 2, axis=0)) / f(x).std(axis=0)


def recording(f):
    def recorded(x):
        recorded.batches.append(x.copy())
        return f(x)

    recorded.batches = []
    return recorded


def noisy(f, size):
    rng = np.random.default_rng(5)
    return lambda x: f(x) + size * rng.normal(size=len(x))


@QUIET
@settings(max_examples=6)
@given(budget=st.integers(1, 130), dimension=st.integers(1, 6), seed=st.integers(0, 99))
def test_the_budget_is_never_exceeded(budget, dimension, seed):
    f = recording(lambda x: np.abs(x - 0.3).sum(axis=1))
    e = approximate(f, [(0, 1)] * dimension, budget, rng=seed)
    assert e.samples == sum(map(len, f.batches)) == budget
    assert np.isfinite(e.coefficients).all()


@pytest.mark.parametrize(("name", "budget", "most"), [("borehole", 200, 1.5e-3), ("wing-weight", 200, 3e-3)])
def test_engineering_functions_are_accurate_with_an_honest_estimate(name, budget, most):
    f = problem(name)
    e = osf.approximate(f, f.basis, budget, rng=3)
    assert f.error(e) < most
    assert 0.5 < e.error_estimate / f.error(e) < 4


@QUIET
def test_a_small_budget_is_used_in_full_and_the_estimate_follows():
    """Without its held-out third, this budget is too small to find the terms."""
    f = problem("ishigami")
    runs = [approximate(f, f.basis, 60, rng=seed) for seed in range(5)]
    assert np.median([f.error(e) for e in runs]) < 1e-9
    assert np.median([e.error_estimate for e in runs]) < 1e-6


def test_a_polynomial_is_exact_and_ends_the_run_early():
    f = recording(lambda x: 2 + 3 * x[:, 0] * x[:, 2] ** 2)
    e = osf.approximate(f, [(-1, 1)] * 4, 10_000, rng=0)
    terms = dict(zip(map(tuple, e.indices.tolist()), e.coefficients, strict=True))
    assert terms == pytest.approx({(0, 0, 0, 0): 2, (1, 0, 0, 0): 3**-0.5, (1, 0, 2, 0): 2 / 15**0.5}, abs=1e-11)
    assert e.samples < 200


def test_a_run_ends_soon_after_rounding_level_is_within_reach():
    f = problem("ishigami")
    e = osf.approximate(f, f.basis, 3000, rng=0)
    assert f.error(e) < 1e-12
    assert e.samples < 400


def test_batches_are_few_and_a_larger_budget_extends_a_smaller():
    small, large = recording(smooth), recording(smooth)
    approximate(small, [(0, 1)] * 3, 70, rng=1)
    approximate(large, [(0, 1)] * 3, 200, rng=1)
    assert len(large.batches) == 3
    assert_array_equal(np.concatenate(large.batches)[:70], np.concatenate(small.batches))


@pytest.mark.parametrize("seed", range(2))
def test_a_tolerance_is_met_without_waste(seed):
    """On the way there are more terms than points, where a fit that interpolates must not pass for a good one."""
    f = problem("borehole")
    e = approximate(f, f.basis, rtol=1e-3, rng=seed)
    assert f.error(e) < 1e-3
    assert e.samples < 600
    assert max(error for _, error in e.convergence) < 0.2


def test_a_missed_tolerance_gives_the_best_so_far_and_a_warning():
    with pytest.warns(osf.OrthosiftWarning, match=r"rtol=1e-12 was not reached: after 60 samples.*Raise the budget"):
        e = approximate(smooth, [(0, 1)] * 3, 60, rtol=1e-12, rng=0)
    assert true_error(e, smooth) < 1e-2


@pytest.mark.parametrize("kind", ["noise", "jump"])
def test_a_stall_ends_a_run_without_a_budget(kind):
    def jump(x):
        return (x.sum(axis=1) > 2) - 0.5

    f = noisy(lambda x: 0 * x[:, 0], 1) if kind == "noise" else jump
    with pytest.warns(osf.OrthosiftWarning, match=kind):
        e = approximate(f, [(0, 1)] * 4, rtol=1e-6, rng=0)
    assert e.samples < 20_000
    assert 0.5 < e.error_estimate / true_error(e, f) < 2


@pytest.mark.parametrize("seed", range(2))
def test_noise_is_not_fitted(seed):
    e = approximate(noisy(smooth, 0.003), [(0, 1)] * 3, 600, rng=seed)
    assert len(e.indices) < 60
    spread = e.std
    assert true_error(e, smooth) * spread < 0.003 / 2
    assert 0.002 < e.error_estimate * spread < 0.005


@pytest.mark.parametrize(("dimension", "budget"), [(5, 400), (10, 1000)])
def test_pure_noise_gives_next_to_a_constant(dimension, budget):
    with pytest.warns(osf.OrthosiftWarning):
        e = approximate(noisy(lambda x: 0 * x[:, 0], 1), [(0, 1)] * dimension, budget, rng=0)
    assert e.variance < 0.15


def test_too_few_samples_are_said_to_be_so():
    with pytest.warns(osf.OrthosiftWarning, match="too few"):
        assert osf.approximate(smooth, [(0, 1)] * 3, 2, rng=0).error_estimate is None


@pytest.mark.parametrize("value", [0.0, 7.3])
def test_a_constant(value):
    e = osf.approximate(lambda x: np.full(len(x), value), [(0, 1)] * 3, rtol=1e-3, rng=0)
    assert (e.mean, e.variance, e.error_estimate) == (value, 0, 0)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_size_of_f_does_not_matter(scale):
    e = osf.approximate(lambda x: scale * smooth(x), [(0, 1)] * 3, 100, rng=0)
    assert true_error(e, lambda x: scale * smooth(x)) < 1e-4


@pytest.mark.parametrize("family", ["fourier", "legendre"])
def test_a_complex_function(family):
    def f(x):
        return np.exp(2j * np.pi * x[:, 0]) * (2 + 1j * np.cos(2 * np.pi * x[:, 1]))

    e = osf.approximate(f, osf.basis(family, bounds=[(0, 1)] * 2), 400, rng=0)
    assert true_error(e, f) < 1e-6


def test_sparsity_and_space_are_honoured():
    space = osf.FullGrid([3, 2, 6], max_order=1)
    with pytest.warns(osf.OrthosiftWarning, match="search space"):
        e = approximate(smooth, [(0, 1)] * 3, 300, space=space, rng=0)
    assert space.contains(e.indices).all()
    full, cut = (approximate(smooth, [(0, 1)] * 3, 150, sparsity=s, rng=0) for s in (None, 12))
    assert len(cut.indices) == 12
    assert true_error(cut, smooth) == pytest.approx(true_error(full.truncate(12), smooth), rel=0.01)
    assert cut.error_estimate == pytest.approx(true_error(cut, smooth), rel=0.3)


def test_an_error_that_the_sparsity_causes_is_not_blamed_on_the_budget():
    f = problem("periodic-10d")
    with pytest.warns(osf.OrthosiftWarning, match="output_range"):
        e = approximate(f, f.basis, 1500, sparsity=30, rng=0)
    assert [finding.kind for finding in e.findings] == ["range"]
    assert f.errors(e).expansion < 1.05 * f.best_error(30, f.space(8))


def test_a_tolerance_that_the_sparsity_forbids_names_it():
    with pytest.warns(osf.OrthosiftWarning, match="Raise the sparsity"):
        assert approximate(smooth, [(0, 1)] * 3, rtol=1e-8, sparsity=4, rng=0).samples < 200


@pytest.mark.parametrize("family", ["fourier", "chebyshev", "legendre"])
def test_far_terms_are_found_by_anchored_steps(family):
    f = sparse_polynomial(osf.basis(family, 6), 12, 14)
    reports = []
    e = approximate(f, f.basis, 6000, rng=0, progress=reports.append)
    assert f.error(e) < 1e-9
    assert any(report.message.startswith("anchored steps found") for report in reports)


def test_far_terms_beside_a_smooth_part():
    far = sparse_polynomial(osf.basis("legendre", 8), 15, 15, max_order=4)

    def f(x):
        return 30 * np.exp(x.sum(axis=1) / 4) + far(x)

    assert true_error(approximate(f, far.basis, 5000, rng=1), f) < 0.005


@QUIET
@pytest.mark.parametrize("seed", range(2))
def test_an_early_plateau_does_not_send_the_budget_to_anchored_steps(seed):
    f, reports = problem("periodic-10d"), []
    assert f.error(approximate(f, f.basis, 1500, rng=seed, progress=reports.append)) < 0.1
    assert not any("anchored" in report.message for report in reports)


def test_a_few_inputs_among_many():
    def f(x):
        return np.sin(x[:, 7]) + x[:, 31] * x[:, 58] + x[:, 11] ** 3

    e = approximate(f, [(-1, 1)] * 60, 300, rng=0)
    assert true_error(e, f) < 1e-6


def test_each_output_is_accurate_for_its_own_size():
    times = np.linspace(0.1, 2, 40)

    def f(x):
        decays = np.exp(-np.outer(x[:, 0] + x[:, 1], times)) * np.geomspace(1e-12, 1e12, 40)
        return np.column_stack([decays, np.cos(3 * x[:, 2]), np.ones(len(x))])

    e = approximate(f, [(0, 1)] * 3, 200, rng=0)
    x = np.random.default_rng(1).random((500, 3))
    assert (np.abs(e(x) - f(x)).max(axis=0) <= 1e-5 * f(x).std(axis=0)).all()


@pytest.mark.parametrize("seed", range(3))
def test_high_hermite_degrees_do_not_spoil_the_solve(seed):
    e = approximate(lambda x: 1 / x[:, 0], [stats.lognorm(1.0)], 100, rng=seed)
    assert_allclose(e.mean, np.exp(0.5), rtol=1e-4)


def test_failed_points_are_dropped_or_named():
    def f(x):
        return np.where(x[:, 0] > 0.9, np.nan, smooth(x))

    with pytest.raises(osf.ModelError, match="on_nonfinite='drop'"):
        approximate(f, [(0, 1)] * 3, 200, rng=0)
    with pytest.warns(osf.OrthosiftWarning, match="failed at"):
        e = approximate(f, [(0, 1)] * 3, 200, rng=0, on_nonfinite="drop")
    assert (e.failed[:, 0] > 0.9).all()
    assert true_error(e, smooth) < 1e-4
    with pytest.raises(osf.ModelError, match="failed at all"):
        approximate(lambda x: x[:, 0] * np.nan, [(0, 1)], rtol=0.1, on_nonfinite="drop")


@pytest.mark.parametrize("seed", range(3))
def test_a_switch_that_is_seldom_on(seed):
    inputs = [stats.bernoulli(0.005), *[(0, 1)] * 5]
    e = approximate(lambda x: 100 * x[:, 0] + x[:, 1:].sum(axis=1), inputs, 2000, rng=seed)
    assert_allclose([e.mean, e.variance], [3, 1e4 * 0.005 * 0.995 + 5 / 12], rtol=1e-8)


def test_rare_values_that_no_test_point_has_are_named():
    with pytest.warns(osf.OrthosiftWarning) as caught:
        approximate(lambda x: x.sum(axis=1), [stats.bernoulli(1e-3)] * 30, 100, rng=0)
    assert any("such as a rare value" in str(warning.message) for warning in caught)
