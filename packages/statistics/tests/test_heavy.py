"""Moments along heavy tails, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Draws


def projected(*pairs, degree=100, **fields):
    """Return the expansion of a product of functions of one input each."""
    basis, coefficients = osf.basis("mixed", inputs=[law for law, _ in pairs]), np.ones(())
    for factor, (_, f) in zip(basis.factors, pairs, strict=True):
        x, weights = factor.quadrature(degree)
        coefficients = np.multiply.outer(coefficients, (weights * f(x)) @ factor.values(np.arange(degree + 1), x))
    return osf.Expansion(basis, np.argwhere(np.ones(coefficients.shape)), coefficients.ravel(), **fields)


def same(x):
    return x


@pytest.mark.parametrize("law", [stats.lognorm(2), stats.pareto(2.6, 5, 3), stats.t(2.2, 1), stats.zipf(3.5)])
def test_moments_that_exist_are_right(law):
    e = projected((law, same), degree=40 if law.dist.name == "zipf" else 100)
    assert (e.mean, e.variance) == pytest.approx(law.stats(), rel=1e-3)


def test_a_rare_count_has_no_heavy_tail():
    assert projected((stats.poisson(1e-5), same), degree=1).variance == pytest.approx(1e-5, rel=1e-3)


def test_shares_count_the_tails_of_a_product():
    a, b = stats.t(2.2, 3), stats.pareto(1.3)
    e = projected((a, same), (b, np.sqrt), degree=70)
    root = stats.pareto(2.6)
    variance = a.moment(2) * root.moment(2) - (a.mean() * root.mean()) ** 2
    assert e.variance == pytest.approx(variance, rel=5e-3)
    first = np.array([a.var() * root.mean() ** 2, root.var() * a.mean() ** 2]) / variance
    assert e.sobol_first == pytest.approx(first, abs=2e-3)


def test_the_draws_are_continued_too():
    draws = Draws(np.array([[0]]), np.array([[[-0.1]], [[0.1]]]), np.ones((1, 1)), [0], [0])
    e = projected((stats.lognorm(2), same), draws=draws)
    for statistic in ("variance", lambda draw: draw.variance):
        assert e.confidence_interval(statistic) == pytest.approx([stats.lognorm(2).var()] * 2, rel=1e-4)


def test_only_what_does_not_exist_is_refused():
    e = projected((stats.pareto(1.1), same), degree=200)
    assert e.mean == pytest.approx(11, rel=0.01)
    assert e.quantile(0.5) > 0
    for read in (lambda: e.variance, lambda: e.sobol_total, e.sensitivity_table, e.interactions):
        with pytest.raises(osf.OrthosiftError, match=r"variance.*upper tail of 'x0', pareto"):
            read()
    assert "no std (heavy tail)" in repr(e)
    assert "upper tail" in e._repr_html_()
    assert len(replace(e, error_estimate=0.01).truncate(5).indices) == 5
    assert set(projected((stats.cauchy(), same), degree=200).refusals) == {"mean", "variance"}


def test_a_bounded_function_has_all_its_moments():
    e = projected((stats.cauchy(), np.arctan))
    assert (e.mean, e.variance) == pytest.approx((0, np.pi**2 / 12), abs=1e-6)
    for f in (np.cos, np.sign, lambda x: np.clip(x, -100, 100)):
        assert not projected((stats.cauchy(), f)).refusals


def test_sampling_under_a_correlation_does_not_hide_a_tail():
    e = projected((stats.t(2.2), same), (stats.norm(), np.ones_like), degree=60, correlation={(0, 1): 0.5})
    assert list(e.refusals) == ["variance"]


def test_reports_leave_out_what_is_refused():
    plots, summary = pytest.importorskip("orthosift_plots"), pytest.importorskip("orthosift_cli._summary")
    e = projected((stats.pareto(1.5), same), error_estimate=0.01)
    data = summary.as_data(e)
    assert (data["mean"], data["variance"], data["sobol_total"]) == (pytest.approx(3, rel=0.01), None, [None])
    assert "upper tail" in summary.as_text(e)
    assert "upper tail" in plots.html_report(e)
