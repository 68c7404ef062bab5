import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift.plugin import Limits, Step
from orthosift.testing import check_method
from orthosift_method_multilattice import MultiLattice


def solve(basis, indices, f, seed=0, **options):
    """Return the coefficients and the nodes."""
    nodes = []
    step = Step(basis, indices.astype(np.int32), None, None, Limits(), np.random.default_rng(seed), **options)
    return MultiLattice().plan(step).solve(lambda x: f(nodes.append(x.copy()) or x)[None])[0], np.vstack(nodes)


def test_conforms():
    assert check_method("multilattice", tolerance=1e-10) is None


@given(st.sampled_from(["fourier", "chebyshev"]), st.integers(1, 5), st.integers(1, 200), st.integers(0, 1000))
def test_any_index_set_is_recovered(family, dimension, terms, seed):
    rng, basis = np.random.default_rng(seed), osf.basis(family, dimension)
    indices = np.unique(rng.integers(-20 * (family == "fourier"), 21, (terms, dimension)), axis=0)
    wanted = rng.normal(size=len(indices))
    found, _ = solve(basis, indices, lambda x: basis.values(indices, x) @ wanted, seed)
    assert found == pytest.approx(wanted, abs=1e-8)


def test_indices_that_resonate_with_small_sizes():
    basis, indices = osf.basis("fourier", 1), 3 * 5 * 7 * 11 * 13 * np.arange(-2, 3)[:, None]
    found, _ = solve(basis, indices, lambda x: basis.values(indices, x) @ np.arange(5))
    assert found == pytest.approx(np.arange(5), abs=1e-8)


def test_what_lies_outside_is_spread_as_dense_least_squares_does():
    rng, basis = np.random.default_rng(0), osf.basis("fourier", 4)
    indices = np.unique(rng.integers(-9, 10, (300, 4)), axis=0)

    def f(x):
        return np.exp(2j * np.pi * x @ indices[0]) + np.exp(99j * x.prod(axis=1))

    found, nodes = solve(basis, indices, f, final=True)
    matrix = basis.values(indices, nodes)
    best = np.linalg.lstsq(matrix, f(nodes), rcond=None)[0]
    assert np.linalg.norm(found - best) < 0.05 * np.linalg.norm(best - np.eye(len(best))[0])


def symmetric_set(rng, pairs, with_constant):
    half = np.unique(rng.integers([1, -9, -9], 10, (pairs, 3)), axis=0)
    return rng.permutation(np.vstack([half, -half, np.zeros((int(with_constant), 3), int)]))


@given(st.integers(1, 150), st.booleans(), st.booleans(), st.sampled_from([1e-200, 1, 1e200]), st.integers(0, 1000))
def test_conjugate_pairs_of_very_different_sizes_stay_exact(pairs, with_constant, final, scale, seed):
    rng, basis = np.random.default_rng(seed), osf.basis("fourier", 3)
    indices = symmetric_set(rng, pairs, with_constant)
    wanted = 10 ** rng.uniform(-9, 0, len(indices)) * np.exp(7j * rng.random(len(indices)))
    wanted += wanted[basis.partners(indices)].conj()
    found, _ = solve(basis, indices, lambda x: scale * (basis.values(indices, x) @ wanted).real, seed, final=final)
    assert found / scale == pytest.approx(wanted, abs=1e-11)


@pytest.mark.parametrize("family", ["fourier", "chebyshev"])
@pytest.mark.parametrize(("final", "share"), [(False, 0.3), (True, 0.1)])
def test_a_real_f_gets_nearly_the_coefficients_of_dense_least_squares(family, final, share):
    rng, basis = np.random.default_rng(0), osf.basis(family, 3)
    indices = symmetric_set(rng, 200, True)
    indices = indices if family == "fourier" else np.unique(np.abs(indices), axis=0)

    def f(x):
        return 5 + 1e-2 * np.cos(999 * x.prod(axis=1))

    found, nodes = solve(basis, indices, f, final=final)
    best = np.linalg.lstsq(basis.values(indices, nodes), f(nodes), rcond=None)[0]
    assert np.linalg.norm(found - best) < share * np.linalg.norm(best - 5 * ~indices.any(axis=1))


def test_a_candidate_costs_about_three_nodes():
    indices = np.unique(np.random.default_rng(0).integers(-30, 31, (5000, 6)), axis=0)
    _, nodes = solve(osf.basis("fourier", 6), indices, lambda x: x[:, 0])
    assert 2 < len(nodes) / len(indices) < 3


@pytest.mark.parametrize("family", ["fourier", "chebyshev"])
def test_f_may_turn_complex_after_real_values(family):
    basis, calls = osf.basis(family, 3), []
    half = np.unique(np.random.default_rng(0).integers(1, 30, (40, 3)), axis=0)
    indices = np.vstack([half, -half]) if family == "fourier" else half

    def f(x):
        calls.append(len(x))
        values = basis.values(indices, x).sum(axis=1).real
        return values + 0j if len(calls) > 1 else values

    assert solve(basis, indices, f)[0] == pytest.approx(np.ones(len(indices)))
    assert len(calls) > 1


@pytest.mark.parametrize("family", ["fourier", "chebyshev"])
def test_several_outputs_may_turn_complex_on_the_further_lattices(family):
    rng, basis = np.random.default_rng(0), osf.basis(family, 2)
    indices = np.argwhere(np.ones((7, 7))).astype(np.int32) - 3 * (family == "fourier")

    def run(real_calls):
        calls = []

        def sample(x):
            calls.append(len(x))
            values = [[1], [2]] + 1e-3 * rng.normal(size=(2, len(x)))
            return values + 0j if len(calls) > real_calls else values

        step = Step(basis, indices, None, None, Limits(), np.random.default_rng(0), outputs=2, final=True)
        return MultiLattice().plan(step).solve(sample), len(calls)

    _, calls = run(np.inf)
    assert calls > 2
    assert run(calls - 1)[0] == pytest.approx(np.outer([1, 2], ~indices.any(axis=1)), abs=1e-3)


@pytest.mark.parametrize("family", ["fourier", "chebyshev"])
def test_the_values_that_it_is_given_stay_as_they_are(family):
    given_out = []
    indices = np.arange(5)[:, None] - 2 * (family == "fourier")
    solve(osf.basis(family, 1), indices, lambda x: given_out.append(np.ones(len(x))) or given_out[-1])
    assert (np.concatenate(given_out) == 1).all()


def test_it_asks_for_the_memory_that_many_images_take(monkeypatch):
    asked, basis = [], osf.basis("chebyshev", 11)
    indices = np.unique(np.random.default_rng(0).integers(1, 6, (1500, 11)), axis=0)
    solve(basis, indices[:5], lambda x: x[:, 0])  # imports
    monkeypatch.setattr(Step, "require", lambda self, nodes, memory: asked.append(memory))
    step = Step(basis, indices.astype(np.int32), None, None, Limits(), np.random.default_rng(0))
    tracemalloc.start()
    try:
        MultiLattice().plan(step).solve(lambda x: x[None, :, 0])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < max(asked) < 2 * peak
