import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import orthosift as osf
from orthosift.testing import check_basis
from orthosift_basis_wavelet import Wavelet


@pytest.mark.parametrize("order", [1, 2, 3, 8])
def test_conforms(order):
    assert check_basis(osf.basis("wavelet", bounds=[(0, 4)], order=order), degree=20) is None


def test_order_two_is_alperts_pair():
    t = np.linspace(0.01, 0.99, 9)  # on the right half of his interval, [-1, 1]
    wanted = np.sqrt(2) * np.column_stack([np.sqrt(1.5) * (2 * t - 1), np.sqrt(0.5) * (3 * t - 2)])
    assert_allclose(Wavelet(2).values(np.array([2, 3]), (t + 1) / 2), wanted, atol=1e-14)
    assert_allclose(Wavelet(2).values(np.array([2, 3]), (1 - t) / 2), wanted * [1, -1], atol=1e-14)


@given(st.integers(1, 8), st.integers(1, 2**20), st.integers(0, 7))
def test_each_wavelet_has_norm_one_and_its_vanishing_moments(order, group, member):
    member %= order
    cells = 2 ** (group.bit_length() - 1)
    nodes, weights = np.polynomial.legendre.leggauss(16)
    t, weights = np.append(nodes - 1, nodes + 1) / 2, np.tile(weights, 2) / 4
    x = (group - cells + (t + 1) / 2) / cells
    values = Wavelet(order).values(np.array([group * order + member]), x)[:, 0] / np.sqrt(cells)
    assert weights @ values**2 == pytest.approx(1, abs=1e-6)
    assert_allclose((weights * values) @ np.vander(t, order + member), 0, atol=1e-6)


def test_the_upper_bound_belongs_to_the_last_cell():
    assert_allclose(Wavelet(1).values(np.arange(4), np.array([0.5, 1.0])), [[1, 1, 0, -(2**0.5)], [1, 1, 0, 2**0.5]])


@pytest.mark.parametrize("order", [0, 9, 2.5, True, "3"])
def test_a_bad_order_is_refused(order):
    with pytest.raises(osf.ArgumentError, match="from 1 to 8"):
        osf.basis("wavelet", 2, order=order)


def test_a_file_keeps_the_order_and_the_bounds(tmp_path):
    e = osf.Expansion(osf.basis("wavelet", bounds=[(0, 4)], order=2), [[0], [5], [37]], [1.0, 2.0, 3.0])
    e.save(tmp_path / "e.npz")
    x = np.linspace(0, 4, 101)[:, None]
    assert_array_equal(osf.load(tmp_path / "e.npz")(x), e(x))


def test_detect_recovers_a_jump_on_an_edge():
    def f(x):
        return (x[:, 0] >= 1) * x[:, 1] + x[:, 2]

    basis = osf.basis("wavelet", bounds=[(0, 4)] * 3, order=2)
    e = osf.detect(f, basis, osf.FullGrid(7), 20, iterations=2, rng=0)
    x = 4 * np.random.default_rng(0).random((200, 3))
    assert_allclose(e(x), f(x), atol=1e-5)
