"""The loop: a wide first design, then batches along the limit, each chosen by the fit to all rows before."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from orthosift import ModelError, Probability, Progress, Sampler
from orthosift.plugin import Copula, Finding, Floats, Learner, Task, Values, warn
from orthosift_kernels import one_blas_thread

from .._design import Replay, Sobol
from .._findings import learner_findings, stray_findings
from .._pool import Pool
from .._result import stray_record
from .._setting import Setting, guarded_learners
from ._doubt import Doubt, Event
from ._surrogate import Surrogate

_FIRST_SHARE = 0.4  # of the budget goes to the first design
_BATCHES = 12  # after it. More gain little, and each waits for the slowest run of the one before
_LEAST_BATCH = 3
_WIDTHS = (10, 40), (2.0, 1.5)  # by the inputs: the first design's standard deviation in normal scores
_ROUGH, _FINE = 0.05, 0.008  # relative sampling error of the probability on the way, and at the end
_WIDE = 3.0  # an interval whose top is over this many times its bottom gets a warning


def probability(
    sampler: Sampler,
    *,
    budget: int,
    above: float | None,
    below: float | None,
    report: Callable[[Progress], object],
    learners: Mapping[str, Learner] | None = None,
    known: tuple[Floats, Values] | None = None,
    copula: Copula | None = None,
    output_range: tuple[float, float] | None = None,
) -> Probability:
    def announce(message: str) -> None:
        report(replay.progress(message, budget))

    basis, (design_seed, seed) = sampler.basis, sampler.rng.integers(2**63, size=2).tolist()
    task, replay = Task(basis, budget, seed=seed), Replay(sampler, known)
    setting = Setting(task, guarded_learners(learners, task), copula, output_range, announce)
    event = Event(above, below, (copula or basis).from_normal, basis.dimension, output_range)

    rows = _batch(replay.known, replay.known_values()) if len(replay.known) else Pool.empty(basis.dimension)
    first = int(min(replay.left, max(math.ceil(_FIRST_SHARE * replay.left), 2 * _LEAST_BATCH)))
    size = max(_LEAST_BATCH, math.ceil((replay.left - first) / _BATCHES))
    wanted = event.from_normal(_wide_design(first, basis.dimension, design_seed)) if first else replay.known[:0]
    surrogate: Surrogate | None = None
    convergence = []
    while True:
        x = others if len(others := replay.passed_over(wanted)) else wanted  # a run off its old path takes those first
        if len(x):
            rows += _batch(x, replay(x))
        if len(others) and surrogate is None and replay.left:
            wanted = wanted[: int(replay.left)]  # old rows do not stand in for the wide design
            continue
        if not len(rows):
            raise replay.all_failed()
        is_stray = setting.strays(rows)
        fineness = _ROUGH if replay.left else _FINE
        surrogate, doubt = setting.surviving(partial(_assessed, setting, rows[~is_stray], event, surrogate, fineness))
        convergence.append((replay.samples, doubt.probability, *doubt.interval()))
        announce(f"probability about {doubt.probability:.2g}")
        if not replay.left:
            break
        with one_blas_thread():
            wanted = doubt.most_telling(int(min(size, replay.left)), np.concatenate([rows.x, sampler.failed]))

    strays = stray_findings(stray_record(rows[is_stray], replay.points), can_keep=False)
    findings = (*strays, *learner_findings(setting, rows), *_findings(doubt, rows, event))
    for finding in findings:
        warn(finding.message)
    return Probability(
        *convergence[-1][1:], replay.samples, failed=sampler.failed, convergence=tuple(convergence), findings=findings
    )


def _wide_design(count: int, dimension: int, seed: int) -> Floats:
    """Return Sobol' points in normal scores, spread far enough to show the tails."""
    from scipy.special import ndtri

    u = Sobol(dimension, seed).draw(2 ** math.ceil(math.log2(count)))[:count]
    return np.asarray(np.interp(dimension, *_WIDTHS) * ndtri(np.clip(u, 1e-3, 1 - 1e-3)))


def _assessed(
    setting: Setting, rows: Pool, event: Event, earlier: Surrogate | None, rtol: float
) -> tuple[Surrogate, Doubt]:
    is_usable = earlier is not None and earlier.failures == len(setting.failures)
    surrogate = Surrogate.of(setting, rows, event, earlier if is_usable else None)
    rng = np.random.default_rng([setting.task.seed, len(rows)])
    return surrogate, Doubt.of(surrogate.predict, surrogate.draws, event, rtol, rng)


def _batch(x: Floats, y: Values) -> Pool:
    if y.shape[1] != 1 or np.iscomplexobj(y):
        found = "complex values" if np.iscomplexobj(y) else f"{y.shape[1]} outputs"
        raise ModelError(
            f"probability needs one real output, but f gives {found}. For several limits, return the least margin."
        )
    return Pool.of(x, y, np.ones(len(x))).finite()


def _findings(doubt: Doubt, rows: Pool, event: Event) -> list[Finding]:
    low, high = doubt.interval()
    if not (event.margin(rows.y) > 0).any():
        message = (
            f"None of the {len(rows):,} runs passed the limit, so the probability of {doubt.probability:.2g} rests on "
            "extrapolation. Check that the limit can be reached, or raise the budget."
        )
        return [Finding("limit", message)]
    if high > _WIDE * low:
        message = f"The probability is only known to lie between {low:.2g} and {high:.2g}. Raise the budget."
        return [Finding("few samples", message)]
    return []
