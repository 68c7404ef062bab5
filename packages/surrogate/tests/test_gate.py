"""The classifier behind borders and failed runs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift_study import State, checked_problem, checked_runs
from orthosift_surrogate import Surrogate
from orthosift_surrogate._regimes import Gate

CUBE = osf.basis("legendre", 3)
BORDERS = {
    "plane": (CUBE, lambda x: x[:, 0] + x[:, 1] > 0.6, 200, 0.015),
    "ball": (CUBE, lambda x: (x**2).sum(axis=1) < 0.6, 200, 0.05),
    "many rows": (CUBE, lambda x: x[:, 0] * x[:, 1] > 0.1, 4000, 0.003),
    "two of thirty": (osf.basis("legendre", 30), lambda x: x[:, 7] > x[:, 21] ** 2 - 0.3, 200, 0.04),
    "periodic": (osf.basis("fourier", 2), lambda x: np.sin(2 * np.pi * x[:, 0]) > 0.4, 200, 0.02),
    "normal": (checked_problem([stats.norm()] * 3).basis, lambda x: x[:, 0] - x[:, 2] > 1, 200, 0.02),
}


@pytest.mark.parametrize("name", BORDERS)
def test_a_border_is_found_and_its_doubt_is_honest(name):
    basis, side, count, most = BORDERS[name]
    x, test = np.split(basis.from_uniform(np.random.default_rng(0).random((count + 5000, basis.dimension))), [count])
    gate = Gate.of(basis, x, side(x))
    wrong, chance = np.mean(gate.side(test) != side(test)), gate.chance(test)
    assert gate.has_places
    assert wrong < most
    assert wrong < 2.5 * np.minimum(chance, 1 - chance).mean() < 4 * most
    drawn = np.mean(gate.draws(test[:300], 2000, np.random.default_rng(0)) > 0, axis=0)
    assert drawn == pytest.approx(chance[:300], abs=0.05)


def test_success_is_certain_without_failures_even_if_they_are_scattered_and_low_in_their_region():
    rng, problem = np.random.default_rng(0), checked_problem([(0, 1)] * 2, learners=["series"])
    x, probes = rng.random((80, 2)), np.array([[0.1, 0.2], [0.95, 0.9]])
    state = State(problem, checked_runs(x, x[:, 0], problem), x[:0], (), 80, 1, 0, 0, lambda _: None)

    def success(failed):
        runs = checked_runs(x, np.where(failed, np.nan, x[:, 0]), problem, drop=True)
        return Surrogate.of(replace(state, runs=runs), quick=True).success(probes)

    assert success(np.zeros(80, bool)).tolist() == [1, 1]
    assert success(np.arange(80) % 4 == 0).tolist() == [0.75, 0.75]
    assert success(x.sum(axis=1) > 1.3) == pytest.approx([1, 0], abs=0.01)
