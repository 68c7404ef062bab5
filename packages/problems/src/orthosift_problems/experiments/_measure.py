"""One run, and the medians of many."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

import orthosift as osf

from .._catalogue import problem
from .._timed import Timed
from ._plans import VARIANTS, Setting

_THRESHOLD = 1e-12  # the paper's; its five iterations and its local sparsity are the defaults of `detect`


class Outcome(NamedTuple):
    """What a run gave: the fields of `Errors`, its samples, and its wall time outside f."""

    index_set: float
    expansion: float
    coefficients_l1: float
    coefficients_l2: float
    coefficients_max: float
    samples: float
    seconds: float


Outcomes = dict[Setting, list[Outcome]]


def measure(setting: Setting, seed: int) -> Outcome:
    """Run the algorithm once."""
    name, method = VARIANTS[setting.variant]
    f = problem(name)
    timed, space = Timed(f), f.space(setting.extension)
    e = osf.detect(
        timed,
        f.basis,
        space,
        setting.sparsity,
        threshold=_THRESHOLD,
        method=method,
        strategy=setting.strategy,
        rng=seed,
    )
    seconds = timed.outside()
    return Outcome(**vars(f.errors(e)), samples=e.samples, seconds=seconds)


def median(outcomes: Iterable[Outcome]) -> Outcome:
    """Return the median of each field; NaN for a setting that was refused."""
    runs = list(outcomes)
    return Outcome(*(np.median(runs, axis=0) if runs else np.full(len(Outcome._fields), np.nan)))


def best_error(setting: Setting) -> float:
    """Return the least error that a run with this setting could have."""
    f = problem(VARIANTS[setting.variant][0])
    return f.best_error(setting.sparsity, f.space(setting.extension))
