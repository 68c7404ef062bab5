"""Reports of a run's progress."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass

from .._errors import ArgumentTypeError


@dataclass(frozen=True)
class Progress:
    """What a function passed as ``progress=`` receives.

    Attributes
    ----------
    message
        What has just been done.
    done, total
        Units of work: steps in `detect`, samples in `approximate`. `total` is None if it is not known.
    samples
        Evaluations of f so far.
    """

    message: str
    done: int
    total: int | None
    samples: int


Reporter = Callable[[Progress], object]


def reporter(progress: bool | Reporter) -> Reporter:
    """Return the function that a ``progress=`` argument stands for."""
    if callable(progress):
        return progress
    if progress not in (True, False):
        raise ArgumentTypeError(f"progress must be True, False or a function of one Progress, not {progress!r}.")
    return _print if progress else lambda _: None


def _print(progress: Progress) -> None:
    share = f"{progress.done / progress.total:4.0%} " if progress.total else ""
    print(f"{share}{progress.samples:>13,} samples  {progress.message}", file=sys.stderr)
