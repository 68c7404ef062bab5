"""Links: transforms of the values that remove a bound, such as the logarithm and the logit."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Floats

_FARTHEST = 10.0  # in the exponent: no fit is trusted further beyond its rows


@dataclass(frozen=True)
class Link:
    """A multiple of log((y - low) / (high - y)), without the factor whose bound is infinite. One bound is finite.

    It is 0 at `centre`, with slope 1, so that it tends to the identity as the bounds move away. With one bound, the
    inverse is an exponential, which goes on as a straight line from the exponent `reach`.

    Examples
    --------
    >>> import numpy as np
    >>> Link(0, np.inf, centre=1)(np.array([1, np.e]))
    array([0., 1.])
    """

    low: float
    high: float
    centre: float
    reach: float = math.inf

    @property
    def is_two_sided(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    def __call__(self, y: Floats) -> Floats:
        if self.is_two_sided:
            return np.asarray((self._logarithm(y, self.low) - self._logarithm(y, self.high)) * self._unit)
        return self._logarithm(y, self._bound) * self._unit

    def inverse(self, t: Floats) -> Floats:
        """Return the values whose transform is `t`."""
        exponent = t / self._unit
        if self.is_two_sided:
            odds = exponent + math.log((self.centre - self.low) / (self.high - self.centre))
            return np.asarray(self.low + (self.high - self.low) * (1 + np.tanh(odds / 2)) / 2)
        within = np.minimum(exponent, self.reach)
        power = np.exp(within)
        near = self.centre + self._unit * np.expm1(within)
        values = np.where(within > -1, near, self._bound + self._unit * power)
        return np.asarray(values + self._unit * power * (exponent - within))

    def slope(self, y: Floats) -> Floats:
        """Return the inverse's slope where it gives `y`."""
        if self.is_two_sided:
            return np.asarray((y - self.low) * (self.high - y) / (self.high - self.low) / self._unit)
        return np.asarray(np.minimum((y - self._bound) / self._unit, math.exp(self.reach)))

    def trusted(self, y: Floats, share: float) -> Link:
        """Return the link whose `reach` lies beyond the values `y`, by this `share` of their exponents' range."""
        exponents = self(y) / self._unit
        return replace(self, reach=float(exponents.max() + min(share * np.ptp(exponents), _FARTHEST)))

    @property
    def _bound(self) -> float:
        return self.low if math.isfinite(self.low) else self.high

    @property
    def _unit(self) -> float:
        """The change of the transform over which the exponent grows by 1."""
        if self.is_two_sided:
            return 1 / (1 / (self.centre - self.low) + 1 / (self.high - self.centre))
        return self.centre - self._bound

    def _logarithm(self, y: Floats, bound: float) -> Floats:
        """Return that of the distance from a `bound`, over the centre's, to full precision near the centre too."""
        change = (y - self.centre) / (self.centre - bound)
        return np.where(change > -0.5, np.log1p(np.maximum(change, -0.5)), np.log((y - bound) / (self.centre - bound)))
