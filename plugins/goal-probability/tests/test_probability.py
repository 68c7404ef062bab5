"""`probability` against closed forms."""

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift_study import check_goal, load_result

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


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "which event"),
        ({"above": 1, "below": 2}, "Every value"),
        ({"above": np.nan}, "finite"),
        ({"above": 1, "known": (np.eye(2), np.eye(2))}, "one real output"),
    ],
)
def test_mistakes_are_refused_before_f_is_paid_for(options, words):
    with pytest.raises(osf.OrthosiftError, match=words):
        osf.probability(lambda x: 1 / 0, NORMALS, **options)


def test_runs_right_on_the_limit_do_not_turn_a_plane_into_a_constant():
    r = osf.probability(lambda x: 2 * total(x), NORMALS, below=-4, budget=16, learners=["series"], rng=0)
    assert r.probability == pytest.approx(stats.norm.sf(2), rel=0.03)


@pytest.mark.parametrize(("penalty", "seed"), [(1e9, 0), (300, 1)])
def test_a_penalty_is_a_value_of_f(penalty, seed):
    def f(x):
        return np.where(x.sum(axis=1) > 1.7, penalty, x.sum(axis=1))

    r = osf.probability(f, [(0, 1)] * 2, 3, budget=50, rng=seed)
    assert r.probability == pytest.approx(0.045, rel=0.1)
    assert r.low < 0.045 < r.high


def test_it_keeps_the_protocol_of_goals():
    check_goal(osf.probability, lambda x: np.sinh(total(x)), NORMALS, 15, above=3, learners=["kernel"])


def test_its_result_prints_and_opens_by_itself(tmp_path):
    osf.Probability(0.5, 0.1, 0.9, samples=6, failed=np.zeros((1, 2))).save(tmp_path / "r.npz")
    assert repr(load_result(tmp_path / "r.npz")) == "<Probability: 0.5, 95% interval 0.1 to 0.9, 6 samples (1 failed)>"


def test_the_limit_is_for_the_worst_point_of_one_quantity():
    def f(x):
        return {"other": x[:, 0], "tip": np.outer(total(x), [2, 2]) - [1, 0]}

    found = osf.probability(f, NORMALS, above=4, budget=16, output="tip", learners=["series"], rng=0)
    assert (found.output, found.probability) == ("tip", pytest.approx(stats.norm.sf(2), rel=0.05))


@pytest.mark.filterwarnings("ignore:The probability is only known")
def test_a_random_model_gives_the_chance_of_a_run():
    rng = np.random.default_rng(0)
    x = 1.5 * rng.normal(size=(200, 2))

    def f(x):
        return total(x) + rng.normal(size=len(x))

    r = osf.probability(f, NORMALS, 3, budget=212, known=(x, f(x)), learners=["kernel"], rng=0)
    right = stats.norm.sf(3 / np.sqrt(2))  # twelve times that of the mean response
    assert r.probability == pytest.approx(right, rel=0.5)
    assert r.low < right < r.high


def test_a_plateau_beside_vast_values_does_not_hide_the_limit():
    def f(x):
        return np.maximum(1, np.exp(6 * (x[:, 0] + x[:, 1] - 3.2)))

    r = osf.probability(f, [stats.norm()] * 3, above=20, budget=100, rng=1)
    right = stats.norm.sf((3.2 + np.log(20) / 6) / 2**0.5)
    assert [p for _, p, _, _ in r.convergence[-5:]] == pytest.approx([right] * 5, rel=0.2)
