"""Comparing two commits, without false alarms on a busy machine.

Each commit has a process, and the two take turns at a workload, so that a change in the machine's speed hits both. A
process can also be slow for all its life, through the layout of its memory, so an alarm is checked in new ones.
"""

import math
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from asv.util import UserError

from ._commit import Commit, NotMeasured
from ._environment import PYTHON, BorrowedEnvironment
from ._figures import HEADINGS, MEMORY, UNITS, written
from ._project import Project

_PAIRS = 9  # of timings: their median ratio withstands four disturbed ones
_FEWEST_PAIRS, _PATIENCE = 3, 10.0  # a slow workload stops at this many pairs, once it has had this many seconds
_SHORTEST_TIMING = 0.05  # seconds: a quicker workload is repeated within a timing
_ROUNDS = 3  # for a workload that raises an alarm. The median round decides.
_LEAST_MEMORY = 50_000  # bytes: smaller peaks count as this, since Python's own caches move them


@dataclass(frozen=True)
class Change:
    """A figure at the base and at the head. The ratio of times is that of paired timings, and not quite their own."""

    base: float
    head: float
    ratio: float


def compare(project: Project, base_name: str, head_name: str, patterns: Sequence[str], factor: float) -> None:
    """Print how each figure has changed. Raise if one has grown by more than `factor`, or cannot be measured."""
    environment = BorrowedEnvironment(project.conf, PYTHON, {}, {})
    environment.create()
    base, head = Commit(project, environment, base_name), Commit(project, environment, head_name)
    try:
        workloads = _select(head, patterns)
        print(f"From {base.hash[:8]} to {head.hash[:8]}:", flush=True)
        faults = _compare_all(base, head, workloads, factor)
    finally:
        base.stop()
        head.stop()
    if faults:
        raise UserError("\n".join(faults))
    print(f"No figure has grown by more than a factor of {factor:g}.")


def _select(head: Commit, patterns: Sequence[str]) -> dict[str, list[str]]:
    """Return the workloads that match a pattern, each with its figures that do."""
    try:
        benchmarks = head.ask("discover")
    except NotMeasured as error:
        raise UserError(f"Importing the benchmarks {error}") from None
    workloads: dict[str, list[str]] = {}
    for name, is_workload in benchmarks.items():
        if patterns and not any(re.search(pattern, name) for pattern in patterns):
            continue
        if is_workload:
            workload, _, figure = name.rpartition(".")
            workloads.setdefault(workload, []).append(figure)
        else:
            print(f"{name} is not compared, since it is no Workload or has parameters. Use asv continuous for it.")
    if not workloads:
        raise UserError("No workload is selected. Check --bench, and that each workload names its plugin.")
    return workloads


def _compare_all(base: Commit, head: Commit, workloads: dict[str, list[str]], factor: float) -> list[str]:
    """Print a line for each figure, and return the reasons for which the comparison fails."""
    faults, compared = [], False
    for workload, figures in workloads.items():
        try:
            changes = _confirmed(base, head, workload, figures, factor)
        except NotMeasured as error:
            print(f"  {workload}: {error}", flush=True)
            if error.commit is head and not error.skipped:
                faults.append(f"{workload} failed at {head.hash[:8]}.")
            elif error.commit is head and _runs(base, workload, figures):
                faults.append(f"{workload} runs at {base.hash[:8]}, but was {error}")
            continue
        compared = True
        for figure, change in changes.items():
            before, after = (written(value, UNITS.get(figure, "")) for value in (change.base, change.head))
            heading = HEADINGS.get(figure, figure)
            print(f"  {workload:<36} {heading:<12} {before:>10} {after:>10} {change.ratio:7.2f}", flush=True)
            if change.ratio > factor:
                faults.append(f"{workload}: {heading} has grown from {before} to {after} ({change.ratio:.2f} times).")
    if not compared:
        faults.append("Nothing was compared, since no workload runs at both commits. The causes are above.")
    return faults


def _runs(commit: Commit, workload: str, figures: list[str]) -> bool:
    try:
        commit.ask("load", f"{workload}.{figures[0]}")
    except NotMeasured:
        return False
    return True


def _confirmed(base: Commit, head: Commit, workload: str, figures: list[str], factor: float) -> dict[str, Change]:
    """Measure the figures, and those that seem to have grown again in new processes."""
    changes = _round(base, head, workload, figures)
    if suspects := [figure for figure in figures if changes[figure].ratio > factor]:
        rounds = [changes]
        while len(rounds) < _ROUNDS:
            base.stop()
            head.stop()
            rounds.append(_round(base, head, workload, suspects))
        for figure in suspects:
            changes[figure] = sorted((each[figure] for each in rounds), key=lambda change: change.ratio)[_ROUNDS // 2]
    return changes


def _round(base: Commit, head: Commit, workload: str, figures: list[str]) -> dict[str, Change]:
    for commit in (head, base):  # the head first, or a skip at the base would hide its failure
        commit.ask("load", f"{workload}.{figures[0]}")
    return {
        figure: _timed(base, head, figure) if figure.startswith("time_") else _tracked(base, head, figure)
        for figure in figures
    }


def _tracked(base: Commit, head: Commit, figure: str) -> Change:
    after, before = head.ask("track", figure), base.ask("track", figure)
    least = _LEAST_MEMORY if figure == MEMORY else 0
    return Change(before, after, _ratio(max(after, least), max(before, least)))


def _timed(base: Commit, head: Commit, figure: str) -> Change:
    runs = 1
    while max(commit.ask("time", figure, runs) for commit in (head, base)) * runs < _SHORTEST_TIMING:
        runs *= 2
    before: list[float] = []
    after: list[float] = []
    for pair in range(_PAIRS):
        turns = [(base, before), (head, after)]
        for commit, times in reversed(turns) if pair % 2 else turns:
            times.append(commit.ask("time", figure, runs))
        if pair + 1 >= _FEWEST_PAIRS and sum(before) + sum(after) > _PATIENCE:
            break
    return Change(statistics.median(before), statistics.median(after), statistics.median(map(_ratio, after, before)))


def _ratio(after: float, before: float) -> float:
    if before == 0:
        return 1.0 if after == 0 else math.inf
    return after / before
