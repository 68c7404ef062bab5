"""A table that is about to be replaced may hold results that were entered but not told."""

from __future__ import annotations

import io
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np

from orthosift import FileError
from orthosift_tables import Reading

from ._columns import labels_by_name
from ._journal import known_runs, outputs_of, recorded
from ._results import read_results
from ._study import Study
from ._terminal import counted

_KEPT = "so it is not overwritten. Tell its results, choose another name, or delete it first."


def refuse_losing(out: Path | None, study: Study, *, if_unreadable: bool) -> None:
    """Refuse a file with a result that the journal lacks, or holds with another value."""
    if out is None or not out.exists() or not out.stat().st_size:
        return
    records = recorded(study)
    labels, outputs = labels_by_name(study.basis), outputs_of(study, records, known_runs(study))
    try:
        with redirect_stderr(io.StringIO()):
            results = read_results(out, study.basis.names, labels, outputs, Reading())
    except FileError:
        if if_unreadable:
            raise FileError(f"{out} exists and may hold results that have not been told, {_KEPT}") from None
        return
    known = (
        {}
        if records is None
        else {int(i): (s, y) for i, s, y in zip(records.ids, records.status, records.y, strict=True)}
    )
    untold = 0
    for number, y in zip(results.ids, results.y, strict=True):
        status, told = known.get(number, ("waiting", np.nan))
        if np.isfinite(y).all():
            untold += status != "done" or np.size(told) != y.size or not np.allclose(y, told, rtol=1e-12, atol=0)
        else:
            untold += status == "waiting"
    if untold:
        raise FileError(f"{out} holds {counted(untold, 'result')} that the study has not been told, {_KEPT}")
