import numpy as np
import pytest
from numpy.polynomial.legendre import legvander2d

from orthosift.plugin import as_basis
from orthosift_adaptive._diagnostics import error_cause, large_error_finding

BASIS = as_basis([(0, 1)] * 2)


def residuals(x, y, degree):
    """Leave-one-out residuals of dense least squares, over the standard deviation."""
    q = np.linalg.qr(legvander2d(*(2 * x.T - 1), [degree] * 2))[0]
    return (y - q @ (q.T @ y)) / (1 - (q**2).sum(axis=1)) / y.std()


def cause(f, rate, noise_share=None, degree=6, rows=500):
    rng = np.random.default_rng(0)
    x = rng.random((rows, 2))
    y = f(x, rng)
    return error_cause(x, residuals(x, y, degree), BASIS, [(rows // 4, 4.0**rate), (rows, 1.0)], noise_share, y)


def noisy(x, rng):
    return np.sin(3 * x[:, 0]) + x[:, 1] + 0.1 * rng.normal(size=len(x))


def test_noise():
    assert cause(noisy, rate=0.05) == cause(noisy, rate=0.05, noise_share=0.9) == "noise"


def test_an_error_that_still_falls_or_that_a_process_explains_is_no_noise():
    assert cause(noisy, rate=1, noise_share=0.9) == cause(noisy, rate=0.05, noise_share=0.1) == "few samples"


def test_a_jump_is_no_noise_although_a_process_takes_it_for_that():
    assert cause(lambda x, rng: (x[:, 0] > 0.33) + x[:, 1] ** 2 / 2, rate=0.3, noise_share=0.9) != "noise"


def test_a_peak():
    assert cause(lambda x, rng: np.exp(-200 * ((x - 0.4) ** 2).sum(axis=1)), rate=0.3) == "peak"


def test_waves_that_the_fit_cannot_follow_are_neither_noise_nor_a_jump():
    assert cause(lambda x, rng: np.sin(14 * x.sum(axis=1)), rate=0, degree=3) == "few samples"


def test_rows_that_were_not_held_out_say_nothing():
    x = np.random.default_rng(0).random((100, 2))
    residual = np.where(np.arange(100) < 10, 1.0, np.nan)
    assert error_cause(x, residual, BASIS, [], 1.0, x[:, 0]) == "few samples"


@pytest.mark.parametrize("named", ["noise", "jump", "peak", "few"])
def test_a_finding_names_one_cause(named):
    finding = large_error_finding(named.replace("few", "few samples"), 0.234, 1200, "sag", "Add rows", 0.01)
    assert finding.message.startswith("The tolerance rtol=0.01 was not reached: after 1,200 samples")
    assert "error of output sag is 0.23 of" in finding.message
    words = {"noise": "noise", "jump": "jump", "peak": "peak", "few": "too few"}
    assert [key for key, word in words.items() if word in finding.message] == [named]
