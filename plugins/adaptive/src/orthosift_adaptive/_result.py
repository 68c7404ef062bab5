"""From the last approximation to the user's expansion, with its error bars, its record and its findings."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift import Expansion
from orthosift.plugin import Finding, failure_finding, spelling
from orthosift_statistics import describe_regimes
from orthosift_study import Runs
from orthosift_surrogate import Approximation, Feasibility, History, Pieced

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
    pieced = Pieced.of(found)
    e = replace(pieced.expansion, samples=samples)
    if setting.task.sparsity is not None:
        e = e.truncate(setting.task.sparsity)
    if e.error_estimate is not None:
        history = history.then(samples, float(np.max(e.error_estimate)))
    of_learners = setting.learners.findings(setting.task_for(found.rows))
    e = replace(
        e,
        coarse_gain=None if problem.coarse is None else pieced.whole.outcome.blend.coarse_gain(),
        convergence=history.entries,
        correlation=None if problem.copula is None else problem.copula.matrix,
        output_range=problem.output_range if e.real else None,
    )
    return replace(
        e,
        findings=(*of_learners, *pieced.findings, *error_findings(pieced, e, remedy), *sign_findings(pieced.whole, e)),
    )


def with_failures(e: Expansion, runs: Runs) -> Expansion:
    """Return the expansion with the failed runs, the region in which they lie if there is one, and their finding."""
    if not len(failed := runs.x[runs.failed]):
        return e
    if (gate := Feasibility.of(e.basis, runs).gate) is None:
        return replace(e, failed=failed, findings=(*e.findings, failure_finding(failed, len(runs), e.basis)))
    e = replace(e, failed=failed, feasible=gate.expansion)
    listing = spelling().phrase("see .failed", "a study's export lists them")
    message = (
        f"f failed at {len(failed):,} of {len(runs):,} points, which were left out ({listing}). "
        f"{describe_regimes(replace(e, pieces=()))[-1].message} There the result extrapolates, and its error is not "
        "estimated. Check the model at those points."
    )
    return replace(e, findings=(*e.findings, Finding("failed", message)))
