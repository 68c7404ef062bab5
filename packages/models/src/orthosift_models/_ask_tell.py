"""A model that the user evaluates elsewhere: the journal keeps the study between an ask and a tell."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from orthosift import ArgumentTypeError, Basis, Expansion, FileError, ModelError, Pending
from orthosift.plugin import Floats, Ints, Memory, Values, resolve, spelling, whole_number
from orthosift_study import Study, with_gradient

from . import _results
from ._journal import Journal
from ._journal_record import JournalRecord
from ._points import Labels, as_points, describe, to_columns
from ._results import Told


@dataclass(frozen=True, eq=False)
class Batch:
    """The points that a study waits for or, when there are none, its result.

    Attributes
    ----------
    ids, x
        Shapes (n,) and (n, d). A point keeps its id for as long as the journal lives. In `x` a label is its
        position, as for a plain f; `columns` has the label itself.
    names
        The inputs' names.
    result
        The goal's answer. None until the study is finished.
    """

    ids: Ints
    x: Floats
    names: tuple[str, ...]
    result: Any = None
    _labels: Labels = field(default_factory=dict, repr=False)

    @property
    def finished(self) -> bool:
        """Whether the study has its result."""
        return self.result is not None

    @property
    def expansion(self) -> Expansion | None:
        """The `result`, if it is an expansion."""
        return self.result if isinstance(self.result, Expansion) else None

    @property
    def probability(self) -> Any:
        """The `result`, if it is a probability."""
        return self.result if hasattr(self.result, "probability") else None

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The points as a column for each input's name, with labels as text."""
        return to_columns(self.x, self.names, self._labels)


class AskTell:
    """A model behind a queue or in a laboratory. All state is in the journal, so each step may be a new process.

    It is also an `f` for `orthosift.detect`, where it raises `orthosift.Pending` and lists the points in `waiting`.

    Parameters
    ----------
    journal
        The path of the journal, which has the format of a `BlackBox`'s.
    retry_failed
        Whether to ask again for the points that were told as failed.

    Examples
    --------
    >>> import tempfile
    >>> from orthosift_models import AskTell
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lab = AskTell(f"{folder}/runs.sqlite")
    ...     while not (batch := lab.ask({"a": (0, 1), "b": (0, 1)}, 40, rng=0)).finished:
    ...         told = lab.tell(batch.ids, batch.x[:, 0] + 3 * batch.x[:, 1])
    >>> round(float(batch.result.mean), 6)
    2.0
    """

    def __init__(self, journal: str | os.PathLike[str], *, retry_failed: bool = False) -> None:
        self._journal, self._retry_failed = Journal(journal), bool(retry_failed)
        self._basis: Basis | None = None
        self._drop, self._at_least = False, 1
        self._waiting: dict[int, Floats] = {}

    def ask(
        self,
        inputs: Any,
        budget: int | None = None,
        *,
        goal: str | Callable[..., Any] = "approximate",
        at_least: int = 1,
        **options: Any,
    ) -> Batch:
        """Return the points that a goal needs next, or else its result.

        Asking again returns the same points, less those that have been told, and fits nothing.

        Parameters
        ----------
        inputs, budget, options
            The goal's arguments. Give the same ones every time. Without a `budget`, the goal's default holds.
        goal
            Its name, or its function.
        at_least
            If fewer points are open, the goal proposes more from the results that there are, as far as it can and the
            budget allows. The study then depends on the order in which results come.
        """
        function = resolve("goal", goal, None) if isinstance(goal, str) else goal
        if not callable(function):
            raise ArgumentTypeError(f"goal must be a name such as 'probability', or its function, not {goal!r}.")
        self._at_least = whole_number("at_least", at_least)
        try:
            result = function(self, inputs, **(options if budget is None else {"budget": budget, **options}))
        except Pending:
            return self.waiting
        finally:
            self._at_least = 1
        return self._batch([], result)

    def ask_probability(
        self, inputs: Any, above: float | None = None, below: float | None = None, budget: int = 150, **options: Any
    ) -> Batch:
        """Return what `ask` does for the goal `orthosift.probability`."""
        return self.ask(inputs, budget, goal="probability", above=above, below=below, **options)

    @property
    def waiting(self) -> Batch:
        """The points that the latest study waits for, in the order in which it needs them."""
        return self._batch(list(self._waiting))

    @property
    def output_names(self) -> tuple[str, ...] | None:
        """The names of the outputs, once any have been told."""
        return tuple(self._journal.header.outputs or ()) or None

    def _batch(self, ids: list[int], result: Any = None) -> Batch:
        header = self._journal.header
        x = np.array([self._waiting[number] for number in ids], np.float64).reshape(len(ids), len(header.names))
        return Batch(np.array(ids, np.int64), x, header.names, result, header.labels)

    def tell(
        self,
        ids: ArrayLike,
        y: ArrayLike | Mapping[str, ArrayLike],
        x: Any = None,
        *,
        jac: Any = None,
        outputs: Sequence[str] | None = None,
        causes: Sequence[str | None] | None = None,
        replace: bool = False,
        replicate: bool = False,
    ) -> Told:
        """Record results, in any order and in any parts. If one row is refused, none is recorded.

        Parameters
        ----------
        ids
            Shape (n,), from `ask`.
        y
            Shape (n,) or (n, m), real or complex, or a dict of such quantities. NaN or infinity marks a failed run,
            which a later value replaces.
        x
            The points, as rows (n, d) or as named columns, to be checked against the ids. They may be rounded, a label
            may be its text or its position, and NaN is not checked. The values count for the exact points.
        jac
            The gradients, as `orthosift.fit` takes them. They may also come later, beside the same values.
        outputs
            Names for the columns of `y`. The journal keeps them, and later parts may have them in another order.
        causes
            For each row, why it failed, if it did.
        replace
            Whether a result may overwrite a different one. Telling the same result twice is always harmless.
        replicate
            Whether a different result for an id is instead a further run at its point, which gets an id of its own.
        """
        journal = self._journal
        _results.check_choice(replace, replicate)
        numbers, (y, jac) = _results.as_ids(ids), with_gradient(y) if jac is None else (y, jac)
        values, outputs = _results.named_values(y, outputs, len(numbers))
        reasons = _results.as_causes(causes, values, "it was told as failed")
        if not journal.path.exists():
            raise FileError(f"There is no journal {journal.path}. Check the name, or ask for points first.")
        with journal.open():
            _results.check_ids(numbers, journal)
            if x is not None:
                _results.check_points(numbers, x, journal)
            values, names = _results.align(values, outputs, journal)
            gradients = _results.aligned_gradients(jac, values, outputs, journal)
            if replicate:
                numbers = _results.replicate_ids(numbers, values, journal)
            new = _results.news(numbers, values, journal, replace)
            told = _results.record(journal, numbers, values, reasons, names, new, gradients)
        for number in numbers:
            self._waiting.pop(number, None)
        return told

    def drive(self, study: Study) -> None:
        """Take a study as far as the results go, and raise `Pending` if it needs more. Every goal calls this."""
        with self.running(study.drops):
            record = self._learn(study.problem.basis)
            study.begin(record, waiting=record.left_open())
            self._refuse_failures(study.open[0].tolist())
            self._hand_out(study.ask(self._at_least)[0].tolist())

    @contextmanager
    def running(self, drop: bool) -> Iterator[None]:
        """Span one study: hold the journal's lock and, if `drop`, give NaN for a failure. The `Sampler` calls this."""
        with self._journal.open():
            self._drop = drop
            yield

    def begin(self, basis: Basis) -> Memory:
        """Learn the inputs, and return what the journal holds. The `Sampler` calls this."""
        return self._learn(basis).memory()

    def _learn(self, basis: Basis) -> JournalRecord:
        record = JournalRecord(self._journal, basis, self._drop and not self._retry_failed)
        self._basis, self._waiting = basis, {}
        return record

    def __call__(self, x: ArrayLike) -> Values:
        """Return the recorded values at the points `x`, (n, d), or raise `Pending` with those that have none."""
        journal = self._journal
        with journal.open():
            ids = journal.identify(as_points(x, self._basis))
            dropped = journal.causes.keys() if self._drop and not self._retry_failed else ()
            self._hand_out(sorted({number for number in ids if number not in journal.values and number not in dropped}))
            return journal.y(ids)

    def _refuse_failures(self, ids: list[int]) -> None:
        journal = self._journal
        if not self._retry_failed and (failed := [number for number in ids if number in journal.causes]):
            more = f" (and {len(failed) - 1} more)" if len(failed) > 1 else ""
            raise ModelError(
                f"The run with id {failed[0]} failed{more}, at {describe(journal.x(failed)[0], self._basis)}: "
                f"{journal.causes[failed[0]].rstrip('.')}. All results are kept. Tell a value for that id, ask for it "
                f"again with {spelling().option('retry_failed', True)}, or go on without such points with "
                f"{spelling().option('on_nonfinite', 'drop')}."
            )

    def _hand_out(self, ids: list[int]) -> None:
        """Record these runs as waiting and, if there are any, raise `Pending`."""
        self._refuse_failures(ids)
        if ids:
            journal = self._journal
            new = [number for number in ids if number not in journal.waiting]
            journal.record(new, None, [None] * len(new))
            self._waiting.update(zip(ids, journal.x(ids), strict=True))
            raise Pending(journal.x(ids))
