"""The pieces of the search, against quadrature and their own inverses."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from orthosift_goal_minimize._acquisition import log_improvement
from orthosift_goal_minimize._criteria import Constraint, Criteria
from orthosift_goal_minimize._link import Taming
from orthosift_goal_minimize._space import Space
from orthosift_study import Runs, checked_problem


@pytest.mark.parametrize("z", [-300, -30, -2, 0, 0.5, 8])
def test_the_expected_improvement_is_its_integral(z):
    integral = integrate.quad(lambda t: t * np.exp(t * z - t**2 / 2), 0, 30 / max(1, -z))[0]
    assert log_improvement(np.array([z], float))[0] - stats.norm.logpdf(z) == pytest.approx(np.log(integral), abs=1e-6)


def test_a_design_gives_its_point_back():
    inputs = [(2, 3), ("chebyshev", -1, 1), ("fourier", 0, 6), stats.norm(), stats.poisson(3), ["a", "b", "c"], 4.0]
    space = Space(checked_problem(inputs), list(range(7)))
    x = space.spread(20, 0)
    assert space.basis.from_uniform(space.designs(x)) == pytest.approx(x, abs=1e-9)


def test_a_band_with_a_probability_counts_both_ends():
    space = Space(checked_problem([(0, 1), stats.norm()]), [0])
    scenarios = space.scenarios(2048, 0.999, np.random.default_rng(0))
    runs = Runs(scenarios.x, scenarios.x, np.zeros(2048, int))
    criteria = Criteria.of(0, False, [Constraint(1, -1, 1, 0.999)], runs)
    margins = criteria.summarised(criteria.scores(runs.y)[None], scenarios.weights)[0, 1:]
    assert margins == pytest.approx(stats.norm.ppf(0.9995) - 1, abs=0.01)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e9, 1e9).map(lambda y: round(y, 3)), min_size=2, max_size=9), st.booleans())
def test_taming_keeps_the_best_value_and_which_runs_are_feasible(values, maximize):
    y = np.column_stack([values, values[::-1]])
    runs = Runs(y, y, np.zeros(len(y), int))
    criteria = Criteria.of(0, maximize, [Constraint(1, -5, 70, None)], runs)
    taming = Taming.of(y, criteria, 1, 3)
    before, after = criteria.scores(y), criteria.scores(taming.runs(runs).y)
    assert before[:, 0].min() == after[:, 0].min()
    assert np.array_equal(before[:, 1:] > 0, after[:, 1:] > 0)
    assert taming.inverse(taming.runs(runs).y) == pytest.approx(y, rel=1e-3)
