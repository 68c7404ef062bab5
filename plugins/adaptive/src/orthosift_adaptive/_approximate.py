"""The driver behind `orthosift.approximate`: pay for a batch, learn from the rows, and stop or go on."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from orthosift import Expansion, Progress, Sampler, SearchSpace
from orthosift.plugin import Copula, Floats, Learner, Task, Values

from ._design import Design, Replay, Source
from ._monitor import StoppingRule
from ._result import result
from ._run import Run
from ._setting import Setting, guarded_learners


def approximate(
    sampler: Sampler,
    *,
    budget: int | None,
    rtol: float | None,
    sparsity: int | None,
    space: SearchSpace | None,
    report: Callable[[Progress], object],
    learners: Mapping[str, Learner] | None = None,
    known: tuple[Floats, Values] | None = None,
    copula: Copula | None = None,
    output_range: tuple[float, float] | None = None,
    keep_strays: bool = False,
) -> Expansion:
    def announce(message: str) -> None:
        report(replay.progress(message, budget))

    basis, (design_seed, seed) = sampler.basis, sampler.rng.integers(2**63, size=2).tolist()
    replay, rule = Replay(sampler, known), StoppingRule(budget, rtol, basis.dimension)
    source = Source(replay, Design(basis, np.random.default_rng(design_seed), copula), basis)
    task = Task(basis, budget or rule.first_batch(), space=space, sparsity=sparsity, seed=seed)
    setting = Setting(task, guarded_learners(learners, task), copula, output_range, announce, rtol=rtol)
    run = Run(setting, source, rule, keep_strays)

    count = rule.first_batch()
    while source.has_more:
        run.add(source.draw(count))
        if run.is_done():
            if not replay.spare or run.is_exact():
                break
            count = replay.spare  # what has been paid for is used
        elif source.has_more and run.is_stalled() and (terms := run.try_anchors(sampler.drops)):
            count = rule.batch_for_terms(len(run.rows), terms)
        elif run.is_hopeless():
            break
        else:
            count = rule.next_batch(len(run.rows), run.errors.error, replay.left)
    return replace(result(*run.conclusion()), failed=sampler.failed)
