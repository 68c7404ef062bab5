"""What a black box keeps for the length of one study: its hold on the journal and the signals, and its counts."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from orthosift import Basis, FileError
from orthosift.plugin import Floats, Values, spelling, warn

from ._dispatch import Job
from ._executors import Executor, adapt
from ._journal import Journal
from ._model_watch import ModelWatch
from ._points import describe
from ._program import Program
from ._signals import Termination, terminable

_SUSPECT = 5.0  # seconds before SIGTERM in which a failure may be its work: a scheduler signals node after node
NOT_FINITE = ("it returned infinity", "it returned NaN")


@dataclass
class Setup:
    """The checked arguments of a `BlackBox`, and the inputs once it has learnt them."""

    model: Callable[[Floats], Any]
    vectorized: bool
    executor: Any
    journal: Journal | None
    timeout: float | None
    retries: int
    retry_failed: bool
    accept_changed_model: bool
    batch_size: int | None
    callback: Callable[[int, int], object] | None
    basis: Basis | None = None
    watch: ModelWatch = field(default_factory=ModelWatch)


class Session:
    """One study or, if `drop` is None, one call from outside any. `detect` may use it from several threads."""

    def __init__(self, setup: Setup, drop: bool | None) -> None:
        self.setup, self.drop = setup, drop
        self.keeps_failures = bool(drop) and not setup.retry_failed
        self.shape: tuple[int, ...] | None = None  # of the value at one point, once there is one
        self.jac = False  # whether the study wants gradients
        self.gradients: dict[int, Values] = {}  # by id, each of shape (m, d)
        self.names: tuple[str, ...] | None = None  # of the outputs, once the model or the journal has shown any
        self.failures: list[tuple[Floats, str]] = []
        self.failed_ids: set[int] = set()
        self.interrupted = False
        self.lock = threading.RLock()
        self._evaluated = self._reused = 0
        self._failed_at: dict[int, float] = {}  # the monotonic time of each failure that it has recorded
        self._termination, self._has_warned = Termination(), False

    @cached_property
    def executor(self) -> Executor | None:
        return None if self.setup.executor is None else adapt(self.setup.executor)

    @contextmanager
    def open(self) -> Iterator[Self]:
        """Hold the journal and, if a sudden end would leave something behind, stop in order on SIGTERM and SIGHUP."""
        setup = self.setup
        at_stake = setup.journal is not None or setup.executor is not None or isinstance(setup.model, Program)
        with (
            terminable() if at_stake else nullcontext(Termination()) as self._termination,
            setup.journal.open() if setup.journal else nullcontext(),
        ):
            try:
                yield self
            finally:
                if self._termination.received is not None:  # perhaps between two batches
                    self.interrupt()
                if setup.journal and (setup.watch.has_run or self.interrupted):
                    with suppress(FileError):  # a full disk must not hide why the study has ended
                        setup.watch.mark_state(setup.model, setup.journal)

    def interrupt(self) -> None:
        """Record no failure from now on, and take back those that the signal may have caused before it reached us."""
        with self.lock:
            self.interrupted = True
            signalled = self._termination.received or math.inf
            suspects = [number for number, moment in self._failed_at.items() if moment > signalled - _SUSPECT]
            self._failed_at.clear()
            if journal := self.setup.journal:
                with suppress(FileError):  # a full disk must not keep the study from stopping
                    journal.retract(suspects)
                    self.setup.watch.mark_state(self.setup.model, journal)

    def reuse(self, ids: Sequence[int]) -> None:
        """Count runs that come from the journal, failed ones too."""
        setup, journal = self.setup, self.setup.journal
        assert journal is not None
        with self.lock:
            if journal.header.shape is not None:
                self.shape = tuple(journal.header.shape)
            if journal.header.outputs:
                self.names = tuple(journal.header.outputs)
            failed = sorted((journal.causes.keys() & ids) - self.failed_ids)
            self.failures += zip(journal.x(failed), [journal.causes[number] for number in failed], strict=True)
            self.failed_ids.update(failed)
            self._reused += len(ids)
            if setup.callback and ids:
                setup.callback(self._evaluated, self._reused)

    def record(self, job: Job, y: Values | None, causes: Sequence[str | None], seconds: float) -> None:
        """Count runs that were paid for, and store their values or else the causes of their failure."""
        setup = self.setup
        if y is None:
            self.failures += zip(job.x, map(str, causes), strict=True)
        if setup.journal:
            ids = job.ids.tolist()
            if y is None:
                self.failed_ids.update(ids)
                self._failed_at.update(dict.fromkeys(ids, time.monotonic()))
            elif self.names:
                setup.journal.header.outputs = list(self.names)
            setup.journal.record(ids, y, causes, seconds, self.gradients_of(ids))
            if not setup.watch.has_run:
                setup.watch.mark_state(setup.model, setup.journal)
        self._evaluated += len(job.ids)
        if setup.callback:
            setup.callback(self._evaluated, self._reused)

    def gradients_of(self, ids: Sequence[int]) -> Values | None:
        """Return those that these runs have given, in shape (n, m, d) with NaN for the others, or None."""
        if not (own := [self.gradients[number] for number in ids if number in self.gradients]):
            return None
        return np.array([self.gradients.get(number, own[0] * np.nan) for number in ids])

    def warn_if_all_failed(self) -> None:
        """Keep dropping from hiding a plain mistake in the model."""
        if self.drop and self.shape is None and self.failures and not self._has_warned:
            point, cause = min(self.failures, key=lambda failure: failure[0].tolist())
            if cause not in NOT_FINITE:
                self._has_warned = True
                where = describe(point, self.setup.basis)
                retry = spelling().option("retry_failed", True)
                repair = f" After a repair, pass {retry}." if self.setup.journal else ""
                warn(f"Every run so far has failed. At {where}: {cause.rstrip('.')}.{repair}")
