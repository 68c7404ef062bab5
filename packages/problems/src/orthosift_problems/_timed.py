"""The time that a run spends inside and outside its function."""

from __future__ import annotations

from collections.abc import Callable
from time import perf_counter

from orthosift.plugin import Floats, Values


class Timed:
    """A function that counts its points and its time. Make it right before the run, and pass it in place of `f`.

    Parameters
    ----------
    f
    clock
        Wall time by default. `time.process_time` gives the processor's.

    Attributes
    ----------
    samples
        The points so far.
    inside
        The seconds in `f`.
    """

    def __init__(self, f: Callable[[Floats], Values], clock: Callable[[], float] = perf_counter) -> None:
        self._f, self._clock, self._start = f, clock, clock()
        self.samples, self.inside = 0, 0.0

    def __call__(self, x: Floats) -> Values:
        entered = self._clock()
        values = self._f(x)
        self.inside += self._clock() - entered
        self.samples += len(x)
        return values

    def outside(self) -> float:
        """Return the seconds from this object's making until now, without those in `f`."""
        return self._clock() - self._start - self.inside
