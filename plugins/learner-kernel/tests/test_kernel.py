"""The kernel learner against plain NumPy, finite differences and brute-force refits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag

import orthosift as osf
from orthosift.plugin import Rows, Task, as_basis
from orthosift.testing import check_learner
from orthosift_learner_kernel import Kernel, _kernels
from orthosift_learner_kernel._coordinates import Coordinates
from orthosift_learner_kernel._data import Data
from orthosift_learner_kernel._link import link_of
from orthosift_learner_kernel._process import Process
from orthosift_learner_kernel._sensitivity import Sensitivity, _inverted
from orthosift_learner_kernel._settings import LINK, NOISE, PARTIAL_NOISE, Settings


def correlation(q, share, scale):
    r = scale * np.sqrt(5 * q)
    return np.exp(-q / 2) + share * (1 + r + r**2 / 3) * np.exp(-r)


def learnt(f, inputs, size, noise=0.0):
    """Return a fit to random rows, fresh points, f there, and the rows."""
    basis, rng = as_basis(inputs), np.random.default_rng(0)
    x, fresh = (basis.from_uniform(rng.random((n, basis.dimension))) for n in (size, 500))
    rows = Rows(x, (f(x) + noise * rng.normal(size=size))[:, None], np.ones(size))
    return Kernel().fit(Task(basis, size), rows, None), fresh, f(fresh), rows


def observed(x, noise=None, known=0.0):
    """Return coordinates, and observations of a wave with this share of its partials."""
    angle, coordinates = 3 * x[:, 0] + x[:, 1], Coordinates.of(as_basis([(0, 1)] * x.shape[1]), x)
    gradients = np.outer(np.cos(angle), [3, 1, 0][: x.shape[1]])
    gradients[np.random.default_rng(1).random(x.shape) >= known] = np.nan
    rows = Rows(x, np.sin(angle)[:, None], np.ones(len(x)), noise=noise, gradients=gradients[:, None])
    return coordinates, Data.of(coordinates, rows, np.sin(angle), 1.0)


def error(fit, x, y):
    return np.sqrt(np.mean((fit.predict(x)[:, 0] - y) ** 2)) / y.std()


def test_it_conforms():
    check_learner(Kernel())


@given(seed=st.integers(0, 99), others=st.integers(1, 40), size=st.sampled_from([1e-3, 1, 5, 300]))
def test_the_compiled_correlation_is_the_formula(seed, others, size):
    rng = np.random.default_rng(seed)
    a, b = size * rng.normal(size=(5, 3)), size * rng.normal(size=(3, others))
    q, values, slopes = ((a[:, :, None] - b) ** 2).sum(axis=1), np.empty((5, others)), np.empty((3, 5, others))
    _kernels.correlate(a, b, 0.3, 1.7, values)
    _kernels.differentiate(a, b, 0.3, 1.7, slopes)
    assert_allclose(values, correlation(q, 0.3, 1.7), rtol=1e-12, atol=1e-70)
    step = 1e-30j  # the complex step differentiates without cancellation
    changed = [(q + step, 0.3, 1.7), (q, 0.3 * np.exp(step), 1.7), (q, 0.3, 1.7 * np.exp(step))]
    assert_allclose(slopes, [correlation(*each).imag * 1e30 for each in changed], rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize(("noise", "known"), [(None, 0), (np.geomspace(0.1, 10, 30)[:, None], 0), (None, 0.6)])
def test_the_gradient_of_the_loss_is_that_of_differences(noise, known):
    rng = np.random.default_rng(0)
    _, data = observed(rng.random((30, 3)), noise, known)
    settings = Settings.first(3).with_ridge(np.array([0.6, 0.8, 0]))
    settings = settings.with_entry(PARTIAL_NOISE, -6).plus(0.1 * rng.normal(size=len(settings.vector)))
    steps = 1e-5 * np.eye(len(settings.vector))
    losses = np.array([[Process.of(settings.plus(s * step), data).loss for s in (1, -1)] for step in steps])
    gradient = Sensitivity.of(Process.of(settings, data)).gradient
    free = (np.arange(len(steps)) != LINK) | data.takes_link
    assert_allclose(gradient[free], (losses[free, 0] - losses[free, 1]) / 2e-5, rtol=1e-4, atol=1e-5)


def test_a_triangle_is_inverted_by_halves():
    triangle = np.tril(np.random.default_rng(0).random((201, 201))) + 20 * np.eye(201)
    assert_allclose(_inverted(triangle), np.linalg.inv(triangle), atol=1e-14)


@given(setting=st.floats(-8, 8))
def test_the_link_is_undone_and_never_explodes(setting):
    link, v = link_of(setting), np.linspace(-1, 1, 9)
    assert_allclose(link.inverse(link(v)), v, atol=1e-9)
    assert np.isfinite(link.inverse(np.array([-1e6, 1e6]))).all()


def test_a_function_of_one_sum_is_found():
    weights = np.linspace(0.5, 1.5, 7)
    fit, x, y, _ = learnt(lambda x: np.cos(x @ weights), [(0, 1)] * 7, 120)
    ridge = fit.processes[0].settings.ridges[0]
    assert abs(ridge @ weights) > 0.999 * np.linalg.norm(ridge) * np.linalg.norm(weights)
    # Rounding ends the search anywhere from 4e-5 to 0.011. Without a ridge the error is 0.024.
    assert error(fit, x, y) < 0.016


def test_a_product_of_powers_is_found_by_the_link():
    fit, x, y, _ = learnt(lambda x: x[:, 0] ** 2 * x[:, 1] / x[:, 2] ** 3, [stats.lognorm(0.4)] * 3, 40)
    assert error(fit, x, y) < 1e-2


def test_every_kind_of_input():
    def f(x):
        return np.sin(np.radians(x[:, 0])) * np.array([1, 3, -2])[x[:, 1].astype(int)] + np.log(x[:, 2]) + x[:, 3] / 3

    inputs = [("fourier", 0, 360), ["a", "b", "c"], stats.loguniform(1e-3, 1), stats.poisson(3), 9.81]
    fit, x, y, _ = learnt(f, inputs, 120)
    assert error(fit, x, y) < 0.02
    assert_allclose(fit.predict(x + np.array([360, 0, 0, 0, 0])), fit.predict(x), atol=1e-4)


def test_noise_is_measured_and_counts_out_of_fold():
    fit, x, y, rows = learnt(lambda x: np.sin(3 * x[:, 0]) + x[:, 1], [(0, 1)] * 3, 150, noise=0.1)
    assert fit.noise[0] == pytest.approx(0.1, rel=0.2)
    assert np.std(fit.out_of_fold() - rows.y) == pytest.approx(0.105, rel=0.2)
    assert error(fit, x, y) * y.std() < 0.05


def test_uneven_noise_gives_the_posterior_of_dense_algebra():
    rng = np.random.default_rng(0)
    x, noise = rng.random((25, 2)), np.geomspace(0.1, 30, 25)
    _, data = observed(x, noise[:, None])
    shapes, values, noise = data.jets, data.values, noise / np.median(noise)
    settings = Settings.first(2).with_entry(NOISE, -4)
    process = Process.of(settings, data)
    features, additive = settings.features(shapes), settings.additive(shapes)
    prior = correlation(((features[:, None] - features) ** 2).sum(axis=2), *settings.rough) + additive @ additive.T + 1
    full = prior + np.diag(np.exp(-4) * noise**2)
    mean = process.centre + prior @ np.linalg.solve(full, values - process.centre)
    assert_allclose(process.predict(shapes), mean, atol=1e-4)
    others = ~np.eye(25, dtype=bool)
    left = [prior[i, i] - prior[i, k] @ np.linalg.solve(full[k][:, k], prior[i, k]) for i, k in enumerate(others)]
    assert_allclose(Sensitivity.of(process).leave_one_out_std(), np.sqrt(process.variance * np.array(left)), rtol=1e-3)


def test_the_common_factor_of_uneven_noise_is_learnt():
    rng = np.random.default_rng(0)
    x, noise = rng.random((100, 2)), np.tile([0.01, 0.01, 3.0], 34)[:100, None]
    truth = np.exp(2 * x[:, :1]) * np.sin(3 * x[:, 1:])
    rows = Rows(x, truth + noise * rng.normal(size=(100, 1)), np.ones(100), noise=500 * noise)
    fit = Kernel().fit(Task(as_basis([(0, 1)] * 2), 100), rows, None)
    assert fit.noise[0] == pytest.approx(np.sqrt(np.mean(noise**2)), rel=0.25)
    assert np.std(fit.out_of_fold() - truth) < 0.04
    assert 0.5 < np.std((fit.out_of_fold() - truth) / fit.out_of_fold_std()) < 2
    assert all(process.settings.vector[LINK] == 0 for process in fit.processes)


def test_partials_give_the_posterior_of_a_differenced_covariance():
    rng = np.random.default_rng(0)
    x, fresh = rng.random((9, 3)), rng.random((5, 3))
    coordinates, data = observed(x, known=0.7)
    settings = Settings.first(3).with_ridge(np.array([0.6, 0.8, 0])).with_entry(PARTIAL_NOISE, -5)
    settings = settings.plus(0.1 * rng.normal(size=len(settings.vector))).with_entry(LINK, 0)
    process = Process.of(settings, data)

    inputs = np.abs(data.jets[9:, :, 0]).argmax(axis=1)
    steps = 1e-4 * np.eye(3)[inputs]
    shapes = coordinates(np.vstack([fresh, x, x[data.points] + steps, x[data.points] - steps]))
    lengths = np.linalg.norm((shapes[14 : 14 + len(steps)] - shapes[14 + len(steps) :])[:, :, 0], axis=1)
    observe = block_diag(np.eye(14), np.hstack([np.diag(1 / lengths), np.diag(-1 / lengths)]))
    features, additive = settings.features(shapes), settings.additive(shapes)
    prior = correlation(((features[:, None] - features) ** 2).sum(axis=2), *settings.rough) + additive @ additive.T + 1
    prior = observe @ prior @ observe.T
    full = prior[5:, 5:] + np.diag(process.nugget)
    weights = np.linalg.solve(full, prior[5:, :5])
    assert_allclose(process.predict(shapes[:5]), process.centre + process.targets @ weights, atol=2e-3)
    variances = process.variance * (prior[:5, :5] - prior[:5, 5:] @ weights).diagonal()
    assert_allclose(process.std(shapes[:5]), np.sqrt(variances), rtol=1e-2)

    others = np.append(np.arange(9), data.points) != np.arange(9)[:, None]
    unseen = [full[i, k] @ np.linalg.solve(full[k][:, k], process.targets[k]) for i, k in enumerate(others)]
    assert_allclose(Sensitivity.unmoved(process).leave_one_out(), np.add(process.centre, unseen), atol=3e-3)


@pytest.mark.parametrize(("noise", "gain"), [(0, 0.25), (0.1, 0.7)])
def test_gradients_help_with_every_kind_of_input(noise, gain):
    def f(x):
        return np.sin(np.radians(x[:, 0])) * np.array([1, 2])[x[:, 1].astype(int)] + np.sin(np.log(x[:, 2]) * x[:, 3])

    inputs = [("fourier", 0, 360), ["a", "b"], stats.lognorm(0.8), (0, 1), 9.81]
    alone, x, y, rows = learnt(f, inputs, 25)
    gradients = np.column_stack([(f(rows.x + h) - f(rows.x - h)) / 2e-6 for h in 1e-6 * np.eye(5)])
    gradients *= 1 + noise * np.random.default_rng(0).normal(size=gradients.shape)
    fit = Kernel().fit(Task(as_basis(inputs), 25), rows.with_values(rows.y, gradients[:, None]), None)
    assert error(fit, x, y) < gain * error(alone, x, y)
    assert 1 / 3 < np.std(fit.out_of_fold() - rows.y) / (error(fit, x, y) * y.std()) < 3


def test_draws_agree_at_the_rows_and_part_between_them():
    fit, x, y, rows = learnt(lambda x: np.sin(4 * x[:, 0]) * np.cos(5 * x[:, 1]), [(0, 1)] * 2, 25)
    spread = fit.draws(np.vstack([rows.x, x]), 200, np.random.default_rng(0))[:, :, 0].std(axis=0)
    between = np.sqrt(np.mean(spread[25:] ** 2))
    assert spread[:25].max() < 0.3 * between
    assert 1 / 3 < between / (error(fit, x, y) * y.std()) < 3


def test_rows_beyond_those_that_it_holds_test_it(monkeypatch):
    for name, rows in (("_EXPLORED_ROWS", 30), ("_TUNED_ROWS", 40), ("_CONDITIONED_ROWS", 50)):
        monkeypatch.setattr(f"orthosift_learner_kernel._learner.{name}", rows)
    fit, _, _, rows = learnt(lambda x: np.exp(x[:, 0]) * np.sin(3 * x[:, 1]), [(0, 1)] * 2, 70)
    assert_allclose(fit.out_of_fold()[50:], fit.predict(rows.x[50:]), atol=1e-7)
    assert np.abs(fit.out_of_fold() - rows.y).max() < 0.05


@pytest.mark.parametrize(
    ("dimension", "options"), [(2, {"size": 50, "is_complex": True}), (2, {"size": 10**5}), (500, {"size": 100})]
)
def test_it_declines_what_it_cannot_help_with(dimension, options):
    assert not Kernel().suits(Task(osf.basis("legendre", dimension), **options))
