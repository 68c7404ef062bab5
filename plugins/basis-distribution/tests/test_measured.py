"""Measured values as a distribution, against the sample's own moments."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orthosift as osf
from orthosift.plugin import factor
from orthosift.testing import check_basis

RNG = np.random.default_rng(0)
# The values, the variable that suits them, and how near the variance comes.
SAMPLES = {
    "wind": (7 * RNG.weibull(2, 400), "value", 1e-9),
    "few": (np.array([4.1, 7.3, 5.0, 11.8, 6.2]), "value", 1e-9),
    "rounded": (np.round(RNG.normal(5, 2, 3000)), "value", 1e-9),
    "mostly zero": (np.append(np.zeros(800), RNG.uniform(5, 10, 200)), "value", 1e-9),
    "clusters": (np.append(RNG.normal(0, 1, 300), RNG.normal(40, 1, 100)), "value", 1e-9),
    "decades": (RNG.lognormal(0, 2.5, 2000), "logarithm", 1e-9),
    "offset": (1e9 + RNG.normal(size=300), "value", 1e-6),
    "one wild value": (np.append(RNG.normal(size=400), 1e6), "arcsinh", 2e-3),
    "two values": (np.array([0.0, 1, 1]), "value", 2e-3),
}


def moments(made):
    x, weights = made.quadrature(4)
    mean = weights @ x
    return mean, weights @ (x - mean) ** 2


@pytest.mark.parametrize("name", SAMPLES)
def test_the_range_the_mean_and_the_variance_are_the_sample_s(name):
    values, variable, tolerance = SAMPLES[name]
    made = factor(osf.Measured(values), name)
    mean, variance = moments(made)
    assert made.support == (values.min(), values.max())
    assert mean == pytest.approx(values.mean(), abs=1e-9 * values.std() + 1e-13 * abs(values.mean()))
    assert variance == pytest.approx(values.var(), rel=tolerance)
    assert (made.state()["variable"], made.discrete) == (variable, False)


@pytest.mark.parametrize("name", ["wind", "mostly zero", "one wild value"])
def test_conforms(name):
    check_basis(factor(osf.Measured(SAMPLES[name][0]), name))


@pytest.mark.parametrize("name", ["wind", "mostly zero", "decades", "one wild value"])
def test_the_quantiles_follow_the_sample(name):
    values = SAMPLES[name][0]
    levels = np.linspace(0.03, 0.97, 48)
    found, slack = factor(osf.Measured(values), name).from_uniform(levels), 1e-3 * np.median(np.abs(values) + 1)
    assert (np.quantile(values, levels - 0.02) - slack <= found).all()
    assert (found <= np.quantile(values, levels + 0.02) + slack).all()


@pytest.mark.parametrize("name", ["few", "rounded", "clusters", "two values"])
def test_a_projection_is_right_between_the_values(name):
    values = SAMPLES[name][0]
    made, k = factor(osf.Measured(values), name), np.arange(15)
    x, weights = made.quadrature(14)
    between = np.linspace(values.min(), values.max(), 101)
    coefficients = (weights * np.sin(4 * x / np.ptp(values))) @ made.values(k, x)
    assert made.values(k, between) @ coefficients == pytest.approx(np.sin(4 * between / np.ptp(values)), abs=1e-7)


def test_a_million_values_make_a_small_state():
    values = np.random.default_rng(1).gamma(2, size=10**6)
    made = factor(osf.Measured(values), "rain")
    assert len(json.dumps(made.state())) < 15_000
    assert moments(made) == pytest.approx((values.mean(), values.var()), rel=1e-9)


def test_weights_count_as_repeats_and_survive_a_file(tmp_path):
    basis = osf.basis("mixed", inputs=[osf.Measured([1, 2, 4, 9, 50], [3, 1, 2, 2, 0])])
    repeated = np.repeat([1, 2, 4, 9], [3, 1, 2, 2])
    osf.Expansion(basis, [[0], [1]], [repeated.mean(), repeated.std()]).save(tmp_path / "e.npz")
    assert osf.load(tmp_path / "e.npz")([1, 3.3, 9]) == pytest.approx([1, 3.3, 9])
    assert basis.factors[0].support == (1, 9)


def test_equal_values_are_a_fixed_input():
    made = factor(osf.Measured([0.3, 0.3, 0.3]), "depth")
    assert (made.index_range, made.support) == ((0, 0), (0.3, 0.3))


@settings(max_examples=25)
@given(st.lists(st.floats(-1e6, 1e6, width=32) | st.sampled_from([0.0, 1.0]), min_size=2, max_size=90).filter(np.ptp))
def test_any_sample_keeps_its_moments(values):
    mean, variance = moments(factor(osf.Measured(values), "any"))
    assert mean == pytest.approx(np.mean(values), abs=1e-6 * np.std(values))
    assert variance == pytest.approx(np.var(values), rel=5e-3, abs=0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([1, np.nan, 2],), "1 of the 3 values.*position 1"),
        ((np.ma.array([1, 2, 3], mask=[0, 0, 1]),), "missing"),
        (([],), "one column"),
        (([[1, 2], [3, 4]],), "one column"),
        ((["1", "2"],), "real numbers"),
        (([1j, 2],), "real numbers"),
        (([1, 2], [1]), "one for each"),
        (([1, 2], [1, -1]), "negative"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(osf.ArgumentError, match=words):
        osf.Measured(*arguments)


def test_a_value_that_carries_the_variance_is_sampled():
    x, weights = factor(osf.Measured(SAMPLES["one wild value"][0]), "wild").sample((np.arange(100) + 0.5) / 100)
    assert np.sum(x > 9e5) >= 8
    assert np.mean(weights * x) == pytest.approx(1e6 / 401, rel=0.2)
