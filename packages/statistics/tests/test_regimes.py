from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import orthosift as osf
from orthosift.plugin import Draws, Link, Pieces
from orthosift_statistics import describe_regimes

UNIFORM = osf.basis("legendre", 3)
NORMAL = osf.basis("mixed", inputs=[stats.norm()] * 3)
SCORES = stats.norm.ppf((np.arange(20) + 0.5) / 20)
SCORES /= SCORES.std()


def linear(c, *slopes, basis=UNIFORM, doubt=None, noise=0, **more):
    """Return c + slopes @ x, whose constant has the standard deviation `doubt`."""
    d, unit = basis.dimension, 3**0.5 if basis is UNIFORM else 1
    if doubt is not None:
        more["draws"] = Draws(np.zeros((1, d), int), doubt * SCORES[:, None, None], [[1.0]], [0.0], [noise])
    return osf.Expansion(basis, np.eye(len(slopes) + 1, d, -1, int), [c, *(np.array(slopes) / unit)], **more)


def jump(doubt=None, **more):
    """Return x1, plus 2 + x1 where x0 > 0.4."""
    parts = linear(0, 0, 1, doubt=0, noise=0.1), linear(2, 0, 2, doubt=0, noise=0.2)
    return linear(0.6, 1, 1, pieces=(Pieces((0,), parts, linear(-0.4, 1, doubt=doubt)),), **more)


def test_the_statistics_of_a_jump():
    e, parts = jump(), np.array([4 * 0.21, 1.3**2 / 3, 0.21 / 3])
    a, b, both = parts / parts.sum()
    assert (e.mean, e.std) == pytest.approx((0.6, parts.sum() ** 0.5), abs=1.5e-4)
    assert e.sobol_first == pytest.approx([a, b, 0], abs=0.002)
    assert e.sobol_total == pytest.approx([a + both, b + both, 0], abs=0.002)
    assert e.shapley == pytest.approx([a + both / 2, b + both / 2, 0], abs=0.003)
    assert e.interactions() == [(("x0", "x1"), pytest.approx(both, abs=0.002))]
    assert e.exceedance([2, 3.999]) == pytest.approx([0.15, 0.3 * 0.001 / 4], rel=0.06)
    assert e.quantile(0.85) == pytest.approx(2, abs=0.04)


def test_an_output_without_pieces_stays_exact():
    e = osf.Expansion(
        UNIFORM, [[0, 0, 0], [1, 0, 1]], [[7.0, 0], [2, 0]], pieces=(replace(*jump().pieces, outputs=[1]),)
    )
    assert (e.mean[0], e.std[0], e.sobol_total[0].tolist()) == (7, 2, [1, 0, 1])
    assert e.mean[1] == pytest.approx(0.6, abs=2e-4)
    assert [(names, shares.round(2).tolist()) for names, shares in e.interactions()] == [
        (("x0", "x2"), [1, 0]),
        (("x0", "x1"), [0, 0.05]),
    ]


def test_a_jump_of_correlated_inputs():
    pieces = Pieces((0,), (linear(0, basis=NORMAL), linear(0, 0, 1, basis=NORMAL)), linear(0, 1, basis=NORMAL))
    e = linear(0, basis=NORMAL, pieces=(pieces,), correlation={(0, 1): 0.6})
    mean = 0.6 * stats.norm.pdf(0)
    assert (e.mean, e.variance) == pytest.approx((mean, 0.5 - mean**2), abs=2e-4)
    assert e.sobol_first[0] == pytest.approx((0.18 - mean**2) / (0.5 - mean**2), abs=0.003)


def test_a_link_whose_variance_comes_from_one_point_in_a_hundred_million():
    basis = osf.basis("mixed", inputs=[stats.norm()] * 8)
    e = linear(0, basis=basis, pieces=(Pieces((0,), (linear(0, *[1] * 8, basis=basis),), link=Link(0, np.inf, 1)),))
    assert (e.mean, e.variance) == pytest.approx((np.e**4, np.e**16 - np.e**8), rel=0.002)
    assert e.sobol_first == pytest.approx((np.e - 1) / (np.e**8 - 1), abs=3e-4)
    assert e.sobol_total == pytest.approx(1 - (np.e**7 - 1) / (np.e**8 - 1), abs=0.01)
    assert e.shapley == pytest.approx(1 / 8, abs=0.015)


def test_a_moment_that_does_not_exist_is_refused_for_pieces_too():
    basis = osf.basis("mixed", inputs=[stats.pareto(1.8)])
    x = basis.sample(np.linspace(0.001, 0.999, 400)[:, None])[0]
    indices = np.arange(9)[:, None]
    log = osf.Expansion(basis, indices, np.linalg.lstsq(basis.values(indices, x), np.log(x[:, 0]), rcond=None)[0])
    e = replace(log, pieces=(Pieces((0,), (log,), link=Link(0, np.inf, 1)),))
    assert e.mean == pytest.approx(1.8 / 0.8, rel=0.01)
    with pytest.raises(osf.ArgumentError, match="heavy tail of 'x0'"):
        _ = e.variance


def test_a_misplaced_border_counts():
    assert jump(0.02).confidence_interval("mean") == pytest.approx(0.6 + 1.96 * 0.02 * np.array([-1, 1]), abs=0.002)
    assert jump(0.02).confidence_interval(lambda e: e.mean) == pytest.approx(jump(0.02).confidence_interval("mean"))


@pytest.mark.parametrize("x1", [0.5, -1])  # sides that lie apart, and sides that overlap
def test_predictions_are_the_mixture_of_the_sides(x1):
    e, x0 = jump(0.02), np.array([0, 0.35, 0.365, 0.4, 0.43, 0.45, 0.9])
    x, sides = np.column_stack([x0, x1 + 0 * x0, x0]), stats.norm([x1, 2 + 2 * x1], [0.1, 0.2])
    weights = stats.norm.cdf(np.outer(x0 - 0.4, [-50, 50]))
    for ends, p in zip(e.prediction_interval(x), (0.025, 0.975), strict=True):
        exact = [optimize.brentq(lambda y: w @ sides.cdf(y) - p, -9, 9) for w in weights]  # noqa: B023
        assert ends == pytest.approx(exact, abs=1e-3)
    assert e.prediction_std(x) ** 2 == pytest.approx(
        weights @ sides.moment(2) - (weights @ sides.mean()) ** 2, rel=1e-4
    )


def test_predictions_pass_through_the_link():
    e = linear(0, pieces=(Pieces((0,), (linear(0, 1, doubt=0.3, noise=0.4),), link=Link(0, np.inf, 1)),))
    exact = stats.lognorm(0.5, scale=np.exp(0.5))
    assert e.prediction_interval([0.5, 0, 0]) == pytest.approx(exact.interval(0.95))
    assert e.prediction_std([0.5, 0, 0]) == pytest.approx(exact.std())


def test_statistics_given_success():
    """f = x0 on the triangle x0 + x1 < 0, where the two have the correlation -1/2."""
    e = linear(0, 1, feasible=linear(0, -1, -1))
    given = e.given_success()
    assert (e.failure_probability, e.mean) == pytest.approx((0.5, 0), abs=2e-4)
    assert (given.mean, given.variance) == pytest.approx((-1 / 3, 2 / 9), abs=2e-4)
    assert given.sobol_first == pytest.approx([1, 0.25, 0], abs=0.01)
    assert given.sobol_total == pytest.approx([0.75, 0, 0], abs=0.01)
    assert given.shapley == pytest.approx([0.875, 0.125, 0], abs=0.01)
    assert given.exceedance([0, 0.98]) == pytest.approx([0.25, 1e-4], rel=0.06)
    assert given.quantile(1e-4, tail="upper") == pytest.approx(0.98, abs=0.001)


def test_what_is_extrapolated_into_failures_is_not_taken_for_known():
    e = linear(0, 0, 1, doubt=1e-3, feasible=linear(0.6, -1, doubt=0.01))
    assert e.confidence_interval("mean") == pytest.approx(1.96 * 0.2 / 3**0.5 * np.array([-1, 1]), rel=0.1)
    assert e.given_success().confidence_interval("mean") == pytest.approx([-0.00196, 0.00196], abs=3e-4)
    assert e.confidence_interval("sobol_total")[1][0] > 0.2
    assert e.confidence_interval(lambda e: e.failure_probability) == pytest.approx([0.19, 0.21], abs=0.001)
    assert e.prediction_std([[0, 0, 0], [0.9, 0, 0]]) == pytest.approx([1e-3, 3**-0.5], rel=0.05)
    assert e.given_success().prediction_std([0.9, 0, 0]) == pytest.approx(1e-3)


def test_borders_in_words():
    assert [(each.kind, each.message) for each in describe_regimes(jump(feasible=linear(1.1, 0, -1, -0.9)))] == [
        (
            "jump",
            "The output jumps along x0. The side where x0 is above about 0.4 has a probability of 30% and a mean "
            "of 2; the other has a probability of 70% and a mean of 0.",
        ),
        ("failed", "The model fails in a region that depends on x1 and x2, with a probability of 8.9%."),
    ]
