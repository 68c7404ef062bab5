"""The kernels, the blocks and the training, each against plain NumPy."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import orthosift as osf
from orthosift_learner_lowrank import _blocks, _kernels, _roots, _starts
from orthosift_learner_lowrank._features import Data, Features
from orthosift_learner_lowrank._model import Model
from orthosift_learner_lowrank._training import Training

quick = settings(max_examples=20, deadline=None, derandomize=True)


@quick
@given(st.integers(1, 5), st.integers(1, 3), st.integers(0, 1000))
def test_a_sweep_gives_the_partial_products(d, r, seed):
    rng = np.random.default_rng(seed)
    cores, first, last = rng.normal(size=(d, r, r, 4)), rng.normal(size=r), rng.normal(size=r)
    left, right = _kernels.sweep(cores, first, last)
    for j, i in product(range(d + 1), range(4)):
        assert left[j, :, i] == pytest.approx(reduce(np.matmul, cores[:j, :, :, i], first))
        assert right[j, :, i] == pytest.approx(reduce(np.matmul, cores[j:, :, :, i], np.eye(r)) @ last)


def test_the_jacobian_is_a_product_of_slopes_and_features():
    rng = np.random.default_rng(0)
    slopes, table, places = rng.normal(size=(3, 2, 7)), rng.normal(size=(3, 5, 7)), np.array([0, 4, 7, 18, 29])
    columns, rows, out = rng.random(5), rng.random(7), np.empty((5, 7))
    _kernels.jacobian(slopes, table, places, columns, rows, out)
    whole = np.einsum("jsi,jki->jski", slopes, table).reshape(-1, 7)
    assert out == pytest.approx(whole[places] * np.outer(columns, rows))


def test_each_spectrum_gets_its_likeliest_amplitude():
    spectra = np.array([[0.0, 0, 0], [0, 1, 1], [0, 0.5, 0.2], [0, 0.25, 0.04]])
    levels, squares, errors = np.array([1, 2, 3, 1, 2]), np.array([4, 1, 0.3, 9, 2.0]), np.full(5, 0.05)
    amplitudes, deviances = _kernels.fit_spectra(np.array([0, 3, 5]), levels, squares, errors, spectra)
    for (group, own), spectrum in product(enumerate([slice(0, 3), slice(3, 5)]), range(3)):
        trials = np.append(amplitudes[group, spectrum], np.geomspace(1e-2, 1e2, 2000))
        variances = np.outer(trials, spectra[levels[own], spectrum]) + errors[own]
        dense = np.sum(squares[own] / variances + np.log(variances / errors[own]), axis=1)
        assert deviances[group, spectrum] == pytest.approx(dense[0])
        assert dense[0] <= dense.min() + 1e-3


BLOCKS = [
    (_blocks.Sum(), 0),
    (_blocks.Product(), 1),
    (_blocks.Exponential(), 1),
    (_blocks.Power(), 2),
    (_blocks.Wave(), 2),
    (_blocks.Nest((2, 0, 1)), 1),
    (_blocks.Train((1, 2, 0), 2), 4),
]


@pytest.mark.parametrize(("block", "count"), BLOCKS, ids=lambda each: type(each).__name__)
def test_a_block_equals_its_cores_and_has_the_slopes_of_its_values(block, count):
    rng = np.random.default_rng(1)
    h, scalars = 0.1 * rng.normal(size=(3, len(block.gauges), 5)), rng.normal(size=count)
    values, slopes, scalar_slopes = block.evaluate(h, scalars)
    first, last = block.ends(scalars)
    cores = [block.core(h[j], scalars).transpose(2, 0, 1) for j in block.order or range(3)]
    assert values == pytest.approx(first @ reduce(np.matmul, cores) @ last)
    dh, ds = 1e-6 * rng.normal(size=h.shape), 1e-6 * rng.normal(size=count)
    change = (block.evaluate(h + dh, scalars + ds)[0] - block.evaluate(h - dh, scalars - ds)[0]) / 2
    assert change == pytest.approx(np.sum(slopes * dh, axis=(0, 1)) + ds @ scalar_slopes, rel=1e-4, abs=1e-14)


def test_the_posterior_of_a_sum_is_that_of_ridge_regression():
    rng, basis = np.random.default_rng(2), osf.basis("legendre", 2)
    x, weights = basis.from_uniform(rng.random((40, 2))), np.linspace(0.5, 1.5, 40)
    y, features = np.sin(2 * x[:, 0]) + x[:, 1] + 0.1 * rng.normal(size=40), Features.of(basis, x)
    data = Data(features, x, features.table(x), y, weights)
    training = Training(data, _starts.empty_sum(data))
    training.advance(30)
    posterior = training.last
    columns = np.vstack([data.table.reshape(-1, 40)[posterior.places], np.ones(40)]).T
    variances = np.append(posterior.prior.variances.flat[posterior.places], posterior.prior.scalar_variances)
    kernel = (columns * variances) @ columns.T + np.diag(posterior.prior.noise / weights)
    centred, inverse = y - posterior.prior.scalar_means, np.linalg.inv(kernel)
    assert posterior.left_out == pytest.approx(inverse @ centred / inverse.diagonal(), abs=1e-4)
    deviance = centred @ inverse @ centred + np.linalg.slogdet(kernel)[1]
    assert posterior.deviance - posterior.prior.cost == pytest.approx(deviance, abs=1e-2)
    covariance = np.diag(variances) - (columns * variances).T @ inverse @ (columns * variances)
    assert posterior.spread.T @ posterior.spread == pytest.approx(covariance, abs=1e-9)


@pytest.mark.parametrize(("block", "count"), BLOCKS, ids=lambda each: type(each).__name__)
def test_a_model_can_be_scaled(block, count):
    rng = np.random.default_rng(4)
    model = Model.of(block, 0.1 * rng.normal(size=(3, len(block.gauges), 4)), *rng.normal(size=1 + count))
    table = rng.normal(size=(3, 4, 6))
    assert model.scaled(-2.5).evaluate(table).values == pytest.approx(-2.5 * model.evaluate(table).values)


def test_models_add_up():
    rng = np.random.default_rng(3)
    table = rng.normal(size=(3, 4, 6))
    a = Model.of(_blocks.Wave(), rng.normal(size=(3, 2, 4)), 1.0, 2.0, 3.0)
    b = Model.of(_blocks.Product(), rng.normal(size=(3, 1, 4)), 4.0, 5.0)
    assert (a + b).evaluate(table).values == pytest.approx(a.evaluate(table).values + b.evaluate(table).values)


@quick
@given(st.integers(0, 1000))
def test_a_parity_is_decoded_despite_wrong_signs_in_doubtful_rows(seed):
    rng = np.random.default_rng(seed)
    sides, flips, trust = rng.random((20, 100)) < 0.5, rng.random(20) < 0.4, rng.random(100)
    negative = (sides[flips].sum(axis=0) % 2 == 1) ^ (trust < 0.1)
    assert (_roots._parity(sides, negative, trust, rng) == flips).all()
