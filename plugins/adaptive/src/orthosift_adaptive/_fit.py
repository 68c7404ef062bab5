"""The work of `orthosift.fit`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orthosift import ArgumentError, Expansion, Progress, SearchSpace
from orthosift.plugin import Floats, Task
from orthosift_study import Problem, Runs
from orthosift_surrogate import Approximation, Feasibility, History, Setting, averaged, table_weights

from ._diagnostics import row_findings
from ._result import expansion_of, with_failures
from ._screen import Screening, screen, with_strays


def fit_table(
    runs: Runs,
    problem: Problem,
    *,
    sparsity: int | None,
    space: SearchSpace | None,
    sigma: Floats | None,
    keep_strays: bool,
    rng: np.random.Generator,
    report: Callable[[Progress], object],
) -> Expansion:
    def announce(message: str) -> None:
        report(Progress(message, len(runs), len(runs), len(runs)))

    if runs.failed.all():
        raise ArgumentError("Every row holds a failure code. Check failure_codes.")
    basis, order = problem.basis, rng.permutation(np.flatnonzero(~runs.failed))
    task = Task(basis, len(order), runs.y.shape[1], np.iscomplexobj(runs.y), space, sparsity, int(rng.integers(2**63)))
    weights, is_spread = table_weights(runs.x[order], basis, problem.copula)
    setting = replace(Setting.of(problem, task, announce), is_spread=is_spread, is_table=True)
    setting = setting.within(Feasibility.of(basis, runs).gate)
    table = replace(runs[order].rows(weights), noise=None if sigma is None else sigma[order])

    screening = Screening.of_clean(len(table)) if keep_strays else screen(table, order, setting)
    rows = averaged(kept := table[~screening.is_stray])
    found = Approximation.of(replace(setting, runs=kept), rows, thorough=True)
    e = expansion_of(found, len(runs), History(found.monitor.errors.entries[:-1]), "Add rows")
    findings = [*e.findings, *row_findings(rows.x, basis, problem.copula, found.outcome.series, space)]
    e = with_strays(with_failures(replace(e, findings=tuple(findings)), runs), table, order, screening)
    e = replace(e, output_names=runs.names)
    return e.output(0) if runs.is_flat else e
