"""The error bars of real runs, against fresh points and closed forms."""

import numpy as np
import pytest

import orthosift as osf

pytestmark = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
BOX = [(0, 1)] * 3


def plane(x):
    return 2 * x[:, 0] + x[:, 1]


def noisy_fit(seed, size=80):
    rng = np.random.default_rng(seed)
    x = rng.random((size, 3))
    return osf.fit(x, plane(x) + 0.2 * rng.normal(size=size), BOX, learners=["kernel"])


def test_intervals_of_a_noisy_plane_are_those_of_regression():
    fits, rng = [noisy_fit(seed) for seed in range(12)], np.random.default_rng(99)
    x = rng.random((2000, 3))
    y = plane(x) + 0.2 * rng.normal(size=2000)
    covered = [np.mean((low <= y) & (y <= high)) for low, high in (e.prediction_interval(x) for e in fits)]
    assert np.mean(covered) == pytest.approx(0.95, abs=0.03)
    low, high = np.array([e.confidence_interval("mean") for e in fits]).T
    assert np.sum((low <= 1.5) & (high >= 1.5)) >= 10
    assert 0.8 < np.mean(high - low) / (2 * 1.96 * 0.2 / np.sqrt(80)) < 1.8
    low, high = np.array([e.confidence_interval("sobol_total") for e in fits])[:, :, 0].T
    assert np.sum((low <= 0.8) & (high >= 0.8)) >= 10


def test_intervals_widen_where_there_are_no_rows():
    x = np.random.default_rng(0).random((80, 3)) * [0.5, 1, 1]
    e = osf.fit(x, np.sin(6 * x[:, 0]) * np.exp(x[:, 1] * x[:, 2]), BOX, learners=["kernel"])
    low, high = e.prediction_interval([[0.25, 0.5, 0.5], [0.9, 0.5, 0.5]])
    assert (high - low)[1] > 10 * (high - low)[0]


@pytest.mark.parametrize("outputs", [2, 40])
def test_each_output_gets_intervals_of_its_own_size(outputs):
    rng, scales = np.random.default_rng(0), np.geomspace(1e-60, 1e60, outputs)
    x = rng.random((2200, 3))
    y = (plane(x)[:, None] + 0.1 * rng.normal(size=(2200, outputs))) * scales
    low, high = osf.fit(x[:200], y[:200], BOX, learners=["series"]).prediction_interval(x[200:])
    assert np.mean((low <= y[200:]) & (y[200:] <= high), axis=0) == pytest.approx(0.94, abs=0.06)


def test_a_periodic_input_gets_real_intervals():
    def f(x):
        return np.abs(np.sin(np.pi * x[:, 0])) * (1 + x[:, 1])

    e = osf.approximate(f, ["fourier", (0, 1)], 80, learners=["series"], rng=0)
    x = np.random.default_rng(0).random((999, 2))
    low, high = e.prediction_interval(x)
    assert 0.85 < np.mean((low <= f(x)) & (f(x) <= high)) < 1


def skewed_runs(x, rng):
    """The mean 1 + 2a, with exponential noise that grows tenfold along b."""
    return 1 + 2 * x[:, 0] + 0.05 * 10 ** x[:, 1] * (rng.exponential(size=len(x)) - 1)


def test_the_size_and_the_skew_of_the_noise_are_learnt(tmp_path):
    rng = np.random.default_rng(0)
    osf.approximate(lambda x: skewed_runs(x, rng), BOX[:2], 300, rng=0).save(tmp_path / "e.npz")
    e, x = osf.load(tmp_path / "e.npz"), np.array([[0.5, 0.25], [0.5, 0.9]])
    others = rng.random((500, 2))
    ratios = e.prediction_std(others) / (0.05 * 10 ** others[:, 1])
    assert np.quantile(ratios, [0.25, 0.75]) == pytest.approx(1, rel=0.5)  # one level for all would give 0.8 and 2.6
    low, high = e.prediction_interval(x)
    assert (high - e(x) > 1.5 * (e(x) - low)).all()
    noise = 0.05**2 * 99 / np.log(100)
    assert e.noise_share == pytest.approx(noise / (noise + 1 / 3), rel=0.3)
    runs = skewed_runs(rng.random((10**6, 2)), rng)
    assert e.quantile([0.5, 0.995]) == pytest.approx(np.quantile(runs, [0.5, 0.995]), rel=0.06)
    assert e.exceedance(3.2) == pytest.approx(np.mean(runs > 3.2), rel=0.4)


def test_replicates_show_the_scatter_of_a_run():
    rng = np.random.default_rng(0)
    x = np.repeat(rng.random((20, 3)), 12, axis=0)
    e = osf.fit(x, plane(x) + 0.3 * rng.normal(size=len(x)), BOX)
    assert e.prediction_std([0.5] * 3) == pytest.approx(0.3, rel=0.2)
    assert np.ptp(e.confidence_interval("mean")) < 8 * 0.3 / np.sqrt(len(x))


def test_rows_count_by_their_standard_errors():
    rng = np.random.default_rng(0)
    x, sigma = rng.random((80, 3)), np.tile([0.005, 1], 40)
    e = osf.fit(x, plane(x) + sigma * rng.normal(size=80), BOX, sigma=sigma)
    assert np.abs(e(x) - plane(x)).max() < 0.02
    assert e.noise_share == 0
    assert e.prediction_std([0.5] * 3) < 0.05
    with pytest.raises(osf.ArgumentError, match="positive and finite, and is not in row 3"):
        osf.fit(x, plane(x), BOX, sigma=np.where(np.arange(80) == 3, 0, 1))


def test_a_grid_says_nothing_of_the_points_between_its_levels():
    def f(x):
        return np.exp(2 * x[:, 0]) + np.sin(3 * x[:, 1]) + x[:, 2]

    x, test = np.array(list(np.ndindex(3, 3, 3))) / 2, np.random.default_rng(0).random((2000, 3))
    e = osf.fit(x, f(x), BOX)
    assert 0.5 < e.error_estimate / (np.std(e(test) - f(test)) / f(test).std()) < 10
    low, high = e.prediction_interval(test)
    assert np.mean((low <= f(test)) & (f(test) <= high)) > 0.95
    assert e.prediction_std([0.5] * 3) < e.prediction_std([0.25] * 3) / 10


@pytest.mark.parametrize("seed", range(3))
def test_wavelets_that_fit_every_row_may_still_miss_a_kink(seed):
    def f(x):
        return np.abs(x[:, 0] - 0.61) * 2 + x[:, 1]

    x, test = np.random.default_rng(seed).random((150, 2)), np.random.default_rng(9).random((20_000, 2))
    e = osf.fit(x, f(x), [("wavelet", 0, 1), (0, 1)], learners=["series"])
    assert 0.25 < e.error_estimate / (np.std(e(test) - f(test)) / f(test).std()) < 20


def test_intervals_are_wide_at_a_peak_and_narrow_far_from_it():
    def f(x):
        return 1 / (0.02 + ((x - 0.3) ** 2).sum(axis=1))

    e, x = osf.approximate(f, BOX, 100, learners=["kernel"], rng=0), np.random.default_rng(0).random((4000, 3))
    (low, high), is_near = e.prediction_interval(x), f(x) > np.quantile(f(x), 0.9)
    assert np.mean(((low <= f(x)) & (f(x) <= high))[is_near]) > 0.8
    assert np.mean((high - low)[is_near]) > 4 * np.median(high - low)


def test_a_model_that_only_looks_random_is_not_said_to_scatter():
    e = osf.approximate(lambda x: plane(x) + 0.3 * np.sin(1e4 * x.prod(axis=1)), BOX, 130, learners=["kernel"], rng=0)
    assert e.noise_share == 0
    assert e.prediction_std([0.5] * 3) == pytest.approx(0.3 / np.sqrt(2), rel=0.4)


@pytest.mark.parametrize("seed", [0, 7])
def test_pure_noise_is_not_taken_for_predictable(seed):
    rng = np.random.default_rng(seed)
    with pytest.warns(osf.OrthosiftWarning):
        e = osf.approximate(lambda x: rng.normal(size=len(x)), [(0, 1)] * 2, budget=40, rng=seed)
    low, high = e.confidence_interval("mean")
    assert e.error_estimate == pytest.approx(1, abs=0.15)
    assert low < 0 < high


def test_runs_that_differ_at_one_point_are_said_to_scatter():
    rng = np.random.default_rng(0)
    with pytest.warns(osf.OrthosiftWarning, match="noise in f"):
        osf.approximate(lambda x: x[:, 0] + rng.normal(size=len(x)), {"steel": ["a", "b", "c"]}, budget=30, rng=0)
