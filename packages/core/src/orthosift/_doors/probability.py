"""The door to `probability`, whose work a plugin does, and its result."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from .._arguments import whole_number
from .._arrays import Floats, Seed
from .._errors import ArgumentError
from .._expansion.outputs import checked_range
from .._expansion.record import Finding
from .._plugins.inputs import as_basis
from .._sampling.progress import Reporter, reporter
from .._sampling.sampler import Sampler
from .._sampling.validation import report_failures, report_range
from .options import driver, shared_options
from .table import known_runs


@dataclass(frozen=True, eq=False, repr=False)
class Probability:
    """The result of `probability`.

    Attributes
    ----------
    probability : float
    low, high : float
        Its 95% interval.
    samples : int
        Points at which f was evaluated.
    failed : ndarray
        The points, (n, d), that were dropped because f failed there.
    convergence : tuple of (int, float, float, float)
        The samples, the probability and its interval after each batch.
    findings : tuple of Finding
        The warnings that the run gave.
    """

    probability: float
    low: float
    high: float
    samples: int
    _: KW_ONLY
    failed: Floats = field(default_factory=lambda: np.empty((0, 0)))
    convergence: tuple[tuple[int, float, float, float], ...] = ()
    findings: tuple[Finding, ...] = ()

    def __float__(self) -> float:
        return float(self.probability)

    def __repr__(self) -> str:
        failed = f" ({len(self.failed):,} failed)" if len(self.failed) else ""
        return (
            f"<Probability: {self.probability:.3g}, 95% interval {self.low:.3g} to {self.high:.3g}, "
            f"{self.samples:,} samples{failed}>"
        )


def probability(
    f: Callable[[Floats], Any],
    inputs: Any,
    above: float | None = None,
    below: float | None = None,
    budget: int = 150,
    *,
    rng: Seed = None,
    learners: Any = None,
    known: tuple[Any, Any] | None = None,
    correlation: Any = None,
    output_range: tuple[float | None, float | None] | None = None,
    on_nonfinite: str = "raise",
    progress: bool | Reporter = False,
) -> Probability:
    """Estimate the probability that `f` passes a limit, from few samples that gather near that limit.

    Parameters
    ----------
    f
        Maps a float64 array of shape (n, d) to real values of shape (n,).
    inputs
        As for `approximate`.
    above, below
        The event is f > above, or f < below. With both, it is that f leaves the band between them.
    budget
        The most samples, known runs included.
    rng, learners, known, correlation, output_range, on_nonfinite, progress
        As for `approximate`.

    Returns
    -------
    Probability
    """
    basis, budget, output_range = as_basis(inputs), whole_number("budget", budget), checked_range(output_range)
    above, below = _limit("above", above), _limit("below", below)
    if above is None and below is None:
        raise ArgumentError("Say which event is meant: give above= for f > limit, or below= for f < limit.")
    if above is not None and below is not None and below >= above:
        raise ArgumentError(
            f"Every value is above {above:g} or below {below:g}. For the probability of a value between them, "
            "swap the two and take 1 minus the result."
        )
    table = known_runs(known, basis, output_range, on_nonfinite == "drop")
    if table is not None and (table.y.size != len(table.y) or np.iscomplexobj(table.y)):
        raise ArgumentError("probability needs one real output, but the known runs have others. Give one column.")
    options = shared_options(basis, learners, correlation, output_range)
    run, report = driver("probability", options | {"known": table and (table.x, table.y)}), reporter(progress)
    with Sampler(f, basis, max_samples=budget, on_nonfinite=on_nonfinite, rng=rng) as sampler:
        result: Probability = run(sampler, budget=budget, above=above, below=below, report=report)
    findings = report_failures(result.failed, result.samples, basis, "estimate") + report_range(sampler, output_range)
    return replace(result, findings=(*result.findings, *findings))


def _limit(name: str, given: object) -> float | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Real) or not math.isfinite(given):
        raise ArgumentError(f"{name} must be one finite number, not {given!r}.")
    return float(given)
