"""Passes of growing breadth, until the error at test points meets a tolerance or something stops them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .._basis.spaces import SearchSpace
from .._errors import LimitError
from .._expansion.expansion import Expansion
from .._expansion.record import Finding
from .._sampling.holdout import HoldOut
from .growth import Growth
from .incremental import Stages, expansion_of
from .shortfall import is_cut_short
from .step import Detector

_FIRST_BREADTH = 128
_LEAST_GROWTH, _GROWTH = 1.5, 4  # of the breadth from pass to pass: all earlier passes then cost less than the last
_MARGIN = 1.2  # on the breadth that the last two passes predict
_STALLED = 0.9  # of the last error: a pass that leaves more has gained nothing
_SETTLED = (
    2  # times the error of all terms found: if the sparsity leaves more, further passes would not change its terms
)
_PATIENCE, _HOPELESS = 1e7, 1e9  # samples: without a limit, a run that has taken the first stops short of the second
_MOST_BREADTH = 2**31  # no machine holds so many candidates: only passes that have nothing left to add get this far
_SHORTER = 0.9  # of the terms, from one try at shortening the result to the next

_CAUSES = {
    "noise": "f's noise or rounding is about as large. Raise rtol, or make f more exact.",
    "samples": "a larger pass would exceed max_samples. Raise max_samples, or rtol.",
    "memory": "a larger pass would exceed the limit on memory. Raise max_memory, or rtol.",
    "space": "the search space limits it. Leave the space out, or give a larger one.",
    "sparsity": "the sparsity limits it. Leave the sparsity out, or raise it.",
    "slow": "it falls too slowly to get there, as when f is not smooth, or not periodic in a Fourier basis. "
    "Raise rtol, choose another basis, or give max_samples to go on until those are spent.",
}


@dataclass(frozen=True)
class _Pass:
    breadth: int
    samples: int
    excess: float  # the error over the aim, for the worst output


def to_tolerance(
    detector: Detector, stages: Stages, space: SearchSpace | None, holdout: HoldOut
) -> tuple[Expansion, Finding | None]:
    """Return the fewest terms that meet the tolerance; or else the best that were found, and why they fall short."""
    sampler, growth = detector.sampler, Growth(detector, stages, space)
    best, breadth = holdout.constant(), _FIRST_BREADTH
    passes: list[_Pass] = []
    while True:
        spent, first_step = sampler.samples, len(stages.done)
        try:
            whole = expansion_of(growth.run(breadth, holdout.aim, holdout.noise), sampler)
        except LimitError as error:
            cause = error.resource
            break
        holdout.grow()
        passes.append(_Pass(breadth, sampler.samples - spent, holdout.excess(whole)))
        found = whole.truncate(detector.sparsity) if detector.sparsity else whole
        excess = passes[-1].excess if len(found.indices) == len(whole.indices) else holdout.excess(found)
        best = found if excess < holdout.excess(best) else best
        if excess <= 1:
            cause = "noise"
            break
        if passes[-1].excess * _SETTLED < excess:
            cause = "sparsity"
            break
        if space is not None and len(passes) > 1 and passes[-1].excess > _STALLED * passes[-2].excess:
            errors = holdout.errors(whole)
            if not is_cut_short(stages.done[first_step:], errors, int(np.argmax(errors / holdout.aim))):
                cause = "space"
                break
        needed, affordable = _needed_growth(passes), sampler.limits.samples / passes[-1].samples / _MARGIN
        is_hopeless = affordable == math.inf and sampler.samples > _PATIENCE and needed > _HOPELESS / passes[-1].samples
        if is_hopeless or breadth > _MOST_BREADTH or affordable < 1:
            cause = "samples" if affordable < 1 else "slow"
            break
        wanted = needed if needed < _LEAST_GROWTH * _GROWTH else _GROWTH
        if affordable < (1 + _LEAST_GROWTH) * wanted and needed > wanted:  # this is the last pass: let it take all
            wanted = affordable
        breadth = 1 + int(breadth * min(max(wanted, _LEAST_GROWTH), affordable))
    best = _shortened(best, holdout)
    estimate = holdout.relative(holdout.errors(best))
    message = f"The error is {estimate.max():.2g}, above rtol={holdout.rtol:g}, because {_CAUSES[cause]}"
    finding = Finding(cause, message) if estimate.max() > holdout.rtol else None
    return replace(best, error_estimate=estimate), finding


def _needed_growth(passes: list[_Pass]) -> float:
    """Return the factor on the breadth that reaches the aim, if the error goes on falling as a power of it."""
    if len(passes) < 2 or not 0 < passes[-1].excess < _STALLED * passes[-2].excess:
        return math.inf
    before, last = passes[-2:]
    rate = math.log(before.excess / last.excess) / math.log(last.breadth / before.breadth)
    return _MARGIN * math.exp(min(math.log(last.excess) / rate, math.log(_HOPELESS)))


def _shortened(expansion: Expansion, holdout: HoldOut) -> Expansion:
    """Drop the smallest terms for as long as the tolerance holds or, where it does not, the error does not grow."""
    excess = holdout.excess(expansion, strict=True)
    while (terms := int(_SHORTER * len(expansion.indices))) > 0:
        shorter = expansion.truncate(terms)
        if (after := holdout.excess(shorter, strict=True)) > max(excess, 1):
            break
        expansion, excess = shorter, after
    return expansion
