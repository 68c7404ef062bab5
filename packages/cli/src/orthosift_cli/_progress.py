"""A progress bar with the time left, on standard error if that is a terminal."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import orthosift as osf
from orthosift.plugin import printable

_MEMORY = 24 * 3600  # seconds over which the speed is averaged: one run of a model may take hours

Advance = Callable[[str, int, int | None], None]


@contextmanager
def progress_bar(title: str) -> Iterator[Advance]:
    """Yield a function that takes a message, the work done and the total, if known."""
    if not sys.stderr.isatty():
        yield lambda message, done, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=24),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("left"),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.fields[message]}", markup=False),
    )
    console = Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True)
    with progress.Progress(
        *columns, console=console, transient=True, redirect_stdout=False, speed_estimate_period=_MEMORY
    ) as bar:
        task = bar.add_task(printable(title), total=None, message="")
        yield lambda message, done, total: bar.update(task, completed=done, total=total, message=printable(message))


def following(advance: Advance) -> Callable[[osf.Progress], None]:
    """Return what to pass as ``progress=`` so that the bar follows a run."""
    return lambda report: advance(f"{report.samples:,} samples: {report.message}", report.done, report.total)


class StudyProgress:
    """A bar that counts a study's runs, and names the stage that it is in between them."""

    def __init__(self, advance: Advance, paid: int, budget: int | None) -> None:
        self._advance, self._paid = advance, paid
        self._left = None if budget is None else max(budget - paid, 0)
        self.evaluated(0, 0)

    def evaluated(self, count: int, _: int) -> None:
        """Show the runs that this process has made. A `BlackBox` calls it."""
        self._count = count
        self._advance(f"{self._paid + count:,} runs", count, self._left)

    def reported(self, report: osf.Progress) -> None:
        """Show the stage. It is what to pass as ``progress=``."""
        self._advance(f"{self._paid + self._count:,} runs: {report.message}", self._count, self._left)
