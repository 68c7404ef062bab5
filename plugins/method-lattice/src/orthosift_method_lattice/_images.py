"""An index set as frequencies on the torus, and the bins into which a lattice puts them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orthosift.plugin import Floats, Ints, Values

from . import _kernels
from ._lattice import Lattice, Torus


class Images:
    """The frequencies of an index set: each index has a mirror image for each choice of its even factors' signs.

    Parameters
    ----------
    torus
    indices
        Shape (s, d).

    Attributes
    ----------
    counts : ndarray
        The number of images of each index, as floats. Memory and time follow their sum, so check that first.
    """

    counts: Floats
    _amplitudes: Floats

    def __init__(self, torus: Torus, indices: Ints) -> None:
        self.torus, self._indices = torus, indices
        self._harmonics = torus._harmonics(indices)
        if not torus._even.any():
            self.counts = self._amplitudes = np.ones(len(indices))
            return
        mirrors = np.count_nonzero(self._harmonics[:, torus._even], axis=1)
        # Folding makes one cosine of two opposite images.
        self.counts = np.ldexp(1.0, np.maximum(mirrors - torus._folded, 0))
        self._amplitudes = 1 / np.sqrt(np.where(torus._folded & (mirrors == 0), 2, self.counts))

    @cached_property
    def phases(self) -> Values:
        """The factor of size 1 that the shift gives each index. What remains of the map to the bins is real."""
        torus = self.torus
        phases = np.ones(len(self._indices), complex if torus.basis.is_complex else float)
        for factor, form, shift, k in zip(
            torus.basis.factors, torus._forms, torus._shift, self._indices.T, strict=True
        ):
            low, high = int(k.min(initial=0)), int(k.max(initial=0))
            dense = high - low < len(k)  # then a table of the whole range is cheaper than a sort
            distinct, where = (np.arange(low, high + 1), k - low) if dense else np.unique(k, return_inverse=True)
            at_shift = factor.values(distinct.astype(np.int64), form.from_torus(np.array([shift])))[0]
            phases *= (at_shift / np.abs(at_shift)).take(where)
        return phases

    @cached_property
    def _starts(self) -> Ints:
        return np.append(0, np.cumsum(self.counts, dtype=np.int64))

    def _codes(self, lattice: Lattice) -> NDArray[Any]:
        """Return 2 * bin + (1 if negated) for each image. Bin `lattice.count` vanishes at every node."""
        codes, even = np.empty(self._starts[-1], np.uint32), self.torus._even.view(np.uint8)
        _kernels.hash_images(
            self._harmonics, even, self.torus._folded, lattice.size, lattice.generator, self._starts, codes
        )
        return codes

    def _frequencies(self) -> Ints:
        """Return all images, unfolded, one a row."""
        rows = self._harmonics
        for j in np.flatnonzero(self.torus._even):
            mirrored = rows[rows[:, j] != 0]
            mirrored[:, j] *= -1
            rows = np.concatenate([rows, mirrored])
        return rows
