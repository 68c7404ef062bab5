from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orthosift as osf
from orthosift.plugin import Draws, ExtrapolationWarning, Link, Pieces

INPUTS = {
    "a": (0, 1),
    "angle": ("fourier", 0, 360),
    "z": stats.norm(),
    "load": stats.lognorm(0.3),
    "metal": ["steel", "brass", "tin"],
    "bolts": stats.randint(1, 6),
}


def random_expansion(seed, outputs=(2,)):
    rng, basis = np.random.default_rng(seed), osf.basis("mixed", inputs=INPUTS)
    half = rng.integers(0, 3, (12, 6)) * (rng.random((12, 6)) < 0.5)
    indices = np.unique(np.vstack([half, basis.conjugate(half)]), axis=0)
    c = rng.normal(size=(len(indices), *outputs)) + 1j * rng.normal(size=(len(indices), *outputs))
    return osf.Expansion(basis, indices, c + c[basis.partners(indices)].conj(), real=True)


def points_of(e, count=50):
    return e.basis.from_uniform(np.random.default_rng(0).uniform(0.01, 0.99, (count, e.basis.dimension)))


@pytest.mark.parametrize(
    "changes",
    [
        {"a": 0.3, "angle": 400, "metal": "tin", "bolts": 2},
        {"a": stats.norm(0.5, 0.05), "angle": (-30, 40), "z": (-1, 2), "load": stats.beta(2, 3, 0.5, 1)},
        {"load": stats.lognorm(0.2), "z": stats.norm(0.5, 1)},
        {"metal": {"tin": 0.9, "steel": 0.1}, "bolts": stats.randint(2, 4), 0: ("chebyshev", 0.1, 0.2)},
    ],
)
def test_the_function_stays_the_same_in_a_file_too(changes, tmp_path):
    e = random_expansion(0)
    e.given(changes).save(tmp_path / "e.npz")
    changed = osf.load(tmp_path / "e.npz")
    x = points_of(changed)
    assert changed.names == e.names
    np.testing.assert_allclose(changed(x), e(x), atol=1e-9)


def test_moments_are_those_of_the_new_inputs():
    basis = osf.basis("mixed", inputs={"z": stats.norm(), "metal": ["steel", "brass", "tin"]})
    e = osf.Expansion(basis, [[0, 0], [2, 0], [0, 1], [0, 2]], [1, 2**0.5, 1, 2])  # z**2, and a number for each metal
    steel, _, tin = e([[0, 0], [0, 1], [0, 2]])
    changed = e.given({"z": stats.norm(0.5, 0.2), "metal": ["tin", "steel"]})
    assert changed.mean == pytest.approx(0.29 + (steel + tin) / 2)
    assert changed.variance == pytest.approx(2 * 0.2**4 + 0.04 + (steel - tin) ** 2 / 4)
    assert e.given({"z": 2, "metal": "tin"}).mean == pytest.approx(4 + tin)
    with pytest.raises(osf.ArgumentError, match="no metal 'brass'"):
        changed.given({"metal": "brass"})
    with pytest.warns(ExtrapolationWarning, match="brass"):
        changed([0, 1])


def test_pieces_links_and_failures_follow():
    parts = random_expansion(1), random_expansion(2)
    pieces = Pieces((0, 1), parts, random_expansion(3, ()), Link(-50, 50, 0))
    e = replace(random_expansion(0), pieces=(pieces,), feasible=random_expansion(4, ()))
    changed = e.given({"a": (0.2, 0.3), "metal": "brass", "angle": 10})
    x = points_of(changed)
    np.testing.assert_allclose(changed(x), e(x), atol=1e-9)
    np.testing.assert_allclose(changed.feasible(x), e.feasible(x), atol=1e-9)


def uncertain_line(deviation, unresolved):
    deviations = deviation * np.random.default_rng(0).normal(size=(100, 2, 1))
    draws = Draws(np.array([[1], [3]]), deviations, np.ones((1, 1)), np.array([unresolved]), np.zeros(1))
    return osf.Expansion(osf.basis("legendre", 1), [[1], [2]], [1, 0.01], draws=draws, error_estimate=0.1)


def test_error_bars_of_values_stay_with_dropped_terms_too():
    e = uncertain_line(0.05, 0).truncate(1)
    changed = e.given({0: (0.5, 0.9)})
    x = points_of(changed)
    np.testing.assert_allclose(changed.prediction_std(x), e.prediction_std(x), rtol=1e-3)


def test_the_unresolved_part_averages_out_less_over_a_narrow_range():
    e = uncertain_line(0, 0.1)
    widths = [np.ptp(e.given({0: new}).confidence_interval("mean")) for new in ((-1, 1), (0, 1), (0.5, 0.6), 0.5)]
    assert widths == sorted(widths)
    assert (widths[0], widths[-1]) == pytest.approx((0, 2 * 1.96 * 0.1), abs=1e-3)
    narrow = e.given({0: (0.5, 0.6)})
    assert narrow.prediction_std([0.55]) == pytest.approx(0.1)
    assert narrow.error_estimate * narrow.std == pytest.approx(0.1 * e.std)


def test_a_jump_that_the_new_functions_miss_counts_as_error():
    e = osf.Expansion(osf.basis("wavelet", 1, order=1), [[1]], [1.0], error_estimate=0.0)
    changed = e.given({0: (0.3, 0.6)})
    x = points_of(changed, 4000)
    assert changed.error_estimate == pytest.approx(np.std(changed(x) - e(x)) / changed.std, rel=0.4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"a": 1.01}, "covers only"),
        ({"a": (-0.1, 0.5)}, "reach -0.1"),
        ({"a": stats.norm(0.5, 0.2)}, "covers only"),
        ({"z": stats.norm(0, 3)}, "covers only"),
        ({"load": 0.01}, "covers only"),
        ({"bolts": (2, 4)}, "separate values"),
        ({"metal": "stel"}, "steel"),
        ({"metal": (0, 1)}, "takes labels"),
        ({"a": ["x", "y"]}, "is a number"),
        ({"b": 1}, "no input"),
        ({"a": 1, 0: 1}, "twice"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(osf.ArgumentError, match=message):
        random_expansion(0).given(changes)


def test_correlated_inputs_are_fixed_together_or_left_alone():
    e = replace(random_expansion(0), correlation={("a", "z"): 0.5})
    assert e.given({"load": 1}).correlation[0, 2] == 0.5
    assert e.given({"a": 0.5, "z": 0}).correlation is None
    with pytest.raises(osf.ArgumentError, match="correlated with z"):
        e.given({"a": 0.5})


def test_tightening_agrees_with_each_change():
    e = random_expansion(0)
    table = osf.tightening(e)
    fixed = [e.given({name: value}).std for name, value in zip(e.names, table.nominal, strict=True)]
    np.testing.assert_allclose(table.fixed.T, fixed, rtol=1e-9)
    halves = {"a": (0.25, 0.75), "angle": (90, 270), "z": stats.norm(0, 0.5)}
    np.testing.assert_allclose(table.halved.T[:3], [e.given(dict([half])).std for half in halves.items()], rtol=1e-4)
    assert np.isnan(table.halved[:, 4:]).all()


def test_tightening_keeps_the_correlation():
    basis = osf.basis("mixed", inputs=[stats.norm(), stats.norm()])
    table = osf.tightening(osf.Expansion(basis, [[1, 0], [0, 1]], [1.0, 1.0], correlation={(0, 1): -0.8}))
    np.testing.assert_allclose([table.fixed, table.halved], [[1, 1], [0.45**0.5] * 2], rtol=0.02)
