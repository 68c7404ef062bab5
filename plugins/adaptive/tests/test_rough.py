"""Jumps, heavy tails and regions in which f fails."""

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Rows
from orthosift_adaptive._steering import with_steered

pytestmark = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")
SQUARE, X, TEST = [(0, 1)] * 2, np.random.default_rng(0).random((80, 2)), np.random.default_rng(1).random((20_000, 2))


def cut_off(x):
    return np.where(x[:, 0] + 0.5 * x[:, 1] > 0.9, 0, 1 + x[:, 0] * x[:, 1])


def error(e, f):
    return np.sqrt(np.mean((e(TEST) - f(TEST)) ** 2, axis=0)) / f(TEST).std(axis=0)


def test_runs_go_to_the_border_and_the_warning_says_where_it_is():
    e = osf.approximate(cut_off, SQUARE, budget=90, rng=0)
    assert np.mean(np.abs(e(TEST) - cut_off(TEST)) > 1e-6) < 0.004
    assert error(e, cut_off) / 2.5 < e.error_estimate < 0.2
    (finding,) = (each for each in e.findings if each.kind in ("jump", "noise"))
    assert "border that depends on x" in finding.message


def test_only_the_output_with_a_jump_gets_pieces_and_a_lone_series_never_does():
    def f(x):
        return np.column_stack([np.exp(x[:, 0] * x[:, 1]), cut_off(x)])

    e = osf.fit(X, f(X), SQUARE, rng=0)
    assert [pieces.outputs for pieces in e.pieces] == [(1,)]
    assert (error(e, f) < [1e-4, 0.4]).all()
    assert 0.4 < e.error_estimate[1] / error(e, f)[1] < 2.5
    plain = osf.fit(X, cut_off(X), SQUARE, learners=["series"], rng=0)
    assert not plain.pieces
    assert "jump" in [finding.kind for finding in plain.findings]


def test_a_product_of_heavy_tails_keeps_its_accuracy():
    x, test = np.split(np.exp(2 * np.random.default_rng(0).normal(size=(1060, 5))), [60])
    e = osf.fit(x, x.prod(axis=1), [stats.lognorm(2)] * 5, rng=0, keep_strays=True)
    assert e(test) == pytest.approx(test.prod(axis=1), rel=1e-8)
    assert (e.mean, e.std) == pytest.approx(np.exp([10, 20]), rel=0.02)


def test_pieces_never_replace_a_series_that_is_better():
    def f(x):
        return x[:, 4] / (1 + (x[:, 3] * (x[:, 1] + 8) / (9 * x[:, 2] * np.exp(1.1 * x[:, 0]))) ** 3)

    inputs = [(-1, 1.5), (5, 80), stats.lognorm(0.3), stats.lognorm(0.3, scale=1.5), (0.8, 1.2)]
    e = osf.approximate(f, inputs, 200, learners=["series", "kernel"], rng=1)
    x = e.basis.from_uniform(np.random.default_rng(0).random((5000, 5)))
    assert np.std(e(x) - f(x)) < 0.03 * f(x).std()


def test_runs_keep_out_of_where_f_fails_and_the_fit_stays_accurate():
    def f(x):
        return np.where(x.sum(axis=1) > 1.2, np.nan, np.exp(x[:, 0] - x[:, 1] ** 2))

    e = osf.approximate(f, SQUARE, budget=150, on_nonfinite="drop", rng=0)
    assert len(e.failed) < 0.2 * e.samples
    assert e.failure_probability == pytest.approx(0.32, abs=0.03)
    assert np.nanmax(np.abs(e(TEST) - f(TEST))) < 1e-2
    assert any(each.kind == "failed" and "depends on x" in each.message for each in e.findings)


def test_a_region_counts_by_its_probability_however_many_runs_were_steered_there():
    steered = 0.2 * np.random.default_rng(2).random((200, 2))
    rows = with_steered(*(Rows(x, 1.0 * (x[:, :1] < 0.5), np.ones(len(x))) for x in (X, steered)))
    assert len(rows) == 280
    assert rows.centre == pytest.approx(np.mean(X[:, 0] < 0.5), abs=0.03)


def test_a_coin_whose_chance_varies_has_no_regimes():
    y = 1.0 * (np.random.default_rng(2).random(len(X)) < X[:, 0])
    e = osf.fit(X, y, SQUARE)
    assert not e.pieces
    assert e.std == pytest.approx(12**-0.5, abs=0.1)


@pytest.mark.parametrize("sign", [1, -1])
def test_each_regime_judges_the_gradients_itself(sign):
    x = X[:40]
    y = np.sin(3 * x[:, 0]) + x[:, 1] ** 2 + 3 * (x[:, 0] > 0.6)
    e = osf.fit(x, y, SQUARE, jac=np.column_stack([sign * 3 * np.cos(3 * x[:, 0]), 2 * x[:, 1]]))
    assert any(finding.kind == "gradients" for finding in e.findings) == (sign < 0)
    assert e([0.3, 0.5]) == pytest.approx(np.sin(0.9) + 0.25, abs=1e-6 if sign > 0 else 0.01)
