"""The callable that stands in for an expensive model."""

from __future__ import annotations

import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, ArgumentTypeError, Basis, FileError, ModelError
from orthosift.plugin import Floats, Ints, Memory, Values, positive_number, warn, whole_number

from . import _fingerprint, _reachable
from ._dispatch import Job, dispatch
from ._journal import Journal
from ._points import as_points, describe
from ._program import Program
from ._signals import Termination, terminable
from ._umbridge import UMBridge
from ._worker import Outcome, Work

_PIECES = 64  # calls into which an executor's share of a vectorised model is cut; fixed, so workers do not matter
_SUSPECT = 5.0  # seconds before SIGTERM in which a failure may be its work: a scheduler signals node after node
_MISUSE = ("IndexError", "TypeError", "AxisError")  # before any success, these suggest another signature
_ONE_POINT = " The model gets one array of shape (d,). For one that takes shape (n, d), set vectorized to true."
_NAMED = 3  # changed parts of a model that a message spells out
_NOT_FINITE = ("it returned infinity", "it returned NaN")


@dataclass
class _Run:
    """What a black box knows of one run of `approximate` or `detect`."""

    drop: bool | None = None  # None: it is called from outside a run
    evaluated: int = 0
    reused: int = 0
    shape: tuple[int, ...] | None = None  # of the value at one point, once there is one
    failures: list[tuple[Floats, str]] = field(default_factory=list)
    tried: set[int] = field(default_factory=set)  # ids that have failed in this run
    failed_at: dict[int, float] = field(default_factory=dict)  # the monotonic time of each failure that it recorded
    termination: Termination = field(default_factory=Termination)
    interrupted: bool = False
    warned: bool = False
    lock: threading.RLock = field(default_factory=threading.RLock)


class BlackBox:
    """A slow or unreliable model, as an `f` for `orthosift.approximate`, `probability` and `detect`.

    A run of the model fails if it raises, returns NaN or infinity, or passes its time-out. That stops the study with a
    `ModelError`, after the runs in progress have been recorded, unless the study has ``on_nonfinite="drop"``.

    Parameters
    ----------
    model
        Maps one point, a float64 array of shape (d,), to a number or to m numbers, real or complex. A label reaches
        it as its position. Or a `Program`, or a `UMBridge`.
    vectorized
        Whether the model instead maps shape (n, d) to (n,) or (n, m).
    executor
        A `concurrent.futures.Executor` or a Dask client, which stays yours to shut down. By default the model runs on
        the calling thread.
    journal
        The path of an SQLite file that records the seed, and each run as it finishes. A recorded point is not paid for
        again.
    timeout
        Seconds for one call of the model, from its start on a worker. A `Program` is ended then. A Python function
        cannot be: it is left running on a background thread.
    retries
        Further attempts at a point that fails.
    retry_failed
        Whether a study that drops failures tries again the points that the journal holds as failed, as after a repair
        of the model. A study that does not drop them always does.
    accept_changed_model
        Whether the journal's runs still hold although the model's code, values or files have changed. The journal
        then takes the model for its own. Otherwise such a change is refused before any run.
    batch_size
        The most points in one call of a vectorised model. By default it gets all that are wanted at once or, with an
        executor, a 64th of them.
    callback
        Called as ``callback(evaluated, reused)`` whenever points are settled, with the numbers that this study has so
        far paid for, and taken from the journal.

    Examples
    --------
    >>> from concurrent.futures import ThreadPoolExecutor
    >>> from orthosift_models import BlackBox
    >>> with ThreadPoolExecutor(2) as pool:
    ...     f = BlackBox(lambda x: x[0] * x[1], executor=pool)
    ...     f([[1, 2], [3, 4]])
    array([ 2., 12.])
    """

    def __init__(
        self,
        model: Callable[[Floats], Any],
        vectorized: bool = False,
        executor: Any = None,
        journal: str | os.PathLike[str] | None = None,
        *,
        timeout: float | None = None,
        retries: int = 0,
        retry_failed: bool = False,
        accept_changed_model: bool = False,
        batch_size: int | None = None,
        callback: Callable[[int, int], object] | None = None,
    ) -> None:
        if not callable(model):
            raise ArgumentTypeError(f"model must be a function or, for a command, a Program, not {model!r}.")
        if not isinstance(vectorized, int | np.bool_):
            raise ArgumentTypeError(
                f"vectorized must be True or False, not {vectorized!r}. Pass journal= and executor= by name."
            )
        if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
            raise ArgumentTypeError(
                f"executor must be a Dask client or an executor such as ThreadPoolExecutor(4), not {executor!r}."
            )
        if callback is not None and not callable(callback):
            raise ArgumentTypeError(f"callback must be a function of two numbers, not {callback!r}.")
        if vectorized and isinstance(model, Program | UMBridge):
            raise ArgumentError(f"A {type(model).__name__} takes one point a run. Leave vectorized out.")
        if batch_size is not None and not vectorized:
            raise ArgumentError("batch_size is for a model of many points. Pass vectorized=True, or leave it out.")
        self._timeout = None if timeout is None else positive_number("timeout", timeout)
        if isinstance(model, Program) and self._timeout is not None:
            model, self._timeout = model._within(self._timeout), None
        self._model, self._vectorized, self._executor, self._callback = model, bool(vectorized), executor, callback
        self._journal = None if journal is None else Journal(journal)
        self._retries, self._retry_failed = whole_number("retries", retries, 0), bool(retry_failed)
        self._batch_size = None if batch_size is None else whole_number("batch_size", batch_size)
        self._accept_changed_model = bool(accept_changed_model)
        self._compared: _fingerprint.Fingerprint = {}  # the model as it was when last compared with the journal
        self._has_run = False  # since then
        self._basis: Basis | None = None
        self._run: _Run | None = None
        self._latest = _Run()

    @property
    def failures(self) -> list[tuple[Floats, str]]:
        """The point and the cause of each failure in the latest study, sorted by point."""
        return sorted(self._latest.failures, key=lambda failure: failure[0].tolist())

    @contextmanager
    def running(self, drop: bool) -> Iterator[None]:
        """Span one study: hold the journal's lock and, if `drop`, give NaN for a failure. The `Sampler` calls this."""
        with self._span(drop) as run:
            self._run = run
            try:
                yield
            finally:
                if self._run is run:
                    self._run = None

    @contextmanager
    def _span(self, drop: bool | None) -> Iterator[_Run]:
        """Hold the journal and, if a sudden end would leave something behind, stop in order on SIGTERM and SIGHUP."""
        at_stake = self._journal is not None or self._executor is not None or isinstance(self._model, Program)
        with (
            terminable() if at_stake else nullcontext(Termination()) as termination,
            self._journal.open() if self._journal else nullcontext(),
        ):
            self._latest = run = _Run(drop, termination=termination)
            try:
                yield run
            finally:
                if termination.received is not None:  # perhaps between two batches
                    self._interrupt(run)
                if self._journal and (self._has_run or run.interrupted):
                    with suppress(FileError):  # a full disk must not hide why the study has ended
                        self._mark_state(self._journal)

    def _interrupt(self, run: _Run) -> None:
        """Record no failure from now on, and take back those that the signal may have caused before it reached us."""
        with run.lock:
            run.interrupted = True
            signalled = run.termination.received or math.inf
            suspects = [number for number, moment in run.failed_at.items() if moment > signalled - _SUSPECT]
            run.failed_at.clear()
            if self._journal:
                with suppress(FileError):  # a full disk must not keep the study from stopping
                    self._journal.retract(suspects)
                    self._mark_state(self._journal)

    def begin(self, basis: Basis) -> Memory | None:
        """Learn the inputs, and return what the journal holds, if there is one. The `Sampler` calls this."""
        if isinstance(self._model, Program | UMBridge):
            self._model = self._model._for(basis)
        memory = None
        if self._journal:
            keeps_failures = self._run is not None and bool(self._run.drop) and not self._retry_failed
            with self._journal.open():
                memory = self._journal.begin(basis, failures=keeps_failures)
                self._compare_model(self._journal, keeps_failures)
        self._basis = basis
        return memory

    def _model_now(self, journal: Journal) -> _fingerprint.Fingerprint:
        if isinstance(self._model, UMBridge):
            return self._model._fingerprint()
        if isinstance(self._model, Program):
            return self._model._fingerprint(journal.path)
        return _reachable.fingerprint(self._model, journal.path)

    def _compare_model(self, journal: Journal, keeps_failures: bool) -> None:
        """Raise if the journal's runs are of another model. A journal that does not know its model learns this one."""
        recorded, now = journal.header.model, self._model_now(journal)
        changed = _fingerprint.changes(recorded, now)
        reused = len(journal.values) + (len(journal.causes) if keeps_failures else 0)
        if changed and reused and not self._accept_changed_model:
            more = f" and {len(changed) - _NAMED} more" if len(changed) > _NAMED else ""
            raise FileError(
                f"The model has changed ({', '.join(changed[:_NAMED])}{more}) since the journal {journal.path} "
                f"recorded its {reused} runs. If the change alters the results, start a new journal: rename or delete "
                "this one. If it does not, pass accept_changed_model=True once."
            )
        renewed = _fingerprint.renewed(recorded if reused else {}, now)
        # Otherwise the record stays, since what has appeared meanwhile may be the work of the runs, such as a log.
        if changed or not reused or not recorded or recorded.keys() & now.keys() - renewed.keys():
            journal.remember_model(renewed)
        self._compared, self._has_run = now, False

    def _mark_state(self, journal: Journal) -> None:
        """Exempt what the runs have changed. Files count only at the first run: later, the user may have edited one."""
        first, self._has_run = not self._has_run, True
        if self._compared:
            now = self._model_now(journal)
            if isinstance(self._model, Program):  # a run has its own copies of these, so only the user changes them
                for name in self._model._files:
                    now.pop(_fingerprint.FILE + name.as_posix())
            journal.remember_model(_fingerprint.with_state_marked(journal.header.model, self._compared, now, first))

    def __call__(self, x: ArrayLike) -> Values:
        """Return the model's values at the points `x`, (n, d), in shape (n,) or (n, m)."""
        points = as_points(x, self._basis)
        with nullcontext(self._run) if self._run else self._span(None) as run:
            if self._journal is None:
                values = _Call(self, run, points, []).evaluate()
            else:
                with self._journal.open():
                    if run.drop is None:  # outside a study, the model may change between any two calls
                        self._compare_model(self._journal, keeps_failures=False)
                    values = self._through(self._journal, run, points)
        if run.drop and run.shape is None and run.failures and not run.warned:
            point, cause = self.failures[0]
            if cause not in _NOT_FINITE:  # dropping must not hide a plain mistake in the model
                run.warned = True
                repair = " After a repair, pass retry_failed=True." if self._journal else ""
                warn(f"Every run so far has failed. At {describe(point, self._basis)}: {cause.rstrip('.')}.{repair}")
        return values

    def _through(self, journal: Journal, run: _Run, x: Floats) -> Values:
        """Evaluate the points that the journal lacks, each once, and return all values from it."""
        ids = journal.identify(x)
        if journal.header.shape is not None:
            run.shape = tuple(journal.header.shape)
        unknown = [number for number in dict.fromkeys(ids) if number not in journal.values]
        with run.lock:
            if run.drop and not self._retry_failed:
                known = [number for number in unknown if number in journal.causes and number not in run.tried]
                run.failures += zip(journal.x(known), [journal.causes[number] for number in known], strict=True)
                run.tried.update(known)
            wanted = [number for number in unknown if number not in run.tried]
            run.reused += len(ids) - len(wanted)
            if self._callback and len(wanted) < len(ids):
                self._callback(run.evaluated, run.reused)
        _Call(self, run, journal.x(wanted), wanted).evaluate()
        return journal.y(ids)


class _Call:
    """The evaluation of some points: what is recorded, tried again, dropped or raised."""

    def __init__(self, box: BlackBox, run: _Run, x: Floats, ids: Sequence[int]) -> None:
        self._box, self._run, self._x, self._ids = box, run, x, np.array(ids, np.int64)
        self._found: list[tuple[Ints, Values]] = []
        pieces = 1 if box._executor is None else _PIECES
        size = (box._batch_size or max(1, -(-len(x) // pieces))) if box._vectorized else 1
        rows = np.arange(len(x))
        self._jobs = deque(Job(rows[start : start + size]) for start in range(0, len(x), size))

    def evaluate(self) -> Values:
        box = self._box
        self._run.interrupted = False
        self._tell_the_outputs()
        try:
            dispatch(Work(box._model, box._vectorized, box._timeout), self._x, self._jobs, self, box._executor)
        except KeyboardInterrupt:
            if isinstance(box._model, Program):
                box._model._abandon()
            raise
        kind = complex if any(np.iscomplexobj(y) for _, y in self._found) else float
        values = np.full((len(self._x), *(self._run.shape or ())), np.nan, kind)
        for rows, y in self._found:
            values[rows] = y
        return values

    def interrupt(self) -> None:
        self._box._interrupt(self._run)

    def settle(self, job: Job, outcome: Outcome) -> None:
        with self._run.lock:
            if outcome.values is not None:
                self._settle_values(job, outcome.values)
            elif self._run.interrupted:  # a run that ends with the study has not failed
                return
            elif outcome.signalled and not job.restarted:  # as when only its worker has reached a wall time
                self._jobs.appendleft(replace(job, restarted=True))
            elif len(job.rows) > 1 and self._run.drop:  # halve the call until the failing points stand alone
                self._jobs.extendleft(Job(half) for half in reversed(np.array_split(job.rows, 2)))
            elif job.attempt < self._box._retries:
                self._jobs.appendleft(Job(job.rows, job.attempt + 1))
            else:
                if len(job.rows) == 1:  # of a larger call, most points are innocent
                    self._record(job.rows, None, [outcome.cause])
                if not self._run.drop:
                    raise self._stop(job, outcome) from outcome.error

    def _settle_values(self, job: Job, y: Values) -> None:
        table = y.reshape(len(y), -1)
        good = np.isfinite(table).all(axis=1)
        if good.any():
            rows = job.rows[good]
            self._record(rows, self._shaped(y[good], rows[0]), [None] * len(rows))
        if good.all() or self._run.interrupted:
            return
        failed = Job(job.rows[~good], job.attempt)
        if job.attempt < self._box._retries:
            self._jobs.appendleft(Job(failed.rows, job.attempt + 1))
            return
        causes = [_NOT_FINITE[bool(np.isnan(row).any())] for row in table[~good]]
        self._record(failed.rows, None, causes)
        if self._run.drop is False:  # outside a run, NaN is the caller's to judge
            raise self._stop(Job(failed.rows[:1], job.attempt), Outcome(cause=causes[0]))

    def _shaped(self, y: Values, row: int) -> Values:
        """Return `y` with the outputs that the model has given before, or raise."""
        run = self._run
        run.shape = y.shape[1:] if run.shape is None else run.shape
        if y[0].size != math.prod(run.shape):
            journal = " If its outputs have changed, start a new journal." if self._box._journal else ""
            raise ModelError(
                f"The model gave {y[0].size} outputs at {describe(self._x[row], self._box._basis)}, after "
                f"{math.prod(run.shape)} at other points. It must give the same outputs every time.{journal}"
            )
        self._tell_the_outputs()
        return y.reshape(len(y), *run.shape)

    def _tell_the_outputs(self) -> None:
        """Let a program know how many outputs the other runs have, for reading a comma."""
        if isinstance(model := self._box._model, Program):
            model._seen = None if self._run.shape is None else math.prod(self._run.shape)

    def _record(self, rows: Ints, y: Values | None, causes: Sequence[str | None]) -> None:
        box, run = self._box, self._run
        if y is not None:
            self._found.append((rows, y))
        else:
            run.failures += zip(self._x[rows], map(str, causes), strict=True)
        if box._journal:
            ids = self._ids[rows].tolist()
            if y is None:
                run.tried.update(ids)
                run.failed_at.update(dict.fromkeys(ids, time.monotonic()))
            box._journal.record(ids, y, causes)
            if not box._has_run:
                box._mark_state(box._journal)
        run.evaluated += len(rows)
        if box._callback:
            box._callback(run.evaluated, run.reused)

    def _stop(self, job: Job, outcome: Outcome) -> ModelError:
        box = self._box
        where = f"at {describe(self._x[job.rows[0]], box._basis)}"
        if len(job.rows) > 1:
            where = f"in a call with {len(job.rows)} points (batch_size=1 finds the one), the first {where}"
        attempts = f", in each of {job.attempt + 1} attempts" if job.attempt else ""
        kept = (
            f"The finished runs are kept in {box._journal.path}" if box._journal else "A journal= keeps finished runs"
        )
        accept = " with accept_changed_model=True" if box._journal and box._journal.values else ""
        direct = " (with the BlackBox itself as f)" if self._run.drop is None else ""
        misused = self._run.shape is None and not box._vectorized and outcome.cause.startswith(_MISUSE)
        error = ModelError(
            f"The model failed {where}{attempts}: {outcome.cause.rstrip('.')}.{_ONE_POINT * misused} {kept}. Repair "
            f"the model and run again{accept}, allow retries, or go on without such points with "
            f"on_nonfinite='drop'{direct}."
        )
        if outcome.trace and outcome.error is None:
            error.add_note(f"On the worker:\n{outcome.trace.rstrip()}")
        return error
