"""The function that users call. It checks the measurements, and imports the goal only then."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from orthosift.plugin import Floats, whole_number
from orthosift_study import Driver, Options, run

from ._result import Calibration


def calibrate(
    f: Callable[[Floats], Any],
    inputs: Any,
    observed: ArrayLike | Mapping[str, ArrayLike] | os.PathLike[str],
    noise: ArrayLike | Mapping[str, ArrayLike] | None = None,
    budget: int = 150,
    **options: Unpack[Options],
) -> Calibration:
    """Find the posterior of the inputs given measurements of the outputs, from few samples that gather there.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to real values of shape (n,) or (n, m).
    inputs
        As for `approximate`. Their distributions are the prior.
    observed
        A value for each output, with NaN where none was measured, or a row of them for each repeated experiment.
        Or a dict by the outputs' names, a data frame, or the path of a table.
    noise
        The standard deviation of one measurement: a number, one for each output, or a dict by the outputs' names.
        Or the covariance matrix of one experiment. By default it is inferred.
    budget
        The most samples, known runs included.
    options
        What every goal takes: `rng`, `known`, `learners` and the other `orthosift_study.Options`.

    Returns
    -------
    Calibration
    """
    from ._goal import Calibrate
    from ._observed import Observed

    goal = Calibrate(Observed.of(observed, noise), tries_one=not isinstance(f, Driver))
    return run(goal, f, inputs, whole_number("budget", budget), **options)
