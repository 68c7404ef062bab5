"""The conformance checks pass plain, correct plugins, and catch broken ones."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special

from orthosift.plugin import Factor, Recurrence, TrigonometricForm
from orthosift.testing import ConformanceError, check_basis, check_method, check_strategy


class Cosine(Factor):
    name = "cosine"

    def values(self, k, x):
        return np.where(k, 2**0.5, 1) * np.cos(np.pi * np.outer(x, k))

    def from_uniform(self, u):
        return u


class Outer:
    class Forgetful(Cosine):
        def __init__(self, is_copy=False):
            self._is_copy = is_copy

        def __reduce__(self):
            return type(self), (True,)

        def from_uniform(self, u):
            return 1 - u if self._is_copy else u


def test_a_nested_class_that_pickles_wrongly_is_caught():
    with pytest.raises(ConformanceError, match="must come back the same"):
        check_basis(Outer.Forgetful)


@pytest.mark.parametrize("scale", [1, 1.0001])
def test_a_jump_that_the_default_quadrature_misses_is_not_held_against_a_factor(scale):
    class Step(Cosine):
        index_range = (0, 1)

        def values(self, k, x):
            return np.where(k, scale * np.where(x < 0.2, -2.0, 0.5)[:, None], 1.0)

    if scale == 1:
        assert check_basis(Step) is None
    else:
        with pytest.raises(ConformanceError, match="not orthonormal"):
            check_basis(Step)


class Haar(Factor):
    """Haar's functions on cells that are split at this share of their width."""

    name, share = "haar", 0.5

    def values(self, k, x):
        table = np.ones((len(x), len(k)))
        for column in np.flatnonzero(k):
            low, width = 0.0, 1.0
            for bit in f"{k[column]:b}"[1:]:
                left = self.share * width
                low, width = (low + left, width - left) if bit == "1" else (low, left)
            odds = np.sqrt((1 - self.share) / self.share)
            sides = np.where(x < low + self.share * width, odds, -1 / odds) / np.sqrt(width)
            table[:, column] = np.where((low <= x) & (x < low + width), sides, 0)
        return table

    def from_uniform(self, u):
        return u


@pytest.mark.parametrize("share", [1 / 2, 1 / 3, np.random.default_rng(0).uniform(0.02, 0.98) + 1e-5])
def test_plain_haar_functions_pass_even_with_a_jump_beside_a_point_of_the_check(share):
    assert check_basis(type("Split", (Haar,), {"share": share})) is None


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (lambda k, x: Haar().values(k, x) * np.where(k > 1, 0.5, 1), "function 2 has the mean square 0.25, not 1"),
        (lambda k, x: Haar().values(np.where(k == 5, 4, k), x), "functions 4 and 5 have an inner product of size 1,"),
        (lambda k, x: np.abs(Haar().values(k, x)), "function 1 has a mean of size 1, not 0"),
        (lambda k, x: Haar().values(k, x).tolist(), "NumPy array, not a list"),
    ],
)
def test_the_first_wrong_haar_function_is_named(values, words):
    with pytest.raises(ConformanceError, match=words):
        check_basis(type("Broken", (Haar,), {"values": staticmethod(values)}))


def test_a_coarse_quadrature_does_not_hide_a_misplaced_jump():
    class Misplaced(Haar):
        def values(self, k, x):
            return super().values(k, x) * np.where((k == 1) & (np.abs(x[:, None] - 0.505) < 0.005), -1, 1)

        def quadrature(self, degree):
            return (np.arange(16) + 0.5) / 16, np.full(16, 1 / 16)

    with pytest.raises(ConformanceError, match=r"function 1 has a mean of size 0\.02, not 0"):
        check_basis(Misplaced)


class Laguerre(Factor):
    """Its higher functions live where 1 - u is below the spacing of floating-point numbers."""

    name, scale_of_second = "laguerre", 1

    def values(self, k, x):
        return special.eval_laguerre(k, x[:, None]) * np.where(k == 2, self.scale_of_second, 1)

    def from_uniform(self, u):
        return -np.log1p(-u)


def test_tails_that_cannot_be_reached_are_told_from_a_wrong_function():
    with pytest.raises(ConformanceError, match="do not converge from degree 7 on"):
        check_basis(Laguerre, degree=16)
    check_basis(Laguerre, degree=6)
    check_basis(type("Exact", (Laguerre,), {"quadrature": lambda _, n: special.roots_laguerre(n + 1)}), degree=16)
    with pytest.raises(ConformanceError, match=r"function 2 has the mean square 1\.0201, not 1"):
        check_basis(type("Broken", (Laguerre,), {"scale_of_second": 1.01}), degree=16)


@pytest.mark.parametrize(("a", "b", "degree"), [(-0.9, 0.3, 8), (-0.9, 0.3, 16), (5, 2, 16)])
def test_plain_jacobi_polynomials_pass_with_a_measure_that_crowds_or_shuns_the_ends(a, b, degree):
    class Jacobi(Factor):
        name = "jacobi"

        def values(self, k, x):
            nodes, weights = special.roots_jacobi(degree + 1, a, b)
            squares = np.average(special.eval_jacobi(k, a, b, nodes[:, None]) ** 2, axis=0, weights=weights)
            return special.eval_jacobi(k, a, b, x[:, None]) / np.sqrt(squares)

        def from_uniform(self, u):
            return 2 * special.betaincinv(b + 1, a + 1, u) - 1

    assert check_basis(Jacobi, degree=degree) is None


def test_a_default_that_fails_is_not_blamed_on_the_author():
    class Quick(Cosine):
        def values(self, k, x):
            return super().values(1000 * k, x)

    with pytest.raises(ConformanceError, match=r"default derivatives cannot follow function 1 .* Give the factor"):
        check_basis(Quick, degree=1)


def test_the_derivatives_of_finitely_many_functions_are_checked():
    fault = {"index_range": (0, 4), "derivatives": lambda _, k, x: -Cosine().derivatives(k, x)}
    with pytest.raises(ConformanceError, match="derivatives must be those of values"):
        check_basis(type("Broken", (Cosine,), fault))


def test_a_minimal_factor_passes():
    assert check_basis(Cosine) is None
    assert check_basis(type("KnownToNoModule", (Cosine,), {})) is None


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"values": lambda _, k, x: np.cos(np.pi * np.outer(x, k))}, "not orthonormal"),
        ({"values": lambda _, k, x: 2**0.5 * np.cos(np.pi * np.outer(x, k))}, "constant 1"),
        ({"values": lambda _, k, x: Cosine().values(k, x).T}, "shape"),
        ({"values": lambda _, k, x: np.where(x[:, None] < 0.01, np.nan, Cosine().values(k, x))}, "must be finite"),
        ({"from_uniform": lambda _, u: u * u}, "not orthonormal"),
        ({"from_uniform": lambda _, u: u * u, "quadrature": lambda _, n: Cosine().quadrature(n)}, "measure"),
        ({"sample": lambda _, u: (u * u, np.ones(len(u)))}, "weighted points"),
        ({"bound": lambda _, k: np.ones(len(k))}, "bound"),
        ({"derivatives": lambda _, k, x: -Cosine().derivatives(k, x)}, "derivatives"),
        ({"trigonometric_form": TrigonometricForm(lambda t: t, even=True)}, "harmonic"),
        (
            {
                "recurrence": lambda _, n: Recurrence(np.cos, np.sin, np.ones(n), np.zeros(n), np.ones(n)),
                "derivatives": lambda _, k, x: Cosine().derivatives(k, x),
            },
            "recurrence",
        ),
        ({"quadrature": lambda _, n: (np.array([0.2, 0.7]), np.full(2, 0.5))}, "quadrature is too poor"),
        ({"fineness": lambda _, k: k % 3}, "fineness"),
        ({"coarser": lambda _, k: k}, "coarser"),
        ({"neighbours": lambda _, k: k + 1}, "neighbours"),
        ({"pieces": lambda _, k: (np.array([0.5]), 1)}, "on each of its pieces"),
        ({"state": lambda _: {"f": print}}, "JSON"),
    ],
)
def test_a_broken_factor_is_caught(fault, words):
    with pytest.raises(ConformanceError, match=words):
        check_basis(type("Broken", (Cosine,), fault)())


class Dense:
    priority = 0

    def suits(self, basis):
        return True

    def nodes(self, step):
        step.require(nodes=4 * len(step.candidates))
        return step.basis.from_uniform(step.rng.random((4 * len(step.candidates), step.basis.dimension)))

    def plan(self, step):
        nodes = self.nodes(step)
        inverse = np.linalg.pinv(step.basis.values(step.candidates, nodes))
        return SimpleNamespace(solve=lambda sample: sample(nodes) @ inverse.T)


def test_dense_least_squares_passes():
    assert check_method(Dense()) is None


def coarse_lattice(_, step):
    return step.basis.from_uniform(np.outer(np.arange(11) + 0.5, 3 ** np.arange(step.basis.dimension)) / 11 % 1)


def unseeded(_, step):
    return step.basis.from_uniform(np.random.default_rng().random((600, step.basis.dimension)))


def unlimited(_, step):
    return step.basis.from_uniform(step.rng.random((600, step.basis.dimension)))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"nodes": coarse_lattice}, "alias"),
        ({"nodes": unseeded}, "same nodes"),
        ({"nodes": unlimited}, "step.require"),
        ({"nodes": lambda _, step: Dense().nodes(step) + 1}, "outside"),
        ({"accepts_gaps": True}, "failed values"),
        ({"suits": lambda *_: False}, "suits none"),
    ],
)
def test_a_broken_method_is_caught(fault, words):
    with pytest.raises(ConformanceError, match=words):
        check_method(type("Broken", (Dense,), fault)())


@pytest.mark.parametrize(
    ("merges", "words"),
    [
        (lambda groups, *_: [(0, 1)] if len(groups) > 2 else [], "every input"),
        (lambda *_: [(0, 0)], "twice"),
        (lambda groups, *_: [(0, len(groups))], "positions"),
        (lambda groups, *_: [np.random.default_rng().choice(len(groups), 2, replace=False)], "same rng"),
    ],
)
def test_a_broken_strategy_is_caught(merges, words):
    with pytest.raises(ConformanceError, match=words):
        check_strategy(SimpleNamespace(merges=merges))
