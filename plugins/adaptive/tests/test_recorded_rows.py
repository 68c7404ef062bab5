"""`approximate` with a black box that remembers, through the public protocol alone."""

from functools import partial

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import Memory

INPUTS = [(0, 1)] * 4
approximate = partial(osf.approximate, learners=["series"])


class Remembering:
    def __init__(self):
        self.rows = {}

    def begin(self, basis):
        return Memory(11, np.array(list(self.rows)).reshape(-1, 4), np.array(list(self.rows.values())))

    def __call__(self, x):
        return np.array([self.rows.setdefault(tuple(point), 1 / (1 + sum(point))) for point in x])


def test_a_rerun_is_free_and_a_larger_budget_pays_the_difference():
    f = Remembering()
    first = approximate(f, INPUTS, 90)
    np.testing.assert_array_equal(approximate(f, INPUTS, 90).coefficients, first.coefficients)
    assert len(f.rows) == 90
    assert approximate(f, INPUTS, 250).samples == len(f.rows) == 250


def test_a_smaller_budget_pays_nothing_and_uses_every_run():
    f = Remembering()
    approximate(f, INPUTS, 200)
    assert approximate(f, INPUTS, 120).samples == len(f.rows) == 200


@pytest.mark.parametrize("budget", [150, 200, 260])
def test_rows_of_another_path_are_used_and_counted(budget):
    f = Remembering()
    approximate(f, INPUTS, 150, rng=1)
    e = approximate(f, INPUTS, budget, rng=2)
    assert e.samples == len(f.rows) == budget
    x = np.random.default_rng(0).random((500, 4))
    assert np.std(e(x) - 1 / (1 + x.sum(axis=1))) < 0.01 * e.std


def test_a_tolerance_that_is_met_early_still_uses_what_was_paid_for():
    f = Remembering()
    approximate(f, INPUTS, 200)
    assert approximate(f, INPUTS, rtol=0.1).samples == len(f.rows) == 200


def half_empty(count):
    x = np.random.default_rng(0).random((count, 4))
    x[:, 2] /= 2
    return x, 1 / (1 + x.sum(axis=1))


def test_known_runs_count_and_new_points_fill_their_gap():
    f = Remembering()
    e = approximate(f, INPUTS, 100, known=half_empty(60))
    new = np.array(list(f.rows))
    assert (e.samples, len(new)) == (100, 40)
    assert np.mean(new[:, 2] > 0.5) > 0.85


def test_known_runs_that_use_up_the_budget_cost_nothing():
    f = Remembering()
    assert approximate(f, INPUTS, 50, known=(x := np.random.default_rng(0).random((80, 4)), x[:, 0])).samples == 80
    assert not f.rows


def test_known_runs_at_the_designs_own_points_are_not_paid_for_again():
    first, second = Remembering(), Remembering()
    approximate(first, INPUTS, 60)
    approximate(second, INPUTS, 100, known=(list(first.rows), list(first.rows.values())))
    assert len(second.rows) == 40
    assert not first.rows.keys() & second.rows.keys()


def test_a_run_on_imported_rows_resumes_on_the_same_points():
    whole, broken = Remembering(), Remembering()
    for f in (whole, broken):
        f(half_empty(60)[0])
    approximate(whole, INPUTS, 110)
    broken(np.array(list(whole.rows))[60:100:3])
    approximate(broken, INPUTS, 110)
    assert broken.rows.keys() <= whole.rows.keys()
    assert len(broken.rows) >= 108  # two runs may be repeats, which test for noise
    assert np.mean(np.array(list(whole.rows))[60:, 2] > 0.5) > 0.8


def test_known_runs_with_other_outputs_are_refused():
    x, y = half_empty(60)
    with pytest.raises(osf.ModelError, match="1 outputs, but the runs before have 2"):
        approximate(Remembering(), INPUTS, 100, known=(x, np.column_stack([y, y])))


def bent(x):
    return x[:, 0] + x[:, 1] + 20 * np.maximum(x[:, 2] - 0.5, 0) ** 2


def test_known_runs_that_miss_a_part_cannot_end_a_run():
    x = half_empty(60)[0]
    e = approximate(bent, INPUTS, 120, known=(x, bent(x)), rng=0)
    assert e.samples == 120
    assert e.mean == pytest.approx(1 + 20 / 24, abs=0.02)
    with pytest.warns(osf.OrthosiftWarning, match="span only .* of x2"):
        approximate(bent, INPUTS, 60, known=(x, bent(x)), rng=0)


@pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
def test_repeated_known_runs_do_not_flatter_the_estimate():
    rng = np.random.default_rng(0)
    known = np.tile(rng.random((25, 4)), (3, 1)), np.tile(rng.normal(size=25), 3)
    assert approximate(bent, INPUTS, 75, known=known).error_estimate > 0.6
