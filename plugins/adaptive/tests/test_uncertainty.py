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
