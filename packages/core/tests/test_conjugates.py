"""Each form of a real series against the dense sum of all its terms."""

import numpy as np
from numpy.testing import assert_allclose

from orthosift.plugin import ConjugatePairs

RNG = np.random.default_rng(0)
K = RNG.permutation(np.arange(-3, 4))
WAVES = np.exp(2j * np.pi * np.outer(K, np.arange(16) / 16))
PAIRS = ConjugatePairs(np.array([list(K).index(-k) for k in K]))


def test_the_hartley_form_is_orthonormal_and_has_the_same_sum():
    functions, real = (PAIRS.HARTLEY * WAVES).real, RNG.normal(size=(2, 7))
    assert_allclose(functions @ functions.T / 16, np.eye(7), atol=1e-13)
    assert_allclose(PAIRS.from_hartley(real) @ WAVES, real @ functions, atol=1e-13)
    assert_allclose(PAIRS.to_hartley(PAIRS.from_hartley(real)), real, atol=1e-13)


def test_the_scaled_folded_form_has_the_same_sum():
    folded = RNG.normal(size=(2, 4, 2)) @ [1, 1j]
    assert_allclose(PAIRS.from_scaled(folded) @ WAVES, (folded * PAIRS.scales @ WAVES[PAIRS.kept]).real, atol=1e-13)
