"""Reading a journal, and exporting it as a table."""

from __future__ import annotations

import csv
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray

from orthosift import FileError
from orthosift.plugin import Floats, Ints, Values, spreadsheet_text

from . import _database, _snapshot
from ._journal import journal_path
from ._points import to_columns


@dataclass(frozen=True, eq=False)
class Records:
    """The rows of a journal, in the order in which the points were asked for.

    Attributes
    ----------
    names, outputs
        The names of the inputs and of the outputs.
    ids
        Shape (n,).
    x, y
        Shapes (n, d) and (n,) or (n, m). `y` is NaN unless the status is "done". In `x`, a label is its position.
    status
        Shape (n,): "done", "failed", or "waiting" for a point that was asked for and has not been told.
    causes
        Why each run failed; empty for the others.
    labels
        The labels of the inputs that have some, by name.
    gradients
        Shape (n, m, d) with NaN for what is not known, or None if no run has one.
    """

    names: tuple[str, ...]
    outputs: tuple[str, ...]
    ids: Ints
    x: Floats
    y: Values
    status: NDArray[np.str_]
    causes: tuple[str, ...]
    _source: Path = field(repr=False)
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    gradients: Values | None = None

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The points as a column for each input's name, with labels as text."""
        return to_columns(self.x, self.names, self.labels)

    def to_csv(self, file: str | os.PathLike[str] | TextIO) -> None:
        """Write the columns id, the inputs, the outputs, status and cause, to a path (as UTF-8) or an open text file.

        Any partial derivatives follow the outputs, as in dforce/dlength. Numbers have full precision. A complex output
        takes two columns. Text that a spreadsheet would take for a formula gets an apostrophe in front.
        """
        if not isinstance(file, str | os.PathLike):
            self._write(file)
            return
        try:
            if Path(file).exists() and self._source.exists() and self._source.samefile(file):
                raise FileError(f"{file} is the journal itself. Give the table another name.")
            with open(file, "w", encoding="utf-8", newline="") as stream:
                self._write(stream)
        except OSError as error:
            raise FileError(f"{file} cannot be written: {error.strerror}. Choose another place.") from None

    def _write(self, stream: TextIO) -> None:
        y, outputs = self.y.reshape(len(self.ids), len(self.outputs)), self.outputs
        if self.gradients is not None:
            y = np.hstack([y, self.gradients.reshape(len(y), -1)])
            outputs += tuple(f"d{output}/d{name}" for output in outputs for name in self.names)
        if np.iscomplexobj(y):
            y, outputs = y.view(np.float64), tuple(f"{name}.{part}" for name in outputs for part in ("real", "imag"))
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(map(_text, ["id", *self.names, *outputs, "status", "cause"]))
        columns = [map(_text, cells) if name in self.labels else cells.tolist() for name, cells in self.columns.items()]
        points = zip(*columns, strict=True)
        for number, point, value, status, cause in zip(self.ids, points, y, self.status, self.causes, strict=True):
            cells = value.tolist() if status == "done" else [""] * len(outputs)
            writer.writerow([number, *point, *cells, status, cause and _text(cause)])


def _text(text: str) -> str:
    """Return `text` on one line, in a form that no spreadsheet evaluates."""
    return spreadsheet_text("".join(letter if letter.isprintable() else " " for letter in text))


def read_journal(journal: str | os.PathLike[str]) -> Records:
    """Return the rows of a journal. Nothing is written, and a study on any machine may be running meanwhile.

    Examples
    --------
    >>> import tempfile, orthosift as osf
    >>> from orthosift_models import BlackBox, read_journal
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     f = BlackBox(sum, journal=f"{folder}/runs.sqlite")
    ...     _ = f.begin(osf.basis("legendre", 2))
    ...     _ = f([[0.25, 0.5]])
    ...     records = read_journal(f"{folder}/runs.sqlite")
    >>> records.y, records.status.tolist()
    (array([0.75]), ['done'])
    """
    path = journal_path(journal)
    with _database.reading(path):
        if not path.exists():
            raise FileError(f"There is no journal {path}. Check the name; the first run or ask creates it.")
        _database.refuse_foreign(path)
        header, rows = _snapshot.read(path)
        numbered = [f"y{j}" for j in range(header.shape[0])] if header.shape else ["y"]
        return Records(
            header.names,
            tuple(header.outputs or numbered),
            np.array([number for number, *_ in rows], np.int64),
            _database.unpack_points([x for _, x, *_ in rows], header),
            _database.unpack_values([y for _, _, y, *_ in rows], header),
            np.array(["done" if y else "failed" if cause else "waiting" for _, _, y, cause, _ in rows], str),
            tuple(cause or "" for _, _, _, cause, _ in rows),
            path,
            {name: tuple(labels) for name, labels in header.labels.items()},
            _database.unpack_gradients([gradient for *_, gradient in rows], header),
        )
