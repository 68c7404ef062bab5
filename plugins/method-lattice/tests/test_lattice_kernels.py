"""The compiled loops against plain NumPy, Python's own integers and dense matrices."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import orthosift as osf
from orthosift import _threads
from orthosift_method_lattice import (
    Images,
    Lattice,
    LatticeOperator,
    Torus,
    _descent,
    _kernels,
    _lattice,
    _operator,
    _sizes,
)

SEEDS = st.integers(0, 10_000)
FAMILIES = st.lists(st.sampled_from(["fourier", "chebyshev"]), min_size=1, max_size=4)


def setting(families, rng, terms=12):
    basis = osf.Basis([osf.basis(name, 1).factors[0] for name in families])
    lows = [-9 if name == "fourier" else 0 for name in families]
    indices = np.unique(
        rng.integers(lows, 10, (terms, len(families))) * (rng.random((terms, len(families))) < 0.7), axis=0
    )
    return basis, indices, Torus(basis, rng)


@given(SEEDS)
def test_nodes_of_a_huge_lattice(seed):
    rng, size = np.random.default_rng(seed), 2**30 - 35
    generator, shift, first, out = rng.integers(1, 2 * size, 3), rng.random(3), size - 500, np.empty((3, 50))
    _kernels.make_nodes(size, generator, shift, first, 7, out)
    exact = [[(2 * (first + 7 * i) + 1) * int(z) % (2 * size) / (2 * size) for i in range(50)] for z in generator]
    assert out == pytest.approx((exact + shift[:, None]) % 1, abs=1e-14)


@given(SEEDS)
def test_hashing_does_not_overflow(seed):
    rng, size = np.random.default_rng(seed), 2**30 - 35
    indices, generator = rng.integers(1 - 2**31, 2**31, (5, 20)), rng.integers(1, 2 * size, 20)
    torus = Torus(osf.basis("fourier", 20), rng)
    totals = [sum(int(k) * int(z) for k, z in zip(row, generator, strict=True)) % (2 * size) for row in indices]
    codes = Images(torus, indices)._codes(Lattice(torus, size, generator))
    assert codes.tolist() == [2 * (total % size) + total // size for total in totals]


@given(FAMILIES, SEEDS, st.integers(1, 60))
def test_the_operator_is_the_dense_matrix_after_a_unitary_transform(families, seed, nodes):
    rng = np.random.default_rng(seed)
    basis, indices, torus = setting(families, rng)
    lattices = [torus.lattice(nodes, rng), torus.lattice(2 * nodes, rng)]
    tables = [basis.values(indices, lattice.nodes()).T for lattice in lattices]
    matrix = np.hstack([lattice.transform(table) for lattice, table in zip(lattices, tables, strict=True)])
    operator, data = LatticeOperator(Images(torus, indices), lattices), rng.normal(size=(2, matrix.shape[1]))
    np.testing.assert_allclose(matrix @ matrix.conj().T, np.hstack(tables) @ np.hstack(tables).conj().T, atol=1e-8)
    np.testing.assert_allclose(operator.apply(np.eye(len(indices))), matrix, atol=1e-9)
    np.testing.assert_allclose(operator.adjoint(data), data @ matrix.conj().T, atol=1e-9)


@given(SEEDS)
def test_peeling_finds_the_indices_that_are_alone_and_reads_them_off(seed):
    rng = np.random.default_rng(seed)
    _, indices, torus = setting(["fourier"] * 3, rng, 30)
    lattice = torus.lattice(40, rng)
    operator = LatticeOperator(Images(torus, indices), [lattice]).real
    bins = indices @ lattice.generator % lattice.size
    alone = np.bincount(bins)[bins] == 1
    peeled, waiting = operator.peel(0, np.arange(len(indices)))
    assert (peeled.rows.tolist(), waiting.tolist()) == (np.flatnonzero(alone).tolist(), np.flatnonzero(~alone).tolist())
    coefficients = rng.normal(size=(1, len(indices)))
    assert operator.substitute(operator.apply(coefficients), [peeled]) == pytest.approx(coefficients * alone)


@given(SEEDS, st.sampled_from([31, 101, 401]))
def test_the_search_takes_the_first_entry_without_a_collision(seed, size):
    rng = np.random.default_rng(seed)
    before, entries, tries = rng.permutation(size)[:5], np.array([-7, 0, 2]), rng.integers(1, 2 * size, 6)
    parents, which = np.divmod(np.arange(15), 3)
    taken, bins = np.zeros(size // 8 + 1, np.uint8), np.empty(15, np.int64)
    found = _kernels.extend(before[parents], entries, which, size, tries, taken, np.empty(3, np.int64), bins)
    assert found == next((z for z in tries if len(set((before[parents] + entries[which] * z) % size)) == 15), -1)
    assert not taken.any()


def test_threads_do_not_change_a_bit(monkeypatch):
    pools = []
    monkeypatch.setattr(_operator, "_THREADED_FROM", 1)
    monkeypatch.setattr(_threads, "_idle", [])
    monkeypatch.setattr(_threads, "ThreadPoolExecutor", lambda n: pools.append(n) or ThreadPoolExecutor(n))
    rng = np.random.default_rng(0)
    _, indices, torus = setting(["fourier", "chebyshev", "fourier"], rng, 200)
    operator = LatticeOperator(Images(torus, indices), [torus.lattice(500, rng)])
    coefficients, results = rng.normal(size=(5, len(indices))), []
    for threads in ("1", "3"):
        monkeypatch.setenv("ORTHOSIFT_THREADS", threads)
        data = operator.apply(coefficients)
        results.append((data.tobytes(), operator.adjoint(data).tobytes()))
    assert results[0] == results[1]
    assert pools == [1, 1]


def tall_operator(families, rng, terms=12):
    """Return a real operator with many more bins than images, and its matrix."""
    _, indices, torus = setting(families, rng, terms)
    images, lattices = Images(torus, indices), []
    for _ in range(4):
        lattices.append(torus.lattice(20 + images.counts.sum(), rng, lattices))
    operator = LatticeOperator(images, lattices).real
    return operator, operator.apply(np.eye(len(indices)))


@given(FAMILIES, SEEDS, st.integers(1, 7), st.sampled_from([1e-200, 1.0, 1e200]), st.booleans())
def test_descent_reaches_dense_least_squares(families, seed, rows, scale, guess):
    rng = np.random.default_rng(seed)
    operator, matrix = tall_operator(families, rng)
    data = rng.normal(size=(rows, matrix.shape[1]))
    start = scale * rng.normal(size=(rows, len(matrix))) if guess else []
    found, misfits = operator.solve(scale * data, start, sweeps=500, gain=1e-24)
    best = np.linalg.lstsq(matrix.T, data.T, rcond=None)[0].T
    assert found / scale == pytest.approx(best, abs=1e-8)
    assert misfits / scale == pytest.approx(np.linalg.norm(data - best @ matrix, axis=1), rel=1e-6)


@given(FAMILIES, SEEDS, st.integers(1, 30))
def test_sparse_columns_are_the_operators(families, seed, nodes):
    rng = np.random.default_rng(seed)
    _, indices, torus = setting(families, rng)
    operator = LatticeOperator(Images(torus, indices), [torus.lattice(n, rng) for n in (nodes, 2 * nodes)]).real
    rows = rng.permutation(len(indices))[:5]
    np.testing.assert_allclose(operator.columns(rows).toarray(), operator.apply(np.eye(len(indices))[rows]), atol=1e-12)


def test_threads_do_not_change_a_bit_of_the_descent(monkeypatch):
    monkeypatch.setattr(_descent, "_THREADED_FROM", 1)
    rng, results = np.random.default_rng(0), set()
    operator, matrix = tall_operator(["fourier", "chebyshev"], rng, 100)
    data = rng.normal(size=(7, matrix.shape[1]))
    for threads in ("1", "3"):
        monkeypatch.setenv("ORTHOSIFT_THREADS", threads)
        results.add(operator.solve(data, [], sweeps=5, gain=0.01)[0].tobytes())
    assert len(results) == 1


@pytest.mark.parametrize("unit", [1, 1j])
@pytest.mark.parametrize("threads", ["1", "2"])
def test_a_few_bins_of_a_long_lattice_are_those_of_its_whole_transform(monkeypatch, unit, threads):
    monkeypatch.setenv("ORTHOSIFT_THREADS", threads)
    monkeypatch.setattr(_lattice, "_BLOCK", 2**8)
    rng = np.random.default_rng(0)
    lattice = Torus(osf.basis("fourier", 2), rng).lattice(20_000, rng)
    bins = np.append(rng.integers(0, lattice.size, 50), 0)

    def sample(x):
        return unit * np.exp(np.sin(300 * x)).T

    whole = lattice.transform(sample(lattice.nodes()))
    np.testing.assert_allclose(lattice._some_bins(sample, bins), whole[:, bins], atol=1e-11)
    np.testing.assert_array_equal(lattice.values(sample), sample(lattice.nodes()))


@given(st.integers(1, 3000))
def test_prime_factors(number):
    primes = [p for p in range(2, number + 1) if number % p == 0 and all(p % q for q in range(2, p))]
    assert _sizes.prime_factors(number).tolist() == primes
