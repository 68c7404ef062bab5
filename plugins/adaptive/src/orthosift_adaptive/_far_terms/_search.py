"""The anchored steps as ask and tell. `detect` calls f itself, so it runs on a thread that halts at each call."""

from __future__ import annotations

import warnings
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from threading import Thread
from typing import Any

import numpy as np

from orthosift import OrthosiftWarning
from orthosift.plugin import Floats, Ints, Rows, Task, Values
from orthosift_study import Runs

from ._steps import Futile, detect_terms


class Search:
    """Looks for the terms that explain the `rows` better than their `error`, with about `allowance` further runs.

    It asks for the same points every time, so a new search finds its way through the runs of an earlier one.

    Attributes
    ----------
    terms
        What it has found, perhaps nothing, in shape (s, d). None until it has ended.
    """

    def __init__(self, task: Task, allowance: float, error: float, rows: Rows, has_failures: bool) -> None:
        self.terms: Ints | None = None
        self._questions, self._answers = SimpleQueue[Any](), SimpleQueue[Values | None]()
        self._wanted: Floats | None = None
        self._places: dict[bytes, int] = {}
        self._known = 0

        def job(f: Callable[[Floats], Values]) -> Ints:
            return detect_terms(f, task, allowance, error, rows, has_failures)

        self._thread = Thread(target=_work, args=(job, self._questions, self._answers), daemon=True)
        weakref.finalize(self, self._answers.put, None)

    def next_points(self, runs: Runs, left: float) -> Floats:
        """Return the points that it needs beyond the `runs`, or none once it has ended. At most `left` can be had."""
        self._places |= {point.tobytes(): row for row, point in enumerate(runs.x[self._known :], self._known)}
        self._known = len(runs)
        with warnings.catch_warnings():  # the study as a whole reports failed points and a poor result
            warnings.simplefilter("ignore", OrthosiftWarning)
            if self._thread.ident is None:
                self._thread.start()
                self._listen()
            while (x := self._wanted) is not None:
                rows = np.array([self._places.get(point.tobytes(), -1) for point in x])
                missing = np.unique(x[rows < 0], axis=0)
                if 0 < len(missing) <= left:
                    return missing
                self._answers.put(None if len(missing) else runs.y[rows])
                self._listen()
        return runs.x[:0]

    def _listen(self) -> None:
        kind, content = self._questions.get()
        if kind == "error":
            raise content
        self._wanted, self.terms = (content, None) if kind == "points" else (None, content)


def _work(job: Callable[[Any], Ints], questions: SimpleQueue[Any], answers: SimpleQueue[Values | None]) -> None:
    def f(x: Floats) -> Values:
        questions.put(("points", x.copy()))
        if (y := answers.get()) is None:
            raise Futile
        return y

    try:
        questions.put(("terms", job(f)))
    except Exception as error:
        questions.put(("error", error))
