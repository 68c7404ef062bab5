import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest

import orthosift as osf
from orthosift._expansion.series import PlainEvaluator

BASIS = osf.basis("legendre", bounds={"a": (-1, 1), "b": (0, 4), "c": (-1, 1)})
# 5 + 3 sqrt(3) a + 4 * 3 a (b / 2 - 1)
E = osf.Expansion(BASIS, [[0, 0, 0], [1, 0, 0], [1, 1, 0]], [5.0, 3.0, 4.0], error_estimate=0.0)
X = BASIS.from_uniform(np.random.default_rng(0).random((20, 3)))


def test_values_and_gradients_match_the_closed_form():
    a, t = X[:, 0], X[:, 1] / 2 - 1
    values, slopes = 5 + 3 * 3**0.5 * a + 12 * a * t, np.column_stack([3 * 3**0.5 + 12 * t, 6 * a, 0 * a])
    plain = PlainEvaluator(BASIS, E.indices, E.coefficients[:, None], True)
    for found in (E(X), plain.values(X)[:, 0], E({"c": X[:, 2], "b": X[:, 1], "a": a})):
        assert found == pytest.approx(values)
    for found in (E.gradient(X), plain.gradient(X)[:, 0]):
        assert found == pytest.approx(slopes)
    assert E(X[0]) == pytest.approx(values[0])
    assert E(X[:0]).shape == (0,)


def test_statistics():
    assert (E.mean, E.variance, E.std) == (5, 25, 5)
    assert E.sobol_first == pytest.approx([0.36, 0, 0])
    assert E.sobol_total == pytest.approx([1, 0.64, 0])
    assert E.sobol(["b", "a"]) == E.sobol([0, 1]) == pytest.approx(0.64)
    assert E.sobol("b") == 0
    assert E.interactions() == [(("a", "b"), pytest.approx(0.64))]


def test_sobol_indices_match_conditional_variances():
    indices = list(itertools.product(range(3), repeat=3))
    e = osf.Expansion(BASIS, indices, np.random.default_rng(0).normal(size=27))
    t, w = np.polynomial.legendre.leggauss(3)
    grid = e(np.array(list(itertools.product(t, 2 * t + 2, t)))).reshape(3, 3, 3)
    w = w / 2
    for j in range(3):
        cube = np.moveaxis(grid, j, 0) - e.mean
        assert e.sobol_first[j] * e.variance == pytest.approx(w @ (cube @ w @ w) ** 2)
        assert (1 - e.sobol_total[j]) * e.variance == pytest.approx(w @ np.tensordot(w, cube, 1) ** 2 @ w)


def test_outputs_of_any_size_and_a_constant_one():
    e = osf.Expansion(BASIS, E.indices, np.column_stack([1e-200 * E.coefficients, [7, 1e-16, 0]]))
    assert e.sobol_total == pytest.approx(np.array([[1, 0.64, 0], [0, 0, 0]]))
    assert e.variance[1] == 0
    assert (e(X).shape, e.gradient(X).shape) == ((20, 2), (20, 2, 3))


def test_quantiles_and_exceedance_of_a_uniform_output():
    e = osf.Expansion(BASIS, [[1, 0, 0]], [3**-0.5])
    assert e.quantile([0.1, 0.75]) == pytest.approx([-0.8, 0.5], abs=0.01)
    assert e.exceedance([0.8, 2]) == pytest.approx([0.1, 0], abs=0.005)


def test_truncation_keeps_the_largest_and_counts_the_rest():
    short = E.truncate(2)
    assert short.coefficients.tolist() == [5, 4]
    assert short.error_estimate == pytest.approx(0.6)


def test_truncation_keeps_a_real_expansion_real():
    e = osf.Expansion(osf.basis("fourier", 1), [[1], [-1], [2], [-2]], [2j, -2j, 1, 1], real=True)
    assert e.truncate(3)([0.25]) == pytest.approx([-4])


def test_a_point_outside_is_named_unless_its_input_is_periodic():
    with pytest.warns(osf.OrthosiftWarning, match=r"b is outside its range \[0, 4\]"):
        assert E([1, 6, 0]) == pytest.approx(29 + 3 * 3**0.5)
    assert osf.Expansion(osf.basis("fourier", 1), [[1]], [1])(7.5) == pytest.approx(-1)


def test_groups_and_shapley_shares():
    e = replace(E, basis=osf.Basis(BASIS.factors, BASIS.names, groups={"rest": ["b", "c"]}))
    assert e.groups == {"rest": ("b", "c")}
    assert [e.sobol("rest", kind) for kind in ("exact", "first", "total")] == pytest.approx([0, 0, 0.64])
    assert [e.sobol(["a", "b"], kind) for kind in ("exact", "first", "total")] == pytest.approx([0.64, 1, 1])
    assert e.shapley == pytest.approx([0.68, 0.32, 0])
    with pytest.raises(osf.ArgumentError, match="groups are rest"):
        e.sobol("others")


def test_one_output_and_pooled_indices():
    e = osf.Expansion(BASIS, E.indices, [[5, 1], [3, 5], [4, 0]], output_names=("u", "v"), error_estimate=[0.1, 0.2])
    one = replace(e, output_coordinate=("t", [1, 2])).output("v")
    assert one(X) == pytest.approx(e(X)[:, 1])
    assert (one.error_estimate, one.output_names, one.output_coordinate[1].tolist()) == (0.2, ("v",), [2])
    assert e.pooled.sobol_first == pytest.approx([34 / 50, 0, 0])
    assert e.pooled.sobol_total == pytest.approx([1, 16 / 50, 0])
    with pytest.raises(osf.ArgumentError, match="u, v"):
        e.output(2)


def test_a_range_clips_values_but_not_moments():
    e = osf.Expansion(BASIS, [[1, 0, 0]], [3**-0.5], output_range=(0, 0.5))
    assert e(X) == pytest.approx(np.clip(X[:, 0], 0, 0.5))
    assert (e.rvs(99).min(), e.rvs(99).max(), e.mean) == (0, 0.5, 0)
    assert e.quantile([1e-6, 0.6, 0.99]) == pytest.approx([0, 0.2, 0.5], abs=0.01)
    assert e.exceedance([-0.1, 0, 0.5]) == pytest.approx([1, 0.5, 0], abs=0.01)
    assert e.exceedance([0, 0.6], tail="lower").tolist() == [0, 1]


def test_labels_in_points():
    pd = pytest.importorskip("pandas")
    basis = osf.basis("mixed", inputs={"metal": ["fourier", "steel", "brass"], "t": (-1, 1)})
    e = osf.Expansion(basis, [[1, 0], [2, 1]], [1.0, 2.0])
    frame, wanted = pd.DataFrame({"t": [0.5, 0.25], "metal": ["brass", "fourier"]}), e([[2, 0.5], [0, 0.25]])
    rows = [["brass", 0.5], [0, 0.25]]
    for x in (frame, frame.astype({"metal": "category"}), frame.to_dict("list"), rows, np.array(rows, object)):
        assert e(x) == pytest.approx(wanted)
    assert e(frame.iloc[0]) == e(["brass", 0.5]) == pytest.approx(wanted[0])
    assert basis.describe(np.array([1, 0.5])) == "metal=steel, t=0.5"
    for wrong in ("wood", 0.5, 3):
        with pytest.raises(osf.ArgumentError, match="'steel', 'brass'"):
            e([wrong, 0])


def test_pickle_after_use():
    values = E(X)
    assert np.array_equal(pickle.loads(pickle.dumps(E))(X), values)


def test_repr():
    assert repr(replace(E, samples=1200, error_estimate=0.02)) == (
        "<Expansion: 3 terms in 3 inputs, mean 5, std 5, 1,200 samples, error about 2.0e-02>"
    )


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: E(np.zeros((4, 5))), "3 inputs"),
        (lambda: E({"a": 0, "b": 1}), "no column for c"),
        (lambda: E([["a", "b", "c"]]), "real numbers"),
        (lambda: E.sobol(["d"]), "a, b, c"),
        (lambda: E.quantile(95), "0.95"),
        (lambda: E.truncate(0), "terms"),
        (lambda: osf.Expansion(BASIS, [[0, 0, 0]] * 2, [1, 2]), "twice"),
        (lambda: osf.Expansion(BASIS, [[0, -1, 0]], [1]), "'b'"),
        (lambda: osf.Expansion(osf.basis("fourier", 1), [[1]], [1], real=True), "conjugate"),
    ],
)
def test_mistakes_are_named(attempt, words):
    with pytest.raises(osf.OrthosiftError, match=words):
        attempt()
