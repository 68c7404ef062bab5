"""Gradients and a coarse model as data."""

import re

import numpy as np
import pytest

import orthosift as osf
from orthosift.plugin import as_basis

INPUTS = {"a": (0, 1), "b": (0, 2), "c": (-1, 1), "d": (1, 3)}
pytestmark = pytest.mark.filterwarnings("ignore::orthosift.OrthosiftWarning")


def points(count, seed=0):
    return np.random.default_rng(seed).uniform(*np.transpose(list(INPUTS.values())), (count, 4))


def wave(x):
    a, b, c, d = x.T
    return np.sin(2 * a + b) + np.exp(c) / d + a * c


def with_gradient(f):
    return lambda x: (f(x), np.stack([f(x + step).imag * 1e30 for step in 1e-30j * np.eye(4)], axis=-1))


def error(e, f=wave):
    x = points(300, 1)
    return np.max(np.sqrt(np.mean(np.abs(e(x) - f(x)) ** 2, axis=0)) / f(x).std(axis=0))


def kinds(result):
    return [finding.kind for finding in result.findings]


@pytest.fixture(scope="module")
def alone():
    return error(osf.fit(points(16), wave(points(16)), INPUTS))


def test_gradients_cut_the_error_of_a_study(alone):
    e = osf.approximate(with_gradient(wave), INPUTS, 16, jac=True, rng=0)
    assert error(e) < 0.15 * alone
    assert "gradients" not in kinds(e)
    low, high = e.prediction_interval(x := points(300, 1))
    assert np.mean((low <= wave(x)) & (wave(x) <= high)) > 0.8


def test_polynomials_are_exact_from_fewer_rows_than_terms():
    def f(x):
        a, b, c, d = x.T
        return np.column_stack([a * b + c**3 + d**2, 1e4 * (a * c * d - b)])

    y, gradients = with_gradient(f)(x := points(10))
    gradients[::4, :, 1] = np.nan
    assert error(osf.fit(x, y, INPUTS, jac=gradients, learners=["series"]), f) < 1e-8


@pytest.mark.parametrize(
    ("spoil", "names"),
    [
        (lambda g: g * [1, -1, 1, 1], "b "),
        (lambda g: g * [1, 1, 1000, 1], "c "),
        (lambda g: g[:, [3, 1, 2, 0]], "a.*, d "),
        (lambda g: -g, "a"),
        (lambda g: g * [1, 0, 1, 1], "b "),
    ],
)
def test_wrong_gradients_are_named_and_do_no_harm(spoil, names, alone):
    y, gradients = with_gradient(wave)(x := points(16))
    e = osf.fit(x, y, INPUTS, jac=spoil(gradients))
    (message,) = [finding.message for finding in e.findings if finding.kind == "gradients"]
    assert re.search(f"by {names}", message)
    assert error(e) < 1.15 * alone


def test_inexact_gradients_still_help(alone):
    y, gradients = with_gradient(wave)(x := points(16))
    noisy = gradients * np.random.default_rng(0).normal(1, 0.05, gradients.shape)
    e = osf.fit(x, y, INPUTS, jac=dict(zip(INPUTS, noisy.T, strict=True)))
    assert error(e) < 0.5 * alone
    assert "gradients" not in kinds(e)


def test_a_gradient_of_the_wrong_shape_keeps_the_runs():
    with pytest.raises(osf.OrthosiftError, match=r"need \(9, 4\)") as caught:
        osf.approximate(lambda x: (wave(x), x.T), INPUTS, 9, jac=True)
    assert len(caught.value.runs[0]) == 9
    with pytest.raises(osf.ModelError, match="pair"):
        osf.approximate(wave, INPUTS, 9, jac=True)


def test_known_runs_bring_their_gradients():
    def f(x):
        return x[:, 0] * x[:, 1] + x[:, 2] ** 2

    x = points(8)
    for known in ((x, with_gradient(f)(x)), (x, *with_gradient(f)(x))):
        assert error(osf.approximate(f, INPUTS, 8, known=known, learners=["series"]), f) < 1e-8


def test_a_twin_in_other_units_helps_and_is_left_behind(alone, tmp_path):
    e = osf.fit(
        x := points(16), wave(x), INPUTS, coarse=lambda x: 273 - 1000 * (wave(x) + 0.2 * x[:, 1] - 0.1 * x[:, 0] ** 2)
    )
    e.save(tmp_path / "e.npz")
    loaded = osf.load(tmp_path / "e.npz")
    assert error(loaded) < 0.15 * alone
    assert loaded.coarse_gain > 4


def test_a_useless_twin_changes_nothing(alone):
    e = osf.fit(x := points(16), wave(x), INPUTS, coarse=lambda x: np.sin(90 * x[:, 0] * x[:, 1]))
    assert (error(e), e.coarse_gain) == (pytest.approx(alone), 1)


def series(inputs, **fields):
    return osf.Expansion(as_basis(inputs), np.eye(1, len(inputs), dtype=int), [1.0], **fields)


@pytest.mark.parametrize(
    ("coarse", "cause"),
    [
        (series(dict(reversed(INPUTS.items()))), "it has d, c, b, a"),
        (series(INPUTS | {"b": (0, 1)}), "its b goes from 0 to 1"),
        (series(INPUTS, output_names=["tip"]), r"\['tip'\] as outputs"),
        (lambda x: x[:, 4], "IndexError"),
        (lambda x: x, "4 as outputs"),
        (lambda x: np.where(x[:, 0] > 0.5, np.nan, 1), "not finite"),
    ],
)
def test_a_twin_of_another_model_is_refused_before_any_run(coarse, cause):
    with pytest.raises(osf.ArgumentError, match=cause):
        osf.approximate(lambda x: pytest.fail("f was run"), INPUTS, 20, coarse=coarse, output_names=["stress"])


def test_one_run_shows_that_the_outputs_differ():
    with pytest.raises(osf.ArgumentError, match="4 as outputs") as caught:
        osf.approximate(wave, INPUTS, 20, coarse=lambda x: x)
    assert len(caught.value.runs[0]) == 1
