import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import Limits, Step
from orthosift.testing import check_method
from orthosift_method_lattice import SingleLattice, Torus


def test_conforms():
    assert check_method("lattice", tolerance=1e-12) is None


@pytest.mark.parametrize("real", [True, False])
def test_a_large_lattice_is_sampled_in_blocks(real):
    rng, basis = np.random.default_rng(0), osf.basis("fourier", 4)
    half = np.unique(rng.integers(1, 60, (1200, 4)), axis=0).astype(np.int32)
    counts = []

    def sample(x):
        counts.append(len(x))
        wave = 3j * np.exp(2j * np.pi * x @ half[7])[None]
        return 2 * wave.real if real else wave

    found = SingleLattice().plan(Step(basis, np.vstack([half, -half]), None, None, Limits(), rng)).solve(sample)[0]
    wanted = np.zeros(2 * len(half), complex)
    wanted[[7, 7 + len(half)]] = 3j, -3j * real
    np.testing.assert_allclose(found, wanted, atol=1e-12)
    assert max(counts) < 2**17 < sum(counts)


def test_chebyshev_nodes_are_distinct_and_off_the_bounds():
    rng = np.random.default_rng(0)
    nodes = Torus(osf.basis("chebyshev", 3), rng).lattice(500, rng).nodes()
    assert abs(nodes).max() < 1
    assert len(np.unique(nodes.round(12), axis=0)) == len(nodes)


def test_a_hopeless_step_is_refused_before_sampling():
    rng = np.random.default_rng(0)
    candidates = np.unique(rng.integers(-99, 99, (3000, 5), dtype=np.int32), axis=0)
    with pytest.raises(osf.LimitError, match="max_samples"):
        SingleLattice().plan(Step(osf.basis("fourier", 5), candidates, None, None, Limits(samples=20_000), rng))
