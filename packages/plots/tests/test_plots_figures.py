"""Each figure shows the right numbers, and can be drawn for any expansion."""

import io
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import orthosift as osf
import orthosift_plots as plots
from orthosift.plugin import CrossValidation

# 10 + sqrt(3) a + 2 sqrt(3) b + 6 b c, with a variance of 1 + 4 + 4.
ABC = osf.Expansion(
    osf.basis("legendre", names=["a", "b", "c"]), [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 1, 1]], [10.0, 1, 2, 2]
)
HUNDRED = osf.Expansion(osf.basis("legendre", 100), np.eye(100, dtype=int), np.arange(1.0, 101))
KINDS = osf.Expansion(
    osf.basis("mixed", inputs={"g": 9.81, "die": stats.randint(1, 7), "load": stats.cauchy()}),
    [[0, 1, 0], [0, 0, 1]],
    [(35 / 12) ** 0.5, 1.0],
)
COMPLEX = osf.Expansion(osf.basis("fourier", 1), [[0], [1]], [1j, 2])
CONSTANT = osf.Expansion(osf.basis("legendre", 2), [[0, 0]], [7.3])
EMPTY = osf.Expansion(osf.basis("legendre", 2), np.empty((0, 2), int), np.empty(0))
FIGURES = [getattr(plots, name) for name in plots.__all__ if name not in ("html_report", "Report")]


def texts(figure):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(buffer := io.BytesIO(), format="svg")
    return [each.text for each in ElementTree.fromstring(buffer.getvalue()).iterfind(".//{*}text")]


def names(ax):
    return [each.get_text() for each in ax.get_yticklabels()]


def test_sobol_bars():
    (ax,) = plots.sobol_bars(ABC).axes
    assert names(ax) == ["b", "c", "a"]
    np.testing.assert_allclose([bars.datavalues * 9 for bars in ax.containers], [[8, 4, 1], [4, 0, 1]])


def test_sobol_bars_say_what_they_leave_out():
    (ax,) = plots.sobol_bars(HUNDRED, top=3).axes
    assert names(ax) == ["x99", "x98", "x97"]
    assert "97 more, each at most 0.028" in ax.get_xlabel()


def test_interactions():
    (ax,) = plots.interactions(ABC).axes
    assert names(ax) == ["b & c"]
    assert ax.containers[0].datavalues == pytest.approx([4 / 9])
    assert "No inputs interact." in texts(plots.interactions(HUNDRED))


def test_main_effects_are_conditional_means():
    panels = plots.main_effects(ABC).axes
    assert [ax.get_xlabel() for ax in panels] == ["b", "a", "c"]
    for ax, slope in zip(panels, [2, 1, 0], strict=True):
        x, y = ax.lines[0].get_data()
        np.testing.assert_allclose(y, 10 + slope * 3**0.5 * x)


def test_main_effects_show_only_values_that_an_input_takes():
    die, load = plots.main_effects(KINDS).axes
    np.testing.assert_allclose(die.lines[0].get_data(), [np.arange(1, 7), np.arange(1, 7) - 3.5])
    assert load.lines[0].get_xdata()[-1] == pytest.approx(stats.cauchy.ppf(0.995))


def test_main_effects_of_complex_values_show_both_parts():
    (x, real), (_, imaginary) = (line.get_data() for line in plots.main_effects(COMPLEX).axes[0].lines)
    np.testing.assert_allclose(real + 1j * imaginary, 1j + 2 * np.exp(2j * np.pi * x), atol=1e-12)


def test_the_histogram_of_a_normal_output():
    (ax,) = plots.output_distribution(osf.Expansion(osf.basis("mixed", inputs=[stats.norm()]), [[1]], [2.0])).axes
    shares, edges, _ = ax.patches[0].get_data()
    np.testing.assert_allclose(shares, np.diff(stats.norm.cdf(edges, scale=2)), atol=3e-3)
    assert [line.get_xdata()[0] for line in ax.lines] == pytest.approx([-3.29, 0, 3.29], abs=0.05)


def test_a_long_tail_does_not_squeeze_the_histogram():
    e = osf.Expansion(osf.basis("mixed", inputs=[stats.norm()]), [[6]], [1.0])
    assert plots.output_distribution(e).axes[0].patches[0].get_data().values.max() < 0.4


def test_a_rare_second_mode_shows():
    e = osf.Expansion(osf.basis("mixed", inputs=[stats.bernoulli(0.03), (0, 1)]), [[1, 0], [0, 1]], [10.0, 1])
    assert plots.output_distribution(e).axes[0].patches[0].get_data().edges[-1] > 50


def test_quantiles_of_a_narrow_output_can_be_told_apart():
    e = replace(ABC, coefficients=[1e9, 1, 2, 2])
    assert len({line.get_label().split()[1] for line in plots.output_distribution(e, size=999).axes[0].lines}) == 3


def test_coefficient_decay():
    sizes, dropped, estimate = plots.coefficient_decay(replace(ABC, error_estimate=0.01)).axes[0].lines
    assert sizes.get_ydata() * 3 == pytest.approx([2, 2, 1])
    assert dropped.get_ydata() * 3 == pytest.approx([5**0.5, 1])
    assert estimate.get_ydata()[0] == 0.01


def test_convergence_leaves_out_unknown_errors():
    e = replace(ABC, convergence=((10, np.inf), (20, 0.1), (40, 0.01)))
    assert plots.convergence(e).axes[0].lines[0].get_xydata().tolist() == [[20, 0.1], [40, 0.01]]
    assert "The run recorded no error estimate." in texts(plots.convergence(ABC))


def test_the_final_estimate_is_not_joined_to_the_quick_ones():
    e = replace(ABC, samples=160, convergence=((50, 0.1), (100, 0.034), (160, 0.001)))
    quick, final = plots.convergence(e).axes[0].lines
    assert (quick.get_xdata().tolist(), final.get_xydata().tolist()) == ([50, 100], [[160, 0.001]])


def test_an_axis_s_factor_stays_clear_of_the_legend():
    rows = CrossValidation([1e8, 2e8], [1e8, 2e8], [0, 0])
    figure = plots.predicted_vs_actual(replace(ABC, cross_validation=rows, units={"y": "Pa"}))
    figure.savefig(io.BytesIO(), format="png")
    (ax,) = figure.axes
    assert (ax.yaxis.get_offset_text().get_text(), ax.get_xlabel()) == ("1e8", "actual value [Pa]")
    assert ax.yaxis.get_offset_text().get_window_extent().x1 <= ax.get_legend().get_window_extent().x0 + 1e-6


def test_outputs_are_chosen_by_name_or_position():
    e = osf.Expansion(ABC.basis, [[1, 0, 0], [0, 0, 1]], [[1e-9, 0], [0, 1e9]], output_names=("u", "v"))
    assert [names(plots.sobol_bars(e, output=each).axes[0])[0] for each in ("u", "v", 0, -1)] == list("acac")
    ax = plots.sobol_map(e).axes[0]
    assert (names(ax), ax.images[0].get_array().tolist()) == (["a", "c", "b"], [[1, 0], [0, 1], [0, 0]])


@pytest.mark.filterwarnings("error", "ignore:.* deprecated.*use '")  # old Matplotlib calls pyparsing by old names
@pytest.mark.parametrize("draw", FIGURES)
@pytest.mark.parametrize("e", [KINDS, COMPLEX, CONSTANT, EMPTY], ids=["kinds", "complex", "constant", "empty"])
def test_every_figure_can_be_drawn(draw, e):
    shown = texts(draw(e))
    assert shown
    assert not any("nan" in text for text in shown if text)


@pytest.mark.parametrize("draw", [plots.sobol_bars, plots.sobol_map, plots.interactions, plots.main_effects])
def test_names_stay_text(draw):
    e = replace(ABC, basis=osf.basis("legendre", names=["a\0\n", "<b>&$x_1", r"$\nope{$"]), output_names=("$y$",))
    shown = " ".join(filter(None, texts(draw(e))))
    assert all(name in shown for name in ("<b>&$x_1", r"$\nope{$", "$y$"))


@pytest.mark.parametrize("draw", FIGURES)
def test_a_figure_goes_into_the_users_axes(draw):
    figure = Figure()
    ax = figure.subfigures(1, 2)[0].add_subplot()
    e = replace(ABC, samples=9, error_estimate=0.1, cross_validation=CrossValidation([1, 2], [1, 2], [0, 0]))
    assert draw(e, *["a"] * (draw is plots.main_effects), ax=ax) is figure
    assert ax.has_data()


def test_a_notebook_gets_a_picture():
    assert plots.sobol_bars(ABC)._repr_png_().startswith(b"\x89PNG")


def test_matplotlib_waits_until_a_figure_is_needed():
    code = "import sys, orthosift_plots; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: plots.sobol_bars("model.npz"), "orthosift.load"),
        (lambda: plots.sobol_bars(ABC, output=1), "no output 1"),
        (lambda: plots.sobol_bars(ABC, top=0), "top"),
        (lambda: plots.sobol_bars(ABC, ax=Figure()), "Matplotlib axes"),
        (lambda: plots.main_effects(ABC, "d"), "'d'"),
        (lambda: plots.main_effects(ABC, []), "empty"),
        (lambda: plots.main_effects(ABC, ax=Figure().add_subplot()), "3 inputs to draw and 1 axes"),
        (lambda: plots.output_distribution(ABC, size=0), "size"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(osf.OrthosiftError, match=message):
        call()
