"""The factor: a one-dimensional orthonormal family, of which a basis is a product."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, SupportsFloat

import numpy as np

from .._arrays import Floats, Ints, Values
from .._errors import ArgumentError
from .recurrence import Recurrence

_PANEL = 16  # Gauss nodes a panel of the default quadrature: exact to rounding for two waves a panel
_PROBES, _NEARBY = 64, 1e-7  # quantiles, and a step from each, that tell a discrete input from a continuous one
_STENCIL = np.arange(-2.0, 3.0)  # five points give fourth-order differences
_DIFFERENCE_STEP = 2e-4  # of a wavelength: balances the fourth-order error against rounding
_STEPS = np.array([1, -1, 2, -2])  # a step of two crosses the gaps of even and odd functions


def _same(k: Ints) -> Ints:
    return k


@dataclass(frozen=True)
class TrigonometricForm:
    """How a factor looks from the torus, which is all that the lattice methods need.

    With x = from_torus(t) and h = harmonic(k), function k of the factor must be a constant multiple of
    exp(2 pi i h t) or, if the form is even, of cos(2 pi h t).

    Attributes
    ----------
    from_torus
        Maps t in [0, 1) to the input, and so the uniform measure to the factor's.
    even
        Whether from_torus(t) equals from_torus(1 - t).
    harmonic
        The frequency of each index; by default the index itself. No two indices share one.
    """

    from_torus: Callable[[Floats], Floats]
    even: bool
    harmonic: Callable[[Ints], Ints] = _same


class Factor(ABC):
    """A family of functions of one input, orthonormal for a probability measure, whose index 0 is the constant 1.

    A subclass gives `name`, `values` and `from_uniform`. Everything else has a default.

    Examples
    --------
    >>> class Cosine(Factor):
    ...     name = "cosine"
    ...     def values(self, k, x):
    ...         return np.where(k, 2**0.5, 1) * np.cos(np.pi * np.outer(x, k))
    ...     def from_uniform(self, u):
    ...         return u
    >>> Cosine().support
    (0.0, 1.0)
    """

    name: ClassVar[str]
    """The family's name, in `orthosift.basis` and in saved files."""

    @abstractmethod
    def values(self, k: Ints, x: Floats) -> Values:
        """Return the functions with indices `k` at the points `x`, in shape (len(x), len(k))."""

    @abstractmethod
    def from_uniform(self, u: Floats) -> Floats:
        """Map numbers that are uniform on (0, 1) to points that follow the factor's measure."""

    @property
    def index_range(self) -> tuple[float, float]:
        """The least and the greatest index: (0, inf) by default, (-inf, inf) for Fourier, (0, 5) for a die."""
        return 0, math.inf

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value of the input."""
        with np.errstate(all="ignore"):
            low, high = sorted(self.from_uniform(np.array([0.0, 1.0])))
        return float(low), float(high)

    @property
    def periodic(self) -> bool:
        """Whether the functions repeat, so that no point lies outside."""
        return False

    @property
    def discrete(self) -> bool:
        """Whether the input takes separate values only. By default: whether nearby quantiles coincide."""
        u = (np.arange(_PROBES) + 0.5) / _PROBES
        return bool(np.mean(self.from_uniform(u) == self.from_uniform(u + _NEARBY)) > 0.9)

    @property
    def ordered(self) -> bool:
        """Whether the input's values, and so the indices, have an order. Labels have none."""
        return True

    @property
    def labels(self) -> tuple[str, ...] | None:
        """The names for which the input's values 0, 1, ... stand, or None for an input that is a number."""
        return None

    @property
    def is_complex(self) -> bool:
        """Whether `values` gives complex numbers."""
        return np.iscomplexobj(self.values(np.zeros(1, np.int64), self.from_uniform(np.array([0.5]))))

    @property
    def trigonometric_form(self) -> TrigonometricForm | None:
        """The factor as seen from the torus. Declare one, and the lattice methods work."""
        return None

    def recurrence(self, degree: int) -> Recurrence | None:
        """Return a recurrence for the indices up to `degree`. Declare one, and evaluation is compiled throughout."""
        return None

    def pieces(self, k: int) -> tuple[Floats, int] | None:
        """Return the ascending points where function `k` may jump or kink, and its degree between them, or None.

        The function must be one polynomial from each point up to the next, one below the first, and one from the last
        on. Declare pieces or a recurrence, and code can be exported.
        """
        return None

    def conjugate(self, k: Ints) -> Ints:
        """Return the index of each function's complex conjugate: -k if the factor is complex, else k."""
        return -k if self.is_complex else k

    def fineness(self, k: Ints) -> Ints:
        """Return how fine each function is: the sizes of a smooth f's coefficients fall by some factor with each step.

        It is 0 for the constant only, and never falls as |k| grows. By default it is |k|, and 1 for any label.
        """
        return np.abs(k) if self.ordered else (k != 0).astype(np.int64)

    def coarser(self, k: Ints) -> Ints:
        """Return the index that each function refines: one of lower `fineness`, or 0 for the constant."""
        return k - np.sign(k) if self.ordered else np.zeros_like(k)

    def neighbours(self, k: Ints) -> Ints:
        """Return, in shape (len(k), any), the indices that are worth a try where function k has a large coefficient.

        They may repeat, and lie outside `index_range`. By default: one and two steps each way, or every label.
        """
        if self.ordered:
            return np.asarray(k[:, None] + _STEPS)
        return np.tile(np.arange(int(self.index_range[1]) + 1), (len(k), 1))

    def derivatives(self, k: Ints, x: Floats) -> Values:
        """Return the derivatives of `values`: from the recurrence if there is one, else by differences."""
        degree = int(np.abs(k).max(initial=0))
        if degree == 0:
            return np.zeros_like(self.values(k, x))
        if (recurrence := self.recurrence(degree)) is not None:
            return recurrence.derivatives(k, x)
        step = _DIFFERENCE_STEP * float(np.ptp(self.from_uniform(np.array([0.01, 0.5, 0.99])))) / degree
        low, high = self.support
        centre = x if self.periodic else np.clip(x, low + 2 * step, high - 2 * step)
        powers = np.arange(len(_STENCIL))
        slopes = powers * ((x - centre) / step)[:, None] ** np.maximum(powers - 1, 0)
        weights = slopes @ np.linalg.inv(_STENCIL[:, None] ** powers) / step
        terms = [w[:, None] * self.values(k, centre + s * step) for s, w in zip(_STENCIL, weights.T, strict=True)]
        return np.asarray(np.sum(terms, axis=0))

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        """Return nodes and weights that integrate products of two functions up to `degree` against the measure."""
        panels = 4 * (degree + 4)
        # Panels crowd towards the ends, where polynomials oscillate fastest.
        edges = (1 - np.cos(np.linspace(0, np.pi, panels + 1))) / 2
        t, w = np.polynomial.legendre.leggauss(_PANEL)
        half = np.diff(edges)[:, None] / 2
        return self.from_uniform((edges[:-1, None] + half * (t + 1)).ravel()), (half * w).ravel()

    @property
    def heavy_tails(self) -> tuple[Floats, Floats] | None:
        """Nodes and signed weights of the input's whole distribution less the measure, if that cuts heavy tails off.

        Declare them, and the moments are continued beyond the cut.
        """
        return None

    def sample(self, u: Floats) -> tuple[Floats, Floats]:
        """Map uniform numbers to points of the sampling density, and return them with their weights.

        A weight is the measure's density over the sampling density, so least squares scales a row by its root.
        By default the two densities are the same.
        """
        return self.from_uniform(u), np.ones(len(u))

    def bound(self, k: Ints) -> Floats:
        """Return the largest size of each function, scaled by the root of the sampling weight."""
        count = 512 + 16 * int(np.abs(k).max(initial=0))
        x, weights = self.sample((np.arange(count) + 0.5) / count)
        return np.asarray((np.sqrt(weights)[:, None] * np.abs(self.values(k, x))).max(axis=0), np.float64)

    def moved(self, low: SupportsFloat, high: SupportsFloat) -> Factor:
        """Return the same family on the interval from `low` to `high`."""
        return rescale(self, (low, high))

    def with_probabilities(self, probabilities: Sequence[float]) -> Factor:
        """Return the same `labels` with other probabilities. A label with 0 keeps its position, but is no node."""
        raise ArgumentError(f"The {self.name} family cannot change the probabilities of its labels.")

    def state(self) -> dict[str, Any]:
        """Return what `from_state` needs, as data that JSON can hold. By default: the public attributes."""
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        """Rebuild a factor from its `state`, which may come from a file that nobody has checked."""
        return cls(**state)

    def __repr__(self) -> str:
        low, high = self.support
        return f"{self.name} on [{low:g}, {high:g}]"


class Rescaled(Factor):
    """`inner`, with its support mapped affinely onto [low, high], so that every family gets bounds for free."""

    def __init__(self, inner: Factor, low: float, high: float) -> None:
        self.inner, self._low, self._high = inner, low, high
        self._start, end = inner.support
        self._stretch = (high - low) / (end - self._start)
        self.__dict__["name"] = inner.name

    def _inward(self, x: Floats) -> Floats:
        return (x - self._low) / self._stretch + self._start

    def _outward(self, t: Floats) -> Floats:
        # Rounding must not hand f a value past its bounds.
        return np.clip(self._low + (t - self._start) * self._stretch, self._low, self._high)

    def values(self, k: Ints, x: Floats) -> Values:
        return self.inner.values(k, self._inward(x))

    def from_uniform(self, u: Floats) -> Floats:
        return self._outward(self.inner.from_uniform(u))

    @property
    def index_range(self) -> tuple[float, float]:
        return self.inner.index_range

    @property
    def support(self) -> tuple[float, float]:
        return self._low, self._high

    @property
    def periodic(self) -> bool:
        return self.inner.periodic

    @property
    def discrete(self) -> bool:
        return self.inner.discrete

    @property
    def ordered(self) -> bool:
        return self.inner.ordered

    @property
    def is_complex(self) -> bool:
        return self.inner.is_complex

    @property
    def trigonometric_form(self) -> TrigonometricForm | None:
        if (form := self.inner.trigonometric_form) is None:
            return None
        return replace(form, from_torus=lambda t: self._outward(form.from_torus(t)))

    def recurrence(self, degree: int) -> Recurrence | None:
        if (rule := self.inner.recurrence(degree)) is None:
            return None
        return replace(
            rule,
            variable=lambda x: rule.variable(self._inward(x)),
            slope=lambda x: rule.slope(self._inward(x)) / self._stretch,
        )

    def pieces(self, k: int) -> tuple[Floats, int] | None:
        if (found := self.inner.pieces(k)) is None:
            return None
        return self._outward(found[0]), found[1]

    def conjugate(self, k: Ints) -> Ints:
        return self.inner.conjugate(k)

    def fineness(self, k: Ints) -> Ints:
        return self.inner.fineness(k)

    def coarser(self, k: Ints) -> Ints:
        return self.inner.coarser(k)

    def neighbours(self, k: Ints) -> Ints:
        return self.inner.neighbours(k)

    def derivatives(self, k: Ints, x: Floats) -> Values:
        return self.inner.derivatives(k, self._inward(x)) / self._stretch

    def quadrature(self, degree: int) -> tuple[Floats, Floats]:
        nodes, weights = self.inner.quadrature(degree)
        return self._outward(nodes), weights

    def sample(self, u: Floats) -> tuple[Floats, Floats]:
        points, weights = self.inner.sample(u)
        return self._outward(points), weights

    def bound(self, k: Ints) -> Floats:
        return self.inner.bound(k)

    def state(self) -> dict[str, Any]:
        return self.inner.state()


def rescale(factor: Factor, bounds: Any) -> Factor:
    """Return `factor` on the interval `bounds`."""
    try:
        if isinstance(bounds, str) or any(isinstance(bound, str) for bound in bounds):
            raise TypeError
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        raise ArgumentError(f"Bounds are a pair of numbers (low, high), not {bounds!r}.") from None
    if not math.isfinite(high - low):
        raise ArgumentError(f"The bounds ({low:g}, {high:g}) are not finite. Give an unbounded input a distribution.")
    if low > high:
        raise ArgumentError(f"The bounds ({low:g}, {high:g}) are swapped. Give the lower one first.")
    if low == high:
        raise ArgumentError(f"The bounds ({low:g}, {high:g}) are equal. Give a fixed input as the one number {low:g}.")
    if factor.labels is not None:
        raise ArgumentError("Labels have no interval to move. Leave the bounds out.")
    inner = factor.inner if isinstance(factor, Rescaled) else factor
    if not 0 < inner.support[1] - inner.support[0] < math.inf:
        raise ArgumentError(f"The {inner.name} family has no finite interval to move. Leave the bounds out.")
    return inner if (low, high) == inner.support else Rescaled(inner, low, high)
