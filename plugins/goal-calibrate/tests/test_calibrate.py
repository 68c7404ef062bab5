"""The posterior against closed forms and quadrature."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import orthosift as osf
from orthosift_goal_calibrate._guide import Guide
from orthosift_goal_calibrate._sampler import sample
from orthosift_study import check_goal

T = np.linspace(0, 1, 12)
DESIGN = np.column_stack([np.ones(12), T])
NOISE = np.random.default_rng(0).normal(size=(4, 12))
BOX = {"offset": (-3, 3), "slope": (-3, 3)}


def line(x):
    return x[:, :2] @ DESIGN.T


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", osf.OrthosiftWarning)
        return osf.calibrate(*arguments, **{"budget": 12, "rng": 0, **options})


def assert_moments(r, mean, std, tolerance=0.15):
    assert_allclose((r.mean[: len(mean)] - mean) / std, 0, atol=tolerance)
    assert_allclose(r.std[: len(mean)], std, rtol=tolerance)


def test_the_goal_keeps_the_protocol():
    check_goal(osf.calibrate, line, BOX, budget=12, observed=1 + T + 0.1 * NOISE[0], noise=0.1)


def test_correlated_prior_and_noise_with_gaps_and_repeats_give_the_closed_form():
    noise, prior = 0.2 * 0.6 ** np.abs(np.subtract.outer(range(12), range(12))), np.array([[1, 0.7], [0.7, 1]])
    observed = 0.5 - T + NOISE[:2] @ np.linalg.cholesky(noise).T
    observed[0, :5] = observed[1, 3:8] = np.nan
    precision, pull = np.linalg.inv(prior), np.zeros(2)
    for row in observed:
        has = np.isfinite(row)
        weighted = np.linalg.solve(noise[has][:, has], DESIGN[has]).T
        precision, pull = precision + weighted @ DESIGN[has], pull + weighted @ row[has]
    covariance = np.linalg.inv(precision)
    std = np.sqrt(covariance.diagonal())
    r = osf.calibrate(line, [stats.norm()] * 2, observed, noise, budget=12, correlation=prior, rng=0)
    assert_moments(r, covariance @ pull, std)
    assert r.correlation[0, 1] == pytest.approx(covariance[0, 1] / std.prod(), abs=0.06)
    assert_allclose(np.diff(r.interval(0.9), axis=0)[0], 3.29 * std, rtol=0.1)
    assert_allclose(np.diff(r.band(), axis=0)[0], 3.92 * np.sqrt(np.diag(DESIGN @ covariance @ DESIGN.T)), rtol=0.2)


@pytest.mark.parametrize("experiments", [1, 4])
def test_inferred_noise_gives_students_distribution(experiments):
    observed = 1 + T + 0.03 * NOISE[:experiments]
    design, freedom = np.tile(DESIGN, (experiments, 1)), observed.size - 2
    mean, (squares,) = np.linalg.lstsq(design, observed.ravel(), rcond=None)[:2]
    r = osf.calibrate(line, BOX, observed, budget=14, rng=0)
    assert_moments(r, mean, np.sqrt(squares / (freedom - 2) * np.linalg.inv(design.T @ design).diagonal()), 0.2)
    assert_allclose(r.noise, np.sqrt(squares / freedom), rtol=0.15)


def test_each_curve_gets_its_own_inferred_noise():
    def f(x):
        return {"small": 1e-4 * x[:, :1] * (1 + T), "large": 1e4 * x[:, 1:] * (1 + T)}

    observed = {"large": 1e4 * (1 + T) + 500 * NOISE[0], "small": 1e-4 * (1 + T) + 1e-6 * NOISE[1]}
    r = osf.calibrate(f, BOX, observed, budget=14, rng=0)
    assert_allclose(r.noise[[0, -1]], [1e-6, 500], rtol=0.5)
    assert_allclose((r.mean - 1) / r.std, 0, atol=3)


def test_two_modes_get_their_shares_and_a_label_its_chances():
    def f(x):
        return x[:, 0] ** 2 + 0.2 * x[:, 1]

    grid = np.linspace(-1, 1, 2001)
    density = stats.beta(3, 2, -1, 2).pdf(grid) * stats.norm.pdf(grid**2 + [[0], [0.2]], 0.45, 0.02)
    density /= density.sum()
    r = quietly(f, {"a": stats.beta(3, 2, -1, 2), "kind": ["plain", "coated"]}, 0.45, 0.02, budget=24)
    assert np.mean(r.draws[:, 0] > 0) == pytest.approx(density[:, grid > 0].sum(), abs=0.04)
    assert np.mean(r.to_dict()["kind"] == "coated") == pytest.approx(density[1].sum(), abs=0.04)
    assert "coated (" in repr(r)
    assert [label.get_text() for label in r.plot_corner().axes[-1].get_xticklabels()] == ["plain", "coated"]
    assert r.plot_fit().axes[0].lines[-1].get_ydata().tolist() == [0.45]


def test_an_input_without_effect_is_named():
    with pytest.warns(osf.OrthosiftWarning, match="do not determine idle"):
        r = osf.calibrate(line, {**BOX, "idle": (0, 1)}, 1 + T + 0.1 * NOISE[0], 0.1, budget=12, rng=0)
    assert r.undetermined == ("idle",)
    assert r.std[2] == pytest.approx(12**-0.5, rel=0.06)
    assert r.rvs(6000, rng=0).shape == (6000, 3)
    assert r.to_dict(chains=2)["slope"].shape == (2, len(r.draws) // 2)


@pytest.mark.parametrize(("experiments", "noise"), [(1, 0.02), (4, None)])
def test_an_output_that_no_inputs_explain_is_named(experiments, noise):
    observed = 1 + T + 0.02 * NOISE[:experiments] + 0.3 * (np.arange(12) == 5)
    with pytest.warns(osf.OrthosiftWarning, match=r"No inputs .* misses y\[5\]"):
        r = osf.calibrate(line, BOX, observed, noise, budget=14, rng=0)
    assert r.missed[0] == "y[5]"


def test_far_too_few_runs_give_a_wide_posterior():
    def f(x):
        return np.exp(-x[:, 1:] * T) * np.cos(x[:, :1] * T)

    truth = np.array([17.0, 0.7])
    with pytest.warns(osf.OrthosiftWarning, match="Raise the budget"):
        r = osf.calibrate(f, [(2, 25), (0, 3)], f(truth[None])[0] + 0.002 * NOISE[0], 0.002, budget=7, rng=0)
    low, high = r.interval(0.99)
    assert (low < truth).all()
    assert (truth < high).all()


def test_the_posterior_avoids_where_f_fails():
    def f(x):
        return np.where(x[:, 1] > 0.6, np.nan, 2 * x[:, 0])

    r = quietly(f, [(0, 1)] * 2, 1.0, 0.02, budget=30, on_nonfinite="drop")
    assert_moments(r, [0.5], [0.01])
    assert np.mean(r.draws[:, 1] > 0.7) < 0.05


def test_the_sampler_reaches_the_ends_of_a_thin_curved_ridge():
    rng, prior = np.random.default_rng(0), Guide.prior(np.zeros(2, bool))
    starts = [prior]
    for count in (300, 2000):
        z = sample(lambda z: -(((z[:, 1] - z[:, 0] ** 2 / 2 + 1) / 0.002) ** 2) / 2, starts, count, 3, rng)
        starts = [prior.fitted(z, rng)]
    grid = np.linspace(-5, 5, 4001)
    below = np.cumsum(stats.norm.pdf(grid) * stats.norm.pdf(grid**2 / 2 - 1))
    levels = [0.02, 0.2, 0.8, 0.98]
    assert_allclose(np.quantile(z[:, 0], levels), np.interp(levels, below / below[-1], grid), atol=0.13)
