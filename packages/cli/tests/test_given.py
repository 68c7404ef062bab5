import pytest

import orthosift as osf


@pytest.fixture(autouse=True)
def _sum_of_inputs(succeeds):
    basis = osf.basis("mixed", inputs={"a": (-1, 1), "b": (-1, 1), "grade": ["1", "0"]})
    osf.Expansion(basis, [[1, 0, 0], [0, 1, 0], [0, 0, 1]], [3**-0.5, 3**-0.5, 1]).save("sum.npz")


def test_the_changed_expansion_is_saved(succeeds):
    succeeds("given sum.npz a=[0.2,0.4] b=.5 grade=0 --out narrow.npz")
    narrow = osf.load("narrow.npz")
    assert (narrow.mean, narrow.std) == pytest.approx((osf.load("sum.npz")([0.3, 0.5, 1]), 0.2 / 12**0.5))
    assert "grade is '0'" in succeeds("report narrow.npz").err


def test_refusals(refused):
    assert "covers only [-1, 1]" in refused("given sum.npz a=2")
    assert "no grade '2'" in refused("given sum.npz grade=2")
    assert "overwrite" in refused("given sum.npz a=0 --out sum.npz")
