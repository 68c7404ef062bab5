"""The series learner on rows as people have them."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import orthosift as osf
from orthosift.plugin import Rows, Task
from orthosift.testing import check_learner
from orthosift_learner_series import SeriesLearner


def fit(x, y, inputs, start=None):
    task = Task(osf.basis("mixed", inputs=inputs), len(x))
    return SeriesLearner().fit(task, Rows(x, y.reshape(len(x), -1), np.ones(len(x))), start)


def error(found, x, y):
    return np.sqrt(np.mean((found.predict(x)[:, 0] - y) ** 2)) / y.std()


def test_conforms():
    assert check_learner("series") is None


@pytest.mark.parametrize("rows", [400, 8000])
def test_noisy_rows_with_half_the_cells_at_a_bound(rows):
    rng = np.random.default_rng(0)
    x = rng.random((rows + 1000, 4))
    x[:, :3] *= rng.random((len(x), 3)) < 0.5
    y = np.exp(x.sum(axis=1) / 2)
    found = fit(x[:rows], y[:rows] + 0.1 * rng.normal(size=rows), [(0, 1)] * 4)
    assert error(found, x[rows:], y[rows:]) < 2 / np.sqrt(rows)


def test_rows_far_in_the_tails_give_unused_inputs_no_share():
    x = 1.8 * np.random.default_rng(0).normal(size=(120, 4))
    e = fit(x, np.tanh(x[:, 0]) + 0.3 * x[:, 1], [stats.norm()] * 4).expansion
    assert e.sobol_total[0, 2:].max() < 0.01
    assert e.std[0] == pytest.approx(np.sqrt(0.3943 + 0.09), rel=0.1)


def test_a_grid_of_uneven_levels():
    x = np.random.default_rng(0).permutation(list(product([-3, -0.4, 0.4, 3], repeat=3)))
    y = np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2
    assert error(fit(x, y, [(-np.pi, np.pi)] * 3), x, y) < 1e-6


@pytest.mark.parametrize("base", [0.5, 0.3, 0.0])
def test_sweeps_invent_no_interactions(base):
    x = np.full((3, 21, 3), base)
    for j in range(3):
        x[j, :, j] = np.linspace(0, 1, 21)
    x = np.random.default_rng(0).permutation(np.unique(x.reshape(-1, 3), axis=0))
    e = fit(x, x[:, 0] + x[:, 1], [(0, 1)] * 3).expansion
    assert_allclose(e.sobol_total[0], [0.5, 0.5, 0], atol=1e-9)


def test_a_long_table_of_clusters():
    rng = np.random.default_rng(0)
    x = 0.1 + 0.8 * rng.random((6, 3))[rng.integers(6, size=7000)] + 0.02 * rng.uniform(-1, 1, (7000, 3))
    y = x[:, 0] ** 3 + x[:, 1] * x[:, 2]
    assert error(fit(x[:6500], y[:6500], [(0, 1)] * 3), x[6500:], y[6500:]) < 1e-8


def test_many_outputs_are_each_exact_for_their_own_size():
    rng = np.random.default_rng(0)
    x, mixtures = rng.random((90, 2)), rng.normal(size=(3, 500)) * np.logspace(-9, 9, 500)
    y = np.column_stack([x[:, 0], x[:, 1] ** 2, x[:, 0] * x[:, 1]]) @ mixtures
    found = fit(x[:60], y[:60], [(0, 1)] * 2)
    assert_allclose((found.predict(x[60:]) - y[60:]) / y.std(axis=0), 0, atol=1e-10)


def test_only_the_last_of_many_labels_matters():
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.integers(20, size=400), rng.random(400)])
    y = (x[:, 0] == 19) * x[:, 1] + x[:, 1]
    assert error(fit(x[:300], y[:300], [[f"kind {i}" for i in range(20)], (0, 1)]), x[300:], y[300:]) < 1e-8


def test_wavelets_follow_a_kink_and_do_not_claim_to_be_exact():
    x = np.random.default_rng(0).random((3300, 2))
    y = np.abs(x[:, 0] - 0.31) + x[:, 1]
    found = fit(x[:300], y[:300], [("wavelet", 0, 1), (0, 1)])
    assert error(found, x[300:], y[300:]) < 1e-3
    assert found.training_error[0] > 1e-9
    assert len(found.expansion.indices) < 60
