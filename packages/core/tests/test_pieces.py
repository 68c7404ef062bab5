import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import Draws, Link, Pieces

VERSION_3 = Path(__file__).parent / "fixtures" / "version-3.npz"
BASIS = osf.basis("legendre", 2)
X = np.random.default_rng(0).uniform(-1, 1, (200, 2))


def linear(*columns, **more):
    """Each column is (c, a, b) for c + a x0 + b x1."""
    return osf.Expansion(BASIS, [[0, 0], [1, 0], [0, 1]], (np.array(columns) / [1, 3**0.5, 3**0.5]).T, **more)


def example():
    draws = Draws([[0, 0]], [[[0.5]], [[-0.25]]], [[1.0]], [0.0], [0.125])
    inner = Pieces((0,), (linear((1, 0, 2)), linear((5, 0, 0))), linear((0, 0, 1)))
    parts = linear((0, 1, 0), draws=draws), linear((3, 0, 0), pieces=(inner,))
    pieces = (
        Pieces((2,), parts, linear((-0.25, 1, 0), draws=draws)),
        Pieces((0,), (linear((0, 1, 0.5)),), link=Link(0, np.inf, centre=1)),
    )
    more = {"feasible": linear((0.5, 0, 1)), "success_only": True, "error_estimate": [0, 0, 0]}
    return linear((1, 1, 0), (7, 0, 1), (1, 2, 0), pieces=pieces, **more)


def truth(x):
    a, b = x.T
    return np.column_stack([np.exp(a + b / 2), 7 + b, np.where(a > 0.25, np.where(b > 0, 5, 1 + 2 * b), a)])


@pytest.mark.parametrize("way", ["built", "fixture", "saved", "pickled"])
def test_values_and_gradients(way, tmp_path):
    example().save(tmp_path / "e.npz")
    e = {
        "built": example(),
        "fixture": osf.load(VERSION_3),
        "saved": osf.load(tmp_path / "e.npz"),
        "pickled": pickle.loads(pickle.dumps(example())),
    }[way]
    e = replace(e, samples=5)
    assert e(X) == pytest.approx(truth(X))
    slopes = np.stack([(truth(X + step) - truth(X - step)) / 2e-7 for step in 1e-7 * np.eye(2)], axis=-1)
    assert e.gradient(X) == pytest.approx(slopes, abs=1e-6)
    for j in range(3):
        assert e.output(j)(X) == pytest.approx(truth(X)[:, j])
    assert e.pieces[0].gate.draws.deviations.ravel().tolist() == [0.5, -0.25]
    assert e.pieces[0].parts[0].draws.noise.tolist() == [0.125]
    assert (e.feasible([0, 0]), e.success_only) == (pytest.approx([0.5]), True)
    assert "in pieces" in repr(e)


def test_other_coefficients_have_no_pieces():
    e = example()
    assert replace(e, coefficients=2 * e.coefficients).pieces == ()


def test_truncating_counts_what_the_pieces_lose():
    short = example().output(0).truncate(1)  # exp(x0)
    assert short(X) == pytest.approx(np.exp(X[:, 0]))
    square = np.sinh(2) / 2
    lost = square * (np.sinh(1) - 4 * np.sinh(0.5) + 1)
    variance = square * np.sinh(1) - (np.sinh(1) * 2 * np.sinh(0.5)) ** 2
    assert short.error_estimate == pytest.approx((lost / variance) ** 0.5, rel=0.03)


@pytest.mark.parametrize(
    ("outputs", "parts", "gate"), [((0,), 2, None), ((1,), 1, None), ((0, 0), 1, None), ((0,), 2, [(0, 1, 0)] * 2)]
)
def test_pieces_that_do_not_fit_are_refused(outputs, parts, gate):
    with pytest.raises(osf.ArgumentError):
        linear((0, 1, 0), pieces=(Pieces(outputs, (linear((0, 1, 0)),) * parts, gate and linear(*gate)),))
