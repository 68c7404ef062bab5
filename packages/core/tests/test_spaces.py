import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift._algorithm.candidates import Group, product
from orthosift.plugin import Limits

WEIGHTS = st.lists(st.sampled_from([Fraction(1, 2), Fraction(1), Fraction(3, 2)]), min_size=3, max_size=3)


@st.composite
def spaces(draw):
    """A space of three inputs, and its membership in exact arithmetic."""
    n, w, order = draw(st.integers(1, 6)), draw(WEIGHTS), draw(st.sampled_from([None, 0, 1, 2]))
    floats = [float(each) for each in w]
    space, inside = draw(
        st.sampled_from(
            [
                (osf.FullGrid(n, max_order=order), lambda k: max(map(abs, k)) <= n),
                (
                    osf.HyperbolicCross(n, floats, max_order=order),
                    lambda k: math.prod(max(1, abs(a) / b) for a, b in zip(k, w, strict=True)) <= n,
                ),
                *(
                    (
                        osf.LpBall(p, n, floats, max_order=order),
                        lambda k, p=p: sum((abs(a) / b) ** p for a, b in zip(k, w, strict=True)) <= n**p,
                    )
                    for p in (1, 2)
                ),
            ]
        )
    )
    return space, lambda k: inside(k) and (order is None or sum(map(bool, k)) <= order)


@given(spaces())
def test_size_and_membership_match_brute_force(case):
    space, inside = case
    box = list(itertools.product(range(-9, 10), range(10), range(10)))
    wanted = [inside(k) for k in box]
    assert space.contains(box).tolist() == wanted
    assert space.size(osf.basis("mixed", inputs=["fourier", "legendre", "chebyshev"])) == sum(wanted)


@given(spaces(), st.integers(0, 1000))
def test_candidates_are_the_product_within_the_space(case, seed):
    (space, inside), rng = case, np.random.default_rng(seed)
    u = Group((0, 2), np.unique(rng.integers(-3, 4, (15, 2), dtype=np.int32), axis=0))
    v = Group((1,), np.arange(-4, 5, dtype=np.int32)[:, None])
    whole = [[a, b, c] for a, c in u.indices.tolist() for (b,) in v.indices.tolist()]
    assert sorted(product(space, 3, u, v, Limits()).indices.tolist()) == sorted(filter(inside, whole))


@pytest.mark.parametrize(
    ("space", "size"),
    [
        (osf.FullGrid(32), 33**10),
        (osf.LpBall(1, 16), math.comb(26, 10)),
        (osf.LpBall(0.5, 32, max_order=4), 49_551),
        (osf.LpBall(0.5, 48), 344_563),
        (osf.HyperbolicCross(32), 1_517_568),
        (osf.LpBall(math.inf, 2), 3**10),
    ],
)
def test_sizes_in_ten_dimensions(space, size):
    assert space.size(osf.basis("legendre", 10)) == size


def test_a_size_past_64_bits_is_exact():
    assert osf.FullGrid(10**6).size(osf.basis("fourier", 30)) == (2 * 10**6 + 1) ** 30


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: osf.FullGrid(-1), "at least 0"),
        (lambda: osf.HyperbolicCross(0.5), "empty"),
        (lambda: osf.HyperbolicCross(4, weights=0), "weights"),
        (lambda: osf.LpBall(0, 4), "p must"),
        (lambda: osf.FullGrid([1, 2]).size(osf.basis("fourier", 3)), "3 inputs"),
        (lambda: osf.FullGrid(2).size(3), "basis"),
    ],
)
def test_mistakes_are_named(attempt, words):
    with pytest.raises(osf.OrthosiftError, match=words):
        attempt()
