"""All runs of one size, and the files that they leave."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import orthosift as osf

from ._log import Log
from ._measure import Outcomes, measure
from ._plans import PLANS, STRATEGIES, VARIANTS, Plan, Setting
from ._tables import tables

_DOTS_AN_INCH = 130  # about twice a docs page's width, for dense screens

Reporter = Callable[[osf.Progress], object]


def run(
    folder: str | os.PathLike[str], size: str = "quick", *, progress: bool | Reporter = False, resume: bool = True
) -> list[Path]:
    """Run the experiments, and write their pictures and tables.

    Parameters
    ----------
    folder
        Gets ``images/experiments-*.png``, ``tables/experiments-*.md`` and ``tables/experiments-runs.csv``, which has
        a row for each run as soon as it ends. Older pictures and tables of these names are replaced.
    size
        "quick" takes minutes. "full" has the paper's sizes, and takes about an hour. "tiny" only shows that
        everything runs. A setting that needs more memory than there is stays out, and is listed.
    progress
        True to print a line a setting on standard error, or a function that takes an `orthosift.Progress` after each
        run.
    resume
        Whether to reuse the runs that the folder has on record from the same machine and versions.

    Returns
    -------
    list of Path
        The files written.

    Examples
    --------
    >>> from orthosift_problems import experiments
    >>> experiments.run("results", "quick", progress=True)  # doctest: +SKIP
    """
    if not isinstance(size, str) or size not in PLANS:
        raise osf.ArgumentError(f"There is no size {size!r}. Choose one of {', '.join(PLANS)}.")
    if not callable(progress) and progress not in (True, False):
        raise osf.ArgumentTypeError(f"progress must be True, False or a function of one Progress, not {progress!r}.")
    if find_spec("matplotlib") is None:
        raise osf.OrthosiftError("The experiments draw with Matplotlib, which is missing. Run: pip install matplotlib")
    from ._figures import figures

    plan, pictures, texts = PLANS[size], Path(folder, "images"), Path(folder, "tables")
    written = [texts / "experiments-runs.csv"]
    try:
        for each in (pictures, texts):
            each.mkdir(parents=True, exist_ok=True)
        _warm_up()
        outcomes = _measure_all(plan, Log(written[0], resume), progress if callable(progress) else _printer(progress))
        for name, table in tables(size, plan, outcomes):
            written.append(texts / f"experiments-{name}.md")
            written[-1].write_text(table, encoding="utf-8")
        for name, figure in figures(plan, outcomes):
            written.append(pictures / f"experiments-{name}.png")
            figure.savefig(written[-1], dpi=_DOTS_AN_INCH, metadata={"Software": None})
    except OSError as error:
        raise osf.FileError(f"The results cannot be written to {folder}: {error}. Choose another folder.") from error
    return written


def _warm_up() -> None:
    """Keep imports and compilation out of the times, and find a missing plugin before any long run."""
    for i, variant in enumerate(VARIANTS):
        measure(Setting(variant, 2, 4, STRATEGIES[i % len(STRATEGIES)]), 0)


def _measure_all(plan: Plan, log: Log, report: Reporter) -> Outcomes:
    counts = plan.counts()
    outcomes: Outcomes = {setting: [] for setting in counts}
    done, total, samples = 0, sum(counts.values()), 0
    for setting, count in counts.items():
        message = f"{setting.variant}, N = {setting.extension}, s = {setting.sparsity:,}, {setting.strategy}"
        try:
            for seed in range(count):
                if (setting, seed) not in log.runs:
                    log.add(setting, seed, measure(setting, seed))
                outcomes[setting].append(outcome := log.runs[setting, seed])
                samples += int(outcome.samples)
                report(osf.Progress(message, done + seed + 1, total, samples))
        except osf.LimitError:
            outcomes[setting].clear()  # the seeds that did fit are no fair sample
            report(osf.Progress(f"{message}: left out for lack of memory", done + count, total, samples))
        done += count
    return outcomes


def _printer(wanted: bool) -> Reporter:
    last = ""

    def report(progress: osf.Progress) -> None:
        nonlocal last
        if wanted and progress.message != last:
            print(f"{progress.done:>5,} of {progress.total:,} runs  {progress.message}", file=sys.stderr)
        last = progress.message

    return report
