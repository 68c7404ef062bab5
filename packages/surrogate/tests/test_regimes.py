"""The search for regimes, and the surrogate that has some."""

import numpy as np
import pytest

from orthosift_study import State, checked_problem, checked_runs
from orthosift_surrogate import Surrogate
from orthosift_surrogate._regimes._split import find_split

PROBLEM, RNG = checked_problem([(0, 1)] * 3), np.random.default_rng(0)
X, NOISE = RNG.random((1000, 3)), RNG.normal(size=1000)
SIDES = X[:, 0] + X[:, 1] ** 2 > 0.8
ROUGH = {
    "overlapping values": np.where(SIDES, np.sin(3 * X[:, 2]), 1 - X[:, 2] * X[:, 1]),
    "penalty": np.where(SIDES, 1e9, X.sum(axis=1)),
    "kink": np.abs(X[:, 0] + X[:, 1] ** 2 - 0.8) + X[:, 2],
    "noisy jump": SIDES + X[:, 2] + 0.03 * NOISE,
    "tiny values": 1e-200 * (SIDES + X[:, 2]),
}


@pytest.mark.parametrize("count", [100, 1000])
@pytest.mark.parametrize("name", ROUGH)
def test_each_row_gets_its_regime(name, count):
    split = find_split(PROBLEM.basis, X[:count], ROUGH[name][:count])
    assert np.mean(split.sides != (SIDES[:count] != SIDES[0])) <= 0.01


@pytest.mark.parametrize(
    "y", [np.exp(X[:, 0] * X[:, 1]), NOISE, X[:, 0] + X[:, 1] * NOISE, X[:, 0] + 9 * (NOISE > 1.3)]
)
def test_smooth_values_noise_and_scattered_strays_have_no_regimes(y):
    assert find_split(PROBLEM.basis, X[:100], y[:100]) is None


def test_draws_pick_a_side_as_often_as_the_spread_says():
    y = 5 * SIDES + np.sin(X[:, 2] + X[:, 0])
    state = State(PROBLEM, checked_runs(X[:60], y[:60], PROBLEM), X[:0], (), 60, 1, 0, 0, lambda _: None)
    surrogate = Surrogate.of(state, quick=True)
    errors, std = np.abs(surrogate.predict(X)[:, 0] - y), surrogate.std(X)[:, 0]
    assert surrogate.has_regimes
    assert np.quantile(errors, 0.9) < 1e-2
    assert np.median(std[errors > 1]) > 1.5
    deviations = surrogate.draws(X[:300], 500, np.random.default_rng(0)) - surrogate.predict(X[:300])
    assert np.sqrt(np.mean(deviations**2)) == pytest.approx(np.sqrt(np.mean(std[:300] ** 2)), rel=0.1)
