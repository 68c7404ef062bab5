"""The sparse method, against series whose terms are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_series import BASES, Series
from scipy import special
from threadpoolctl import threadpool_info, threadpool_limits

import orthosift as osf
from orthosift.plugin import Limits, Step
from orthosift.testing import check_method
from orthosift_method_sparse import Sparse


def detect(f, basis, degree, **options):
    return osf.detect(f, basis, osf.FullGrid(degree), **{"method": "sparse", "iterations": 2, "rng": 0} | options)


def smooth(x):
    return np.exp(x @ [1.0, 0.6, 0.3])


def smooth_error(e):
    """Return the exact relative error for `smooth`, and the least that as many terms allow."""
    k = np.arange(20)
    c = np.einsum("i,j,k->ijk", *(np.where(k, 2**0.5, 1) * special.iv(k, a) for a in (1.0, 0.6, 0.3)))
    sizes = np.sort(c.ravel() ** 2)
    c[tuple(e.indices.T)] -= e.coefficients
    return np.sqrt(np.array([np.sum(c**2), sizes[: -len(e.indices)].sum()]) / sizes[:-1].sum())


@pytest.mark.parametrize("basis", [None, BASES["distributions"]], ids=["references", "distributions"])
def test_it_conforms(basis):
    check_method("sparse", basis, tolerance=1e-9)


@pytest.mark.parametrize("name", BASES)
def test_a_sparse_series_is_recovered_exactly(name):
    f = Series(BASES[name], 15, 6)
    e = detect(f, f.basis, 6, sparsity=15)
    assert f.mismatch(e.indices, e.coefficients) < 1e-9


@settings(max_examples=15)
@given(st.sampled_from(list(BASES)[:5]), st.integers(1, 12), st.integers(0, 2**32), st.integers(-150, 150))
def test_recovery_needs_no_sparsity_and_no_units(name, terms, seed, exponent):
    f, scale = Series(BASES[name], terms, 5, seed), 10.0**exponent
    e = detect(lambda x: scale * f(x), f.basis, 5, sparsity=100, rng=seed)
    assert len(e.indices) == len(f.indices)
    assert f.mismatch(e.indices, e.coefficients / scale) < 1e-9


@pytest.mark.parametrize(("name", "degree"), [("fourier", 32), ("chebyshev", 60)])
def test_large_steps_take_far_fewer_samples_than_candidates(name, degree):
    f = Series(osf.basis(name, 3), 300, degree)
    e = detect(f, f.basis, degree, sparsity=300, iterations=1)
    assert f.mismatch(e.indices, e.coefficients) < 1e-9
    assert e.steps[-1].samples < min(10 * 300, e.steps[-1].candidates / 4)


def test_a_real_function_gets_conjugate_pairs():
    f = Series(BASES["fourier"], 10, 8)
    e = detect(lambda x: f(x).real, f.basis, 8, sparsity=20)
    x = np.random.default_rng(1).random((20, 4))
    assert e.real
    np.testing.assert_allclose(e(x), f(x).real, atol=1e-10)


@pytest.mark.parametrize("sparsity", [10, 60])
def test_a_nearly_sparse_function_gets_nearly_its_best_terms(sparsity):
    error, best = smooth_error(detect(smooth, osf.basis("chebyshev", 3), 12, sparsity=sparsity))
    assert error < 1.1 * best


def test_noise_is_not_fitted():
    f, rng = Series(BASES["chebyshev"], 8, 6), np.random.default_rng(1)
    e = detect(lambda x: f(x) + 1e-3 * rng.standard_normal(len(x)), f.basis, 6, sparsity=8)
    assert f.mismatch(e.indices, e.coefficients) < 1e-3


def test_a_threshold_keeps_the_terms_above_it():
    e = detect(smooth, osf.basis("chebyshev", 3), 12, threshold=1e-4, iterations=5)
    assert np.abs(e.coefficients).min() >= 1e-4
    assert smooth_error(e)[0] < 1e-3


@pytest.mark.parametrize("value", [0.0, 7.5])
def test_a_constant(value):
    e = detect(lambda x: np.full(len(x), value), BASES["legendre"], 6, sparsity=5)
    assert (e.mean, e.variance) == (pytest.approx(value), 0)


@pytest.mark.parametrize("name", ["fourier", "legendre"])
def test_failed_points_are_left_out(name):
    f, rng = Series(BASES[name], 8, 5), np.random.default_rng(1)
    with pytest.warns(osf.OrthosiftWarning):
        e = detect(
            lambda x: np.where(rng.random(len(x)) < 0.2, np.nan, f(x)), f.basis, 5, sparsity=8, on_nonfinite="drop"
        )
    assert len(e.failed) > 0.1 * e.samples
    assert f.mismatch(e.indices, e.coefficients) < 1e-9


def test_a_region_where_f_fails_is_left_out():
    f = Series(BASES["chebyshev"], 8, 4)
    with pytest.warns(osf.OrthosiftWarning):
        e = detect(
            lambda x: np.where(x[:, 0] + x[:, 1] > 1.5, np.nan, f(x)), f.basis, 4, sparsity=8, on_nonfinite="drop"
        )
    assert f.mismatch(e.indices, e.coefficients) < 1e-9


def test_each_output_is_exact_for_its_own_size():
    f, g = (Series(BASES["legendre"], 6, 5, seed) for seed in (1, 2))
    e = detect(lambda x: np.column_stack([1e12 * f(x), 1e-12 * g(x), 0 * x[:, 0]]), f.basis, 5, sparsity=12)
    assert f.mismatch(e.indices, e.coefficients[:, 0] / 1e12) < 1e-9
    assert g.mismatch(e.indices, e.coefficients[:, 1] * 1e12) < 1e-9
    assert not e.coefficients[:, 2].any()


def test_rtol_trades_accuracy_for_samples():
    loose, tight = (
        detect(smooth, osf.basis("chebyshev", 3), 12, sparsity=500, method=Sparse(rtol=rtol)) for rtol in (1e-2, 1e-7)
    )
    assert loose.samples < tight.samples / 2
    assert smooth_error(loose)[0] < 3e-2
    assert smooth_error(tight)[0] < 3e-7


@pytest.mark.parametrize("max_nodes", [7, 50])
def test_max_nodes_caps_every_step(max_nodes):
    e = detect(smooth, osf.basis("chebyshev", 3), 12, sparsity=200, iterations=1, method=Sparse(max_nodes=max_nodes))
    assert max(step.samples for step in e.steps) == max_nodes


def test_max_nodes_caps_lattices_too():
    f = Series(osf.basis("fourier", 3), 300, 32)
    e = detect(f, f.basis, 32, sparsity=300, iterations=1, method=Sparse(max_nodes=600))
    assert max(step.samples for step in e.steps) == 600


def test_a_seed_gives_one_result_for_any_workers_and_threads():
    runs = []
    for count in 1, 2:
        with threadpool_limits(count):
            before = threadpool_info()
            runs.append(detect(smooth, osf.basis("legendre", 3), 12, sparsity=40, workers=count, strategy="dyadic"))
            assert threadpool_info() == before
    assert runs[0].samples == runs[1].samples
    assert np.array_equal(runs[0].coefficients, runs[1].coefficients)


def test_the_limit_on_samples_is_never_passed():
    f = Series(BASES["legendre"], 40, 8)
    with pytest.raises(osf.LimitError, match="max_samples"):
        detect(f, f.basis, 8, sparsity=40, max_samples=400)
    assert 0 < sum(map(len, f.points)) <= 400


def test_the_limit_on_memory_is_named():
    f = Series(BASES["fourier"], 100, 30)
    with pytest.raises(osf.LimitError, match="max_memory"):
        detect(f, f.basis, 30, sparsity=100, max_memory=5e5)


@pytest.mark.parametrize(
    "settings", [{"rtol": -1}, {"rtol": np.nan}, {"rtol": "a"}, {"max_nodes": 0}, {"max_nodes": 2.5}]
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(osf.OrthosiftError, match=next(iter(settings))):
        Sparse(**settings)


@pytest.mark.parametrize("degree", [10, 400], ids=["random nodes", "lattices"])
def test_f_may_turn_complex_after_real_values(degree):
    basis, k = osf.basis("fourier", 2), np.arange(-degree, degree + 1)
    candidates = np.array([(a, b) for a in k for b in range(-5, 6)], np.int32)
    rng, calls = np.random.default_rng(0), []
    truth = np.zeros(len(candidates), complex)
    truth[rng.permutation(len(truth))[:40]] = rng.normal(size=40) + 1j * rng.normal(size=40)
    truth += truth[::-1].conj()

    def sample(x):
        calls.append(len(x))
        values = (basis.values(candidates[truth != 0], x) @ truth[truth != 0]).real[None]
        return values if len(calls) < 3 else values + 0j

    found = Sparse().plan(Step(basis, candidates, None, None, Limits(), rng, 1)).solve(sample)
    assert len(calls) > 2
    assert found[0] == pytest.approx(truth, abs=1e-9)
