"""`probability` against closed forms."""

import numpy as np
import pytest
from scipy import stats

import orthosift as osf

NORMALS = [stats.norm()] * 2


def total(x):
    return x.sum(axis=1) / np.sqrt(2)


def test_two_regions_at_one_in_a_million():
    calls = []

    def f(x):
        calls.append(len(x))
        return np.sinh(total(x) / 2)

    r = osf.probability(f, NORMALS, above=np.sinh(2.5), below=-np.sinh(2.4), budget=36, learners=["kernel"], rng=0)
    right = stats.norm.sf(5) + stats.norm.sf(4.8)
    assert r.probability == pytest.approx(right, rel=0.1)
    assert r.low < right < r.high < 3 * r.low
    assert r.samples == sum(calls) == 36
    assert [entry[0] for entry in r.convergence] == np.cumsum(calls).tolist()


@pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
def test_known_runs_a_correlation_and_a_learner_without_draws():
    x = np.random.default_rng(0).normal(size=(20, 2))
    options = {"known": (x, total(x)), "correlation": [[1, 0.44], [0.44, 1]], "learners": ["series"], "rng": 0}
    r = osf.probability(total, NORMALS, below=-4.8, budget=29, **options)
    assert r.samples == 29
    assert r.probability == pytest.approx(stats.norm.sf(4.8 / 1.2), rel=0.04)


def test_a_limit_that_cannot_be_reached_is_said_to_be_so():
    with pytest.warns(osf.OrthosiftWarning, match="None of the 12 runs passed the limit"):
        r = osf.probability(total, [(0, 1)] * 2, above=5, budget=12, learners=["kernel"], rng=0)
    assert (r.probability, r.low) == (0, 0)
    assert 0 < r.high < 1e-6


def test_several_outputs_are_refused():
    with pytest.raises(osf.ModelError, match="one real output"):
        osf.probability(lambda x: x, NORMALS, above=3, budget=20)


def test_rows_right_on_the_limit_do_not_crowd_out_the_others():
    r = osf.probability(lambda x: x[:, 1], NORMALS, above=3.5, budget=30, rng=1)
    assert r.probability == pytest.approx(stats.norm.sf(3.5), rel=0.04)
