"""Measuring a range of commits with asv, and publishing the dashboard."""

import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from asv.benchmarks import Benchmarks
from asv.machine import Machine, MachineCollection
from asv.results import iter_results_for_machine
from asv.util import UserError

from ._project import Project
from ._skips import LOG_VARIABLE, causes


def history(project: Project, selection: str, patterns: Sequence[str], again: bool, options: Sequence[str]) -> None:
    """Measure what the results lack, and publish. Raise if a benchmark failed, or the newest commit skipped all."""
    commits, machine = project.commits(selection), _machine()
    _forget_skips(project, machine, commits)
    options = [*options, *(f"--bench={pattern}" for pattern in patterns)]
    if not again:
        options.append("--skip-existing-successful")
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "skips")
        log.touch()
        failed = _asv(project, "run", selection, "--show-stderr", *options, **{LOG_VARIABLE: str(log)})
        skips = "".join(f"\n  {cause}" for cause in causes(log, commits[0]))
    if not _results(project, machine, commits):
        raise UserError("Nothing was measured. asv gives the cause above.")
    if _asv(project, "publish"):
        raise UserError("The dashboard could not be built. asv gives the cause above.")
    print(f"The dashboard: {Path(project.conf.html_dir, 'index.html').resolve()}")
    if failed:
        raise UserError("A build or a benchmark failed, or none was selected. asv gives the cause above.")
    if not _has_figure(project, machine, commits[0], patterns):
        raise UserError(
            f"Every benchmark was skipped at commit {commits[0][:8]}.{skips}\n"
            "Check the names in the workloads, and that the plugin and its entry point are committed."
        )
    if skips:
        print(f"Some benchmarks were skipped at commit {commits[0][:8]}:{skips}")


def _asv(project: Project, *arguments: str, **variables: str) -> int:
    command = [sys.executable, "-m", "asv", *arguments, "--config", str(project.file)]
    return subprocess.run(command, env=os.environ | variables, check=False).returncode


def _machine() -> str:
    """Return asv's name for this machine. If asv does not know it yet, it takes its defaults and asks nothing."""
    name = Machine.get_unique_machine_name()
    try:
        return str(MachineCollection.load(name)["machine"])
    except UserError:
        MachineCollection.save(name, Machine.get_defaults())
        return str(name)


def _results(project: Project, machine: str, commits: Sequence[str]) -> list[Any]:
    if not Path(project.conf.results_dir, machine).is_dir():
        return []
    return [each for each in iter_results_for_machine(project.conf.results_dir, machine) if each.commit_hash in commits]


def _values(results: Any, key: str) -> list[float]:
    """Return a benchmark's values without its failures. NaN stands for a skip."""
    return [value for value in results.get_result_value(key, results.get_result_params(key)) if value is not None]


def _forget_skips(project: Project, machine: str, commits: Sequence[str]) -> None:
    """Have asv try again what it skipped: it counts that as done, but the missing plugin may be installed by now."""
    for results in _results(project, machine, commits):
        skipped = [key for key in results.get_all_result_keys() if any(map(math.isnan, _values(results, key)))]
        for key in skipped:
            results.remove_result(key)
        if skipped:
            results.save(project.conf.results_dir)


def _has_figure(project: Project, machine: str, commit: str, patterns: Sequence[str]) -> bool:
    selected = Benchmarks.load(project.conf, regex=list(patterns) or None)
    return any(
        not math.isnan(value)
        for results in _results(project, machine, [commit])
        for key in results.get_result_keys(selected)
        for value in _values(results, key)
    )
