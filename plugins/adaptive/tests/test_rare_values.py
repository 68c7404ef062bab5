"""What f returns is f, and a row that a table's other rows contradict may be real. All with the default learners."""

import numpy as np
import pytest

import orthosift as osf
from orthosift_study import check_goal

pytestmark = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
BOX = [(0, 1)] * 3


def covers(e, statistic, right):
    low, high = e.confidence_interval(statistic)
    return low <= right <= high


def test_the_one_run_that_hits_a_stop_is_kept():
    paid = []

    def f(x):
        paid.extend(x)
        return x.sum(axis=1) + 100.0 * (x == paid[7]).all(axis=1)

    e = osf.approximate(f, BOX, 100, rng=0, learners=["series"])
    assert (e.samples, e.strays) == (100, None)
    assert e.error_estimate > 0.5


def test_a_stop_in_a_hundredth_of_the_box_gets_pieces_and_a_fair_estimate():
    def f(x):
        return x.sum(axis=1) + 100.0 * (x[:, :3] > 0.785).all(axis=1)

    e, x = osf.approximate(f, [(0, 1)] * 4, 200, rng=4), np.random.default_rng(0).random((50_000, 4))
    assert e.pieces
    assert 1 / 3 < e.error_estimate / (np.sqrt(np.mean((e(x) - f(x)) ** 2)) / f(x).std()) < 3


def test_a_gauge_that_saturates_at_999():
    e = osf.approximate(lambda x: np.where(x[:, 0] > 0.7, 999, 300 * x[:, 0] + 10 * x[:, 1]), BOX[:2], 60, rng=0)
    assert e.mean == pytest.approx(376.7, rel=0.05)


def test_a_failure_code_stops_a_study_until_it_is_declared():
    def f(x):
        return np.where(x[:, 0] > 0.9, -9999, x[:, 1])

    with pytest.raises(osf.ModelError, match=r"failure_codes=\[-9999\].*failure_codes=\[\]") as caught:
        osf.approximate(f, BOX, 100, rng=0)
    e = osf.approximate(f, BOX, 100, known=caught.value.runs, failure_codes=[-9999], rng=0)
    assert e([0.5, 0.25, 0.5]) == pytest.approx(0.25)
    assert osf.approximate(f, BOX, 40, failure_codes=[], learners=["series"], rng=0).mean < -500


def test_the_error_bars_cover_both_readings_of_a_row_that_is_set_aside():
    x = np.random.default_rng(8).random((50, 3))
    y = x.sum(axis=1) + 50.0 * (x[:, :2] > 0.8).all(axis=1)
    e = osf.fit(x, y, BOX)
    assert e.strays.rows.tolist() == [49]
    assert all(covers(e, *each) for each in [("mean", 1.5), ("mean", 3.5), ("std", 0.5), ("std", 9.85)])
    assert e.error_estimate > 0.9
    assert osf.fit(x, y, BOX, failure_codes=[y[49]]).confidence_interval("mean") == pytest.approx((1.5, 1.5))


def test_a_code_in_scattered_rows_leaves_no_doubt_and_one_in_a_region_is_asked_about():
    x = np.random.default_rng(0).random((100, 3))
    e = osf.fit(x, np.where(np.arange(100) % 9, x.sum(axis=1), -999), BOX)
    assert e.confidence_interval("mean") == pytest.approx((1.5, 1.5))
    assert e.strays.rows.tolist() == list(range(0, 100, 9))
    with pytest.raises(osf.ArgumentError, match=r"fill a region.*failure_codes=\[999\].*keep_strays"):
        osf.fit(x, np.where(x[:, 0] > 0.7, 999, x.sum(axis=1)), BOX)


@pytest.mark.parametrize("factor", [100, 1000])
def test_a_lost_decimal_point_is_found_beside_a_jump_and_at_the_edge(factor):
    x = np.random.default_rng(0).random((120, 3))
    y, row = 2 + x[:, 1] + 9 * (x[:, 0] + x[:, 2] > 1.1), int(x[:, 0].argmax())
    y[row] *= factor
    e = osf.fit(x, y, BOX, learners=["series"])
    assert e.strays.rows.tolist() == [row]
    assert e.mean == pytest.approx(2.5 + 9 * 0.405, rel=0.06)


def test_discrete_inputs_are_repeated_only_if_f_is_random():
    inputs, rng = [["a", "b"], ["c", "d", "e"]], np.random.default_rng(0)
    e = osf.approximate(lambda x: x[:, 0] * x[:, 1] ** 2, inputs, 100, rng=0)
    assert (e.samples, e.mean) == (6 + 6, pytest.approx(5 / 6))
    e = osf.approximate(lambda x: x[:, 0] + rng.normal(size=len(x)), inputs, 200, learners=["series"], rng=0)
    assert e.samples == 200
    assert covers(e, "mean", 0.5)


def test_approximate_keeps_the_protocol_of_goals():
    check_goal(osf.approximate, lambda x: np.sqrt(0.1 + x.sum(axis=1)), BOX, 80, learners=["series"])


def test_pieces_allow_for_a_row_that_is_set_aside_too():
    x = np.random.default_rng(1).random((60, 2))
    y = 1 + x[:, 1] + 3 * (x[:, 0] > 0.6)
    y[5] *= 1000
    e = osf.fit(x, y, BOX[:2])
    assert (len(e.pieces), e.strays.rows.tolist()) == (1, [5])
    low, high = e.confidence_interval("mean")
    assert low < 2.7 < y.mean() < high
    low, high = e.prediction_interval(x[5])
    assert low < y[5] / 1000 < y[5] < high


@pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
def test_a_stop_among_the_runs_that_were_proposed_ahead_keeps_an_exact_study_going():
    def f(x):
        return x.sum(axis=1) + 100.0 * (x[:, :3] > 0.785).all(axis=1)

    assert osf.approximate(f, [(0, 1)] * 4, 200, rng=0).samples == 200


def test_a_kink_between_two_rows_counts_in_the_estimate_of_an_exact_fit():
    x, t = np.random.default_rng(0).random((200, 1)), np.linspace(0, 1, 2001)[:, None]
    e = osf.fit(x, abs(x[:, 0] - 0.374), [("wavelet", 0, 1)], learners=["series"])
    assert e.error_estimate > 0.5 * np.std(e(t) - abs(t[:, 0] - 0.374)) / e.std > 1e-5
