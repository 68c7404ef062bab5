"""The evaluator against dense sums and closed forms."""

import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orthosift as osf
from orthosift.plugin import Factor, Recurrence, factor


class Cosine(Factor):
    """A family without a recurrence, which refuses NaN."""

    name = "test-cosine"

    def values(self, k, x):
        return np.where(k, 2**0.5, 1) * np.cos(np.pi * np.outer(np.asarray_chkfinite(x), k))

    def from_uniform(self, u):
        return u


class Clipped(Factor):
    """A variable that is a straight line only within the support."""

    name = "test-clipped"

    def values(self, k, x):
        return self.recurrence(int(k.max(initial=0))).values(k, x)

    def from_uniform(self, u):
        return 2 * u - 1

    def recurrence(self, degree):
        rule = osf.basis("legendre", 1).factors[0].recurrence(degree)
        return Recurrence(lambda x: np.clip(x, -1, 1), lambda x: 1.0 * (abs(x) <= 1), rule.a, rule.b, rule.c)


FACTORS = {
    "cosine": Cosine(),
    "clipped": Clipped(),
    "fourier": factor(("fourier", 0, 360), "x"),
    "chebyshev": factor(("chebyshev", -1, 1), "x"),
    "legendre": factor(("legendre", 3, 4), "x"),
    "narrow": factor(("legendre", 2.1e11 - 1e6, 2.1e11 + 1e6), "x"),
    "tiny": factor(("chebyshev", 1e-9, 2e-9), "x"),
}


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    """Send small jobs to the kernels too."""
    monkeypatch.setattr("orthosift_kernels._dense._SMALL", -1)


@pytest.fixture(params=[-1, np.inf], ids=["compiled", "dense"])
def both_ways(request, monkeypatch, compiled):
    monkeypatch.setattr("orthosift_kernels._dense._SMALL", request.param)


def random_expansion(families, terms, outputs, real, degree=6, density=0.5):
    rng, basis = np.random.default_rng(terms), osf.Basis(FACTORS[name] for name in families)
    shape = terms, len(families)
    indices = rng.integers([-degree * f.is_complex for f in basis.factors], degree + 1, shape)
    indices *= rng.random(shape) < density
    indices = np.unique(np.vstack([indices, basis.conjugate(indices)]) if real else indices, axis=0)
    c = rng.normal(size=(len(indices), outputs, 2)) @ [1, 1j]
    if real:
        c = c + c[basis.partners(indices)].conj()
    return osf.Expansion(basis, indices, c.real if real and not basis.is_complex else c, real=real)


def points(e, count):
    return e.basis.from_uniform(np.random.default_rng(0).random((count, e.basis.dimension)))


def dense_gradient(e, x):
    columns = []
    for j, own in enumerate(e.basis.factors):
        others = np.array(e.indices)
        others[:, j] = 0
        columns.append((e.basis.values(others, x) * own.derivatives(e.indices[:, j], x[:, j])) @ e.coefficients)
    return np.stack(columns, axis=-1)


def assert_close(found, true, real, tolerance=1e-10):
    true = true.real if real else true.astype(complex)
    assert (found.shape, found.dtype) == (true.shape, true.dtype)
    assert (np.abs(found - true) <= tolerance * np.abs(true).max(axis=0, initial=0)).all()


def test_the_evaluator_is_registered_and_used(monkeypatch):
    """Otherwise the tests below would pass on the core's plain evaluator."""
    monkeypatch.setattr("orthosift_kernels._evaluator.CompiledEvaluator.values", lambda _, x: np.full((len(x), 1), 7.0))
    assert osf.Expansion(osf.basis("legendre", 1), [[1]], [1.0])(0.0) == 7
    assert ("evaluator", "kernels") in [offer for plugin in osf.plugins() for offer in plugin.offers]


@pytest.mark.usefixtures("both_ways")
@settings(max_examples=60)
@given(
    families=st.lists(st.sampled_from(sorted(FACTORS)), min_size=1, max_size=5),
    terms=st.integers(0, 150),
    outputs=st.integers(1, 4),
    real=st.booleans(),
    count=st.sampled_from([0, 1, 5, 32, 70]),
)
def test_matches_dense_sums(families, terms, outputs, real, count):
    e = random_expansion(families, terms, outputs, real)
    x = points(e, count)
    assert_close(e(x), e.basis.values(e.indices, x) @ e.coefficients, real)
    assert_close(e.gradient(x), dense_gradient(e, x), real, 1e-8)


@pytest.mark.parametrize(("families", "outputs"), [(["legendre", "fourier"], 1000), (["legendre", "tiny"] * 20, 2)])
@pytest.mark.usefixtures("both_ways")
def test_many_outputs_or_inputs(families, outputs):
    e = random_expansion(families, 90, outputs, True, density=2 / len(families))
    x = points(e, 40)
    assert_close(e(x), e.basis.values(e.indices, x) @ e.coefficients, True)
    assert_close(e.gradient(x), dense_gradient(e, x), True)


@pytest.mark.parametrize("k", [5000, 10**6])
def test_high_degrees_match_closed_forms(k):
    x = np.random.default_rng(0).uniform(-0.999, 0.999, 50)
    e, angle = osf.Expansion(osf.basis("fourier", 1), [[k], [-k]], [0.5, 0.5], real=True), 2 * np.pi * k * x
    assert_close(e(x), np.cos(angle), True, 1e-14 * k)
    assert_close(e.gradient(x)[:, 0], -2 * np.pi * k * np.sin(angle), True, 1e-14 * k)
    e, angle = osf.Expansion(osf.basis("chebyshev", 1), [[k]], [0.5**0.5]), np.arccos(x)
    assert_close(e(x), np.cos(k * angle), True, 1e-14 * k)


@pytest.mark.usefixtures("both_ways")
def test_a_high_legendre_degree_at_the_ends():
    k = 4001
    e = osf.Expansion(osf.basis("legendre", 1), [[k]], [(2 * k + 1) ** -0.5])
    np.testing.assert_allclose(e([-1.0, 0.0, 1.0]), [-1, 0, 1], atol=1e-9)
    np.testing.assert_allclose(e.gradient([-1.0, 1.0]), k * (k + 1) / 2, rtol=1e-9)


@pytest.mark.usefixtures("both_ways")
def test_extrapolation_follows_the_factor():
    e = random_expansion(["clipped", "legendre"], 20, 1, True)
    x = np.array([[1.5, 2.0], [-3.0, 4.5]])
    with pytest.warns(osf.OrthosiftWarning, match="outside"):
        assert_close(e(x), e.basis.values(e.indices, x) @ e.coefficients, True)


@pytest.mark.parametrize("terms", [0, 30])
@pytest.mark.parametrize("real", [True, False])
@pytest.mark.usefixtures("both_ways")
def test_a_nan_point_gives_nan_and_spoils_no_other(terms, real):
    e = random_expansion(["cosine", "fourier", "legendre"], terms, 2, real)
    x = points(e, 40)
    holed, bad = x.copy(), [0, 17, 39]
    holed[bad, [0, 1, 2]] = np.nan
    for function in (e, e.gradient):
        true = function(x)
        true[bad] = np.nan
        np.testing.assert_array_equal(function(holed), true)


def test_a_value_depends_neither_on_threads_nor_on_other_points(monkeypatch):
    monkeypatch.setattr("orthosift_kernels._threads.WORK_A_THREAD", 1e6)
    e = random_expansion(["legendre", "fourier", "chebyshev", "narrow"], 400, 1, True)
    x = points(e, 20_001)
    for function in (e, e.gradient):
        monkeypatch.setenv("ORTHOSIFT_THREADS", "1")
        alone = function(x)
        monkeypatch.setenv("ORTHOSIFT_THREADS", "3")
        np.testing.assert_array_equal(function(x), alone)
        np.testing.assert_array_equal(function(x[777]), alone[777])


def test_an_error_on_another_thread_reaches_the_caller(monkeypatch):
    monkeypatch.setattr("orthosift_kernels._threads.WORK_A_THREAD", 1e6)
    monkeypatch.setenv("ORTHOSIFT_THREADS", "3")
    e = osf.Expansion(osf.Basis([Cosine()]), [[1]], [1.0])
    x = points(e, 10**6)
    x[400_000] = np.inf
    with pytest.warns(osf.OrthosiftWarning, match="outside"), pytest.raises(ValueError, match="infs"):
        e(x)


def test_memory_is_not_points_times_terms(monkeypatch):
    monkeypatch.setenv("ORTHOSIFT_THREADS", "2")
    e = random_expansion(["legendre", "chebyshev"] * 3, 1000, 1, True)
    x = points(e, 200_000)
    e(x[0])
    tracemalloc.start()
    e(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * x.nbytes


def test_a_used_expansion_still_pickles():
    e = random_expansion(["legendre", "fourier"], 10, 1, True)
    x = points(e, 3)
    np.testing.assert_array_equal(e(x), pickle.loads(pickle.dumps(e))(x))
