"""The figures and sentences of a report, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import orthosift as osf
from orthosift_statistics.summary import Estimates, distribution_in_words, sentences, summaries

# stress = 1e8 (10 + 3 a + 4 b), and tip = 1e-3 (a, b, 2 b).
BEAM = osf.Expansion(
    osf.basis("mixed", inputs=dict.fromkeys("ab", stats.norm())),
    [[0, 0], [1, 0], [0, 1]],
    [[1e9, 0, 0, 0], [3e8, 1e-3, 0, 0], [4e8, 0, 1e-3, 2e-3]],
    output_names=("stress", "tip[x=0]", "tip[x=1]", "tip[x=2]"),
    units={"stress": "Pa", "tip": "m", "x": "cm"},
    error_estimate=[0.2, 0.001, 0.001, 0.001],
)


@pytest.mark.parametrize(
    ("value", "doubt", "text"),
    [
        (10.123456, 0.04, "10.12"),
        (10.123456, 0.009, "10.123"),
        (2.0, 0.03, "2.00"),
        (123456.7, 400, "123500"),
        (-0.001, 0.5, "0.0"),
        (1.23456e-12, 5e-14, "1.23e-12"),
        (1.23456e20, 5e18, "1.23e+20"),
        (1.234 - 5.678j, 0.5, "1.2-5.7j"),
        (10.123456, 1e-12, "10.1235"),
        (10.123456, 0, "10.1235"),
    ],
)
def test_only_resolved_digits_are_shown(value, doubt, text):
    assert Estimates(value, doubt).number() == text


@given(st.floats(-1e30, 1e30), st.floats(1e-30, 1e30))
def test_rounding_stays_well_within_the_interval(value, half):
    assert abs(float(Estimates(value, half).number(digits=8)) - value) <= max(half / 5.9, 1e-7 * abs(value))


def test_each_quantity_has_its_own_drivers_tolerances_and_verdict():
    stress, tip = summaries(BEAM, ["stress", "tip"])
    assert (stress.importance, tip.importance) == (pytest.approx([0.36, 0.64]), pytest.approx([1 / 6, 5 / 6]))
    assert tip.tightening.halved == pytest.approx(1e-3 * np.sqrt([5.25 / 3, 2.25 / 3]))
    assert stress.tightened(1) == ["3e+08 (-40%)", "3.61e+08 (-28%)"]
    assert (stress.verdict.grade, tip.verdict.grade) == ("caution", "good")
    told = " ".join(sentences(tip))
    assert "tip at x = 2 cm, where it varies most, lies between -0.0033 and 0.0033 m" in told
    assert "driven most by b, with 83% of the variance, then by a (17%)" in told
    assert "that of b: halving its spread would cut the standard deviation by 39%" in told


def test_the_chance_of_passing_a_limit():
    stress, tip = summaries(BEAM, [], above={"stress": 3.5e9, "tip": 2e-3}, below={"stress": 5e8})
    assert [each.values for *_, each in stress.chances] == pytest.approx(stats.norm.sf([5, 1]), rel=0.1)
    assert tip.chances[0][2].values == pytest.approx(1 - stats.norm.cdf(2) * stats.norm.cdf(1), rel=0.03)
    assert "below 5e+08 Pa is 16%" in sentences(stress)[2]


@pytest.mark.parametrize(
    ("above", "words"), [(1, "which quantity"), ({"strss": 1}, "stress"), ({"tip": "1"}, "finite")]
)
def test_a_bad_limit_is_named(above, words):
    with pytest.raises(osf.ArgumentError, match=words):
        summaries(BEAM, ["stress", "tip"], above=above)


def test_a_skewed_range_keeps_its_lower_end():
    e = osf.Expansion(osf.basis("mixed", inputs=[(0, 1)]), [[0], [1], [2]], [1 / 3, 12**-0.5, 180**-0.5])  # x^2
    assert "between 0.002" in sentences(summaries(replace(e, output_names=("flow",)), [0])[0])[0]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ((2, 5), "uniform from 2 to 5"),
        (stats.norm(7, 0.5), "normal, mean 7, standard deviation 0.5"),
        (stats.lognorm(0.3, scale=5), "lognormal, median 5, standard deviation of the logarithm 0.3"),
        (osf.basis("chebyshev", 1).factors[0], "arcsine from -1 to 1, likeliest at the ends"),
        (stats.gamma(2), "gamma(a=2)"),
        ({"steel": 0.7, "tin": 0.3}, "steel 70%, tin 30%"),
        (9.81, "fixed at 9.81"),
    ],
)
def test_distributions_have_their_plain_names(given, words):
    assert distribution_in_words(osf.basis("mixed", inputs={"a": given}).factors[0]) == words
