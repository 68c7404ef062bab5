"""Intervals against dense evaluation of every draw, and against draws whose distribution is known."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import Draws
from orthosift_statistics import _intervals as intervals

BASIS = osf.basis("legendre", 2)
X = BASIS.from_uniform(np.random.default_rng(0).random((7, 2)))
Z95, Z999 = 1.959964, 3.290527
NORMAL = np.array([NormalDist().inv_cdf((i + 0.5) / 100) for i in range(100)])


def uncertain(m, q, size=1.0):
    rng = np.random.default_rng(m)
    indices, deviations = np.array([[0, 0], [1, 1], [0, 3]]), rng.normal(size=(20, 3, q)) / 10
    draws = Draws(indices, size * deviations, rng.normal(size=(q, m)), size * rng.random(m), size * rng.random(m))
    coefficients = size * rng.normal(size=(4, m))
    return osf.Expansion(BASIS, [[1, 0], [0, 0], [1, 1], [2, 0]], coefficients, draws=draws)


def one_uncertain_term(index, spread, unresolved=0.0, **fields):
    draws = Draws(np.array([index]), spread * NORMAL[:, None, None], np.ones((1, 1)), [unresolved], [0])
    return osf.Expansion(BASIS, [[0, 0], [1, 0]], [5.0, 2.0], draws=draws, **fields)


@pytest.mark.parametrize(("m", "q"), [(1, 1), (2, 3), (9, 2)])
@pytest.mark.parametrize("entries", [2**21, 20])
def test_a_prediction_interval_has_the_draws_distance_also_after_truncation(m, q, entries, monkeypatch):
    monkeypatch.setattr(intervals, "_ENTRIES", entries)
    e = uncertain(m, q)
    values = e(X) + BASIS.values(e.draws.indices, X) @ e.draws.deviations @ e.draws.loadings
    for short in (e, e.truncate(3).truncate(2)):
        half = Z95 * np.sqrt(np.mean((values - short(X)) ** 2, axis=0) + e.draws.unresolved**2 + e.draws.noise**2)
        assert np.allclose(short.prediction_interval(X), (short(X) - half, short(X) + half))
        assert np.allclose(short.output(-1).prediction_interval(X)[1], (short(X) + half)[:, -1])


@pytest.mark.parametrize("size", [1e-200, 1e200])
def test_units_do_not_matter(size):
    plain, scaled = uncertain(2, 3), uncertain(2, 3, size)
    assert np.allclose(np.divide(scaled.prediction_interval(X), size), plain.prediction_interval(X))
    assert np.allclose(scaled.confidence_interval("shapley"), plain.confidence_interval("shapley"))


@pytest.mark.parametrize("name", intervals.NAMES)
def test_a_name_and_a_function_agree_where_nothing_is_unresolved(name):
    e = uncertain(3, 2)
    e = replace(e, draws=replace(e.draws, unresolved=np.zeros(3)))
    spread = name == "variance"
    read = lambda d: getattr(d.pooled, name[7:]) if "." in name else getattr(d, "std" if spread else name)  # noqa: E731
    by_function = np.array(e.confidence_interval(read)) ** (2 if spread else 1)
    assert np.allclose(e.confidence_interval(name), by_function)


@pytest.mark.parametrize("correlation", [None, [[1, 0.5], [0.5, 1]]])
def test_the_leading_terms_of_a_long_series_give_the_statistics_of_the_whole(correlation, monkeypatch):
    rng, indices = np.random.default_rng(0), np.argwhere(np.ones((8, 8)))
    draws = Draws(indices[[0, 1, 8, 63]], rng.normal(size=(8, 4, 1)) / 30, np.ones((1, 1)), [0], [0])
    sizes = []

    def statistic(draw):
        sizes.append(len(draw.indices))
        return [draw([0.9, 0.9]), draw.std]

    def small(draw):
        """It is 0 without a small term, and uncertain with it."""
        return draw.indices.tolist().count([5, 5]) * draw([0.1, 0.1])

    def results():
        e = osf.Expansion(BASIS, indices, 0.3 ** indices.sum(axis=1), draws=draws, correlation=correlation)
        return np.hstack([np.ravel(e.confidence_interval(each)) for each in ("sobol_total", "mean", statistic, small)])

    whole = results()
    assert set(sizes) == {64}
    monkeypatch.setattr("orthosift_statistics._leading.LONG", 10)
    short = results()
    assert min(sizes) < 20
    assert short == pytest.approx(whole, abs=0.004)


def test_a_far_level_widens_as_the_normal_distribution_does():
    e = one_uncertain_term([0, 0], 0.1)
    for level, z in ((0.95, Z95), (0.999, Z999)):
        assert e.confidence_interval("mean", level) == pytest.approx((5 - z / 10, 5 + z / 10), abs=0.004)


def test_shares_stay_shares_and_hold_the_estimate():
    e = one_uncertain_term([0, 1], 0.5)
    for low, high in (
        e.confidence_interval("sobol_total", 0.999),
        e.confidence_interval(lambda d: d.sobol_total, 0.999),
    ):
        assert (low[1], high[0]) == (0, 1)
        assert 0.2 < high[1] < 0.6


def test_what_is_unresolved_or_dropped_counts_in_the_variance():
    assert one_uncertain_term([0, 0], 0, unresolved=1).confidence_interval("variance") == pytest.approx((4, 5))
    assert np.allclose(one_uncertain_term([0, 0], 0, 1).confidence_interval("shapley"), [[0.8, 0], [1, 0.2]])
    assert one_uncertain_term([0, 0], 0).truncate(1).confidence_interval("variance") == pytest.approx((0, 4))


def test_a_range_holds_for_intervals_and_draws():
    e = one_uncertain_term([0, 0], 1, output_range=(4, 6))
    assert np.ptp(e.prediction_interval(X)) == 2
    assert e.confidence_interval(lambda d: d([0, 0])) == (4, 6)


def test_a_periodic_input():
    halves = np.array([1 + 1j, 1 - 1j])[:, None] * NORMAL[:, None, None] / 10
    draws = Draws(np.array([[2], [-2]]), halves, np.ones((1, 1)), [0], [0])
    e = osf.Expansion(osf.basis("fourier", 1), [[1], [-1]], [1, 1], real=True, draws=draws)
    assert e.prediction_interval(0.0) == pytest.approx((2 - Z95 / 5, 2 + Z95 / 5), abs=0.004)
    assert e.confidence_interval(lambda d: d(0.0)) == pytest.approx((2 - Z95 / 5, 2 + Z95 / 5), abs=0.004)


def test_draws_go_with_the_coefficients():
    e = uncertain(1, 1)
    assert np.array_equal(replace(e, samples=3).prediction_interval(X), e.prediction_interval(X))
    with pytest.raises(osf.ArgumentError, match=r"no draws.*approximate"):
        replace(e, coefficients=2 * e.coefficients).prediction_interval(X)


def test_the_table_of_indices_keeps_names_as_text(tmp_path):
    e = replace(uncertain(2, 1), basis=osf.Basis(BASIS.factors, ["=1+1", "<b>;@x"]), output_names=("u", "v"))
    table = e.sensitivity_table(0.9)
    last = table.records()[-1]
    assert (last["output"], last["input"], last["shapley"]) == ("v", "<b>;@x", e.shapley[1, 1])
    assert last["sobol_total_high"] == e.confidence_interval("sobol_total", 0.9)[1][1, 1]
    table.to_csv(tmp_path / "indices.csv")
    first = (tmp_path / "indices.csv").read_text().splitlines()[1]
    assert first.startswith(f""""u","'=1+1",{e.sobol_first[0, 0]},""")
    for html in (e._repr_html_(), table._repr_html_()):
        assert "<td>&lt;b&gt;;@x</td>" in html
    assert list(replace(e.output(0), draws=None).sensitivity_table().columns) == ["input", *intervals.NAMES[3:6]]
    pytest.importorskip("pandas")
    assert table.to_pandas().loc[("v", "=1+1"), "sobol_first"] == e.sobol_first[1, 0]


def test_a_file_of_5000_terms_is_small(tmp_path):
    rng, indices = np.random.default_rng(0), np.indices((50, 100)).reshape(2, -1).T
    draws = Draws(indices, rng.normal(size=(100, 5000, 1)), np.ones((1, 1)), [0], [0])
    osf.Expansion(BASIS, indices, rng.normal(size=5000), draws=draws).save(tmp_path / "e.npz")
    assert (tmp_path / "e.npz").stat().st_size < 3e6


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sobol"], "sobol_total"),
        (["mean", 95], "0.95"),
        ([lambda d: "a"], "real numbers"),
        ([lambda d: d.indices], "one shape"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(osf.ArgumentError, match=words):
        uncertain(1, 1).confidence_interval(*arguments)
