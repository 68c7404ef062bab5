"""The state of a run of `approximate` between batches, and the questions that its loop asks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from orthosift.plugin import Finding

from ._design import Source, detect_terms
from ._diagnostics import row_findings
from ._monitor import History, StoppingRule, untested
from ._pipeline import Stage, worst
from ._pool import Pool
from ._result import Account, stray_record
from ._setting import Setting

_ALL_FAILED = 200  # samples after which f is given up on if none has a value
_CAPPED = 0.1  # of the error with the sparsity: a series with less than this gains nothing from more samples
_HELPED = 0.5  # of the stalled error: terms from anchored steps that leave more have failed
_AHEAD = 0.6  # of the monitor's error: where the blend has less, the stall is that learner's alone


class Run:
    """Collects the batches, and learns from them as much as the next decision needs.

    Attributes
    ----------
    rows
        All rows with a value, stray ones too.
    errors, convergence
        The best estimate that was made after each batch: by the rows, and by the samples that were spent.
    """

    def __init__(self, setting: Setting, source: Source, rule: StoppingRule, keep_strays: bool) -> None:
        self._setting, self._source, self._rule, self._keep_strays = setting, source, rule, keep_strays
        self.rows = self._strays = Pool.empty(rule.dimension)
        self.errors = self.convergence = History()
        self._stage: Stage | None = None
        self._has_tried_anchors = False
        self._error_before_hints: float | None = None  # until a fit has shown what they are worth

    def add(self, batch: Pool) -> None:
        """Join a batch to the rows, screen them all, and let the monitor fit and test."""
        self._settle_anchored_rows()
        self.rows, samples = self.rows + batch, self._source.replay.samples
        if not len(self.rows) and (samples >= _ALL_FAILED or not self._source.has_more):
            raise self._source.replay.all_failed()
        if len(batch):
            is_stray = np.zeros(len(self.rows), bool) if self._keep_strays else self._setting.strays(self.rows)
            self._strays, has_tolerance = self.rows[is_stray], self._rule.rtol is not None
            thorough = has_tolerance or not self._source.has_more
            self._stage = stage = Stage.of(self._setting, self.rows[~is_stray], self._stage, thorough)
            if (found := stage.blend_estimate if has_tolerance else stage.monitor.estimate) is not None:
                self.errors = self.errors.then(len(stage.pool), worst(found))
                self.convergence = self.convergence.then(samples, worst(found))
        self._setting.announce(f"error about {self.errors.error:.1e}" if self.errors.entries else "no estimate yet")

    def is_exact(self) -> bool:
        return self._stage is not None and self._stage.is_exact

    def is_done(self) -> bool:
        """Return whether the result is as good as was asked for, or as it can get."""
        stage, rtol = self._stage, self._rule.rtol
        if self._source.owes_a_test:
            return False
        if stage is None or not (
            stage.is_exact or (rtol is not None and (stage.meets(rtol) or self._is_capped(stage)))
        ):
            return False
        if self._rule.budget is None and len(stage.pool) >= self._rule.patience:
            return True  # a value so rare that it has not come by now is left to the warning
        return not untested(self._setting.task.basis, stage.pool[stage.monitor.held_out])

    def is_stalled(self) -> bool:
        """Return whether it is time for anchored steps: no learner gets anywhere, and they have not been tried."""
        stage = self._stage
        if stage is None or self._has_tried_anchors or self._setting.copula is not None:
            return False
        monitor = stage.monitor
        if not monitor.takes_hints or not self._rule.is_stalled(
            len(stage.pool), monitor.errors, monitor.training_errors
        ):
            return False
        return worst(stage.blend_estimate) > _AHEAD * monitor.errors.error

    def try_anchors(self, drops: bool) -> int:
        """Return how many terms anchored steps find. If none, the learners get the samples that those took."""
        assert self._stage is not None
        self._has_tried_anchors, task = True, self._setting.task
        allowance, error = self._rule.allowance(self._source.replay.left), self._stage.monitor.errors.error
        found = detect_terms(self._source, task, allowance, error, self._stage.pool, drops)
        self._setting.announce(f"anchored steps found {len(found):,} terms")
        if len(found):
            self._setting = replace(self._setting, task=replace(task, hints=found))
            self._error_before_hints = error
        else:
            self.rows += self._source.anchored_rows()
        return len(found)

    def is_hopeless(self) -> bool:
        return self._stage is not None and self._rule.is_hopeless(len(self._stage.pool), self.errors)

    def conclusion(self) -> tuple[Stage, Account, list[Finding]]:
        """Return the last stage, the account of the run, and what is wrong with rows that the design did not choose."""
        assert self._stage is not None
        replay, rule = self._source.replay, self._rule
        remedy = "Give a budget to go on regardless" if rule.budget is None else "Raise the budget"
        strays = stray_record(self._strays, replay.points)
        account = Account(
            replay.samples, self.convergence, not replay.shape, strays, remedy, rule.rtol, self._source.scatter
        )
        stage, task, findings = self._stage, self._setting.task, []
        if self._source.has_foreign_rows or 2 * len(self.rows) < replay.samples:
            x = stage.pool.x[stage.pool.independent]
            findings = row_findings(
                np.unique(x, axis=0), task.basis, self._setting.copula, stage.outcome.series, task.space
            )
        return stage, account, findings

    def _settle_anchored_rows(self) -> None:
        """Give the learners the rows of anchored steps whose terms have not helped.

        Where the terms have helped, those rows would only make the fit slower and, under noise, worse.
        """
        stage, before = self._stage, self._error_before_hints
        if stage is not None and before is not None and stage.setting.task.hints is not None:
            self._error_before_hints = None
            if stage.monitor.errors.error > _HELPED * before:
                self.rows += self._source.anchored_rows()

    def _is_capped(self, stage: Stage) -> bool:
        """Return whether a run without a budget misses its tolerance, nearly all because of the sparsity."""
        sparsity = self._setting.task.sparsity
        if sparsity is None or self._rule.budget is not None or self._rule.rtol is None:
            return False
        cut = worst(stage.outcome.cut_estimate(sparsity))
        return cut > self._rule.rtol and worst(stage.outcome.estimate) < _CAPPED * cut
