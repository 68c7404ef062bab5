"""A table of named columns, whose cells become numbers on request."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from orthosift import Basis, FileError
from orthosift.plugin import Floats

from . import _numbers
from ._names import folded, match, match_label, tidy
from ._numbers import OTHER, UNCALCULATED
from ._options import OptionNeededError, Remark, warn
from .wording import listed, quoted, suggestion

_WORDS = {mark: word for word, mark in _numbers.MARKS.items()}


@dataclass(frozen=True)
class Table:
    """The cells under a header, by column, with the line of the file on which each row stands.

    If these rows are one block of a longer table, `evidence` holds the rows of that which decide its decimal marks.
    """

    path: Path
    names: list[str]
    cells: list[list[str]]
    lines: list[int]
    delimiter: str
    decimal: str | None
    evidence: Table | None = None
    remark: Remark = warn

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self, chosen: Sequence[int]) -> Table:
        """Return the table of these rows only."""
        cells = [[column[row] for row in chosen] for column in self.cells]
        return replace(self, cells=cells, lines=[self.lines[row] for row in chosen])

    def telling_rows(self) -> Table:
        """Return the few rows that say all that the whole table does about its decimal marks."""
        return self.rows(sorted(set().union(*map(_numbers.telling_cells, self._texts))))

    def followed_by(self, other: Table) -> Table:
        """Return the rows of both tables."""
        cells = [own + more for own, more in zip(self.cells, other.cells, strict=True)]
        return replace(self, cells=cells, lines=self.lines + other.lines)

    def without_empty_twins(self) -> Table:
        """Return the table with no name on an empty column, if a column that is filled has that name too."""
        pairs = [(name, any(cells)) for name, cells in zip(self.names, self.cells, strict=True)]
        filled = {name for name, has_cells in pairs if has_cells}
        return replace(self, names=[name if has_cells or name not in filled else "" for name, has_cells in pairs])

    def find(self, wanted: Sequence[str]) -> dict[str, int]:
        """Return the column of each wanted name that the table has."""
        found = match(wanted, self.names)
        owners: dict[int, str] = {}
        for name, (first, *others) in found.items():
            if others:
                raise FileError(
                    f"{self.path}: columns {first + 1} and {others[0] + 1} could both be {quoted(name)}. "
                    "Rename or remove one of them."
                )
            if owners.setdefault(first, name) != name:
                raise FileError(
                    f"{self.path}: the column {quoted(self.names[first])} could be {quoted(owners[first])} or "
                    f"{quoted(name)}. Spell the names exactly."
                )
            dressed = self.names[first].endswith((")", "]")) or self.names[first].startswith(("%", "#"))
            if dressed and len(folded(self.names[first])) > len(folded(name)):
                self.remark(
                    f"{self.path}: {quoted(self.names[first])} is taken for {quoted(name)}. Units are not converted."
                )
        return {name: found[name][0] for name in wanted if name in found}

    def require(self, wanted: Sequence[str]) -> list[int]:
        """Return the column of each wanted name."""
        found = self.find(wanted)
        if missing := [name for name in wanted if name not in found]:
            spare = [name for j, name in enumerate(self.names) if name and j not in found.values()]
            raise FileError(
                f"{self.path} has no column {listed(missing)}.{suggestion(missing[0], spare)} "
                f"Its columns are {listed(filter(None, self.names))}."
            )
        return [found[name] for name in wanted]

    def has_numbers(self, column: int) -> bool:
        """Return whether any cell of a column is a number."""
        return _numbers.has_number(self._texts[column])

    def has_quantities(self, column: int) -> bool:
        """Return whether a column has cells such as 12% or 3.5 kg, or formulas, which are meant as numbers."""
        return UNCALCULATED in self.cells[column] or _numbers.has_quantity(self._texts[column])

    def input_columns(self, basis: Basis) -> dict[int, int]:
        """Return the column of each input, by its position. A fixed input needs none."""
        found = self.find(basis.names)
        varying = [name for name, f in zip(basis.names, basis.factors, strict=True) if f.support[0] != f.support[1]]
        if not set(varying) <= set(found):
            self.require(varying)
        return {j: found[name] for j, name in enumerate(basis.names) if name in found}

    def points(self, basis: Basis, columns: Mapping[int, int]) -> Floats:
        """Return the inputs in shape (rows, inputs). Those without a column are fixed."""
        x = np.tile([float(factor.support[0]) for factor in basis.factors], (len(self), 1))
        for j, column in columns.items():
            x[:, j] = self.values(column, basis.factors[j].labels)
        return x

    def values(self, column: int, labels: Sequence[str] | None, *, gaps: bool = False, remedy: str = "") -> Floats:
        """Return an input's column: its numbers or, if it has `labels`, their positions."""
        if labels:
            return self._positions(column, labels, gaps)
        return self.numbers([column], gaps=gaps, remedy=remedy)[:, 0]

    def texts(self, column: int) -> list[str]:
        """Return a column's cells as labels."""
        self._refuse_uncalculated(column)
        tidied = {cell: tidy(cell) for cell in set(self.cells[column])}
        return [tidied[cell] for cell in self.cells[column]]

    def _positions(self, column: int, labels: Sequence[str], gaps: bool) -> Floats:
        """Return the position of each cell among the labels. With `gaps`, an empty cell gives NaN."""
        self._refuse_uncalculated(column)
        known: dict[str, float] = {"": np.nan} if gaps else {}
        for cell in dict.fromkeys(self.cells[column]):
            if alike := match_label(cell, labels):
                known[cell] = alike[0]
            if len(alike) > 1 or cell not in known:
                cause = f"{quoted(cell)} is no label.{suggestion(cell, labels)}" if cell else "the cell is empty."
                raise self.error(self.cells[column].index(cell), column, f"{cause} The labels are {listed(labels)}.")
        return np.array([known[cell] for cell in self.cells[column]], float)

    def numbers(self, columns: Sequence[int], *, gaps: bool = False, remedy: str = "") -> Floats:
        """Return the columns in shape (rows, columns). With `gaps`, a cell that is empty or says NaN gives NaN."""
        values = np.empty((len(self), len(columns)))
        for position, j in enumerate(columns if len(self) else ()):
            self._refuse_uncalculated(j)
            values[:, position] = _numbers.parse(self._texts[j], (self.evidence or self)._mark(j, remedy))
            bad = np.isinf(values[:, position]) if gaps else ~np.isfinite(values[:, position])
            if bad.any():
                cell = self.cells[j][row := int(bad.argmax())]
                cause = f"{quoted(cell)} is not a finite number" if cell else "the cell is empty"
                raise self.error(row, j, f"{cause}. Enter a number or remove the row.{remedy}")
        return values

    def error(self, row: int, column: int, message: str) -> FileError:
        """Return an error about one cell."""
        name = quoted(self.names[column]) if self.names[column] else column + 1
        return FileError(f"{self.path}, row {self.lines[row]}, column {name}: {message}")

    def _refuse_uncalculated(self, column: int) -> None:
        if UNCALCULATED in self.cells[column]:
            raise self.error(
                self.cells[column].index(UNCALCULATED),
                column,
                "the formula was never calculated. Open the workbook in a spreadsheet, recalculate it and save it, or "
                "write values in place of formulas.",
            )

    @cached_property
    def _texts(self) -> list[str]:
        return [_numbers.joined(cells) for cells in self.cells]

    @cached_property
    def _misfits(self) -> list[dict[str, int | None]]:
        return [{mark: _numbers.first_misfit(text, mark) for mark in OTHER} for text in self._texts]

    @cached_property
    def _evident_marks(self) -> set[str]:
        """The decimal marks of the columns that can be read in one way only."""
        fitting = [[mark for mark in OTHER if misfits[mark] is None] for misfits in self._misfits]
        return {marks[0] for marks in fitting if len(marks) == 1}

    def _mark(self, j: int, remedy: str) -> str:
        """Return the decimal mark of a column, from its own cells or else from the other columns'."""
        text, misfits = self._texts[j], self._misfits[j]
        marks = [mark for mark in self.decimal or OTHER if misfits[mark] is None]
        if not marks:
            raise self._unreadable(j, remedy)
        if self.decimal or not ("." in text or "," in text):
            return marks[0]
        if len(marks) == 2:
            marks = list(self._evident_marks)
            if self.delimiter in ", " and "," not in text and "," not in marks:
                return "."
        if len(marks) == 1:
            # 1.234 among decimal commas may be a slip of the finger: it is 1234 only if thousands are plainly grouped.
            row = _numbers.first_ambiguous(text, OTHER[marks[0]])
            if row is None or any(_numbers.groups_thousands(each, OTHER[marks[0]]) for each in self._texts):
                return marks[0]
        else:
            row = min(found for mark in OTHER if (found := _numbers.first_ambiguous(text, mark)) is not None)
        cell = text.split("\n")[row]
        point, comma = (float(_numbers.parse(cell, mark)[0]) for mark in ".,")
        cause = f"{quoted(cell)} is ambiguous: {point:g} with a decimal point, or {comma:g} with a decimal comma."
        raise OptionNeededError(str(self.error(row, j, cause)), "decimal", list(_numbers.MARKS))

    def _unreadable(self, j: int, remedy: str) -> FileError:
        cells, misfits = self.cells[j], self._misfits[j]
        if (row := _numbers.first_text(self._texts[j])) is not None:
            advice = "Write a plain number such as 1234.5, without a unit or a formula."
            return self.error(row, j, f"{quoted(cells[row])} is not a number. {advice}{remedy}")
        if self.decimal:
            row = misfits[self.decimal] or 0
            cause = f"is not a number with a decimal {_WORDS[self.decimal]}"
            return self.error(row, j, f"{quoted(cells[row])} {cause}. Correct it, or give the other decimal mark.")
        early, late = sorted(row or 0 for row in misfits.values())
        return self.error(
            late,
            j,
            f"{quoted(cells[late])} has another decimal mark than {quoted(cells[early])} in row {self.lines[early]}. "
            "Use one of them throughout.",
        )
