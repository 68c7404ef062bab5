"""A model that the user evaluates elsewhere: each ask replays the study up to the first points without a value."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

import orthosift
from orthosift import Basis, Expansion, FileError, ModelError, Pending
from orthosift.plugin import Floats, Ints, Memory, Values

from . import _results
from ._journal import Journal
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
    expansion, probability
        The result of `AskTell.ask`, or of `AskTell.ask_probability`. None until the study is finished.
    """

    ids: Ints
    x: Floats
    names: tuple[str, ...]
    expansion: Expansion | None = None
    probability: orthosift.Probability | None = None
    _labels: Labels = field(default_factory=dict, repr=False)

    @property
    def finished(self) -> bool:
        """Whether the study has its result."""
        return self.expansion is not None or self.probability is not None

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
    ...     while (batch := lab.ask({"a": (0, 1), "b": (0, 1)}, 40, rng=0)).expansion is None:
    ...         told = lab.tell(batch.ids, batch.x[:, 0] + 3 * batch.x[:, 1])
    >>> round(float(batch.expansion.mean), 6)
    2.0
    """

    def __init__(self, journal: str | os.PathLike[str], *, retry_failed: bool = False) -> None:
        self._journal, self._retry_failed = Journal(journal), bool(retry_failed)
        self._basis: Basis | None = None
        self._drop = False
        self._waiting: dict[int, Floats] = {}

    def ask(self, inputs: Any, budget: int | None = None, **options: Any) -> Batch:
        """Return the points that `orthosift.approximate`, with these arguments, needs next, or else its result.

        Asking again returns the same points, less those that have been told.
        """
        try:
            expansion = orthosift.approximate(self, inputs, budget, **options)
        except Pending:
            return self.waiting
        return self._batch([], expansion=expansion)

    def ask_probability(
        self, inputs: Any, above: float | None = None, below: float | None = None, budget: int = 150, **options: Any
    ) -> Batch:
        """Return the points that `orthosift.probability`, with these arguments, needs next, or else its result."""
        try:
            probability = orthosift.probability(self, inputs, above, below, budget, **options)
        except Pending:
            return self.waiting
        return self._batch([], probability=probability)

    @property
    def waiting(self) -> Batch:
        """The points at which the latest replay stopped."""
        return self._batch(sorted(self._waiting))

    def _batch(self, ids: list[int], **result: Any) -> Batch:
        header = self._journal.header
        x = np.array([self._waiting[number] for number in ids], np.float64).reshape(len(ids), len(header.names))
        return Batch(np.array(ids, np.int64), x, header.names, _labels=header.labels, **result)

    def tell(
        self,
        ids: ArrayLike,
        y: ArrayLike,
        x: Any = None,
        *,
        outputs: Sequence[str] | None = None,
        causes: Sequence[str | None] | None = None,
        replace: bool = False,
    ) -> Told:
        """Record results, in any order and in any parts. If one row is refused, none is recorded.

        Parameters
        ----------
        ids
            Shape (n,), from `ask`.
        y
            Shape (n,) or (n, m), real or complex. NaN or infinity marks a failed run, which a later value replaces.
        x
            The points, as rows (n, d) or as named columns, to be checked against the ids. They may be rounded, a label
            may be its text or its position, and NaN is not checked. The values count for the exact points.
        outputs
            Names for the columns of `y`. The journal keeps them, and later parts may have them in another order.
        causes
            For each row, why it failed, if it did.
        replace
            Whether a result may overwrite a different one. Telling the same result twice is always harmless.
        """
        journal = self._journal
        numbers = _results.as_ids(ids)
        values = _results.as_values(y, len(numbers))
        reasons = _results.as_causes(causes, values, "it was told as failed")
        if not journal.path.exists():
            raise FileError(f"There is no journal {journal.path}. Check the name, or ask for points first.")
        with journal.open():
            _results.check_ids(numbers, journal)
            if x is not None:
                _results.check_points(numbers, x, journal)
            values, names = _results.align(values, _results.output_names(y, outputs), journal)
            new = _results.news(numbers, values, journal, replace)
            told = _results.record(journal, numbers, values, reasons, names, new)
        for number in numbers:
            self._waiting.pop(number, None)
        return told

    @contextmanager
    def running(self, drop: bool) -> Iterator[None]:
        """Span one replay: hold the journal's lock and, if `drop`, give NaN for a failure. The `Sampler` calls this."""
        with self._journal.open():
            self._drop = drop
            yield

    def begin(self, basis: Basis) -> Memory:
        """Learn the inputs, and return what the journal holds. The `Sampler` calls this."""
        memory = self._journal.begin(basis, failures=self._drop and not self._retry_failed)
        self._basis, self._waiting = basis, {}
        return memory

    def __call__(self, x: ArrayLike) -> Values:
        """Return the recorded values at the points `x`, (n, d), or raise `Pending` with those that have none."""
        journal = self._journal
        with journal.open():
            ids = journal.identify(as_points(x, self._basis))
            unknown = [number for number in dict.fromkeys(ids) if number not in journal.values]
            failed = [] if self._retry_failed else [number for number in unknown if number in journal.causes]
            if failed and not self._drop:
                raise ModelError(
                    f"The run with id {failed[0]} failed{f' (and {len(failed) - 1} more)' * (len(failed) > 1)}, at "
                    f"{describe(journal.x(failed)[0], self._basis)}: {journal.causes[failed[0]].rstrip('.')}. All "
                    "results are kept. Tell a value for that id, ask for it again with retry_failed=True, or go on "
                    "without such points with on_nonfinite='drop'."
                )
            if wanted := sorted({*unknown} - {*failed}):
                journal.record(wanted, None, [None] * len(wanted))
                self._waiting.update(zip(wanted, journal.x(wanted), strict=True))
                raise Pending(journal.x(wanted))
            return journal.y(ids)
