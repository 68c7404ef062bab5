"""A study and its journal: what is recorded, and what the study needs next."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import orthosift as osf
from orthosift.plugin import spelling

from ._coarse_model import coarse_option
from ._columns import default_outputs
from ._members import needed_for
from ._progress import following, progress_bar
from ._study import Study
from ._table_runs import Runs, read_runs

if TYPE_CHECKING:
    from orthosift_models import Batch, Records


def options(study: Study, known: Runs | None) -> dict[str, Any]:
    """Return the arguments of the goal's function that follow the inputs."""
    is_named_by_model = study.model is not None and study.model.quantities is not None
    names = outputs_of(study, recorded(study), known) if (study.outputs or known) and not is_named_by_model else None
    own = {
        "budget": study.budget,
        "known": known and (known.x, known.named_values, known.gradients),
        "output_names": names,
    }
    return study.options | coarse_option(study) | {name: value for name, value in own.items() if value is not None}


def known_runs(study: Study) -> Runs | None:
    """Return the rows of the table that the study names as known."""
    if study.known is None:
        return None
    remedy = f" To leave out such rows, put {spelling().option('on_nonfinite', 'drop')}."
    runs = read_runs(study.known.path, study.known.reading, study.basis, study.outputs, gaps=study.drops, remedy=remedy)
    runs.refuse_outside(study.options)
    return runs.complete()


def outputs_of(study: Study, records: Records | None, known: Runs | None) -> list[str] | None:
    """Return the outputs' names, as far as the study, its known runs and its journal show them."""
    names = recorded_outputs(records, study.outputs if study.outputs or known is None else tuple(known.names))
    if names is None and "output_coordinate" in study.options:
        return default_outputs(study.options["output_coordinate"][1].shape, study.basis.names)
    return names


def recorded(study: Study) -> Records | None:
    """Return the rows of the study's journal, if it has one yet."""
    with needed_for("A study"):
        from orthosift_models import read_journal
    return read_journal(study.journal) if study.journal.exists() else None


def next_batch(study: Study, known: Runs | None, retry_failed: bool, at_least: int = 1) -> Batch:
    """Return the points that the study waits for, or else its result."""
    with needed_for("A study"):
        from orthosift_models import AskTell
    lab, arguments = AskTell(study.journal, retry_failed=retry_failed), options(study, known)
    goal = getattr(osf, study.goal)
    with progress_bar("Fitting") as advance:
        return lab.ask(study.basis, goal=goal, at_least=at_least, progress=following(advance), **arguments)


def recorded_outputs(records: Records | None, named: tuple[str, ...] | None) -> list[str] | None:
    """Return the names of the outputs, if the study has `named` them or a result has shown them."""
    if records is None or "done" not in records.status:
        return None if named is None else list(named)
    shape = records.y.shape[1:]
    nameless = records.outputs == tuple(default_outputs(shape, ()))
    if named is not None and len(named) == len(records.outputs) and (nameless or len(named) == 1):
        return list(named)
    return default_outputs(shape, records.names) if nameless else list(records.outputs)
