"""Intervals, curves, correlated inputs and the verdict, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import orthosift as osf
import orthosift_plots as plots
from orthosift.plugin import CrossValidation, Draws, Finding, Strays
from orthosift_statistics.summary import percentiles, verdict

BASIS = osf.basis("legendre", names=["a", "b", "c"])
INDICES = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 1, 1], [1, 1, 0]])
EXACT = osf.Expansion(BASIS, INDICES, [10.123456, 1, 2, 2, 0.01])
NORMAL = stats.norm.ppf((np.arange(100) + 0.5) / 100)


def with_draws(e, sigmas):
    """Give each coefficient a normal doubt."""
    scores = np.random.default_rng(0).permuted(np.tile(NORMAL, (len(sigmas), 1)), axis=1).T
    outputs = np.size(e.mean)
    zeros = np.zeros(outputs)
    return replace(e, draws=Draws(e.indices, (scores * sigmas)[:, :, None], np.ones((1, outputs)), zeros, zeros))


UNSURE = with_draws(EXACT, [0.02, 0.05, 0.05, 0.05, 0.05])


def names(ax):
    return [each.get_text() for each in ax.get_yticklabels()]


def band_at(band, x):
    corners = band.get_paths()[0].vertices
    heights = corners[np.isclose(corners[:, 0], x), 1]
    return heights.min(), heights.max()


def test_error_bars_are_the_indices_intervals():
    (ax,) = plots.sobol_bars(UNSURE).axes
    for bars, statistic in zip(ax.collections, ["sobol_total", "sobol_first"], strict=True):
        ends = np.array(bars.get_segments())[:, :, 0]
        assert_allclose(ends.T, np.array(UNSURE.confidence_interval(statistic))[:, [1, 2, 0]])
    assert [text.get_text() for text in ax.texts][1] == "0.44"
    assert not plots.sobol_bars(EXACT).axes[0].collections


def test_a_main_effect_s_band_follows_from_its_coefficient():
    (ax,) = plots.main_effects(with_draws(EXACT, [0, 0.1, 0, 0, 0]), "a").axes
    x, y = ax.lines[0].get_xydata()[-1]
    assert_allclose(np.subtract(band_at(ax.collections[0], x), y), np.array([-1, 1]) * 0.196 * 3**0.5 * x, rtol=0.1)


@pytest.mark.parametrize("e", [UNSURE, replace(EXACT, error_estimate=0.02)], ids=["draws", "estimate"])
def test_an_interaction_that_the_fit_cannot_resolve_is_left_out(e):
    assert names(plots.interactions(EXACT).axes[0]) == ["b & c", "a & b"]
    (ax,) = plots.interactions(e).axes
    assert names(ax) == ["b & c"]
    assert "1 smaller or unresolved" in ax.get_xlabel()


def test_a_quantile_s_interval_counts_the_sampling_error_too():
    e = with_draws(osf.Expansion(osf.basis("mixed", inputs=[stats.norm()]), [[0], [1]], [0.0, 1]), [1e-6, 1e-6])
    low, high = percentiles(e, e.rvs(10_000)).interval[:, 1]
    assert high - low == pytest.approx(2 * 1.96 * np.sqrt(np.pi / 2 / 10_000), rel=0.25)


def test_labels_are_categories():
    basis = osf.basis("mixed", inputs={"metal": {"steel": 0.7, "$tin$": 0.2, "brass": 0.1}})
    e = osf.Expansion(basis, [[0], [1], [2]], [5.0, 1, 2])
    (ax,) = plots.main_effects(e).axes
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["steel", "$tin$", "brass"]
    assert_allclose(ax.lines[0].get_ydata(), e([[0], [1], [2]]))


def test_a_correlated_input_carries_the_others_along():
    basis = osf.basis("mixed", inputs=dict.fromkeys("abc", stats.norm()))
    e = osf.Expansion(basis, [[0, 1, 0], [1, 1, 0], [0, 0, 1]], [1.0, 1, 1], correlation={("a", "b"): 0.6})
    a, c = (ax.lines[0].get_data() for ax in plots.main_effects(e, ["a", "c"]).axes)
    assert_allclose(a[1], 0.6 * a[0] + 0.6 * a[0] ** 2, atol=0.01)  # of b + a b + c
    assert_allclose(c[1], 0.6 + c[0], atol=1e-6)
    assert not plots.interactions(e).axes[0].containers
    assert_allclose(plots.shapley_bars(e).axes[0].containers[0].datavalues, np.sort(e.shapley)[::-1])


def test_a_correlated_switch_carries_the_others_along():
    basis = osf.basis("mixed", inputs=[stats.bernoulli(0.5), stats.norm()])
    e = osf.Expansion(basis, [[0, 1]], [1.0], correlation={(0, 1): 0.8})
    y = plots.main_effects(e, 0).axes[0].lines[0].get_ydata()
    assert_allclose(y, 0.8 * np.sqrt(2 / np.pi) * np.array([-1, 1]), atol=0.005)


def test_groups():
    (ax,) = plots.sobol_bars(EXACT, groups={"first": ["a"], "others": ["b", "c"]}).axes
    assert names(ax) == ["others", "first"]
    assert_allclose([bars.datavalues * 9 for bars in ax.containers], [[8, 1], [8, 1]], atol=1e-3)


def test_a_stray_is_marked_at_the_edge_and_does_not_set_the_scale():
    rows = CrossValidation([1.0, 2, 3, -9999], [1.1, 2, 2.9, 2.5], [False, False, False, True])
    (ax,) = plots.predicted_vs_actual(replace(EXACT, cross_validation=rows)).axes
    assert 0.5 < ax.get_xlim()[0] < 1
    assert ax.lines[1].get_xydata().tolist() == [[ax.get_xlim()[0], 2.5]]


TIME = np.linspace(2, 0, 41)
# t + t a + t^2 b, for standard normal inputs.
CURVE = osf.Expansion(
    osf.basis("mixed", inputs=dict.fromkeys(["_a", "b"], stats.norm())),
    [[0, 0], [1, 0], [0, 1]],
    [TIME, TIME, TIME**2],
    output_coordinate=("time", TIME),
)


def test_the_curve_s_bands_hold_its_values():
    (ax,) = plots.output_curve(with_draws(CURVE, [0.1, 0, 0])).axes
    assert_allclose(ax.lines[0].get_data(), [TIME[::-1]] * 2)
    widths = [1.645 * 2**0.5, 0.674 * 2**0.5, 0.196]
    for band, width in zip(ax.collections, widths, strict=True):
        assert_allclose(band_at(band, 1), [1 - width, 1 + width], atol=0.08 * width)


def test_indices_along_the_coordinate_and_pooled():
    (ax,) = plots.sobol_curves(CURVE).axes
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["b", "_a"]
    time, share = ax.lines[1].get_data()
    assert_allclose(share, np.where(time > 0, 1 / (1 + time**2), np.nan))
    pooled = plots.sobol_bars(CURVE, pooled=True).axes[0].containers[0].datavalues
    assert_allclose(pooled, np.array([sum(TIME**4), sum(TIME**2)]) / sum(TIME**2 + TIME**4))


@pytest.mark.parametrize(
    ("error", "kind", "grade", "words", "step"),
    [
        (1e-4, None, "good", "is accurate", "Nothing needs doing"),
        (0.04, None, "good", "good for statistics", "if you need finer"),
        (0.2, None, "caution", "as rough", "Add samples"),
        (0.2, "jump", "caution", "as rough", "Do this."),
        (0.7, "few samples", "bad", "Do not rely on this result", "Do this."),
        (0.7, "noise", "caution", "is noisy", "Do this."),
        (1e-4, "coverage", "bad", "Do not rely on the statistics", "Do this."),
        (1e-4, "strays", "caution", "is accurate", "Do this."),
        (None, None, "caution", "is not known", "new points"),
    ],
)
def test_the_verdict(error, kind, grade, words, step):
    found = verdict(replace(EXACT, error_estimate=error, findings=(Finding(kind, "Do this."),) if kind else ()))
    assert found.grade == grade
    assert words in found.headline
    assert [step in each for each in found.steps] == [True]


def test_a_curve_is_not_judged_by_an_output_that_hardly_varies():
    found = verdict(replace(CURVE, error_estimate=np.where(np.isclose(TIME, 0.05), 0.9, 0.02)))
    assert found.grade == "good"
    assert "90% at the worst place, time = 0.05." in found.reason


def test_the_report_carries_intervals_learners_and_strays():
    e = replace(
        UNSURE,
        error_estimate=0.03,
        learners=(("<kernel>", 0.8), ("series", 0.2)),
        findings=(Finding("strays", "<i>One row</i> was set aside."),),
        strays=Strays([7], [[0.5, 0.25, 0]], [-9999]),
    )
    page = plots.html_report(e)
    assert "10.12<small>10.08 to 10.16</small>" in page
    assert "&lt;kernel&gt; 80%, series 20%" in page
    assert "a=0.5, b=0.25, c=0" in page
    assert page.index("&lt;i&gt;One row") < page.index("<dl>")
