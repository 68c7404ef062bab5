"""Shifted rank-1 lattices for any basis whose factors have a trigonometric form."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from orthosift import ArgumentError, Basis
from orthosift.plugin import Floats, Ints, Sample, Values, available_threads

from . import _kernels
from ._beside import beside
from ._sizes import odd_size, prime_factors

_BLOCK = 2**16  # nodes made at a time: within the cache, and enough to be worth handing to another thread
_GLIMPSE = 256  # indices that nearly always show when a box around all is too large
_FRESH_TWIDDLES = 32  # products after which rounding in a running twiddle factor could reach 1e-14


class Torus:
    """A basis as seen from the torus, with the random shift that its lattices share.

    An even factor cannot be shifted freely. Its nodes lie at half steps instead, which keeps them off its bounds.

    Parameters
    ----------
    basis
        One that `suits`.
    rng
        Draws the shift.
    """

    def __init__(self, basis: Basis, rng: np.random.Generator) -> None:
        self.basis = basis
        self._forms = [form for factor in basis.factors if (form := factor.trigonometric_form) is not None]
        if len(self._forms) < basis.dimension:
            raise ArgumentError(f"Lattices need a trigonometric form of each factor of {basis!r}. Use random nodes.")
        self._even = np.array([form.even for form in self._forms])
        self._folded = bool(self._even.all())  # then nodes j and size - 1 - j coincide, and are sampled once
        self._shift = np.where(self._even, 0, rng.random(basis.dimension))

    @staticmethod
    def suits(basis: Basis) -> bool:
        """Return whether every factor has a trigonometric form."""
        return all(factor.trigonometric_form is not None for factor in basis.factors)

    def lattice(self, nodes: float, rng: np.random.Generator, unlike: Collection[Lattice] = ()) -> Lattice:
        """Return a random lattice of a few more than `nodes` nodes, with a size that none of `unlike` has."""
        size = self._size(nodes)
        while any(size == other.size for other in unlike):
            size = self._size(self._count(size) + 1)
        return Lattice(self, size, self._generator(size, rng))

    def box_lattice(self, indices: Ints, most: float) -> Lattice | None:
        """Return a lattice that separates all frequencies of the least box around the indices, if `most` nodes do."""
        for rows in (indices[:: 1 + len(indices) // _GLIMPSE], indices):
            harmonics = self._harmonics(rows)
            low, high = harmonics.min(axis=0).tolist(), harmonics.max(axis=0).tolist()
            spans = [
                2 * max(-a, b) + 1 if even else b - a + 1 for a, b, even in zip(low, high, self._even, strict=True)
            ]
            widths = [span | bool(self._even.any()) for span in spans]  # odd strides keep nodes off the bounds
            if (nodes := self._count(math.prod(widths) + self._folded)) > most:
                return None
        return Lattice(self, self._size(nodes), np.cumprod([1, *widths[:-1]]))

    def _harmonics(self, indices: Ints) -> Ints:
        harmonics = np.array(indices, np.int32, order="C")
        for form, column in zip(self._forms, harmonics.T, strict=True):
            if (harmonic := form.harmonic(column)) is not column:
                column[:] = harmonic
        return harmonics

    def _count(self, size: int) -> int:
        return size // 2 if self._folded else size

    def _size(self, nodes: float, prime: bool = False) -> int:
        if not self._even.any():
            return odd_size(nodes, prime)
        return 2 * odd_size(nodes if self._folded else nodes / 2, prime)

    def _generator(self, size: int, rng: np.random.Generator) -> Ints:
        generator = np.empty(len(self._even), np.int64)
        for alike in (np.flatnonzero(self._even), np.flatnonzero(~self._even)):
            while len(alike):
                entries = self._entries(alike[0], size, len(alike), rng)
                generator[alike[: len(entries)]], alike = entries, alike[len(entries) :]
        return generator

    def _entries(self, j: int, size: int, count: int, rng: np.random.Generator) -> Ints:
        """Draw values for entry j of a generator: such that input j takes many values, and none on its bounds."""
        modulus = size if self._even[j] or size % 2 else size // 2
        while True:
            drawn = rng.integers(1, 2 * size, 2 * count + 4)
            if len(fit := drawn[(drawn % prime_factors(modulus)[:, None]).all(axis=0)]):
                return np.asarray(fit[:count])


@dataclass(frozen=True, eq=False)
class Lattice:
    """The points (j + 1/2) generator / size + shift of the torus. `Torus.lattice` draws one.

    Examples
    --------
    >>> import orthosift as osf
    >>> rng = np.random.default_rng(0)
    >>> Torus(osf.basis("fourier", 3), rng).lattice(100, rng).nodes().shape
    (101, 3)
    """

    torus: Torus
    size: int
    generator: Ints

    @property
    def count(self) -> int:
        """The number of distinct nodes, and so of bins."""
        return self.torus._count(self.size)

    def nodes(self) -> Floats:
        """Return all nodes, in the user's units and in shape (count, d)."""
        return self._nodes(range(self.count))

    def values(self, sample: Sample) -> Values:
        """Return `sample` at all nodes, as a new array (projections, count). The nodes exist only a block at a time."""
        return next(sampled([self], sample))

    def transform(self, values: Values) -> Values:
        """Map values at the nodes, (projections, count), unitarily to the bins, by one FFT."""
        from scipy import fft

        if self.torus._folded:
            return np.asarray(fft.dct(values, norm="ortho"))
        if np.iscomplexobj(values):
            return np.asarray(fft.fft(values) * self._first_half_steps(self.size))
        half, bins = self.size // 2 + 1, np.empty(values.shape, complex)
        self._lower_bins(values, bins[:, :half])
        bins[:, half:] = -bins[:, self.size - half : 0 : -1].conj()
        return bins

    def _lower_bins(self, values: Floats, out: Values) -> None:
        """Fill `out` with the `transform` of real values, up to bin size // 2, on a torus that is not folded."""
        from scipy import fft

        np.multiply(fft.rfft(values), self._first_half_steps(self.size // 2 + 1), out=out)

    def _hartley(self, values: Floats) -> None:
        """Overwrite real values with `ConjugatePairs.to_hartley` of their `transform`, from half of its bins."""
        from scipy import fft

        if self.torus._folded:
            values[:] = self.transform(values)
            return
        half = self.size // 2 + 1
        half_steps = self._first_half_steps(half)
        for row in values:
            bins = fft.rfft(row)
            bins *= half_steps
            np.subtract(bins.real, bins.imag, out=row[:half])
            mirrored = bins[self.size - half : 0 : -1]
            np.subtract(-mirrored.real, mirrored.imag, out=row[half:])

    def _some_bins(self, sample: Sample, bins: Ints) -> Values:
        """Return a few of the bins, without ever holding all values.

        The lattice is a union of shifted smaller ones, each of which is sampled and transformed within the cache.
        While f works on one, a second thread transforms the last and makes the nodes of the next.
        """
        if self.torus._folded:
            return self.transform(self.values(sample))[:, bins]
        most = max(1, self.size // max(_BLOCK, len(bins)))
        parts = max(divisor for divisor in range(1, most + 1) if self.size % divisor == 0)
        sums = _PartialSums(self.size, parts, bins)
        with beside(self.size) as thread:
            sublattices = ((self, range(part, self.size, parts)) for part in range(parts))
            adding = thread.submit(lambda: None)
            for part, values in enumerate(_sampled(sample, sublattices, thread)):
                adding.result()
                workers = available_threads() if part == parts - 1 else 1  # f has no more work then
                adding = thread.submit(sums.add, values, workers)
            adding.result()
        return np.asarray(sums.total * self._half_step(bins))

    def _first_half_steps(self, count: int) -> Values:
        """Return `_half_step` of the first bins, as products of two short tables."""
        side = math.isqrt(count) + 1
        steps = np.arange(side)
        return np.outer(self._half_step(side * steps) * math.sqrt(self.size), self._half_step(steps)).ravel()[:count]

    def _half_step(self, bins: Ints) -> Values:
        return np.asarray(np.exp(-1j * np.pi / self.size * bins) / math.sqrt(self.size))

    def _nodes(self, which: range) -> Floats:
        columns = np.empty((len(self.generator), len(which)))
        _kernels.make_nodes(self.size, self.generator, self.torus._shift, which.start, which.step, columns)
        for form, column in zip(self.torus._forms, columns, strict=True):
            column[:] = form.from_torus(column)
        return columns.T


def sampled(lattices: Sequence[Lattice], sample: Sample) -> Iterator[Values]:
    """Yield the `values` of each lattice."""
    with beside(sum(lattice.count for lattice in lattices)) as thread:
        for values in _sampled(sample, [(lattice, range(lattice.count)) for lattice in lattices], thread):
            yield values if len(_blocks(values.shape[1])) > 1 else values.copy()  # one block is `sample`'s own array


def _sampled(sample: Sample, groups: Iterable[tuple[Lattice, range]], thread: Executor) -> Iterator[Values]:
    """Yield the values at each group of a lattice's nodes. The `thread` makes the nodes, one block ahead."""
    blocks = [(lattice, group, start, width) for lattice, group in groups for start, width in _blocks(len(group))]
    makers = [partial(lattice._nodes, group[start : start + width]) for lattice, group, start, width in blocks]
    coming = None
    for i, (_, group, start, width) in enumerate(blocks):
        nodes = makers[i]() if coming is None else coming.result()
        coming = thread.submit(makers[i + 1]) if i + 1 < len(blocks) else None
        block = sample(nodes)
        if width >= len(group):
            yield block
            continue
        if not start:
            values = np.empty((len(block), len(group)), block.dtype)
        values = values.astype(np.result_type(values, block), copy=False)
        values[:, start : start + width] = block
        if start + width >= len(group):
            yield values


def _blocks(count: int) -> list[tuple[int, int]]:
    """Return the start and the width of equal blocks that cover so many nodes."""
    width = -(-count // max(1, count // _BLOCK))
    return [(start, width) for start in range(0, count, width)]


class _PartialSums:
    """Some bins of a long FFT, summed from the FFTs of every `parts`-th value."""

    def __init__(self, size: int, parts: int, bins: Ints) -> None:
        self._size, self._bins, self._part = size, bins, 0
        length = size // parts
        self._where, self._turn = bins % length, np.exp(-2j * np.pi / size * bins)
        self._lower = np.minimum(self._where, length - self._where)
        self._signs = np.where(2 * self._where > length, -1.0, 1.0)
        self.total: Values = np.zeros(1)

    def add(self, values: Values, workers: int) -> None:
        """Take in the next part's values."""
        from scipy import fft

        if self._part % _FRESH_TWIDDLES == 0:
            self._twiddles = np.exp(-2j * np.pi / self._size * (self._bins * self._part % self._size))
        if np.iscomplexobj(values):
            spectrum = fft.fft(values, workers=workers).take(self._where, axis=1)
        else:
            spectrum = fft.rfft(values, workers=workers).take(self._lower, axis=1)
            spectrum.imag *= self._signs
        spectrum *= self._twiddles
        spectrum += self.total
        self.total, self._twiddles, self._part = spectrum, self._twiddles * self._turn, self._part + 1
