"""A process that measures one commit's workloads on request. A request and its answer are each a line of JSON."""

import faulthandler
import json
import os
import sys
import timeit
import traceback
from functools import cached_property
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from typing import Any

from asv_runner.discovery import disc_benchmarks

from ._skips import Skipped
from ._workload import Workload


class _Suite:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    @cached_property
    def _benchmarks(self) -> dict[str, Any]:
        # Import the folder alone: with its parent on the path, the working tree could take the commit's place.
        spec = PathFinder.find_spec(self._folder.name, [str(self._folder.parent)])
        if spec is None or spec.loader is None:
            raise ImportError(f"The benchmarks need a file {self._folder / '__init__.py'}. It may be empty.")
        sys.modules[spec.name] = module_from_spec(spec)
        spec.loader.exec_module(sys.modules[spec.name])
        return {benchmark.name: benchmark for benchmark in disc_benchmarks(str(self._folder))}

    def discover(self) -> dict[str, bool]:
        """Return the name of each benchmark, and whether it is part of a workload."""
        return {
            name: isinstance(getattr(benchmark.func, "__self__", None), Workload) and not benchmark.params
            for name, benchmark in self._benchmarks.items()
        }

    def load(self, benchmark: str) -> None:
        """Set up the workload of which this benchmark is a part."""
        self._workload: Workload = type(self._benchmarks[benchmark].func.__self__)()
        self._workload.setup()

    def track(self, figure: str) -> float:
        return float(getattr(self._workload, figure)())

    def time(self, figure: str, runs: int) -> float:
        """Return the mean processor time of some runs."""
        return timeit.timeit(getattr(self._workload, figure), timer=self._workload.timer, number=runs) / runs


def _serve(folder: str, timeout: str) -> None:
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # what a workload prints must not pass for an answer
    if hasattr(os, "sched_setaffinity"):  # cores differ in speed, so both commits get the same one
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    suite = _Suite(Path(folder))
    for line in sys.stdin:
        action, *arguments = json.loads(line)
        faulthandler.dump_traceback_later(float(timeout), exit=True)
        try:
            answer = ["done", getattr(suite, action)(*arguments)]
        except Skipped as cause:
            answer = ["skipped", str(cause)]
        except Exception:
            answer = ["failed", traceback.format_exc()]
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(answer), file=answers)


if __name__ == "__main__":
    _serve(*sys.argv[1:])
