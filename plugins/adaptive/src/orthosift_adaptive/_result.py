"""From the last approximation to the user's expansion, with its error bars, its record and its findings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift import Expansion
from orthosift_surrogate import Approximation, History

from ._findings import error_findings, sign_findings


def expansion_of(found: Approximation, samples: int, history: History, remedy: str) -> Expansion:
    """Return the expansion, with coefficients of shape (s, m).

    Parameters
    ----------
    found
    samples, history
        The runs that were used up, and the estimates on the way.
    remedy
        How the user gets more rows, such as "Add rows".
    """
    setting, problem = found.setting, found.setting.problem
    e = replace(found.expansion(), samples=samples)
    if setting.task.sparsity is not None:
        e = e.truncate(setting.task.sparsity)
    if e.error_estimate is not None:
        history = history.then(samples, float(np.max(e.error_estimate)))
    of_learners = setting.learners.findings(setting.task_for(found.rows))
    return replace(
        e,
        coarse_gain=None if problem.coarse is None else found.outcome.blend.coarse_gain(),
        convergence=history.entries,
        findings=(*of_learners, *found.findings, *error_findings(found, e, remedy), *sign_findings(found)),
        correlation=None if problem.copula is None else problem.copula.matrix,
        output_range=problem.output_range if e.real else None,
    )
