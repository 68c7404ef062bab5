"""The rows as a process sees them."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from orthosift.plugin import Floats


@dataclass(frozen=True)
class Data:
    """Slicing gives some of the rows.

    Attributes
    ----------
    shapes, values
        The rows' coordinates, and their values scaled to [-1, 1].
    noise
        Each value's noise over that of a typical row, or None if it is even.
    """

    shapes: Floats
    values: Floats
    noise: Floats | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice) -> Data:
        columns = (getattr(self, each.name) for each in fields(self))
        return Data(*(None if column is None else column[rows] for column in columns))  # type: ignore[arg-type]

    @property
    def takes_link(self) -> bool:
        """Whether the values may be transformed. That would distort a noise that is given in their units."""
        return self.noise is None

    @cached_property
    def noise_variances(self) -> Floats:
        return np.ones(len(self)) if self.noise is None else self.noise**2

    @cached_property
    def trust(self) -> Floats:
        """Weights for averages over the rows, by which very noisy ones count for little."""
        return 1 / np.maximum(self.noise_variances, 1)


def relative_noise(noise: Floats | None) -> Floats | None:
    """Return the one column of `Rows.noise` over its typical entry."""
    if noise is None or not noise.any():
        return None
    return np.asarray(noise[:, 0] / np.median(noise[noise > 0]))
