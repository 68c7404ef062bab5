import math

import numpy as np
import pytest

import orthosift as osf
from orthosift._basis.normal import normal_probability
from orthosift_statistics import tail_sample

# The sum of three uniform numbers on [0, 1], which lies below t < 1 with the probability t^3 / 6.
SUM = osf.Expansion(osf.basis("legendre", 4), np.eye(4, k=-1, dtype=int), [1.5, *[12**-0.5] * 3])


def upper(z):
    return math.erfc(z / 2**0.5) / 2


def test_the_normal_distribution_function():
    z = np.linspace(-8, 8, 1001)
    assert normal_probability(z) == pytest.approx([upper(-each) for each in z], rel=2e-7, abs=0)


@pytest.mark.parametrize(
    ("g", "d", "level", "right"),
    [
        (lambda z: z.sum(axis=1) / 40**0.5, 40, 5.2, upper(5.2)),
        (lambda z: np.abs(z).max(axis=1), 3, 5, 6 * upper(5)),
        (lambda z: np.maximum(z[:, 0], 5 * (-z[:, 1] - 4.5) + 4.5), 2, 4.5, 2 * upper(4.5)),
        (lambda z: (z**2).sum(axis=1), 4, 36, 19 * math.exp(-18)),
        (lambda z: np.floor(2 * z[:, 0]), 2, 8.5, upper(4.5)),
    ],
    ids=["many inputs", "six regions", "a hidden region", "all around", "steps"],
)
def test_far_tails(g, d, level, right):
    assert tail_sample(g, d, level=level).probability(level) == pytest.approx(right, rel=0.06)


def test_both_tails_of_an_expansion():
    t = np.array([0.6, 0.1, 0.01])
    assert SUM.exceedance(t, tail="lower") == pytest.approx(t**3 / 6, rel=0.06)
    assert SUM.exceedance([2.99, 3.5, 4]) == pytest.approx([1e-6 / 6, 0, 0], rel=0.06, abs=0)
    assert SUM.quantile([1e-6 / 6, 1 - 1e-3 / 6]) == pytest.approx([0.01, 2.9], rel=0.02)
    assert 3 - SUM.quantile(1e-6 / 6, tail="upper") == pytest.approx(0.01, rel=0.02)
    assert SUM.exceedance(2.9) == SUM.exceedance(2.9)


def test_a_size_means_plain_random_values():
    values = SUM.rvs(3000, rng=5)
    assert SUM.exceedance(2.7, size=3000, rng=5) == np.mean(values > 2.7)
    assert SUM.quantile(1e-3, size=3000, rng=5) == np.quantile(values, 1e-3)


@pytest.mark.parametrize("rank", [2, 60])
def test_many_outputs_in_blocks(rank, monkeypatch):
    monkeypatch.setattr("orthosift_statistics._distribution._ENTRIES", 8000)
    rng = np.random.default_rng(0)
    e = osf.Expansion(
        osf.basis("legendre", 1), np.arange(60)[:, None], rng.normal(size=(60, rank)) @ rng.random((rank, 70))
    )
    assert np.allclose(e.quantile([0.2, 0.7], size=500), np.quantile(e.rvs(500), [0.2, 0.7], axis=0))
    assert np.allclose(e.exceedance(e.mean, size=500), np.mean(e.rvs(500) > e.mean, axis=0))
