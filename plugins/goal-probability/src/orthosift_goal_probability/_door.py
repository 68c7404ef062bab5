"""The function that users call. It checks the limits, and imports the goal only then."""

from __future__ import annotations

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Unpack

from orthosift import ArgumentError
from orthosift.plugin import Floats, whole_number
from orthosift_study import Options, run

from ._result import Probability


def probability(
    f: Callable[[Floats], Any],
    inputs: Any,
    above: float | None = None,
    below: float | None = None,
    budget: int = 150,
    *,
    output: str | int | None = None,
    **options: Unpack[Options],
) -> Probability:
    """Estimate the probability that `f` passes a limit, from few samples that gather near that limit.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to real values of shape (n,), or to several quantities.
    inputs
        As for `approximate`.
    above, below
        The event is f > above, or f < below. With both, it is that f leaves the band between them.
    budget
        The most samples, known runs included.
    output
        The quantity that the limit is for, if f has several. A curve passes the limit if any of its outputs does.
    options
        What every goal takes: `rng`, `known`, `learners` and the other `orthosift_study.Options`.

    Returns
    -------
    Probability
    """
    from ._goal import Exceed

    above, below = _limit("above", above), _limit("below", below)
    if above is None and below is None:
        raise ArgumentError("Say which event is meant: give the option above for f > limit, or below for f < limit.")
    if above is not None and below is not None and below >= above:
        raise ArgumentError(
            f"Every value is above {above:g} or below {below:g}. For the probability of a value between them, "
            "swap the two and take 1 minus the result."
        )
    return run(Exceed(above, below, output), f, inputs, whole_number("budget", budget), **options)


def _limit(name: str, given: object) -> float | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise ArgumentError(f"{name} must be one finite number, not {given!r}.")
    return float(given)
