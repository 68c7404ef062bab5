from dataclasses import replace
from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Draws
from orthosift_copula import orthosift_copula

NORMALS = osf.basis("mixed", inputs=[stats.norm()] * 7)
MATRIX = np.eye(7)
MATRIX[:5, :5] = (-0.6) ** np.abs(np.subtract.outer(range(5), range(5)))
# x0 + 2 x1 x2 - x3 + x5^2: x4 acts only through its correlation, and x6 not at all.
SLOPES, FORM = np.array([1.0, 0, 0, -1, 0, 0, 0]), np.zeros((7, 7))
FORM[1, 2] = FORM[2, 1] = FORM[5, 5] = 1
UNIT = np.eye(7, dtype=int)
INDICES = [0 * UNIT[0], UNIT[0], UNIT[1] + UNIT[2], UNIT[3], 2 * UNIT[5]]
E = osf.Expansion(NORMALS, INDICES, [1, 1, 2, -1, 2**0.5], correlation=MATRIX, error_estimate=0.0)


def explained(u):
    """Var(E[f | u]), from the covariance of the scores' conditional mean."""
    u = list(u)
    known = MATRIX[:, u] @ np.linalg.solve(MATRIX[np.ix_(u, u)], MATRIX[u])
    return SLOPES @ known @ SLOPES + 2 * np.trace(FORM @ known @ FORM @ known)


VARIANCE = explained(range(7))
OTHERS = [[i for i in range(7) if i != j] for j in range(7)]


def test_statistics_match_the_closed_form():
    assert (E.mean, E.variance) == pytest.approx((-0.2, VARIANCE), abs=0.001 * VARIANCE)
    assert E.sobol_first == pytest.approx([explained([j]) / VARIANCE for j in range(7)], abs=0.005)
    assert E.sobol_total == pytest.approx([1 - explained(rest) / VARIANCE for rest in OTHERS], abs=0.005)
    assert E.sobol([1, 2], "first") == pytest.approx(explained([1, 2]) / VARIANCE, abs=0.005)
    shapley = [
        sum((explained([*u, j]) - explained(u)) / comb(6, k) for k in range(7) for u in combinations(rest, k))
        for j, rest in enumerate(OTHERS)
    ]
    assert E.shapley == pytest.approx(np.array(shapley) / 7 / VARIANCE, abs=0.01)
    assert (E.sobol_total[4], E.shapley[6], E.shapley.sum()) == (0, 0, pytest.approx(1))
    assert replace(E).variance == E.variance


def test_many_outputs_and_a_constant_one():
    sizes = np.append(10.0 ** np.linspace(-99, 99, 199), 0)
    e = replace(E, coefficients=np.outer(E.coefficients, sizes), error_estimate=None)
    assert e.std == pytest.approx(E.std * sizes, rel=1e-6, abs=0)
    assert e.sobol([0], "total") == pytest.approx(E.sobol([0], "total") * (sizes > 0))


def test_values_tails_and_truncation_follow_the_joint_distribution():
    e = osf.Expansion(NORMALS, UNIT[:2], [2, 1], correlation=MATRIX, error_estimate=0.0)
    spread = (5 - 4 * 0.6) ** 0.5
    assert e.rvs(20_000).std() == pytest.approx(spread, rel=0.02)
    assert e.exceedance(5 * spread) == pytest.approx(stats.norm.sf(5), rel=0.06)
    assert e.truncate(1).error_estimate == pytest.approx(1 / spread, rel=1e-3)


def test_the_ends_no_input_every_input_and_no_dropped_term():
    e = osf.Expansion(NORMALS, UNIT[:2], [2, 1], correlation=MATRIX, error_estimate=0.25)
    assert [e.sobol(group, kind) for group in ([], range(7)) for kind in ("first", "total")] == pytest.approx(
        [0, 0, 1, 1], abs=1e-4
    )
    assert e.truncate(9).error_estimate == 0.25
    constant = replace(e, indices=0 * UNIT[:1], coefficients=[3])
    assert (constant.mean, constant.std, constant.shapley.any(), constant.exceedance(4)) == (3, 0, False, 0)


def test_a_periodic_input_and_complex_values():
    # The mean of exp(2 pi i u) is 0 for a uniform u, whatever its correlation.
    e = osf.Expansion(osf.basis("fourier", 2), [[1, 0], [-1, 0]], [2j, -2j], real=True, correlation={(0, 1): 0.5})
    assert (e.mean, e.variance) == pytest.approx((0, 8), abs=0.005)
    assert replace(e, coefficients=[2j, 0], real=False).variance == pytest.approx(4, abs=0.005)


def test_intervals_hold_the_draws_and_the_sampling_error():
    shifts = stats.norm.ppf((np.arange(20) + 0.5) / 20)[:, None, None]
    e = replace(E, draws=Draws(np.array([UNIT[1] + UNIT[2]]), shifts / 10, np.ones((1, 1)), [0], [0]))
    for statistic in ("mean", lambda draw: draw.mean):
        assert e.confidence_interval(statistic) == pytest.approx((-0.2 - 0.116, -0.2 + 0.116), abs=0.01)
    low, high = replace(e, draws=replace(e.draws, deviations=0 * shifts)).confidence_interval("sobol_first")
    assert low[1] < explained([1]) / VARIANCE < high[1] < low[1] + 0.03


def test_scores_invert_the_inputs_distributions():
    inputs = [stats.lognorm(0.5), ("chebyshev", 2, 3), stats.randint(0, 4), 9.81]
    matrix = np.eye(4)
    matrix[:3, :3] += 0.5 - 0.5 * np.eye(3)
    copula = orthosift_copula(osf.basis("mixed", inputs=inputs), matrix)
    z = np.random.default_rng(0).normal(size=(200, 4))
    x = copula.from_normal(z)
    assert np.allclose(copula.from_uniform(stats.norm.cdf(z)), x)
    scores = copula.scores(x)
    assert np.allclose(scores[:, :2], (z @ np.linalg.cholesky(matrix).T)[:, :2], atol=1e-6)
    assert np.allclose(scores[:, 2:], np.column_stack([stats.norm.ppf((x[:, 2] + 0.5) / 4), np.zeros(200)]), atol=1e-6)


@pytest.mark.parametrize(
    ("correlation", "words"),
    [
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "impossible.*a, b, c"),
        ({("a", "b"): 1}, "strictly"),
        ({("a", "b"): np.nan}, "strictly"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "twice"),
        ({("a", "metal"): 0.5}, "labels"),
        ({("a", "g"): 0.5}, "fixed"),
        ({"ab": 0.5}, "pairs"),
        (np.eye(2), r"shape \(5, 5\)"),
        (2 * np.eye(5), "covariance"),
        (np.eye(5) + np.eye(5, k=1) / 2, "symmetric"),
    ],
)
def test_a_wrong_correlation_is_refused(correlation, words):
    inputs = dict.fromkeys("abc", (0, 1)) | {"metal": ["steel", "brass"], "g": 9.81}
    with pytest.raises(osf.ArgumentError, match=words):
        osf.approximate(None, inputs, 9, correlation=correlation)


def test_exact_groups_are_refused():
    for attempt in (E.interactions, lambda: E.sobol([0])):
        with pytest.raises(osf.ArgumentError, match="shapley"):
            attempt()


def test_the_plugin_says_what_it_offers():
    assert [p.offers for p in osf.plugins() if p.distribution == "orthosift-copula"] == [(("copula", "copula"),)]
