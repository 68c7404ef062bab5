from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import as_basis
from orthosift_adaptive._diagnostics import row_findings
from orthosift_adaptive._diagnostics._sobol_flaws import flaw_depths
from orthosift_surrogate import Design

UNIT = (0, 1)


def messages(x, inputs=None, correlation=None, degree=1, space=None):
    basis = as_basis(inputs or [UNIT] * x.shape[1])
    indices = np.zeros((2, basis.dimension), int)
    indices[1, 0] = degree
    copula = None if correlation is None else SimpleNamespace(matrix=np.array(correlation))
    return [f.message for f in row_findings(x, basis, copula, osf.Expansion(basis, indices, np.ones(2)), space)]


def uniform(rows=600, columns=3, seed=0):
    return np.random.default_rng(seed).random((rows, columns))


def normal(correlation, rows=200):
    z = stats.norm.ppf(stats.qmc.Halton(2, seed=0).random(rows))
    return z @ np.linalg.cholesky([[1, correlation], [correlation, 1]]).T


def kept(condition, rows=600, columns=3):
    x = uniform(rows, columns)
    return x[condition(x)]


def with_last(column, columns=3):
    x = uniform(columns=columns)
    x[:, -1] = column(x)
    return x


def grid(levels, columns):
    return np.array(list(product(np.linspace(0, 1, levels), repeat=columns)))


def sweeps(steps, columns):
    x = np.full((steps * columns, columns), 0.5)
    for j in range(columns):
        x[steps * j : steps * (j + 1), j] = np.linspace(0, 1, steps)
    return x


MISLEADING = {
    "a triangle": (kept(lambda x: x[:, 0] + x[:, 1] < 1), "range of x0, x1 empty"),
    "a missing quarter": (kept(lambda x: (x[:, 0] < 0.5) | (x[:, 2] < 0.5)), "range of x0, x2 empty"),
    "a hole": (kept(lambda x: np.hypot(x[:, 3] - 0.5, x[:, 7] - 0.5) > 0.33, 900, 10), "range of x3, x7 empty"),
    "a limit on a sum": (kept(lambda x: x[:, :5].sum(axis=1) < 2.3, 2000, 8), "range of x0, x1, x2, x3, x4 empty"),
    "another unit": (with_last(lambda x: 1 - x[:, 0])[:14], "inputs x0, x2 depend"),
    "a sum": (with_last(lambda x: x[:, :3].mean(axis=1), 5), "inputs x0, x1, x2, x4 depend"),
    "a product": (with_last(lambda x: np.sqrt(x[:, 0] * x[:, 1])), "inputs x0, x1, x2 depend"),
    "a parabola": (with_last(lambda x: 4 * (x[:, 0] - 0.5) ** 2), "inputs x0, x2 depend"),
    "a wave among many": (with_last(lambda x: np.sin(5 * x[:, 4]) ** 2, 30), "inputs x4, x29 depend"),
    "values piled at both bounds": (
        with_last(lambda x: np.select([np.arange(len(x)) % 4 == 0, np.arange(len(x)) % 4 == 1], [0, 1], x[:, 2])),
        "distribution of x2 (25% of the rows lie at 0)",
    ),
    "a skewed column": (with_last(lambda x: x[:, 2] ** 6), "distribution of x2 (half of the rows lie from"),
    "a bell": (with_last(lambda x: stats.truncnorm.ppf(x[:, 2], -3.2, 3.2) / 6.4 + 0.5), "distribution of x2"),
    "a gap": (with_last(lambda x: x[:, 2] / 2 + 0.5 * (x[:, 2] > 0.5)), "distribution of x2"),
    "a part of a range": (with_last(lambda x: x[:, 2] / 2), "span only 50% of x2"),
    "two levels": (grid(2, 4), "few different values of x0 (2), x1 (2), x2 (2), x3 (2)"),
    "one level": (with_last(lambda x: 0.3), "few different values of x2 (1)"),
    "long sweeps": (sweeps(51, 3), "vary x0, x1, x2 one at a time"),
    "short sweeps": (sweeps(3, 12), "x7 and 4 more one at a time"),
}


@pytest.mark.parametrize("name", MISLEADING)
def test_one_cause_gives_one_finding_that_names_its_inputs(name):
    x, words = MISLEADING[name]
    (message,) = messages(x)
    assert words in message


@pytest.mark.parametrize(
    ("actual", "stated", "words"),
    [(0.85, None, "x0 and x1 by 0.8"), (-0.55, None, "by -0.5"), (0, 0.8, "instead of 0.80"), (0.9, 0.9, None)],
)
def test_a_correlation_is_measured_against_the_stated_one(actual, stated, words):
    found = messages(normal(actual), [stats.norm()] * 2, stated and [[1, stated], [stated, 1]])
    assert [words in message for message in found] == ([True] if words else [])


def test_a_stated_correlation_near_one_is_no_tie():
    assert messages(normal(0.997, 500), [stats.norm()] * 2, [[1, 0.997], [0.997, 1]]) == []


def test_a_label_that_no_row_has_is_named():
    x = with_last(lambda x: x[:, 2] > 0.5)
    (message,) = messages(x, [UNIT, UNIT, {"steel": 0.5, "brass": 0.4, "tin": 0.1}])
    assert "90% of x2 (no row has tin)" in message


def test_levels_are_few_only_if_the_fit_needs_them_all():
    assert messages(grid(4, 3), degree=2) == []
    assert "values of x0 (4)," in messages(grid(4, 3), degree=3)[0]
    assert messages(grid(2, 3), space=osf.FullGrid(1)) == []


MIXED = [
    UNIT,
    stats.norm(3, 2),
    stats.lognorm(1.0),
    stats.bernoulli(0.02),
    stats.poisson(2),
    {"a": 0.6, "b": 0.39, "c": 0.01},
    ("fourier", 0, 7),
    4.0,
    stats.bernoulli(0.5),
]


@pytest.mark.parametrize("rows", [1, 3, 12, 40, 150, 3000])
@pytest.mark.parametrize("inputs", [[UNIT] * 2, [stats.norm()], [stats.lognorm(2.0)] * 3, MIXED, [UNIT] * 60])
def test_good_rows_get_no_finding(rows, inputs):
    basis, rng = as_basis(inputs), np.random.default_rng(rows)
    d = basis.dimension
    designs = [
        basis.from_uniform(rng.random((rows, d))),
        basis.from_uniform(stats.qmc.LatinHypercube(d, seed=rng).random(rows)),
        basis.from_uniform(stats.qmc.Sobol(d, seed=rng).random(4096)[:rows]),
        Design(basis, rng).points(0, rows)[0],
    ]
    assert [messages(x, basis) for x in designs] == [[]] * 4


@pytest.mark.parametrize(("levels", "columns"), [(5, 4), (10, 2), (30, 3), (5, 2)])
def test_a_full_grid_gets_no_finding(levels, columns):
    assert messages(grid(levels, columns)) == []


def test_saltelli_s_design_gets_no_finding():
    for seed in range(5):
        a, b = np.hsplit(uniform(32, 12, seed), 2)
        assert messages(np.vstack([a, b, *(np.where(np.arange(6) == j, b, a) for j in range(6))])) == []


def test_the_flaws_of_sobol_points_are_their_empty_cells():
    x, depths = stats.qmc.Sobol(14, seed=0).random(64), flaw_depths(64, 14)
    for i, j in combinations(range(14), 2):
        shapes = product(range(1, 5), repeat=2)
        empty = [a + b for a, b in shapes if not np.histogram2d(*x.T[[i, j]], [2**a, 2**b], [UNIT] * 2)[0].all()]
        assert depths[i, j] == min(empty)


@pytest.mark.parametrize(("rows", "columns"), [(100, 20), (200, 20), (1000, 100)])
def test_the_badly_filled_pairs_of_sobol_points_get_no_finding(rows, columns):
    for seed in range(3):
        assert messages(stats.qmc.Sobol(columns, seed=seed).random(1024)[:rows]) == []
