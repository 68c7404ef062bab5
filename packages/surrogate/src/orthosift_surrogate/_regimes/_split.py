"""The search for two regimes: a mixture of two experts, fitted by hard EM from many starts (Jordan and Jacobs 1994).

A row belongs to the expert that predicts it, so the regimes may overlap in value, or meet in a kink.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_expit, logit

from orthosift import Basis
from orthosift.plugin import Flags, Floats
from orthosift_kernels import one_blas_thread

from ._expert import Expert
from ._gate import Gate
from ._smooth import Smooth

_LEAST_ROWS, _LEAST_SIDE = 16, 4  # a fit to fewer has no estimate of its error
_ROWS = 300  # on which the starts are tried
# Sweeps of EM; the starts that go on after them; and the gain in log likelihood a row that the best must have by then.
# Two experts gain up to a half on a smooth f, since each has its own noise level.
_HEATS = (2, 5, -np.inf), (2, 3, 0.2), (4, 2, 0.4), (8, 1, 0.4)
_WORTHWHILE = 0.8  # gain a row in the end: the typical error is then less than half as large
_POLISHING = 2  # rounds in which the gate and the experts take turns
_SUREST = 1e-4  # chance that a gate leaves to the other side, so that a clear value can overrule it


@dataclass(frozen=True)
class Split:
    """Which rows are on the positive side of a `gate`.

    `misses` are the sizes of the experts' errors out of fold, and `border_misses` those that the gate adds.
    """

    sides: Flags
    gate: Gate
    misses: Floats
    border_misses: Floats


@dataclass(frozen=True)
class _Mixture:
    """Each row's side, the experts that were last fitted, and their log likelihood out of fold."""

    smooth: Smooth
    sides: Flags
    experts: tuple[Expert, ...]
    score: float = -np.inf

    @classmethod
    def of(cls, smooth: Smooth, sides: Flags) -> _Mixture:
        return cls(smooth, sides, (Expert.of(smooth.expert.prior.terms),) * 2)

    def swept(self, sweeps: int, odds: Floats | None = None, among: Flags | bool = True) -> _Mixture:
        """Return the mixture after sweeps of EM, with a gate's log `odds` if given. It fits the rows `among`."""
        smooth, sides, experts, score = self.smooth, self.sides, self.experts, -np.inf
        for _ in range(sweeps):
            members = ~sides & among, sides & among
            experts = tuple(
                e.fitted(smooth.matrix, smooth.values, own, 2 if e.mean is None else 1)
                for e, own in zip(experts, members, strict=True)
            )
            lean = smooth.odds(sides) if odds is None else odds
            one = smooth.log_density(experts[0]) + log_expit(-lean)
            other = smooth.log_density(experts[1]) + log_expit(lean)
            score = float(np.logaddexp(one, other).sum())
            if _is_split(other > one):
                sides = other > one
            else:
                score = float(np.where(sides, other, one).sum())
        return _Mixture(smooth, sides, experts, score)


def find_split(basis: Basis, x: Floats, y: Floats) -> Split | None:
    """Return the regimes of one real output, or None if two smooth fits gain little on one."""
    if len(y) < _LEAST_ROWS or y.min() == y.max():
        return None
    unit = np.abs(y).max()
    y = y / unit
    with one_blas_thread():
        some = _some(y)
        mixture = _best_mixture(Smooth.ranked(basis, x[some], y[some], Smooth.link_for(y)))
        if mixture is None:
            return None
        if mixture.sides[0]:  # so that a side keeps its number as rows are added
            mixture = replace(mixture, sides=~mixture.sides, experts=mixture.experts[::-1])
        gate = Gate.of(basis, x[some], mixture.sides)
        if not some.all():
            sides = np.zeros(len(y), bool)
            sides[some] = mixture.sides
            mixture = replace(mixture, smooth=mixture.smooth.at(x, y), sides=sides)
            mixture = mixture.swept(1, _odds(gate.chance(x)), some)
            gate = Gate.of(basis, x, mixture.sides, gate)
        for _ in range(_POLISHING):
            earlier, mixture = mixture, mixture.swept(2, _odds(gate.unseen))
            if np.array_equal(earlier.sides, mixture.sides):
                break
            gate = Gate.of(basis, x, mixture.sides, gate)
    if not gate.has_places:
        return None
    sides, (first, second) = mixture.sides, map(mixture.smooth.predicted, mixture.experts)
    misses, heights = np.abs(y - np.where(sides, second, first)), np.minimum(np.abs(second - first), np.ptp(y))
    return Split(sides, gate, unit * misses, unit * heights * np.abs(gate.unseen - sides))


def _best_mixture(smooths: list[Smooth]) -> _Mixture | None:
    """Return the best mixture that successive halving of the starts finds, if it is worthwhile."""
    smooth, count = smooths[0], len(smooths[0].y)
    running = [_Mixture.of(smooth, sides) for sides in smooth.starts() if _is_split(sides)]
    for heat, (sweeps, kept, least) in enumerate(_HEATS):
        running = list({(each.sides ^ each.sides[0]).tobytes(): each for each in running[::-1]}.values())[::-1]
        if heat == len(_HEATS) - 1:  # the link that suits all rows need not suit the regimes
            running += [_Mixture.of(other, running[0].sides) for other in smooths[1:]]
        running = sorted((each.swept(sweeps) for each in running), key=lambda each: -each.score)[:kept]
        if not running or not running[0].score - smooth.score > least * count:
            return None
    return running[0] if running[0].score - smooth.score > _WORTHWHILE * count else None


def _some(y: Floats) -> Flags:
    """Return which rows are searched: random ones, and more of the extreme ones, since a regime may be rare."""
    chances = np.abs(y - np.median(y))
    chances = 1 + chances / chances.mean()
    some = np.zeros(len(y), bool)
    some[np.argsort(np.random.default_rng(0).random(len(y)) / chances)[:_ROWS]] = True
    some[0] = True  # it tells the sides apart
    return some


def _odds(chances: Floats) -> Floats:
    return np.asarray(logit(np.clip(chances, _SUREST, 1 - _SUREST)))


def _is_split(sides: Flags) -> bool:
    return bool(_LEAST_SIDE <= sides.sum() <= len(sides) - _LEAST_SIDE)
