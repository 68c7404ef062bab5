"""The callable that stands in for an expensive model."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from orthosift import ArgumentError, ArgumentTypeError, Basis
from orthosift.plugin import Floats, Memory, Values, positive_number, whole_number
from orthosift_study import Study, Transient

from ._call import values_at
from ._driving import Driving
from ._journal import Journal
from ._journal_record import JournalRecord
from ._points import as_points
from ._program import Program
from ._session import Session, Setup
from ._umbridge import UMBridge


class BlackBox:
    """A slow or unreliable model, as an `f` for `orthosift.approximate`, any other goal, and `detect`.

    A run of the model fails if it raises, returns NaN or infinity, or passes its time-out. That stops the study with a
    `ModelError`, after the runs in progress have been recorded, unless the study has ``on_nonfinite="drop"``.

    Parameters
    ----------
    model
        Maps one point, a float64 array of shape (d,), to a number or to m numbers, real or complex, or to a dict of
        such quantities. A label reaches it as its position. Or a `Program`, or a `UMBridge`.
        For a study with ``jac=True``, it returns a tuple (y, gradient), the second of shape (d,) or (m, d).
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
        timeout = None if timeout is None else positive_number("timeout", timeout)
        if isinstance(model, Program) and timeout is not None:
            model, timeout = model._within(timeout), None
        self._setup = Setup(
            model=model,
            vectorized=bool(vectorized),
            executor=executor,
            journal=None if journal is None else Journal(journal),
            timeout=timeout,
            retries=whole_number("retries", retries, 0),
            retry_failed=bool(retry_failed),
            accept_changed_model=bool(accept_changed_model),
            batch_size=None if batch_size is None else whole_number("batch_size", batch_size),
            callback=callback,
        )
        self._latest, self._is_running = Session(self._setup, None), False

    @property
    def failures(self) -> list[tuple[Floats, str]]:
        """The point and the cause of each failure in the latest study, sorted by point."""
        return sorted(self._latest.failures, key=lambda failure: failure[0].tolist())

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """The names of the latest study's outputs, if the model or the journal has any."""
        return self._latest.names

    def drive(self, study: Study) -> None:
        """Pay for a study's points until it is finished. Every goal calls this."""
        basis = study.problem.basis
        with self.running(study.drops):
            self._latest.jac = study.problem.jac
            if (record := self._learn(basis)) is None:
                study.begin(Transient(basis.dimension))
            else:
                study.begin(record, waiting=record.left_open())
                self._latest.reuse(record.finished_ids())
            Driving(self._latest, study).finish()

    @contextmanager
    def running(self, drop: bool) -> Iterator[None]:
        """Span one study: hold the journal's lock and, if `drop`, give NaN for a failure. The `Sampler` calls this."""
        with Session(self._setup, drop).open() as session:
            self._latest, self._is_running = session, True
            try:
                yield
            finally:
                if self._latest is session:
                    self._is_running = False

    def begin(self, basis: Basis) -> Memory | None:
        """Learn the inputs, and return what the journal holds, if there is one. The `Sampler` calls this."""
        record = self._learn(basis)
        return None if record is None else record.memory()

    def _learn(self, basis: Basis) -> JournalRecord | None:
        """Take the inputs, and refuse a journal of other inputs or of another model."""
        setup, record = self._setup, None
        if isinstance(setup.model, Program | UMBridge):
            setup.model = setup.model._for(basis, self._is_running and self._latest.jac)
        if setup.journal:
            keeps_failures = self._is_running and self._latest.keeps_failures
            with setup.journal.open():
                record = JournalRecord(setup.journal, basis, keeps_failures)
                setup.watch.compare(setup.model, setup.journal, keeps_failures, setup.accept_changed_model)
        setup.basis = basis
        return record

    def __call__(self, x: ArrayLike) -> Values:
        """Return the model's values at the points `x`, (n, d), in shape (n,) or (n, m)."""
        setup = self._setup
        points = as_points(x, setup.basis)
        with nullcontext(self._latest) if self._is_running else Session(setup, None).open() as session:
            self._latest = session
            if setup.journal and session.drop is None:  # outside a study, the model may change between any two calls
                setup.watch.compare(setup.model, setup.journal, False, setup.accept_changed_model)
            return values_at(points, session)
