"""The operator against the dense matrix."""

import multiprocessing
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orthosift as osf
from orthosift.plugin import Factor, factor
from orthosift_kernels import ProductOperator


class Cosine(Factor):
    """A family without a recurrence."""

    name = "test-cosine"

    def values(self, k, x):
        return np.where(k, 2**0.5, 1) * np.cos(np.pi * np.outer(x, k))

    def from_uniform(self, u):
        return u


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    """Send small jobs to the kernels too."""
    monkeypatch.setattr("orthosift_kernels._dense._SMALL", -1)


@pytest.fixture(params=[-1, np.inf], ids=["compiled", "dense"])
def both_ways(request, monkeypatch, compiled):
    monkeypatch.setattr("orthosift_kernels._dense._SMALL", request.param)


def make_basis(families):
    return osf.Basis(Cosine() if name == "cosine" else factor((name, -1, 2), "x") for name in families)


def random_indices(basis, count, degree, density, rng):
    low = [-degree if f.is_complex else 0 for f in basis.factors]
    shape = count, basis.dimension
    return rng.integers(low, degree + 1, shape) * (rng.random(shape) < density)


def random_problem(families, terms, points, degree=5, density=0.5, seed=0):
    rng, basis = np.random.default_rng(seed), make_basis(families)
    nodes, weights = basis.sample(rng.random((points, basis.dimension)))
    return basis, random_indices(basis, terms, degree, density, rng), nodes, weights


def assert_matches_dense(basis, indices, nodes, weights, projections=2, imaginary=0):
    rng = np.random.default_rng(1)
    operator = ProductOperator(basis, indices, nodes, weights)
    matrix = basis.values(indices, nodes) * (1 if weights is None else np.sqrt(weights)[:, None])
    c, y = (rng.normal(size=(projections, n)) for n in (len(indices), len(nodes)))
    c, y = c + imaginary * c[:, ::-1], y + imaginary * y[:, ::-1]
    for found, true in (
        (operator.apply(c), c @ matrix.T),
        (operator.apply(c, real=True), (c @ matrix.T).real),
        (operator.adjoint(y), y @ matrix.conj()),
    ):
        assert (found.shape, found.dtype) == (true.shape, true.dtype)
        np.testing.assert_allclose(found, true, rtol=0, atol=1e-10 * np.abs(true).max(initial=1))


@pytest.mark.usefixtures("both_ways")
@settings(max_examples=70)
@given(
    families=st.lists(st.sampled_from(["fourier", "chebyshev", "legendre", "cosine"]), min_size=1, max_size=6),
    terms=st.integers(0, 200),
    points=st.integers(0, 100),
    degree=st.integers(0, 12),
    density=st.floats(0.1, 1),
    projections=st.integers(0, 6),
    imaginary=st.sampled_from([0, 1j]),
    weighted=st.booleans(),
)
def test_matches_the_dense_matrix(families, terms, points, degree, density, projections, imaginary, weighted):
    basis, indices, nodes, weights = random_problem(families, terms, points, degree, density)
    assert_matches_dense(basis, indices, nodes, weights if weighted else None, projections, imaginary)


@pytest.mark.parametrize("density", [0.02, 0.9])
@pytest.mark.usefixtures("both_ways")
def test_a_hundred_inputs(density):
    assert_matches_dense(*random_problem(["legendre", "fourier"] * 50, 300, 70, 3, density))


@pytest.mark.parametrize(("family", "degree"), [("legendre", 3000), ("chebyshev", 3000), ("fourier", 10**8)])
@pytest.mark.usefixtures("both_ways")
def test_sparse_high_degrees(family, degree):
    assert_matches_dense(*random_problem([family] * 2, 9, 50, degree))


@pytest.mark.usefixtures("both_ways")
def test_takes_read_only_and_strided_arrays():
    basis, indices, nodes, _ = random_problem(["fourier", "legendre"], 20, 40)
    operator = ProductOperator(basis, np.asfortranarray(indices, np.int8), np.asfortranarray(nodes))
    data = np.broadcast_to(1 + 2j, (3, 40))
    np.testing.assert_allclose(operator.adjoint(data), data @ basis.values(indices, nodes).conj(), atol=1e-11)


@pytest.mark.parametrize(("terms", "points"), [(300, 40_000), (200_000, 300)])
def test_threads_do_not_change_a_bit(monkeypatch, terms, points):
    for module in ("_threads", "_matrix"):
        monkeypatch.setattr(f"orthosift_kernels.{module}.WORK_A_THREAD", 1e6)
    problem = random_problem(["fourier", "legendre", "cosine", "chebyshev"], terms, points, 30)
    operator, c = ProductOperator(*problem), np.random.default_rng(0).normal(size=(2, terms))
    results = []
    for threads in ("1", "2", "7"):
        monkeypatch.setenv("ORTHOSIFT_THREADS", threads)
        y = operator.apply(c)
        results.append((y.tobytes(), operator.adjoint(y).tobytes()))
    assert results[0] == results[1] == results[2]
    basis, indices, nodes, weights = problem
    true = (y * np.sqrt(weights)) @ basis.values(indices[:50], nodes).conj()
    np.testing.assert_allclose(operator.adjoint(y)[:, :50], true, atol=1e-11 * np.abs(true).max())


@pytest.mark.parametrize("family", ["legendre", "cosine"])
def test_memory_is_not_nodes_times_indices(monkeypatch, family):
    monkeypatch.setenv("ORTHOSIFT_THREADS", "2")
    basis, _, nodes, weights = random_problem([family], 1, 10_000)
    ProductOperator(basis, [[1]], nodes).adjoint(ProductOperator(basis, [[1]], nodes).apply([[1.0]]))  # compiles
    tracemalloc.start()
    operator = ProductOperator(basis, np.arange(1000)[:, None], nodes, weights)
    operator.adjoint(operator.apply(np.ones((1, 1000))))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10_000 * 1000 * 8 / 5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_works_in_a_forked_child(monkeypatch):
    monkeypatch.setattr("orthosift_kernels._threads.WORK_A_THREAD", 1e6)
    monkeypatch.setenv("ORTHOSIFT_THREADS", "2")
    operator, c = ProductOperator(*random_problem(["legendre"] * 4, 1000, 20_000)), np.ones((1, 1000))
    before = operator.apply(c)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(int((operator.apply(c) != before).any())), daemon=True
    )
    child.start()
    child.join(60)
    assert child.exitcode == 0


SMALL_THEN_LARGE = """
import sys, numpy as np, orthosift as osf
from orthosift_kernels import ProductOperator

rng, basis, indices = np.random.default_rng(0), osf.basis("legendre", 3), np.argwhere(np.ones((4, 4, 4)))
e, x = osf.Expansion(basis, indices, rng.normal(size=64)), rng.random((50, 3))
small = lambda: [e(x).tolist(), e.gradient(x).tolist(), ProductOperator(basis, indices, x).adjoint(x.T).tolist()]
before = small()
assert "numba" not in sys.modules
e(np.zeros((100_000, 3)))
assert "numba" in sys.modules and small() == before
"""


def test_only_a_large_job_loads_numba_and_that_changes_no_bit_of_a_small_one():
    subprocess.run([sys.executable, "-c", SMALL_THEN_LARGE], check=True)


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda b: ProductOperator(b, [[0.5, 1]], [[0, 0]]), "integer indices"),
        (lambda b: ProductOperator(b, [[0, 1]], [[0, 0, 0]]), "nodes of shape"),
        (lambda b: ProductOperator(b, [[0, 1]], [[0, 0]], [-1]), "weight"),
        (lambda b: ProductOperator(b, [[0, 1]], [[0, 0]]).apply([1.0]), "coefficients"),
        (lambda b: ProductOperator(b, [[0, 1]], [[0, 0]]).adjoint([[1.0, 2.0]]), "data"),
    ],
)
def test_wrong_shapes_are_refused(attempt, words):
    with pytest.raises(osf.ArgumentError, match=words):
        attempt(osf.basis("legendre", 2))
