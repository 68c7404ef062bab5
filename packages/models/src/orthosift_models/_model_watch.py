"""Keeping a journal from answering for a model that has changed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from orthosift import FileError
from orthosift.plugin import spelling

from . import _fingerprint, _reachable
from ._journal import Journal
from ._program import Program
from ._umbridge import UMBridge

_NAMED = 3  # changed parts of a model that a message spells out


class ModelWatch:
    """Compares a model with its journal. `has_run` says whether it has run since the last comparison."""

    def __init__(self) -> None:
        self._compared: _fingerprint.Fingerprint = {}
        self.has_run = False

    def compare(self, model: Callable[..., Any], journal: Journal, keeps_failures: bool, accept: bool) -> None:
        """Raise if the journal's runs are of another model. A journal that does not know its model learns this one."""
        recorded, now = journal.header.model, _fingerprint_of(model, journal)
        changed = _fingerprint.changes(recorded, now)
        reused = len(journal.values) + (len(journal.causes) if keeps_failures else 0)
        if changed and reused and not accept:
            more = f" and {len(changed) - _NAMED} more" if len(changed) > _NAMED else ""
            raise FileError(
                f"The model has changed ({', '.join(changed[:_NAMED])}{more}) since the journal {journal.path} "
                f"recorded its {reused} runs. If the change alters the results, start a new journal: rename or delete "
                f"this one. If it does not, pass {spelling().option('accept_changed_model', True)} once."
            )
        renewed = _fingerprint.renewed(recorded if reused else {}, now)
        # Otherwise the record stays, since what has appeared meanwhile may be the work of the runs, such as a log.
        if changed or not reused or not recorded or recorded.keys() & now.keys() - renewed.keys():
            journal.remember_model(renewed)
        self._compared, self.has_run = now, False

    def mark_state(self, model: Callable[..., Any], journal: Journal) -> None:
        """Exempt what the runs have changed. Files count only at the first run: later, the user may have edited one."""
        first, self.has_run = not self.has_run, True
        if self._compared:
            now = _fingerprint_of(model, journal)
            if isinstance(model, Program):  # a run has its own copies of these, so only the user changes them
                for name in model._files:
                    now.pop(_fingerprint.FILE + name.as_posix())
            journal.remember_model(_fingerprint.with_state_marked(journal.header.model, self._compared, now, first))


def _fingerprint_of(model: Callable[..., Any], journal: Journal) -> _fingerprint.Fingerprint:
    if isinstance(model, UMBridge):
        return model._fingerprint()
    if isinstance(model, Program):
        return model._fingerprint(journal.path)
    return _reachable.fingerprint(model, journal.path)
