"""The map from coefficients to the bins of some lattices.

One FFT a lattice takes the samples to bins, unitarily. Least squares at the nodes is then least squares in the bins,
where the matrix has one entry an image and lattice, so that no iteration needs an FFT.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from orthosift.plugin import Floats, Ints, Values, available_threads, side_by_side

from . import _kernels
from ._descent import Peeled, Problem, System, peel, solve
from ._images import Images
from ._lattice import Lattice

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_THREADED_FROM = 2**17  # images: below this, starting threads costs more than they save


@dataclass(frozen=True)
class _Part:
    """One lattice's rows of the matrix."""

    lattice: Lattice
    codes: NDArray[Any]
    rows: slice


class LatticeOperator:
    """Maps coefficients to what `Lattice.transform` makes of their series' values, lattice after lattice.

    Each column has a squared norm of about the number of nodes.

    Parameters
    ----------
    images
        Of the index set.
    lattices
        Of the same torus. `add` appends more.

    Examples
    --------
    >>> import orthosift as osf
    >>> from orthosift_method_lattice import Torus
    >>> rng, basis, indices = np.random.default_rng(0), osf.basis("chebyshev", 2), np.array([[0, 0], [3, 1]])
    >>> torus = Torus(basis, rng)
    >>> lattice, c = torus.lattice(20, rng), np.array([[1.0, 2.0]])
    >>> bins = lattice.transform(c @ basis.values(indices, lattice.nodes()).T)
    >>> np.allclose(LatticeOperator(Images(torus, indices), [lattice]).apply(c), bins)
    True
    """

    def __init__(self, images: Images, lattices: Iterable[Lattice] = ()) -> None:
        self.images = images
        self.real = RealOperator(images)
        for lattice in lattices:
            self.add(lattice)

    @property
    def lattices(self) -> list[Lattice]:
        """The lattices so far."""
        return [part.lattice for part in self.real._parts]

    @property
    def count(self) -> int:
        """The number of their nodes, and so of bins."""
        return len(self.real._weights)

    def add(self, lattice: Lattice) -> None:
        """Append a lattice's bins to the data."""
        # A bin weighs the root of the nodes, and sqrt(2) more if it is a cosine series' constant.
        weights = np.full(lattice.count, math.sqrt(lattice.count))
        weights[0] *= math.sqrt(2) ** lattice.torus._folded
        rows = slice(self.count, self.count + lattice.count)
        self.real._parts.append(_Part(lattice, self.images._codes(lattice), rows))
        self.real._weights = np.append(self.real._weights, weights)

    def apply(self, coefficients: Values) -> Values:
        """Map shape (projections, indices) to (projections, bins)."""
        return _by_parts(self.real.apply, coefficients * self.images.phases)

    def adjoint(self, data: Values) -> Values:
        """Map shape (projections, bins) to (projections, indices), by the conjugate transpose."""
        return np.asarray(_by_parts(self.real.adjoint, data) * self.images.phases.conj())


class RealOperator:
    """`LatticeOperator.real`: that operator without the images' phases, on real arrays."""

    def __init__(self, images: Images) -> None:
        self._images = images
        self._parts: list[_Part] = []
        self._weights: Floats = np.empty(0)

    def apply(self, coefficients: Floats) -> Floats:
        """Map shape (projections, indices) to (projections, bins)."""
        data = np.empty((len(coefficients), len(self._weights)))

        def project(row: int) -> None:
            terms, bins = coefficients[row] * self._images._amplitudes, np.zeros(len(self._weights) + 1)
            for part in self._parts:  # each lattice's vanishing bin is the next one's first
                _kernels.scatter(part.codes, self._images._starts, terms, bins[part.rows.start : part.rows.stop + 1])
                bins[part.rows.stop] = 0
            np.multiply(bins[:-1], self._weights, out=data[row])

        self._each(project, len(data))
        return data

    def adjoint(self, data: Floats) -> Floats:
        """Map shape (projections, bins) to (projections, indices), by the transpose."""
        coefficients = np.zeros((len(data), len(self._images.counts)))

        def project(row: int) -> None:
            bins, sums = np.empty(len(self._weights) + 1), coefficients[row]
            np.multiply(data[row], self._weights, out=bins[:-1])
            for part in reversed(self._parts):
                bins[part.rows.stop] = 0
                _kernels.gather(part.codes, self._images._starts, bins[part.rows.start : part.rows.stop + 1], sums)
            sums *= self._images._amplitudes

        self._each(project, len(data))
        return coefficients

    def columns(self, rows: Ints) -> csr_array:
        """Return the columns of these rows of the index set, as a SciPy sparse array of shape (len(rows), bins)."""
        from scipy.sparse import csr_array

        images, lattices = self._images, len(self._parts)
        pointers = np.append(0, np.cumsum(images.counts[rows])).astype(np.int64) * lattices
        bins, entries = np.empty(pointers[-1], np.int64), np.empty(pointers[-1])
        matrix = images._starts, images._amplitudes, self._weights, np.ascontiguousarray(rows, np.int64), bins, entries
        for position, part in enumerate(self._parts):
            _kernels.list_entries(part.codes, part.rows.start, part.lattice.count, position, lattices, *matrix)
        return csr_array((entries, bins, pointers), shape=(len(rows), len(self._weights)))

    def peel(self, position: int, waiting: Ints) -> tuple[Peeled, Ints]:
        """Split the rows `waiting` into those that the lattice at `position` resolves among them, and the rest."""
        part = self._parts[position]
        return peel(part.codes, self._images._starts, part.lattice.count, position, waiting)

    def substitute(self, data: Floats, rounds: Iterable[Peeled]) -> Floats:
        """Read each round's coefficients off their bins, and take them out of all bins.

        This is exact if the rounds cover every index and the data hold no other term.
        """
        return self.solve(data, rounds, sweeps=0, gain=0)[0]

    def solve(
        self, data: Floats, start: Floats | Iterable[Peeled], *, sweeps: int, gain: float, rough: bool = False
    ) -> tuple[Floats, Floats]:
        """Minimise the norm of ``apply(c) - data``, row by row, by coordinate descent with over-relaxation.

        A sweep gains about as much as a pass of LSQR, at a fraction of its traffic with memory.

        Parameters
        ----------
        data
            Shape (projections, bins).
        start
            A guess of shape (projections, indices), or the rounds from which `substitute` makes one.
        sweeps
            The most passes over the indices.
        gain
            A row is done when a sweep lowers its residual's square by less than this share, or to rounding level.
        rough
            Whether single precision may serve, where the residual is far above its rounding.

        Returns
        -------
        coefficients : (projections, indices) array
        misfits : (projections,) array
            The norm of each residual.
        """
        images, counts = self._images, [part.lattice.count for part in self._parts]
        system = System(counts, [part.codes for part in self._parts], images._starts, images.torus._folded)
        blocks, terms = [data[:, part.rows] for part in self._parts], np.empty((len(data), system.indices))
        begin = start * images._amplitudes if isinstance(start, np.ndarray) else list(start)
        misfits = solve([Problem(system, blocks, np.sqrt(counts).tolist(), begin, terms)], sweeps, gain, rough)
        terms /= images._amplitudes
        return terms, misfits[0]

    def _each(self, project: Callable[[int], None], count: int) -> None:
        side_by_side(project, range(count), available_threads() if self._images._starts[-1] >= _THREADED_FROM else 1)


def _by_parts(linear: Callable[[Floats], Floats], rows: Values) -> Values:
    if not np.iscomplexobj(rows):
        return linear(rows)
    real, imaginary = np.split(linear(np.concatenate([rows.real, rows.imag])), 2)
    return np.asarray(real + 1j * imaginary)
