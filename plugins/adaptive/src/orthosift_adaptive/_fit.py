"""The driver behind `orthosift.fit`."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from orthosift import Basis, Expansion, Progress, SearchSpace
from orthosift.plugin import Copula, Floats, Learner, Task, Values

from ._design import table_weights
from ._diagnostics import row_findings
from ._monitor import History
from ._pipeline import Stage
from ._pool import Pool, prefixes
from ._result import Account, result, stray_record
from ._setting import Setting, guarded_learners


def fit(
    x: Floats,
    y: Values,
    basis: Basis,
    *,
    sparsity: int | None,
    space: SearchSpace | None,
    rng: np.random.Generator,
    report: Callable[[Progress], object] = lambda _: None,
    learners: Mapping[str, Learner] | None = None,
    copula: Copula | None = None,
    output_range: tuple[float, float] | None = None,
    keep_strays: bool = False,
) -> Expansion:
    def announce(message: str, done: int = len(x)) -> None:
        report(Progress(message, done, len(x), len(x)))

    values, order = y.reshape(len(x), -1), rng.permutation(len(x))
    task = Task(basis, len(x), values.shape[1], np.iscomplexobj(y), space, sparsity, int(rng.integers(2**63)))
    weights, is_spread = table_weights(x[order], basis, copula)
    setting = Setting(task, guarded_learners(learners, task), copula, output_range, announce, is_spread, is_table=True)
    table = Pool.of(x[order], values[order], weights)

    is_stray = np.zeros(len(x), bool) if keep_strays else setting.strays(table)
    strays = stray_record(table[is_stray], x, values)
    table, scatter = (table[~is_stray] if strays else table).distinct()
    stage = None
    for size in prefixes(0, len(table)):
        stage = Stage.of(setting, table[:size], stage, thorough=False)
        announce(f"error about {stage.monitor.errors.error:.1e} from {size:,} rows", size)
    stage = Stage.of(setting, table, stage, thorough=True)

    on_the_way = History(stage.monitor.errors.entries[:-1])
    account = Account(len(x), on_the_way, y.ndim == 1, strays, "Add rows", scatter=scatter)
    return result(stage, account, row_findings(table.x, basis, copula, stage.outcome.series, space))
