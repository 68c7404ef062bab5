import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift.plugin import factor
from orthosift.testing import check_basis
from orthosift_basis_mixed import Labels

METALS = {"steel": 0.5, "aluminium": 0.3, "brass": 0.2}


@pytest.mark.parametrize("description", [METALS, {"only": 1}, list("abcdefghijk"), {"a": 0.999, "b": 0.001}])
def test_conforms(description):
    made = factor(description, "kind")
    check_basis(made)
    assert (made.labels, made.discrete, made.ordered) == (tuple(description), True, False)


@given(st.lists(st.floats(-30, 0), min_size=1, max_size=300))
def test_the_functions_are_orthonormal_for_any_probabilities(logarithms):
    shares = np.exp(logarithms) / np.exp(logarithms).sum()
    positions = np.arange(len(shares))
    table = Labels([str(j) for j in positions], shares).values(positions, positions.astype(float))
    np.testing.assert_allclose(table.T @ (shares[:, None] * table), np.eye(len(shares)), atol=1e-13)


def test_the_functions_do_not_depend_on_the_order():
    shares = {"a": 0.2, "b": 0.4, "c": 0.2, "d": 0.2}
    k, x = np.arange(4), np.arange(4.0)
    backwards = factor(dict(reversed(shares.items())), "kind")
    np.testing.assert_array_equal(factor(shares, "kind").values(k, x), backwards.values(k, x[::-1]))


def test_statistics_files_and_the_gradient(tmp_path):
    basis = osf.basis("mixed", inputs={"metal": METALS, "length": (0, 60)})
    stiffness, shares = np.array([210.0, 70, 110]), np.array(list(METALS.values()))
    coefficients = (shares * stiffness) @ basis.factors[0].values(np.arange(3), np.arange(3.0))
    osf.Expansion(basis, [[0, 0], [1, 0], [2, 0], [0, 1]], [*coefficients, 300**0.5]).save(tmp_path / "e.npz")
    e, variance = osf.load(tmp_path / "e.npz"), shares @ (stiffness - 148) ** 2
    assert e.basis.factors[0].labels == tuple(METALS)
    assert e([[0, 30], [1, 31], [2, 32]]) == pytest.approx([210, 71, 112])
    assert e.sobol_total == pytest.approx(np.array([variance, 300]) / (variance + 300))
    assert e.gradient([2, 5]) == pytest.approx([0, 1])


def test_strings_are_labels_even_if_one_names_a_family():
    assert factor(("fourier", "legendre"), "kind").labels == ("fourier", "legendre")


def test_a_rare_label_is_sampled():
    x, weights = factor({"sound": 0.999, "cracked": 0.001}, "state").sample((np.arange(100) + 0.5) / 100)
    assert x.sum() == 5
    assert np.mean(weights * x) == pytest.approx(0.001, rel=0.05)


@pytest.mark.parametrize(
    ("description", "words"),
    [
        ({"a": 0.7, "b": 0.2}, "sum to 0.9"),
        ({"a": 1, "b": 0}, "'b' has the probability 0"),
        ({"a": 1, "b": float("nan")}, "'b' has the probability nan"),
        ({1: 0.5, 2: 0.5}, "rv_discrete"),
        ({"a", "b"}, "as a list"),
        (np.array(["a", "b", "a"]), "'a' is given 2 times"),
    ],
)
def test_mistakes_are_named(description, words):
    with pytest.raises(osf.ArgumentError, match=f"kind.*{words}"):
        factor(description, "kind")
