"""The posterior that goals read."""

from dataclasses import replace

import numpy as np
import pytest

from orthosift_study import State, checked_problem, checked_runs
from orthosift_surrogate import Surrogate, most_telling

TEST = np.random.default_rng(1).random((400, 2))


def f(x):
    return np.column_stack([np.sin(5 * x[:, 0] * x[:, 1]), 3 * x[:, 0], 1e6 * np.exp(np.cos(4 * x[:, 1] + x[:, 0]))])


def state_of(count, learners=None, notes=()):
    x, problem = np.random.default_rng(0).random((count, 2)), checked_problem([(0, 1)] * 2, learners=learners)
    return State(problem, checked_runs(x, f(x), problem), x[:0], notes, count, 1, 0, 0, lambda _: None)


@pytest.mark.parametrize("learners", [["kernel"], ["series"]])
def test_the_spread_is_that_of_the_draws_and_holds_the_error(learners):
    surrogate = Surrogate.of(state_of(45, learners), quick=True)
    errors, std = np.abs(surrogate.predict(TEST) - f(TEST)), surrogate.std(TEST)
    assert errors[:, 1].max() < 1e-6
    assert (np.mean(errors < 3 * std, axis=0)[[0, 2]] > 0.85).all()
    drawn = surrogate.draws(TEST, 400, np.random.default_rng(0)).std(axis=0)
    assert drawn.mean(axis=0)[[0, 2]] == pytest.approx(std.mean(axis=0)[[0, 2]], rel=0.25)


def test_a_quick_surrogate_takes_a_gaussian_learner_before_cheaper_ones():
    chosen, alone = (Surrogate.of(state_of(20, each), quick=True) for each in (["lowrank", "kernel"], ["kernel"]))
    assert np.array_equal(chosen.predict(TEST), alone.predict(TEST))


def test_forecasts_that_failed_widen_the_spread():
    earlier, later = Surrogate.of(state_of(25, ["kernel"]), quick=True), state_of(30, ["kernel"])
    notes = {name: np.array(note) for name, note in earlier.notes(later.runs.x[25:]).items()}
    spreads = [
        Surrogate.of(replace(later, notes=(notes | {"surrogate.mean": mean},)), quick=True).std(TEST)[:, 0]
        for mean in (later.runs.y[25:], later.runs.y[25:] + 100)
    ]
    assert spreads[1] == pytest.approx(spreads[0] * 4 / 1.2)


def test_a_batch_has_one_point_of_each_independent_group_and_none_of_a_pending_one():
    deviations = np.random.default_rng(0).normal(size=(500, 3))[:, [0, 0, 0, 1, 1, 2, 0]]
    chosen = most_telling(deviations, np.square, 2, np.ones(7, bool), pending=1)
    assert chosen.tolist() in ([3, 5], [4, 5])


def test_the_notes_may_be_for_no_points():
    state = state_of(20, ["kernel"])
    notes = Surrogate.of(state, quick=True).notes(state.runs.x[:0])
    assert notes["surrogate.mean"].shape == notes["surrogate.std"].shape == state.runs.y[:0].shape
