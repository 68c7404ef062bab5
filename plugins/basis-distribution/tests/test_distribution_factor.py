"""The functions of a distribution, against classical polynomials, closed forms and SciPy's own quantiles."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import orthosift as osf
from orthosift.testing import check_basis
from orthosift_basis_distribution import Distribution


class Ramp(stats.rv_continuous):
    def _pdf(self, x):
        return 2 * x


class RampByCdf(stats.rv_continuous):
    def _cdf(self, x):
        return x * x


class Halving(stats.rv_discrete):
    def _pmf(self, k):
        return 0.5 ** (k + 1)


def frozen(*rows):
    return [pytest.param(getattr(stats, name)(*args), id=f"{name}{args}") for name, *args in rows]


BOUNDED = frozen(
    ("uniform", 2, 3), ("beta", 2, 5), ("beta", 0.5, 0.5), ("beta", 1e4, 1e4), ("triang", 0.3), ("triang", 0),
    ("trapezoid", 0.2, 0.7), ("truncnorm", -1, 2), ("truncnorm", 8, 9), ("truncnorm", -1e3, 1e3),
    ("loguniform", 1e-6, 1e3), ("semicircular",),
)  # fmt: skip
UNBOUNDED = frozen(
    ("norm", 5, 2), ("lognorm", 0.3), ("expon", 5, 2), ("gamma", 3), ("gamma", 0.3), ("gamma", 1e6),
    ("weibull_min", 1.5), ("gumbel_r", 3, 2), ("logistic",), ("laplace",), ("dgamma", 2), ("truncnorm", 0, np.inf),
    ("skewnorm", 4), ("rice", 1),
)  # fmt: skip
HEAVY = frozen(("cauchy",), ("t", 2), ("pareto", 1), ("levy",), ("lognorm", 4), ("zipf", 1.5), ("yulesimon", 2))
DISCRETE = frozen(
    ("randint", 1, 7), ("bernoulli", 0.01), ("binom", 40, 0.3), ("hypergeom", 30, 12, 6), ("randint", 0, 10**9),
    ("binom", 10**9, 0.5), ("poisson", 3), ("poisson", 1e-3), ("poisson", 1e6), ("poisson", 3, -10), ("geom", 0.2),
    ("geom", 1e-6), ("nbinom", 5, 0.4), ("dlaplace", 0.5), ("skellam", 3, 4),
)  # fmt: skip
OWN = [
    pytest.param(stats.rv_discrete(values=([0.1, 0.25, 7], [0.2, 0.3, 0.5])), id="listed"),
    pytest.param(stats.rv_histogram(([1, 0, 3], [0.0, 1, 2, 4]), density=False), id="histogram"),
    pytest.param(Ramp(a=0, b=1), id="own density"),
    pytest.param(RampByCdf(a=0, b=1), id="own distribution function"),
    pytest.param(Halving(), id="own probabilities"),
]
U = (np.arange(2000) + 0.5) / 2000
EDGES = np.array([0, 1e-300, 1e-17, 1 - 1e-16, 1])


def gram_error(factor, degree, rule_degree):
    x, weights = factor.quadrature(rule_degree)
    table = factor.values(np.arange(degree + 1), x)
    return np.abs(table.T @ (weights[:, None] * table) - np.eye(degree + 1)).max()


def project(distribution, f, degree):
    """Return the expansion of f by the factor's quadrature."""
    basis, k = osf.basis("mixed", inputs={"x": distribution}), np.arange(degree + 1)
    x, weights = basis.factors[0].quadrature(degree)
    return osf.Expansion(basis, k[:, None], (weights * f(x)) @ basis.factors[0].values(k, x))


@pytest.mark.parametrize("distribution", BOUNDED + UNBOUNDED + HEAVY + DISCRETE + OWN)
def test_it_conforms(distribution):
    check_basis(Distribution(distribution))


@pytest.mark.parametrize("distribution", BOUNDED + UNBOUNDED + DISCRETE + OWN)
def test_the_mean_and_variance_of_the_input_are_scipys(distribution):
    x, weights = Distribution(distribution).quadrature(8)
    mean = weights @ x
    assert abs(mean - distribution.mean()) <= 1e-6 * distribution.std()
    assert weights @ (x - mean) ** 2 == pytest.approx(distribution.var(), rel=1e-5)


@pytest.mark.parametrize("distribution", BOUNDED + UNBOUNDED + HEAVY[:5] + DISCRETE)
def test_uniform_numbers_become_scipys_quantiles(distribution):
    u = np.array([0.0013, 0.11, 0.43, 0.77, 0.9991])
    found = Distribution(distribution).from_uniform(u)
    np.testing.assert_allclose(found, distribution.ppf(u), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("distribution", BOUNDED + UNBOUNDED + HEAVY + DISCRETE + OWN)
def test_every_sample_is_a_value_that_the_input_can_take(distribution):
    x, weights = Distribution(distribution).sample(np.append(U, EDGES))
    low, high = distribution.support()
    assert np.isfinite([x, weights]).all()
    assert ((low <= x) & (x <= high)).all()
    if hasattr(distribution, "pmf"):
        assert (distribution.pmf(x) > 0).all()
    else:
        assert (distribution.pdf(x[: len(U)]) > 0).all()


def test_a_normal_input_is_not_sampled_beyond_six_deviations():
    x, _ = Distribution(stats.norm(10, 2)).sample(np.append(U, EDGES))
    assert (x.min(), x.max()) == pytest.approx((-2, 22))


def test_a_half_line_is_not_sampled_at_its_end():
    assert Distribution(stats.gamma(0.1, loc=5)).sample(EDGES)[0].min() > 5


def test_the_low_degrees_are_the_classical_polynomials():
    k, z, t = np.arange(6), np.linspace(-3, 3, 7)[:, None], np.linspace(0, 1, 7)[:, None]
    hermite = special.eval_hermitenorm(k, z) / np.sqrt(special.factorial(k))
    np.testing.assert_allclose(Distribution(stats.norm(5, 2)).values(k, 5 + 2 * z[:, 0]), hermite, atol=1e-8)
    np.testing.assert_allclose(Distribution(stats.lognorm(0.5)).values(k, np.exp(z[:, 0] / 2)), hermite, atol=1e-8)
    jacobi = special.eval_jacobi(k, 4, 1, 2 * t - 1)
    nodes, weights = special.roots_jacobi(10, 4, 1)
    norms = np.sqrt(weights @ special.eval_jacobi(k, 4, 1, nodes[:, None]) ** 2 / weights.sum())
    np.testing.assert_allclose(Distribution(stats.beta(2, 5)).values(k, t[:, 0]), jacobi / norms, atol=1e-8)
    n = np.arange(10.0)
    charlier = np.column_stack([(n - 3) / math.sqrt(3), (n * n - 7 * n + 9) / math.sqrt(18)])
    np.testing.assert_allclose(Distribution(stats.poisson(3)).values(np.array([1, 2]), n), charlier, atol=1e-8)


def test_degree_500_of_a_uniform_input_is_legendres():
    x = np.linspace(-1, 1, 21)
    found = Distribution(stats.uniform(-1, 2)).values(np.array([500]), x)[:, 0]
    np.testing.assert_allclose(found, math.sqrt(1001) * special.eval_legendre(500, x), atol=1e-7)


@pytest.mark.parametrize("distribution", frozen(("norm",), ("gamma", 2), ("cauchy",), ("triang", 0.3), ("beta", 2, 5)))
def test_high_degrees_are_orthonormal_on_a_finer_rule_and_small_when_weighted(distribution):
    factor = Distribution(distribution)
    assert gram_error(factor, 100, 333) < 1e-7
    assert factor.bound(np.arange(101)).max() < 9


def test_all_functions_of_a_discrete_input_are_orthonormal():
    """A recurrence loses every digit long before the last of them."""
    factor, x = Distribution(stats.randint(0, 150)), np.arange(150.0)
    assert factor.index_range == (0, 149)
    table = factor.values(np.arange(150), x)
    np.testing.assert_allclose(table.T @ table / 150, np.eye(150), atol=1e-10)
    assert not factor.values(np.array([150, 400]), x).any()


@pytest.mark.parametrize("distribution", frozen(("bernoulli", 1), ("poisson", 0), ("randint", 3, 4)))
def test_a_certain_value_is_a_fixed_input(distribution):
    factor = Distribution(distribution)
    assert factor.index_range == (0, 0)
    assert (factor.sample(U)[0] == distribution.ppf(0.5)).all()


def test_values_do_not_depend_on_what_was_asked_before():
    fresh, used, k = Distribution(stats.gamma(2)), Distribution(stats.gamma(2)), np.arange(20)
    used.values(np.array([200]), U)
    assert np.array_equal(fresh.values(k, U), used.values(k, U))


@given(st.sampled_from(["norm", "gumbel_r", "uniform", "expon"]), st.floats(-100, 100), st.integers(-200, 200))
def test_units_do_not_change_the_functions(name, shift, exponent):
    scale, family, k = 10.0**exponent, getattr(stats, name), np.arange(5)
    plain, moved = Distribution(family()), Distribution(family(shift * scale, scale))
    x, y = plain.from_uniform(U[50::200]), moved.from_uniform(U[50::200])
    np.testing.assert_allclose(moved.values(k, y), plain.values(k, x), atol=1e-8)
    np.testing.assert_allclose(moved.derivatives(k, y) * scale, plain.derivatives(k, x), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("distribution", "f", "mean", "variance"),
    [
        (stats.norm(5, 2), np.square, 29, 432),
        (stats.norm(), np.cos, math.exp(-0.5), (1 - math.exp(-1)) ** 2 / 2),
        (stats.lognorm(0.5), np.reciprocal, math.exp(0.125), math.exp(0.5) - math.exp(0.25)),
        (stats.gamma(3), np.log, special.digamma(3), math.pi**2 / 6 - 1.25),
        (stats.loguniform(1e-6, 1e3), np.log10, -1.5, 81 / 12),
        (stats.pareto(1), np.log, 1, 1),
        (stats.poisson(3), np.square, 12, 165),
        (stats.norm(1e9, 1e-1), lambda x: x - 1e9, 0, 1e-2),
    ],
)
def test_closed_form_moments(distribution, f, mean, variance):
    e = project(distribution, f, 14)
    assert (e.mean, e.variance) == pytest.approx((mean, variance), rel=3e-6, abs=1e-8)


def test_values_that_round_onto_a_shifted_pole_count_as_one():
    """Here 3% of all values lie within one rounding step of 5."""
    distribution = stats.gamma(0.1, loc=5)
    assert gram_error(Distribution(distribution), 8, 100) < 1e-2
    basis = osf.basis("mixed", inputs=[distribution])
    e = osf.detect(lambda x: x[:, 0], basis, osf.FullGrid(12), sparsity=13, method="montecarlo", rng=0)
    assert (e.mean, e.variance) == pytest.approx((5.1, 0.1), rel=2e-3)


@pytest.mark.parametrize("method", ["montecarlo", "sparse"])
def test_a_run_with_five_kinds_of_input(method):
    inputs = {"n": stats.norm(5, 2), "b": stats.beta(2, 5), "k": stats.randint(1, 7), "p": stats.poisson(2), "g": 9.81}

    def f(x):
        assert np.isin(x[:, 2], range(1, 7)).all()
        assert np.isin(x[:, 3], range(30)).all()
        assert (x[:, 4] == 9.81).all()
        return x[:, 0] ** 2 + x[:, 1] * x[:, 2] + x[:, 4] * x[:, 3]

    e = osf.detect(f, osf.basis("mixed", inputs=inputs), osf.FullGrid(3), sparsity=12, method=method, rng=0)
    assert (e.mean, e.variance) == pytest.approx((30 + 2 * 9.81, 432 + 3 / 28 * 91 / 6 - 1 + 2 * 9.81**2), rel=1e-5)
    np.testing.assert_allclose(e.gradient([4.0, 0.5, 3, 1, 9.81]), [8, 3, 0.5, 9.81, 0], atol=1e-3)


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
def test_scipys_newer_distributions():
    assert repr(Distribution(stats.Normal(mu=1, sigma=2))) == "norm(loc=1, scale=2)"
    e = project(stats.Mixture([stats.Normal(mu=-3), stats.Normal(mu=3)]), lambda x: x, 4)
    assert (e.mean, e.variance) == pytest.approx((0, 10), abs=1e-6)


@pytest.mark.parametrize(
    ("description", "message"),
    [
        (stats.norm, "not frozen"),
        (stats.gamma, r"gamma\(a\)"),
        (stats.rv_continuous, "is a class"),
        (stats.norm(0, -1), "scale is positive"),
        (stats.norm(np.nan), "finite"),
        (stats.uniform(0, np.inf), "finite"),
        (stats.norm([0, 1]), "single numbers"),
        (stats.norm("a"), "single numbers"),
        (stats.gamma(-1), "invalid parameters"),
        (stats.randint(5, 2), "invalid parameters"),
        (stats.multivariate_normal([0, 0]), "correlation="),
        (Ramp(a=0, b=2), "integrates to 4"),
        (stats.zipf(1.1), "not to 1"),
        (stats.levy_stable(1.8, 0), "rv_histogram"),
        (stats.gamma(np.inf), "no finite numbers"),
        (stats.lognorm(200), "no finite numbers"),
        (stats.norm(0, 1e308), "no finite numbers"),
        (stats.norm(1, 1e-20), "too narrow"),
        (stats.poisson(3, loc=1e17), "too narrow"),
        ((Distribution(stats.norm()), 0, 1), "Leave the bounds out"),
    ],
)
def test_a_bad_description_is_refused_by_name(description, message):
    with pytest.raises(osf.ArgumentError, match=f"'load'.*{message}"):
        osf.basis("mixed", inputs={"load": description})


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
@pytest.mark.parametrize(("share", "centre", "width"), [(0.005, 100, 0.1), (0.001, -3000, 0.01), (0.004, 3.3, 1e-5)])
def test_a_narrow_peak_of_a_mixture_is_found(share, centre, width):
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=centre, sigma=width)], weights=[1 - share, share])
    made = Distribution(mixture)
    x, weights = made.quadrature(4)
    assert weights[np.abs(x - centre) < 7 * width].sum() == pytest.approx(share, rel=1e-3)
    standardised = (np.array([0.0, centre]) - mixture.mean()) / mixture.standard_deviation()
    assert made.values(np.array([1]), np.array([0.0, centre]))[:, 0] == pytest.approx(standardised, rel=1e-6)
