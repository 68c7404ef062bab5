"""A coarse model: a cheap twin of f, and the checks that it has f's inputs and outputs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from orthosift import ArgumentError, ArgumentTypeError, Basis, Expansion, Sampler
from orthosift.plugin import Floats, Values

_PROBES = 512  # points at which it is tried out, and which show its range
_SLACK = 1e-9  # of an input's range: ends that differ by less are the same


@dataclass(frozen=True, eq=False)
class Coarse:
    """A checked coarse model. Called with points (n, d), it returns finite values in shape (n, m).

    Attributes
    ----------
    function
        The user's.
    probed
        Its values at some points that follow the inputs' distribution.
    names
        Its outputs' names, if it has any.
    """

    function: Callable[[Floats], Any]
    basis: Basis
    probed: Values
    names: tuple[str, ...] | None

    @classmethod
    def of(cls, function: Any, basis: Basis, from_uniform: Callable[[Floats], Floats]) -> Coarse:
        """Return the model if it takes these inputs, or raise an error that says why not."""
        if not callable(function):
            raise ArgumentTypeError(f"coarse must be a function of the points or an Expansion, not {function!r:.80}.")
        if isinstance(function, Expansion) and (difference := _difference(function.basis, basis)):
            raise ArgumentError(f"The coarse model has other inputs than f: {difference}. Make it for f's inputs.")
        x = from_uniform(np.random.default_rng(0).random((_PROBES, basis.dimension)))
        try:
            sampler = Sampler(lambda x: function(x), basis, on_nonfinite="drop")
            probed = sampler(x)
        except Exception as error:
            raise ArgumentError(
                f"The coarse model must map points of shape (n, {basis.dimension}) to shape (n,) or (n, m), as f does. "
                f"In the place of f it gives {type(error).__name__}: {error}"
            ) from error
        if len(sampler.failed):
            raise ArgumentError(
                f"The coarse model is not finite at {basis.describe(sampler.failed[0])}. Repair it, or pass the "
                "expansion that approximate makes of it with on_nonfinite='drop'."
            )
        names = function.output_names if isinstance(function, Expansion) else sampler.output_names
        return cls(function, basis, probed, names)

    def __call__(self, x: Floats) -> Values:
        if not len(x):
            return self.probed[:0]
        values = Sampler(lambda x: self.function(x), self.basis, max_memory=1).values(x).reshape(len(x), -1)
        return np.where(np.isfinite(values), values, self.probed.mean(axis=0))

    def require_outputs(self, count: int, names: Sequence[str] | None) -> None:
        """Raise an error unless it has the outputs of an f with so many, and with these `names`."""
        if count != self.probed.shape[1] or (names and self.names and tuple(names) != self.names):
            own, of_f = list(self.names or ()) or self.probed.shape[1], list(names or ()) or count
            raise ArgumentError(
                f"The coarse model has {own} as outputs, but f has {of_f}. Give it f's outputs, in their order."
            )


def _difference(own: Basis, wanted: Basis) -> str | None:
    """Return why a function of the inputs `own` is none of the `wanted` ones. Their distributions may differ."""
    unnamed = Basis(wanted.factors).names
    if own.dimension != wanted.dimension or (own.names != wanted.names and unnamed not in (own.names, wanted.names)):
        return f"it has {', '.join(own.names)}, and f has {', '.join(wanted.names)}"
    for name, factor, other in zip(wanted.names, own.factors, wanted.factors, strict=True):
        if factor.labels != other.labels:
            return f"its {name} has the labels {factor.labels}, and f's has {other.labels}"
        (low, high), ends = factor.support, other.support
        slack = _SLACK * np.ptp(other.from_uniform(np.array([0.01, 0.99])))
        if not factor.periodic and (low > ends[0] + slack or high < ends[1] - slack):
            return f"its {name} goes from {low:g} to {high:g}, and f's from {ends[0]:g} to {ends[1]:g}"
    return None
