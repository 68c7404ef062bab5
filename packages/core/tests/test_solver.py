from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from orthosift.plugin import least_squares


def dense(matrix):
    return SimpleNamespace(apply=lambda c: c @ matrix.T, adjoint=lambda y: y @ matrix.conj())


@given(st.integers(0, 1000), st.booleans(), st.booleans(), st.sampled_from([1e-200, 1.0, 1e200]))
def test_matches_dense_least_squares(seed, is_complex, guess, scale):
    rng = np.random.default_rng(seed)

    def draw(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape) if is_complex else rng.normal(size=shape)

    matrix, data = draw(30, 8), draw(3, 30)
    start = scale * draw(3, 8) if guess else None
    found = least_squares(dense(matrix), scale * data, iterations=50, tolerance=1e-14, start=start)
    assert found / scale == pytest.approx(np.linalg.lstsq(matrix, data.T, rcond=None)[0].T, abs=1e-10)


def test_a_row_of_zeros_does_not_spoil_the_others():
    found = least_squares(dense(np.diag([2.0, 4.0])), np.array([[0.0, 0.0], [2.0, 2.0]]), iterations=5, tolerance=1e-14)
    assert found == pytest.approx(np.array([[0, 0], [1, 0.5]]))


def test_a_row_ends_when_the_caller_has_enough():
    rng = np.random.default_rng(0)
    matrix, data, seen = rng.normal(size=(30, 8)), 1e6 * rng.normal(size=(2, 30)), []

    def until(so_far, change):
        seen.append((so_far, change))
        return np.array([len(seen) == 2, False])

    found = least_squares(dense(matrix), data, iterations=50, tolerance=1e-14, until=until)
    assert found[0] == pytest.approx(least_squares(dense(matrix), data, iterations=2, tolerance=0)[0])
    assert found[1] == pytest.approx(np.linalg.lstsq(matrix, data[1], rcond=None)[0])
    assert seen[1][1] == pytest.approx(seen[1][0] - seen[0][0])
