"""A study and its journal: what is recorded, and what the study needs next."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from orthosift import FileError
from orthosift.plugin import Floats

from ._columns import default_outputs
from ._members import needed_for
from ._progress import following, progress_bar
from ._strays import strays_unmentioned
from ._study import Study
from ._table_runs import Runs, read_runs

if TYPE_CHECKING:
    from orthosift_models import Batch, Records


def options(study: Study, known: Runs | None) -> dict[str, Any]:
    """Return the arguments of `orthosift.approximate`, or of `orthosift.probability`, that follow the inputs."""
    if study.budget is None and study.rtol is None and study.limits is None:
        raise FileError(
            f"{study.path} does not say when to stop. Put budget = 500 (the most runs), rtol = 1e-3 (the error "
            "wanted) or both at the top of the file."
        )
    own = {"budget": study.budget, "rtol": study.rtol, "known": known and (known.x, known.values)}
    given = {name: value for name, value in own.items() if value is not None}
    return given | study.options.given() | (study.limits or {}) | {"on_nonfinite": study.on_nonfinite}


def known_runs(study: Study) -> Runs | None:
    """Return the rows of the table that the study names as known."""
    if study.known is None:
        return None
    gaps, remedy = study.on_nonfinite == "drop", " To leave out such rows, put on_nonfinite='drop'."
    runs = read_runs(study.known.path, study.known.reading, study.basis, study.outputs, gaps=gaps, remedy=remedy)
    runs.refuse_outside(study.options.output_range)
    return runs.complete()


def outputs_of(study: Study, records: Records | None, known: Runs | None) -> list[str] | None:
    """Return the outputs' names, as far as the study, its known runs and its journal show them."""
    names = recorded_outputs(records, study.outputs if study.outputs or known is None else tuple(known.names))
    if names is None and study.options.output_coordinate is not None:
        return default_outputs(study.options.output_coordinate[1].shape, study.basis.names)
    return names


def recorded(study: Study) -> Records | None:
    """Return the rows of the study's journal, if it has one yet."""
    with needed_for("A study"):
        from orthosift_models import read_journal
    return read_journal(study.journal) if study.journal.exists() else None


def next_batch(study: Study, known: Runs | None, retry_failed: bool) -> Batch:
    """Replay the study up to the first points without a value, or to its end."""
    with needed_for("A study"):
        from orthosift_models import AskTell
    lab = AskTell(study.journal, retry_failed=retry_failed)
    ask = lab.ask if study.limits is None else lab.ask_probability
    with progress_bar("Fitting") as advance, strays_unmentioned():
        return ask(study.basis, **options(study, known), progress=following(advance))


def places(study: Study, x: Floats, known: Runs | None) -> list[str]:
    """Return where the user finds each of these points: by its id in the journal, or by its row among the known."""
    where: dict[tuple[float, ...], str] = {}
    if known is not None:
        where |= {
            tuple(p): f"{known.table.path}, row {line}"
            for p, line in zip(known.x.tolist(), known.table.lines, strict=True)
        }
    if (records := recorded(study)) is not None:
        where |= {tuple(p): f"id {number}" for p, number in zip(records.x.tolist(), records.ids, strict=True)}
    return [where.get(tuple(point), f"the run at {point}") for point in x.tolist()]


def recorded_outputs(records: Records | None, named: tuple[str, ...] | None) -> list[str] | None:
    """Return the names of the outputs, if the study has `named` them or a result has shown them."""
    if records is None or "done" not in records.status:
        return None if named is None else list(named)
    shape = records.y.shape[1:]
    nameless = records.outputs == tuple(default_outputs(shape, ()))
    if named is not None and len(named) == len(records.outputs) and (nameless or len(named) == 1):
        return list(named)
    return default_outputs(shape, records.names) if nameless else list(records.outputs)
