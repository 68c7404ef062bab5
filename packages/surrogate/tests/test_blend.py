"""The blend and its projection, mostly with learners whose fits are known functions."""

from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from threadpoolctl import threadpool_limits

import orthosift as osf
from orthosift.plugin import Factor, Rows, Task
from orthosift.plugin import learners as installed
from orthosift_kernels import _threads
from orthosift_problems import problem
from orthosift_surrogate._blend import Line
from orthosift_surrogate._blend._links import link_for
from orthosift_surrogate._projection._points import design_points
from orthosift_surrogate._projection._sampled import sampled_series
from orthosift_terms import Domain

QUIET = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
BOX = [(0, 1)] * 3


@dataclass
class Oracle:
    """A learner, and its fit, that ignores the rows and knows a function."""

    name: str
    predict: object
    own_link = True

    def suits(self, task):
        return not task.is_complex

    def fit(self, task, rows, start):
        return self


def wave(x):
    return np.sin(5 * x.sum(axis=1))


def error(e, f):
    x = e.basis.from_uniform(np.random.default_rng(9).random((3000, e.basis.dimension)))
    return np.sqrt(np.mean(np.abs(e(x) - f(x)) ** 2, axis=0)) / f(x).std(axis=0)


def test_two_learners_with_opposite_errors_share_the_weight():
    high = Oracle("high", lambda x: wave(x) + 0.01 * x[:, 0] + 1e-3 * (x[:, 1] - 0.5))
    low = Oracle("low", lambda x: wave(x) - 0.01 * x[:, 0])
    e = osf.approximate(wave, BOX, 60, learners=[high, low, "series"], rng=0)
    assert dict(e.learners) == pytest.approx({"low": 0.5, "high": 0.5}, abs=0.02)
    assert error(e, wave) < 1e-3
    assert e.mean == pytest.approx((((np.exp(5j) - 1) / 5j) ** 3).imag, abs=2e-4)


def test_a_low_rank_whose_short_trial_is_a_little_behind_still_wins():
    f = problem("chebyshev-9d")
    assert error(osf.approximate(f, f.basis, 100, rng=0), f) < 0.01


def test_a_very_smooth_model_gets_the_low_rank_fit_whatever_its_trial_shows():
    f = problem("borehole")
    assert error(osf.approximate(f, f.basis, 200, rng=4), f) < 1e-4


def test_a_learner_that_gives_nan_is_left_out():
    broken = Oracle("broken", lambda x: np.full(len(x), np.nan))
    with pytest.warns(osf.OrthosiftWarning, match="'broken' failed .it predicted NaN"):
        e = osf.approximate(lambda x: np.cos(3 * x.sum(axis=1)), BOX, 100, learners=["series", broken], rng=0)
    assert e.learners == (("series", 1),)


@pytest.mark.parametrize("others", [[], ["series"]])
def test_a_learner_that_raises_costs_no_run(others):
    def raises(x):
        raise RuntimeError("no licence")

    def f(x):
        return np.cos(3 * x.sum(axis=1))

    with pytest.warns(osf.OrthosiftWarning, match="'broken' failed .RuntimeError: no licence"):
        e = osf.approximate(f, BOX, 100, learners=[*others, Oracle("broken", raises)], rng=0)
    assert e.samples == 100
    assert error(e, f) < 0.1


def test_a_symmetric_function_is_projected_across_its_gaps():
    def f(x):
        return np.cos(2 * (x[:, 0] + x[:, 1]))

    e = osf.approximate(f, [(-1, 1)] * 2, 30, learners=[Oracle("knows", lambda x: f(x) + 1e-3)], rng=0)
    assert error(e, f) < 3e-3


@QUIET
def test_terms_that_the_rows_cannot_tell_from_zero_are_dropped():
    basis, x = osf.basis("legendre", 3), np.random.default_rng(0).uniform(-1, 1, (60, 3))
    indices = np.indices((8, 8, 8)).reshape(3, -1).T
    is_large = indices.sum(axis=1) <= 2
    known = osf.Expansion(basis, indices, np.where(is_large, 1, 1e-5)[:, None])

    class Projectable(Oracle):
        def project(self, tolerance, most):
            return known

    y = known(x)[:, 0] + np.random.default_rng(1).normal(0, 0.05, len(x))
    e = osf.fit(x, y, basis, learners=[Projectable("knows", known)], rng=0)
    assert sorted(e.indices.tolist()) == indices[is_large].tolist()


@QUIET
def test_the_projection_honours_the_space_and_the_sparsity():
    knows, space = Oracle("knows", lambda x: wave(x) + 1e-3), osf.FullGrid(4, max_order=2)
    assert space.contains(osf.approximate(wave, BOX, 50, learners=[knows], space=space, rng=0).indices).all()
    whole, cut = (osf.approximate(wave, BOX, 50, learners=[knows], sparsity=s, rng=0) for s in (None, 20))
    assert len(cut.indices) == 20
    assert error(cut, wave) == pytest.approx(error(whole.truncate(20), wave), rel=0.01)
    assert cut.error_estimate == pytest.approx(error(cut, wave), rel=0.2)


def test_a_fit_is_projected_on_every_kind_of_input():
    def f(x):
        return np.exp(np.cos(np.radians(x[:, 0])) * (x[:, 1] - 1) / 2) + np.sin(x[:, 2]) * x[:, 3] + x[:, 4]

    inputs = [("fourier", 0, 360), ["a", "b", "c"], stats.norm(), stats.binom(4, 0.5), 2.0]
    e = osf.approximate(f, inputs, 60, learners=[Oracle("knows", lambda x: f(x) + 1e-3)], rng=0)
    assert e.real
    assert error(e, f) < 1e-3


def test_an_exact_series_is_blended_with_nothing():
    def never(x):
        raise AssertionError

    e = osf.approximate(lambda x: x[:, 0] * x[:, 1], BOX, 100, learners=["series", Oracle("other", never)], rng=0)
    assert e.learners == (("series", 1),)


@pytest.mark.parametrize(("offset", "expected"), [(1.0, [False]), (1e-4, [False, True])])
def test_only_a_promising_trial_earns_a_thorough_fit(offset, expected):
    asked = set()

    class Dear(Oracle):
        def cost(self, task):
            return 50 if task.thorough else 20

        def fit(self, task, rows, start):
            asked.add(task.thorough)
            return self

    learners = [Oracle("cheap", lambda x: wave(x) + 0.01), Dear("dear", lambda x: wave(x) + offset)]
    e = osf.approximate(wave, BOX, 40, learners=learners, rng=0)
    assert sorted(asked) == expected
    assert e.learners == (("dear" if True in asked else "cheap", 1),)


def test_a_small_error_does_not_keep_a_better_learner_out():
    def f(x):
        return np.exp(x.sum(axis=1) / 2)

    learners = [Oracle("good", lambda x: f(x) + 1e-5), Oracle("better", lambda x: f(x) + 1e-8)]
    assert error(osf.approximate(f, BOX, 40, learners=learners, rng=0), f) < 3e-6


def test_the_series_learner_trusts_the_quiet_rows():
    rng, basis = np.random.default_rng(0), osf.basis("legendre", 2)
    x, noise = rng.uniform(-1, 1, (120, 2)), np.tile([[1e-3], [1e-3], [1.0]], (40, 1))
    clean = x[:, :1] + x[:, 1:] ** 2
    rows = Rows(x, clean + noise * rng.normal(size=noise.shape), np.ones(120), noise=noise)
    assert np.abs(installed()["series"].fit(Task(basis, 120), rows, None).predict(x) - clean).max() < 5e-3


@pytest.mark.parametrize("sign", [1, -1])
def test_the_logarithm_finds_a_product(sign):
    def f(x):
        return sign * np.exp(3 * np.sin(3 * x[:, 0]) + 2 * x[:, 1] ** 2 - 3 * x[:, 2])

    e = osf.approximate(f, BOX, 60, learners=["series"], rng=0)
    assert e.learners == (("log series", 1),)
    assert error(e, f) < 1e-3


def test_a_share_is_fitted_by_its_logit():
    def f(x):
        return 1 / (1 + np.exp(8 * (x[:, 0] - x[:, 1] * x[:, 2]) - 2))

    e = osf.approximate(f, BOX, 40, learners=["series"], output_range=(0, 1), rng=0)
    assert e.learners == (("logit series", 1),)
    assert error(e, f) < 1e-3


def test_negative_values_of_a_positive_f_suggest_a_range():
    with pytest.warns(osf.OrthosiftWarning) as caught:
        osf.approximate(lambda x: np.maximum(x.sum(axis=1) - 1.7, 0), BOX, 100, learners=["series"], rng=0)
    assert any("output_range=(0, None)" in str(each.message) for each in caught)


@given(low=st.sampled_from([-np.inf, -2.0]), high=st.sampled_from([np.inf, 7.0]), seed=st.integers(0, 9))
def test_a_link_is_undone(low, high, seed):
    y = np.random.default_rng(seed).uniform(0.1, 6, 20)
    link = link_for(y, (low, high))
    assert_allclose(link.inverse(link(y)), y, rtol=1e-12)
    assert_allclose(link.slope(y), 2e-6 / (link(y + 1e-6) - link(y - 1e-6)), rtol=1e-6)


def test_the_line_leaves_each_row_out_as_a_refit_does():
    rng, basis = np.random.default_rng(0), osf.basis("legendre", 2)
    x, weights = rng.uniform(-1, 1, (12, 2)), rng.uniform(0.5, 2, 12)
    y = x @ [3, -1] + 1e-3 * rng.normal(size=12)
    matrix, data = np.column_stack([np.ones(12), x]) * np.sqrt(weights)[:, None], y * np.sqrt(weights)
    refits = [np.linalg.lstsq(np.delete(matrix, i, 0), np.delete(data, i), None)[0] for i in range(12)]
    unseen = Line().fit(Task(basis, 12), Rows(x, y[:, None], weights), None).out_of_fold()
    assert_allclose(unseen[:, 0], [c[0] + point @ c[1:] for c, point in zip(refits, x, strict=True)], atol=4e-4)


@QUIET
def test_a_useless_learner_does_no_worse_than_a_line():
    x = np.random.default_rng(0).random((50, 3))
    e = osf.fit(x, x @ [1, 2, 3] + 0.1 * wave(x), BOX, learners=[Oracle("useless", lambda x: 100 * x[:, 0])])
    assert e.learners == (("line", 1),)
    assert e.error_estimate < 0.1


def test_learners_that_do_not_suit_are_refused_or_replaced():
    knows = Oracle("knows", wave)
    with pytest.raises(osf.ArgumentError, match="None of the learners knows suits"):
        osf.fit(np.random.default_rng(0).random((20, 3)), np.arange(20) * 1j, BOX, learners=[knows])
    with pytest.warns(osf.OrthosiftWarning, match="series learner fitted them"):  # known only once f has been paid for
        e = osf.approximate(lambda x: 1j * x[:, 0], BOX, 50, learners=[knows], rng=0)
    assert e.mean == pytest.approx(0.5j)


@QUIET
def test_the_samples_of_failed_anchored_steps_reach_the_learners():
    sizes, reports, noise = [], [], np.random.default_rng(0)

    class Counting(Oracle):
        def suits(self, task):
            sizes.append(task.size)
            return False

    options = {"learners": ["series", Counting("counting", None)], "rng": 0, "progress": reports.append}
    e = osf.approximate(lambda x: noise.normal(size=len(x)), BOX, 1600, **options)
    assert any(report.message == "anchored steps found 0 terms" for report in reports)
    assert sizes[-1] + 2 == e.samples == 1600  # two runs repeat a point


@QUIET
def test_a_curve_is_fitted_by_components_and_spoils_no_exact_output():
    times = np.linspace(0.5, 1.5, 14)

    def f(x):
        return np.column_stack([np.sin(np.outer(x @ [1, 1.5, 2], times)), 1e9 * x[:, 0] * x[:, 1]])

    alone, blended = (
        osf.approximate(f, BOX, 60, learners=names, rng=0) for names in (["series"], ["series", "kernel"])
    )
    assert error(blended, f)[:-1].mean() < error(alone, f)[:-1].mean() / 3
    assert error(blended, f)[-1] <= 1.5 * error(alone, f)[-1]


def test_threads_do_not_change_the_result(monkeypatch):
    found, started = [], []
    monkeypatch.setattr("orthosift._threads._idle", started)
    monkeypatch.setattr(_threads, "WORK_A_THREAD", 1e5)
    for threads in (1, 2):
        assert not started
        monkeypatch.setenv("ORTHOSIFT_THREADS", str(threads))
        with threadpool_limits(threads):
            found.append(osf.approximate(lambda x: np.sqrt(0.3 + x @ [1, 2, 3] + x[:, 0] * x[:, 1]), BOX, 50, rng=0))
    assert started
    assert_array_equal(found[0].coefficients, found[1].coefficients)
    assert_array_equal(found[0].draws.deviations, found[1].draws.deviations)


class Haar(Factor):
    name = "haar"

    def values(self, k, x):
        width = 2.0 ** np.floor(np.log2(np.maximum(k, 1)))
        place = np.minimum(x, 1 - 1e-12)[:, None] * width - (k - width)
        return np.where(k == 0, 1, np.sqrt(width) * ((place >= 0) & (place < 1)) * np.where(place < 0.5, 1, -1))

    def from_uniform(self, u):
        return u


@QUIET
@pytest.mark.parametrize("seed", range(3))
def test_a_jump_that_fits_every_row_is_not_taken_for_exact(seed):
    def f(x):
        return 1.0 * (x[:, 0] > 0.255)

    e = osf.approximate(f, osf.Basis([Haar()]), 100, learners=["series"], rng=seed)
    assert e.error_estimate > error(e, f) / 2


@pytest.mark.parametrize(("budget", "seed"), [(100, 0), *((200, seed) for seed in range(2))])
def test_an_exact_fit_of_a_jump_warns_of_its_place_and_not_of_noise(budget, seed):
    def f(x):
        return (x[:, 0] > 3) + x[:, 1]

    inputs = {"depth": (Haar(), 0, 4), "load": (1, 3)}
    with pytest.warns(osf.OrthosiftWarning, match="doubt about the place of a jump.*Raise the budget"):
        e = osf.approximate(f, inputs, budget, learners=["series"], rng=seed)
    assert [finding.kind for finding in e.findings] == ["jump"]


@QUIET
def test_a_factor_without_a_recurrence_counts_in_the_work_of_a_projection():
    class Counted(Haar):
        entries = 0

        def values(self, k, x):
            Counted.entries += len(k) * len(x)
            return super().values(k, x)

    def entries(work):
        Counted.entries, basis = 0, osf.Basis([Counted()])
        points = design_points(basis, None, np.random.default_rng(0))
        sampled_series(np.exp, Domain(basis, None), points, np.array([1e-9]), np.zeros((1, 1), int), 12_000, work)
        return Counted.entries

    assert entries(2e8) < 2e8 / 50


def test_a_fit_that_swings_between_the_rows_loses_and_discredits_no_other():
    x = np.random.default_rng(0).random((60, 3))

    def swinging(points):
        return wave(points) + 0.001 + 50 * ~np.isin(points[:, 0], x[:, 0])

    learners = [Oracle("swinging", swinging), Oracle("sound", lambda points: wave(points) + 0.004)]
    e = osf.fit(x, wave(x), BOX, learners=learners)
    assert e.learners == (("sound", 1),)
    assert error(e, wave) < 0.01
