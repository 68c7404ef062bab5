"""orthosift run"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import click
import numpy as np

import orthosift as osf
from orthosift.plugin import curve_of, renamed, replacing

from .. import _summary
from .._columns import default_outputs
from .._destination import check_destination
from .._executors import executor_for
from .._journal import known_runs, next_batch, options, outputs_of, recorded
from .._members import needed_for
from .._progress import StudyProgress, progress_bar
from .._python_model import place_of, python_model
from .._study import DEFAULT_GOAL, Model, Study, read_study
from .._table_runs import Runs
from .._terminal import command_line, counted, listed, note, say


@click.command()
@click.argument("path", metavar="STUDY.toml", type=Path)
@click.option("--out", metavar="FILE", type=Path, help="For the result. By default STUDY.npz, or STUDY-GOAL.npz.")
@click.option("--retry-failed", is_flag=True, help="Run the points again that the study has dropped as failed.")
@click.option("--accept-changed-model", is_flag=True, help="Go on from runs of a model that has changed since.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead of the summary.")
def run(path: Path, out: Path | None, retry_failed: bool, accept_changed_model: bool, as_json: bool) -> None:
    """Run the model of a study, and save its result.

    Each run is recorded in a journal beside the study. After an interruption, or with a larger budget, the same command
    goes on from there. A study without a [model] takes its results from ask and tell. The result is an expansion,
    unless the study has the table of another goal. An --out that ends in .json gets what --json prints.

    \b
    Example:
      orthosift run study.toml --out model.npz

    \b
    with this study.toml:
      budget = 500
      [inputs]
      length = [1120, 1680]
      load = { distribution = "norm", loc = 5, scale = 0.3 }
      [model]
      command = ["./solver", "{length}", "{load}"]
      workers = 2
    """
    study = read_study(path)
    # Each goal has a file of its own, so that the next one on the same journal does not overwrite this answer.
    out = out or path.with_name(f"{path.stem}.npz" if study.goal == DEFAULT_GOAL else f"{path.stem}-{study.goal}.npz")
    is_json = out.suffix.lower() == ".json"
    check_destination(out, study.files, expansion=not is_json)
    known = known_runs(study)
    try:
        with redirect_stdout(sys.stderr):  # what a model prints is no result
            if study.model is None:
                result = _told(study, known, retry_failed)
            else:
                result = _run(study, study.model, known, retry_failed, accept_changed_model)
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(f"The finished runs are kept in {study.journal}. The same command goes on from there.")
        raise
    with suppress(OSError):  # it goes only if it is empty
        _runs(study).rmdir()
    names = outputs_of(study, recorded(study), known)
    if names and study.outputs and _quantities(names) != _quantities(study.outputs):
        note(f"Warning: The study names the outputs {listed(study.outputs)}, but its results are {listed(names)}.")
    if isinstance(result, osf.Expansion):
        if names and result.output_coordinate and names == default_outputs((len(names),), study.basis.names):
            names = None  # the report then says "time = 2" in place of y1
        result = replace(result, output_names=renamed(result.output_names, names) if names else None)
    if is_json:
        with replacing(out) as file:
            file.write(_summary.as_json(result) + "\n")
    else:
        result.save(out)
    note(f"Saved {out}.")
    say(_summary.as_json(result) if as_json else _summary.as_text(result))


def _quantities(names: Sequence[str]) -> set[str]:
    return {curve_of(name) or name for name in names}


def _told(study: Study, known: Runs | None, retry_failed: bool) -> Any:
    batch = next_batch(study, known, retry_failed) if study.journal.exists() or known else None
    if batch is None or not batch.finished:
        waiting = "no results" if batch is None else f"{counted(len(batch.ids), 'point')} without a result"
        raise osf.FileError(
            f"{study.path} has no [model], and {waiting}. Add a [model] with a command, or get the points with "
            f"{command_line('ask', study.path)} and tell their results."
        )
    return batch.result


def _run(study: Study, model: Model, known: Runs | None, retry_failed: bool, accept_changed_model: bool) -> Any:
    with needed_for("A study"):
        from orthosift_models import BlackBox
    arguments, function = options(study, known), _function(study, model)
    paid = _paid(study, retry_failed) + (0 if known is None else len(known.x))
    with executor_for(model) as executor, progress_bar("Running") as advance:
        progress = StudyProgress(advance, paid, study.budget)
        f = BlackBox(
            function,
            model.vectorized,
            executor,
            study.journal,
            timeout=model.timeout,
            retries=model.retries,
            retry_failed=retry_failed,
            accept_changed_model=accept_changed_model,
            callback=progress.evaluated,
        )
        try:
            return getattr(osf, study.goal)(f, study.basis, **arguments, progress=progress.reported)
        except osf.ModelError as error:
            place = place_of(error, study.path.absolute().parent) if model.python else ""
            raise osf.ModelError(f"{error}{place}") from None


def _paid(study: Study, retry_failed: bool) -> int:
    """Return how many runs need not be paid for again, and say so."""
    records = recorded(study)
    settled = ["done", "failed"] if study.drops and not retry_failed else ["done"]
    known = 0 if records is None else int(np.isin(records.status, settled).sum())
    if known:
        note(f"Going on from {counted(known, 'run')} in {study.journal}.")
    return known


def _runs(study: Study) -> Path:
    """Return where a program's runs have their folders."""
    return study.path.absolute().with_name(f"{study.path.stem}-runs")


def _function(study: Study, model: Model) -> Callable[..., Any]:
    from orthosift_models import Program, UMBridge

    if model.umbridge is not None:
        return UMBridge(model.umbridge, model.name, config=model.config)
    if model.python is not None:
        return python_model(study, model.python)
    names = outputs_of(study, None, None)
    return Program(
        model.command or (),
        template=model.template and {model.input_file or model.template.name: model.template.absolute()},
        output_file=model.output_file,
        pattern=model.pattern,
        quantities=model.quantities,
        outputs=len(names) if names and model.quantities is None else None,
        files=model.files,
        directory=study.path.parent,
        runs=_runs(study),
        keep=model.keep,
    )
