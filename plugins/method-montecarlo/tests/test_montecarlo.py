"""The method "montecarlo", against known series, dense least squares and the paper's node counts."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_series import BASES, Series
from scipy import stats

import orthosift as osf
from orthosift.plugin import Limits, Step
from orthosift.testing import check_method
from orthosift_method_montecarlo import MonteCarlo


def detect(f, basis, degree, **options):
    return osf.detect(f, basis, osf.FullGrid(degree), **{"method": "montecarlo", "iterations": 2, "rng": 0} | options)


def solve(method, basis, candidates, f):
    """Return the nodes and the coefficients of one step."""
    nodes = []
    step = Step(basis, np.array(candidates, np.int32), None, None, Limits(), np.random.default_rng(0), 1)
    found = method.plan(step).solve(lambda x: nodes.append(x) or f(x)[None])
    return np.concatenate(nodes), found[0]


def grid(low, high):
    return np.array(list(itertools.product(range(low, high + 1), repeat=2)))


@pytest.mark.parametrize("basis", [None, BASES["distributions"]], ids=["references", "distributions"])
def test_it_conforms(basis):
    check_method("montecarlo", basis)


@pytest.mark.parametrize("name", BASES)
def test_a_sparse_series_is_recovered(name):
    f = Series(BASES[name], 8, 4)
    e = detect(f, f.basis, 4, sparsity=8)
    assert f.mismatch(e.indices, e.coefficients) < 1e-4


@settings(max_examples=15)
@given(st.sampled_from(list(BASES)[:5]), st.integers(1, 6), st.integers(0, 2**32), st.integers(-150, 150))
def test_recovery_does_not_depend_on_the_units(name, terms, seed, exponent):
    f, scale = Series(BASES[name], terms, 3, seed), 10.0**exponent
    e = detect(lambda x: scale * f(x), f.basis, 3, sparsity=terms, rng=seed)
    assert f.mismatch(e.indices, e.coefficients / scale) < 1e-3


def test_tighter_settings_reach_rounding_level():
    f = Series(BASES["legendre"], 8, 4)
    e = detect(f, f.basis, 4, sparsity=8, method=MonteCarlo(iterations=100, tolerance=0))
    assert f.mismatch(e.indices, e.coefficients) < 1e-12


@pytest.mark.parametrize(("name", "low", "mass"), [("fourier", -2, 49), ("chebyshev", 0, 1 + 2 * 8 + 4 * 16)])
@pytest.mark.parametrize("oversampling", [1, 2.5])
def test_the_node_counts_are_the_papers(name, low, mass, oversampling):
    method = MonteCarlo(top_ups=0, oversampling=oversampling)
    nodes, _ = solve(method, osf.basis(name, 2), grid(low, 4), lambda x: x[:, 0])
    assert len(nodes) == math.ceil(oversampling * mass * math.log(mass))


@pytest.mark.parametrize(("name", "low"), [("fourier", -3), ("fourier", -1), ("chebyshev", 0)])
@pytest.mark.parametrize("unit", [1, 1j])
def test_a_step_is_dense_least_squares(name, low, unit):
    """The first Fourier grid holds every conjugate, and the second does not."""

    def f(x):
        return np.abs(x[:, 0] - 0.3) + unit * np.exp(x[:, 0] * x[:, 1])

    basis, candidates = osf.basis(name, 2), grid(low, 3)
    nodes, found = solve(MonteCarlo(iterations=200, tolerance=1e-13), basis, candidates, f)
    np.testing.assert_allclose(found, np.linalg.lstsq(basis.values(candidates, nodes), f(nodes), None)[0], atol=1e-10)


def test_weighted_nodes_project_for_the_inputs_own_measure():
    """Under the arcsine density of the nodes, the mean of this f would be far larger."""
    _, found = solve(MonteCarlo(oversampling=3000), osf.basis("legendre", 2), grid(0, 1), lambda x: x[:, 0] ** 10)
    assert found == pytest.approx([1 / 11, 0, 0, 0], abs=3e-3)


def test_legendres_nodes_do_not_grow_with_the_degree():
    basis = osf.basis("legendre", 2)
    low, high = (solve(MonteCarlo(top_ups=0), basis, grid(k, k + 3), lambda x: x[:, 0])[0] for k in (1, 500))
    assert len(high) < 1.2 * len(low)


@pytest.mark.parametrize("distribution", [stats.norm(), stats.poisson(3), stats.beta(2, 5)])
def test_other_distributions_take_no_more_nodes_than_legendre(distribution):
    """By their factors' bounds alone, these candidates would take up to 800,000 nodes."""
    basis, candidates = osf.basis("mixed", inputs=[distribution] * 2), grid(0, 5)
    truth = np.random.default_rng(0).standard_normal(len(candidates))
    nodes, found = solve(MonteCarlo(), basis, candidates, lambda x: basis.values(candidates, x) @ truth)
    assert len(nodes) <= 121 * math.log(121)
    np.testing.assert_allclose(found, truth, atol=1e-4)


def test_nodes_in_the_tails_still_project_for_the_inputs_own_measure():
    basis, k = osf.basis("mixed", inputs=[stats.norm()] * 2), np.array([[0, 0], [2, 0], [2, 2], [4, 0], [0, 5]])
    _, found = solve(MonteCarlo(oversampling=5000), basis, k, lambda x: np.cos(x[:, 0]))
    assert found * math.exp(0.5) == pytest.approx([1, -(2**-0.5), 0, 24**-0.5, 0], abs=5e-3)


def test_a_large_mean_hides_no_term():
    f = Series(BASES["chebyshev"], 5, 3)
    e = detect(lambda x: 1e8 + f(x), f.basis, 3, sparsity=6)
    terms = e.indices.any(axis=1)
    assert f.mismatch(e.indices[terms], e.coefficients[terms]) < 1e-4


def test_a_nearly_sparse_function_gets_its_largest_terms():
    f = Series(BASES["chebyshev"], 6, 4)
    e = detect(lambda x: f(x) + 0.01 * np.abs(x.sum(axis=1)), f.basis, 4, sparsity=6)
    assert f.mismatch(e.indices, e.coefficients) < 0.02


@pytest.mark.parametrize("name", ["fourier", "legendre"])
def test_failed_points_are_left_out(name):
    f, rng = Series(BASES[name], 6, 3), np.random.default_rng(1)
    with pytest.warns(osf.OrthosiftWarning):
        e = detect(
            lambda x: np.where(rng.random(len(x)) < 0.3, np.nan, f(x)), f.basis, 3, sparsity=6, on_nonfinite="drop"
        )
    assert len(e.failed) > 0.2 * e.samples
    assert f.mismatch(e.indices, e.coefficients) < 1e-4


def test_a_hole_that_leaves_the_terms_open_gets_a_warning():
    with pytest.warns(osf.OrthosiftWarning) as caught:
        detect(
            lambda x: np.where(x[:, 0] > 0, np.nan, x[:, 0]), osf.basis("legendre", 1), 20, sparsity=3,
            on_nonfinite="drop",
        )  # fmt: skip
    assert any("do not determine" in str(each.message) for each in caught)


def test_too_few_nodes_are_topped_up():
    basis, candidates = osf.basis("fourier", 2), grid(-8, 8)
    truth = np.random.default_rng(0).standard_normal(len(candidates))
    few, more = (
        solve(
            MonteCarlo(oversampling=0.01, top_ups=n), basis, candidates, lambda x: basis.values(candidates, x) @ truth
        )
        for n in (0, 4)
    )
    assert len(few[0]) == 2 * len(candidates) + 8 < len(more[0])
    assert np.abs(more[1] - truth).max() < np.abs(few[1] - truth).max() / 10


def test_each_output_is_accurate_for_its_own_size():
    f, g = (Series(BASES["mixed"], 4, 3, seed) for seed in (1, 2))
    e = detect(lambda x: np.column_stack([1e12 * f(x), 1e-12 * g(x), 0 * x[:, 0]]), f.basis, 3, sparsity=8)
    assert f.mismatch(e.indices, e.coefficients[:, 0] / 1e12) < 1e-4
    assert g.mismatch(e.indices, e.coefficients[:, 1] * 1e12) < 1e-4
    assert not e.coefficients[:, 2].any()


def test_a_seed_gives_one_result_for_any_workers():
    f = Series(BASES["legendre"], 8, 4)
    first, second = (detect(f, f.basis, 4, sparsity=8, strategy="dyadic", workers=count) for count in (1, 2))
    assert first.samples == second.samples
    assert np.array_equal(first.coefficients, second.coefficients)


@pytest.mark.parametrize("limit", [{"max_samples": 500}, {"max_memory": 1e5}])
def test_a_limit_is_named_and_kept(limit):
    f = Series(BASES["fourier"], 20, 8)
    with pytest.raises(osf.LimitError, match=next(iter(limit))):
        detect(f, f.basis, 8, sparsity=20, **limit)
    assert sum(map(len, f.points)) <= limit.get("max_samples", math.inf)


@pytest.mark.parametrize(
    "settings", [{"oversampling": 0}, {"iterations": 0}, {"tolerance": -1}, {"tolerance": 1}, {"top_ups": 0.5}]
)
def test_a_bad_setting_is_named(settings):
    with pytest.raises(osf.OrthosiftError, match=next(iter(settings))):
        MonteCarlo(**settings)


@pytest.mark.parametrize("decay", [0.9, 0.5])
def test_a_step_that_stops_early_still_ranks_the_terms_right(decay):
    basis, candidates, rng = osf.basis("chebyshev", 2), grid(0, 14), np.random.default_rng(0)
    truth = decay ** rng.permutation(len(candidates))
    step = Step(basis, candidates.astype(np.int32), 12, None, Limits(), rng, 1)
    found = MonteCarlo().plan(step).solve(lambda x: (basis.values(candidates, x) @ truth)[None])[0]
    assert np.argsort(-abs(found))[:12].tolist() == np.argsort(-truth)[:12].tolist()


def test_the_constant_may_stand_anywhere_among_conjugate_pairs():
    candidates = np.array([[1], [-1], [2], [-2], [0]], np.int32)
    step = Step(osf.basis("fourier", 1), candidates, 2, None, Limits(), np.random.default_rng(0), final=True)
    found = MonteCarlo().plan(step).solve(lambda x: 3 + 2 * np.cos(2 * np.pi * x.T))
    assert found[0] == pytest.approx([1, 1, 0, 0, 3], abs=1e-5)
